// An overview, with the bus, connection, period and measure that the reader has chosen. Every card draws from one of these.

import { HEAT, LOW_TO_HIGH, colourScale } from "./colours.js";
import { Clock, some } from "./format.js";
import { Points } from "./points.js";
import { treeOf } from "./tree.js";

export const [BINDING, BROKEN] = [1, 2];
/** A period is tight when limits move some price by this share of the mean wholesale price, or one is broken. */
export const TIGHT_SHARE = 0.1;

/** The lowest and highest cells of a table whose rows and cells may be null. */
export function extremes(rows) {
  let low = { value: Infinity, row: 0, period: 0 };
  let high = { value: -Infinity, row: 0, period: 0 };
  rows.forEach((values, row) =>
    values?.forEach((value, period) => {
      if (value === null) return;
      if (value < low.value) low = { value, row, period };
      if (value > high.value) high = { value, row, period };
    }),
  );
  return { low, high };
}

/** In each bus's row, the branch that it hangs from; then those that close loops. Old overviews have no such ties. */
function branchesOf(feeder) {
  const tree = { ...feeder, from: feeder.parent, to: [...feeder.parent.keys()] };
  const fields = ["branch", "from", "to", "kva", "loading", "rating_state"];
  return Object.fromEntries(fields.map((field) => [field, tree[field].concat(feeder.ties?.[field] ?? [])]));
}

export class View {
  #watchers = [];

  constructor(overview) {
    Object.assign(this, overview);
    const { buses, feeder, currency } = overview;
    const points = (this.points = new Points(overview));
    this.clock = new Clock(overview);
    this.tree = feeder && treeOf(feeder.parent);
    this.branches = feeder && branchesOf(feeder);
    this.order = this.tree?.order ?? [...buses.id.keys()];
    // A measure's `table` has a row for each point, and its extremes are over all connections.
    const measure = (name, unit, digits, stops, table, counted = points.withoutMeans(table)) => ({
      ...{ name, unit, digits, stops, table },
      ...extremes(counted),
    });
    const limited = points.v_pu?.map((row, point) => (points.isLimited[point] ? row : null));
    this.measures = {
      price: measure("Price", `${currency}/MWh`, 2, HEAT, points.price),
      reactive_price: measure("Reactive price", `${currency}/Mvarh`, 2, HEAT, points.reactive_price),
      ...(feeder && { v_pu: measure("Voltage", "pu", 4, LOW_TO_HIGH, points.v_pu, limited) }),
    };
    this.limits = feeder ? this.#limits() : [];
    this.priceScale = Math.max(
      buses.components.energy[0].reduce((sum, price) => sum + Math.abs(price), 0) / this.clock.periods,
      1,
    );

    // A limit can be reached at next to no cost, as when the substation lowers its voltage to save energy.
    const { voltage, congestion } = points.components;
    const strain = voltage.map((row, at) => row.map((part, t) => Math.abs(part) + Math.abs(congestion[at][t])));
    const isBroken = (t) =>
      [feeder?.voltage_state, this.branches?.rating_state].some((rows) => rows?.some((row) => row[t] === BROKEN));
    const isTight = (t) => strain.some((row) => row[t] > TIGHT_SHARE * this.priceScale) || isBroken(t);
    this.tightPeriods = [...this.clock.starts.keys()].filter(isTight);

    // An aggregator begins at one of its own places. An operator begins with every bus in view.
    const own = new Set([...(overview.own_connections ?? overview.own_buses?.map((id) => [id, null]) ?? [])].map(String));
    const isOwn = (point) => !own.size || own.has(String([buses.id[points.bus[point]], points.connection[point]]));
    const telling = this.tightPeriods.length ? strain : points.price;
    const { row, period } = extremes(telling.map((values, point) => (isOwn(point) ? values : null))).high;
    this.chosen = {
      ...points.choice(row),
      ...(!own.size && { connection: null }),
      period,
      measure: overview.run?.status === "infeasible" ? "v_pu" : "price",
      fitsPeriod: false,
    };
  }

  /** The chosen measure, with `rows` for the buses on the chosen connection. */
  get measure() {
    const measure = this.measures[this.chosen.measure];
    return { ...measure, rows: this.points.byBus(measure.table, this.chosen.connection) };
  }

  /** The chosen connection of the chosen bus or, if it has none such, the bus as a whole. */
  get point() {
    return this.points.find(this.chosen.bus, this.chosen.connection) ?? this.chosen.bus;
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

  /** Whether a point's voltage is nearer to its lower limit than to its upper one. */
  isLow(point, period) {
    const [{ v_min_pu, v_max_pu }, bus] = [this.feeder, this.points.bus[point]];
    return this.points.v_pu[point][period] < (v_min_pu[bus] + v_max_pu[bus]) / 2;
  }

  /** Each limit that is ever reached, with its periods and its worst one. The broken ones come first. */
  #limits() {
    const { feeder, points, branches } = this;
    const found = new Map();
    // `row` is a point, or for a rating a branch.
    const add = (kind, row, period, state, value, excess) => {
      const key = `${kind} ${row}`;
      if (!found.has(key)) found.set(key, { kind, row, ...this.#placeOf(kind, row), periods: [], excess: -Infinity, state });
      const limit = found.get(key);
      limit.periods.push(period);
      if (excess > limit.excess) Object.assign(limit, { period, state, value, excess });
    };
    points.v_pu.forEach((row, point) =>
      row.forEach((v, t) => {
        const [state, bus] = [points.isLimited[point] && points.voltage_state[point][t], points.bus[point]];
        if (state && this.isLow(point, t)) add("lower", point, t, state, v, feeder.v_min_pu[bus] - v);
        else if (state) add("upper", point, t, state, v, v - feeder.v_max_pu[bus]);
      }),
    );
    branches.rating_state.forEach((row, branch) =>
      row.forEach((state, t) => {
        const loading = branches.loading[branch]?.[t];
        // A rating's margin is ten times as wide as a voltage's.
        if (state) add("rating", branch, t, state, loading, (loading - 1) / 10);
      }),
    );
    return [...found.values()].sort((a, b) => b.state - a.state || b.excess - a.excess);
  }

  /** A limit's name, and what to choose in order to see it. */
  #placeOf(kind, row) {
    if (kind !== "rating") return { name: this.points.name(row), choice: this.points.choice(row) };
    const id = this.branches.branch[row];
    const conductors = Object.hasOwn(this.feeder.overloaded ?? {}, id) ? ` on ${some(this.feeder.overloaded[id], 6)}` : "";
    return { name: id + conductors, choice: { bus: this.branches.to[row] } };
  }
}
