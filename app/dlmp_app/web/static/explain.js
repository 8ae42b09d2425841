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
    return own.length ? [`${describeLimit(view, kind, own[0].bus)}${others}`] : [];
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

/** What drives a bus's highest price. If limits hold its price down at another time, that follows. */
export function peakSentence(view, bus, isReactive) {
  const { rows, unit, name } = view.measures[isReactive ? "reactive_price" : "price"];
  const parts = view.buses[isReactive ? "reactive_components" : "components"];
  const additionsAt = (t) => [
    { amount: parts.voltage[bus][t], cause: () => voltageCause(view, bus, t, parts.voltage[bus][t] > 0) },
    { amount: parts.congestion[bus][t], cause: () => ratingCause(view, bus, t) },
    { amount: parts.loss[bus][t] + parts.reactive_loss[bus][t], cause: () => ["losses", true] },
  ];
  const clause = ({ amount, cause }) => {
    const [subject, isPlural] = cause();
    return `${subject} ${amount < 0 ? "subtract" : "add"}${isPlural ? "" : "s"} ${number(Math.abs(amount))}`;
  };

  const period = rows[bus].indexOf(Math.max(...rows[bus]));
  const energy = parts.energy[bus][period];
  const additions = additionsAt(period).sort((a, b) => Math.abs(b.amount) - Math.abs(a.amount));
  const telling = additions.filter(({ amount }) => amount > TELLING_SHARE * Math.max(Math.abs(energy), 1));
  const source = isReactive ? "the substation's reactive price" : "the wholesale price";
  let reason = `when ${source} is ${number(energy)} and ${clause(additions[0])}`;
  if (telling.length) reason = `because ${some(telling.map(clause), 3)} to ${source} of ${number(energy)}`;
  else if (Math.abs(additions[0].amount) < 0.005) reason = `which is ${source}: the feeder adds nothing here`;

  const dip = extremes([parts.voltage[bus], parts.congestion[bus]]).low;
  const isHeldDown = dip.period !== period && dip.value < -TIGHT_SHARE * view.priceScale;
  const afterword = isHeldDown
    ? ` At ${view.clock.starts[dip.period]} ${clause(additionsAt(dip.period)[dip.bus])}.`
    : "";
  return `The ${name.toLowerCase()} peaks at ${number(rows[bus][period])} ${unit} at ${view.clock.starts[period]}, ${reason}.${afterword}`;
}

function describeLimit(view, kind, bus) {
  const place = kind === "rating" ? `of branch ${view.feeder.branch[bus]}` : `at bus ${view.buses.id[bus]}`;
  return `the ${LIMIT_NAMES[kind]} ${place}`;
}

function pathTo(view, bus) {
  const path = new Set([0]);
  for (let at = bus; at > 0; at = view.feeder.parent[at]) path.add(at);
  return path;
}

const reached = (view, kind, period) =>
  view.limits.filter((limit) => limit.kind === kind && limit.periods.includes(period));

/** Demand at a bus moves another's voltage by the impedance that their paths from the substation share. */
function voltageCause(view, bus, period, isLow) {
  const kind = isLow ? "lower" : "upper";
  const limits = reached(view, kind, period);
  if (!limits.length) return ["voltage limits", true];
  const { parent, ohms, v_pu, v_min_pu, v_max_pu } = view.feeder;
  const [path, shared] = [pathTo(view, bus), []];
  parent.forEach((above, at) => (shared[at] = path.has(at) ? ohms[at] : shared[above]));
  const room = (at) => (isLow ? v_pu[at][period] - v_min_pu[at] : v_max_pu[at] - v_pu[at][period]);
  const [nearest] = limits.map((limit) => limit.bus).sort((a, b) => shared[b] - shared[a] || room(a) - room(b));
  if (limits.length === 1) return [describeLimit(view, kind, nearest), false];
  return [`${describeLimit(view, kind, nearest)} and ${count(limits.length - 1, "other bus", "other buses")}`, false];
}

function ratingCause(view, bus, period) {
  const path = view.feeder && pathTo(view, bus);
  const above = reached(view, "rating", period).filter((limit) => path.has(limit.bus));
  return above.length === 1 ? [describeLimit(view, "rating", above[0].bus), false] : ["branch ratings", true];
}
