// The places that have a price: each bus as a whole and then, in a network with phases, the buses' connections.

const ORDER = ["a", "b", "c", "ab", "bc", "ca", "1", "2", "12"];

/** Its tables have a row for each point. A bus's point is in the bus's own row. */
export class Points {
  #at;

  constructor({ buses, connections, feeder }) {
    const joined = (own, more) => own?.concat(more ?? []);
    const parts = (field) =>
      Object.fromEntries(Object.entries(buses[field]).map(([key, own]) => [key, joined(own, connections?.[field][key])]));
    const whole = buses.id.map(() => null);
    Object.assign(this, {
      ids: buses.id,
      bus: joined([...buses.id.keys()], connections?.bus),
      connection: joined(whole, connections?.name),
      phase: joined(whole, connections?.phase),
      price: joined(buses.price, connections?.price),
      reactive_price: joined(buses.reactive_price, connections?.reactive_price),
      components: parts("components"),
      reactive_components: parts("reactive_components"),
      v_pu: joined(feeder?.v_pu, connections?.v_pu),
      voltage_state: joined(feeder?.voltage_state, connections?.voltage_state),
      /** Whether voltage limits hold at each. */
      isLimited: joined(whole.map(() => !connections), connections?.is_own),
    });
    this.names = ORDER.filter((name) => connections?.name.includes(name));
    this.#at = whole.map(() => []);
    connections?.bus.forEach((bus, k) => this.#at[bus].push(whole.length + k));
  }

  /** A bus's connections, or in a balanced network the bus itself. */
  of(bus) {
    return this.names.length ? this.#at[bus] : [bus];
  }

  /** Undefined if the bus lacks the connection. With none named, the bus as a whole. */
  find(bus, connection) {
    return connection ? this.#at[bus]?.find((point) => this.connection[point] === connection) : bus;
  }

  /** What to choose in order to see a point. */
  choice(point) {
    return { bus: this.bus[point], connection: this.connection[point] };
  }

  name(point) {
    return this.ids[this.bus[point]] + (this.connection[point] ? ` on ${this.connection[point]}` : "");
  }

  /** A table without the rows that are only means of others. */
  withoutMeans(table) {
    return table.map((row, point) => (this.names.length && !this.connection[point] ? null : row));
  }

  /** A table with a row for each bus, which is all null where the bus lacks the connection. */
  byBus(table, connection) {
    const none = table[0].map(() => null);
    return this.ids.map((_, bus) => table[this.find(bus, connection)] ?? none);
  }
}
