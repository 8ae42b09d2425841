// Plain sentences on where the feeder is tight, and on why a price is what it is.

import { count, number, some } from "./format.js";
import { BROKEN, TIGHT_SHARE, extremes } from "./view.js";

const TELLING_SHARE = 0.2;
const LIMIT_NAMES = { lower: "lower voltage limit", upper: "upper voltage limit", rating: "rating" };

export const limitName = (kind) => LIMIT_NAMES[kind];

/** A lead and its details. */
export function tightness(view) {
  const { limits, clock, tightPeriods } = view;
  const when = (periods) => (periods.length === clock.periods ? "throughout" : some(clock.spans(periods), 3));
  const { collapsed } = view.worth.market;
  if (collapsed.length) return [`The feeder cannot carry its load ${when(collapsed)}.`, "Its voltage collapses."];
  const places = Object.keys(LIMIT_NAMES).flatMap((kind) => {
    const own = limits.filter((limit) => limit.kind === kind);
    const others = own.length > 1 ? ` and ${count(own.length - 1, "other")}` : "";
    return own.length ? [`${describeLimit(own[0])}${others}`] : [];
  });
  const reaches = places.length ? `It reaches ${places.join(", and ")}` : "No voltage or current reaches its limit";
  if (!tightPeriods.length && !view.short)
    return ["The feeder has room throughout.", `${reaches}${places.length ? ", at little cost" : ""}.`];
  const broken = limits.filter((limit) => limit.state === BROKEN).length;
  const verdict = broken
    ? ` ${count(broken, "limit is", "limits are")} broken.`
    : places.length && !view.short
      ? " No limit is broken."
      : "";
  if (view.short) return ["The market is short.", `${reaches}.${verdict} Some prices are beyond the scarcity price.`];
  return [`The feeder is tight ${when(tightPeriods)}.`, `${reaches}.${verdict}`];
}

/** What drives a point's highest price. If limits hold its price down at another time, that follows. */
export function peakSentence(view, point, isReactive) {
  const { table, unit, name } = view.measures[isReactive ? "reactive_price" : "price"];
  const parts = view.points[isReactive ? "reactive_components" : "components"];
  const additionsAt = (t) => [
    { amount: parts.voltage[point][t], cause: () => voltageCause(view, point, t, parts.voltage[point][t] > 0) },
    { amount: parts.congestion[point][t], cause: () => ratingCause(view, view.points.bus[point], t) },
    { amount: parts.loss[point][t] + parts.reactive_loss[point][t], cause: () => ["losses", true] },
  ];
  const clause = ({ amount, cause }) => {
    const [subject, isPlural] = cause();
    return `${subject} ${amount < 0 ? "subtract" : "add"}${isPlural ? "" : "s"} ${number(Math.abs(amount))}`;
  };

  const period = table[point].indexOf(Math.max(...table[point]));
  const energy = parts.energy[point][period];
  const additions = additionsAt(period).sort((a, b) => Math.abs(b.amount) - Math.abs(a.amount));
  const telling = additions.filter(({ amount }) => amount > TELLING_SHARE * Math.max(Math.abs(energy), 1));
  const source = isReactive ? "the substation's reactive price" : "the wholesale price";
  let reason = `when ${source} is ${number(energy)} and ${clause(additions[0])}`;
  if (telling.length) reason = `because ${some(telling.map(clause), 3)} to ${source} of ${number(energy)}`;
  else if (Math.abs(additions[0].amount) < 0.005) reason = `which is ${source}: the feeder adds nothing here`;

  const dip = extremes([parts.voltage[point], parts.congestion[point]]).low;
  const isHeldDown = dip.period !== period && dip.value < -TIGHT_SHARE * view.priceScale;
  const afterword = isHeldDown
    ? ` At ${view.clock.starts[dip.period]} ${clause(additionsAt(dip.period)[dip.row])}.`
    : "";
  return `The ${name.toLowerCase()} peaks at ${number(table[point][period])} ${unit} at ${view.clock.starts[period]}, ${reason}.${afterword}`;
}

const describeLimit = ({ kind, name }) => `the ${LIMIT_NAMES[kind]} ${kind === "rating" ? "of branch" : "at bus"} ${name}`;

function pathTo(view, bus) {
  const path = new Set([0]);
  for (let at = bus; at > 0; at = view.feeder.parent[at]) path.add(at);
  return path;
}

const reached = (view, kind, period) =>
  view.limits.filter((limit) => limit.kind === kind && limit.periods.includes(period));

/**
 * Demand moves another bus's voltage by the impedance that their paths from the substation share. On another phase it
 * may move it either way, so there the sign of the price does not say which kind of limit is the cause.
 */
function voltageCause(view, point, period, isLow) {
  const { points } = view;
  const [likely, unlikely] = (isLow ? ["lower", "upper"] : ["upper", "lower"]).map((kind) => reached(view, kind, period));
  const isAlike = ({ row }) => !points.connection[point] || points.phase[row] === points.phase[point];
  const others = points.names.length ? [...likely, ...unlikely.filter((limit) => !points.connection[point] || !isAlike(limit))] : [];
  const limits = likely.some(isAlike) ? likely.filter(isAlike) : others;
  if (!limits.length) return ["voltage limits", true];
  const { parent, ohms, v_min_pu, v_max_pu } = view.feeder;
  const [path, shared] = [pathTo(view, points.bus[point]), []];
  parent.forEach((above, at) => (shared[at] = path.has(at) ? ohms[at] : shared[above]));
  const room = ({ kind, row }) => {
    const [v, bus] = [points.v_pu[row][period], points.bus[row]];
    return kind === "lower" ? v - v_min_pu[bus] : v_max_pu[bus] - v;
  };
  const [nearest] = limits.toSorted((a, b) => shared[points.bus[b.row]] - shared[points.bus[a.row]] || room(a) - room(b));
  const rest = points.names.length ? count(limits.length - 1, "other") : count(limits.length - 1, "other bus", "other buses");
  return [describeLimit(nearest) + (limits.length > 1 ? ` and ${rest}` : ""), false];
}

/** In a tree, only the ratings on a bus's own path matter. Where there are loops, any may. */
function ratingCause(view, bus, period) {
  const path = view.feeder && pathTo(view, bus);
  const above = reached(view, "rating", period).filter(({ row }) => path.has(row) || view.feeder.ties?.to.length);
  return above.length === 1 ? [describeLimit(above[0]), false] : ["branch ratings", true];
}
