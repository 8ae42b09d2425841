// An overview, with the bus, period and measure that the reader has chosen. Every card draws from one of these.

import { HEAT, LOW_TO_HIGH, colourScale } from "./colours.js";
import { Clock } from "./format.js";
import { treeOf } from "./tree.js";

export const [BINDING, BROKEN] = [1, 2];
/** A period is tight when limits move some price by this share of the mean wholesale price, or one is broken. */
export const TIGHT_SHARE = 0.1;

/** The lowest and highest cells of a table whose rows and cells may be null. */
export function extremes(rows) {
  let low = { value: Infinity, bus: 0, period: 0 };
  let high = { value: -Infinity, bus: 0, period: 0 };
  rows.forEach((row, bus) =>
    row?.forEach((value, period) => {
      if (value === null) return;
      if (value < low.value) low = { value, bus, period };
      if (value > high.value) high = { value, bus, period };
    }),
  );
  return { low, high };
}

export class View {
  #watchers = [];

  constructor(overview) {
    Object.assign(this, overview);
    const { buses, feeder, currency } = overview;
    this.clock = new Clock(overview);
    this.tree = feeder && treeOf(feeder.parent);
    this.order = this.tree?.order ?? [...buses.id.keys()];
    const measure = (name, unit, digits, stops, rows) => ({ name, unit, digits, stops, rows, ...extremes(rows) });
    this.measures = {
      price: measure("Price", `${currency}/MWh`, 2, HEAT, buses.price),
      reactive_price: measure("Reactive price", `${currency}/Mvarh`, 2, HEAT, buses.reactive_price),
      ...(feeder && { v_pu: measure("Voltage", "pu", 4, LOW_TO_HIGH, feeder.v_pu) }),
    };
    this.limits = feeder ? this.#limits() : [];
    this.priceScale = Math.max(
      buses.components.energy[0].reduce((sum, price) => sum + Math.abs(price), 0) / this.clock.periods,
      1,
    );

    // A limit can be reached at next to no cost, as when the substation lowers its voltage to save energy.
    const { voltage, congestion } = buses.components;
    const strain = voltage.map((row, bus) => row.map((part, t) => Math.abs(part) + Math.abs(congestion[bus][t])));
    const isBroken = (t) =>
      [feeder?.voltage_state, feeder?.rating_state].some((rows) => rows?.some((row) => row[t] === BROKEN));
    const isTight = (t) => strain.some((row) => row[t] > TIGHT_SHARE * this.priceScale) || isBroken(t);
    this.tightPeriods = [...this.clock.starts.keys()].filter(isTight);

    const own = overview.own_buses?.length && new Set(overview.own_buses);
    const telling = this.tightPeriods.length ? strain : buses.price;
    const { bus, period } = extremes(telling.map((row, at) => (!own || own.has(buses.id[at]) ? row : null))).high;
    this.chosen = { bus, period, measure: overview.run?.status === "infeasible" ? "v_pu" : "price", fitsPeriod: false };
  }

  get measure() {
    return this.measures[this.chosen.measure];
  }

  choose(change) {
    const changed = Object.keys(change).filter((name) => change[name] !== this.chosen[name]);
    Object.assign(this.chosen, change);
    for (const [names, react] of this.#watchers) if (names.some((name) => changed.includes(name))) react();
  }

  /** Calls `react` now, and whenever one of these choices changes. */
  watch(names, react) {
    this.#watchers.push([names, react]);
    react();
  }

  /** The chosen measure's colours, over the horizon or one period. Those of voltage centre on 1 pu. */
  scale(period) {
    const { rows, stops } = this.measure;
    const range = period === undefined ? this.measure : extremes(rows.map((row) => [row[period]]));
    let [low, high] = [range.low.value, range.high.value];
    if (this.chosen.measure === "v_pu") {
      const reach = Math.max(1 - low, high - 1, 0.005);
      [low, high] = [1 - reach, 1 + reach];
    }
    return { low, high, stops, colourOf: colourScale(stops, low, high) };
  }

  /** Whether a bus's voltage is nearer to its lower limit than to its upper one. */
  isLow(bus, period) {
    const { v_pu, v_min_pu, v_max_pu } = this.feeder;
    return v_pu[bus][period] < (v_min_pu[bus] + v_max_pu[bus]) / 2;
  }

  /** Each limit that is ever reached, with its periods and its worst one. The broken ones come first. */
  #limits() {
    const { feeder } = this;
    const found = new Map();
    const add = (kind, bus, period, state, value, excess) => {
      const key = `${kind} ${bus}`;
      if (!found.has(key)) found.set(key, { kind, bus, periods: [], state, excess: -Infinity });
      const limit = found.get(key);
      limit.periods.push(period);
      if (excess > limit.excess) Object.assign(limit, { period, state, value, excess });
    };
    feeder.v_pu.forEach((row, bus) =>
      row.forEach((v, t) => {
        const [voltage, rating] = [feeder.voltage_state[bus][t], feeder.rating_state[bus][t]];
        if (voltage && this.isLow(bus, t)) add("lower", bus, t, voltage, v, feeder.v_min_pu[bus] - v);
        else if (voltage) add("upper", bus, t, voltage, v, v - feeder.v_max_pu[bus]);
        // A rating's margin is ten times as wide as a voltage's.
        if (rating) add("rating", bus, t, rating, feeder.loading[bus]?.[t], (feeder.loading[bus]?.[t] - 1) / 10);
      }),
    );
    return [...found.values()].sort((a, b) => b.state - a.state || b.excess - a.excess);
  }
}
