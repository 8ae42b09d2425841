// Plain sentences on where the feeder is tight, and on why a price is what it is.

import { count, number, some } from "./format.js";
import { BROKEN } from "./view.js";

const TELLING_SHARE = 0.2;
const LIMIT_NAMES = { lower: "lower voltage limit", upper: "upper voltage limit", rating: "rating" };

export const limitName = (kind) => LIMIT_NAMES[kind];

export function tightPeriods(view) {
  return [...new Set(view.limits.flatMap((limit) => limit.periods))].sort((a, b) => a - b);
}

/** A lead and its details. */
export function tightness(view) {
  const { limits, clock } = view;
  const collapsed = view.worth.market.collapsed;
  if (collapsed.length) return [`The feeder cannot carry its load ${some(clock.spans(collapsed), 3)}.`, "Its voltage collapses."];
  if (!limits.length) return ["The feeder has room throughout.", "No voltage or rating reaches its limit."];
  const places = Object.keys(LIMIT_NAMES).flatMap((kind) => {
    const own = limits.filter((limit) => limit.kind === kind);
    if (!own.length) return [];
    const others = own.length > 1 ? ` and ${count(own.length - 1, "other")}` : "";
    return `${describeLimit(view, kind, own[0].bus)}${others}`;
  });
  const broken = limits.filter((limit) => limit.state === BROKEN).length;
  const verdict = broken ? `${count(broken, "limit is", "limits are")} broken.` : "No limit is broken.";
  return [`The feeder is tight ${some(clock.spans(tightPeriods(view)), 3)}.`, `It reaches ${places.join(", and ")}. ${verdict}`];
}

export function peakSentence(view, bus, isReactive) {
  const { rows, unit, name } = view.measures[isReactive ? "reactive_price" : "price"];
  const parts = view.buses[isReactive ? "reactive_components" : "components"];
  const period = rows[bus].indexOf(Math.max(...rows[bus]));
  const part = (key) => parts[key][bus][period];
  const additions = [
    { amount: part("loss") + part("reactive_loss"), cause: () => ["losses", true] },
    { amount: part("voltage"), cause: () => voltageCause(view, bus, period, part("voltage") > 0) },
    { amount: part("congestion"), cause: () => ratingCause(view, bus, period) },
  ].sort((a, b) => Math.abs(b.amount) - Math.abs(a.amount));
  const clause = ({ amount, cause }) => {
    const [subject, isPlural] = cause();
    return `${subject} ${amount < 0 ? "subtract" : "add"}${isPlural ? "" : "s"} ${number(Math.abs(amount))}`;
  };

  const peak = `The ${name.toLowerCase()} peaks at ${number(rows[bus][period])} ${unit} at ${view.clock.starts[period]}`;
  const source = isReactive ? "the substation's reactive price" : "the wholesale price";
  const telling = additions.filter(({ amount }) => amount > TELLING_SHARE * Math.max(Math.abs(part("energy")), 1));
  if (telling.length) return `${peak}, because ${some(telling.map(clause), 3)} to ${source} of ${number(part("energy"))}.`;
  if (Math.abs(additions[0].amount) < 0.005) return `${peak}, which is ${source}: the feeder adds nothing here.`;
  return `${peak}, when ${source} is ${number(part("energy"))} and ${clause(additions[0])}.`;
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

const reached = (view, kind, period) => view.limits.filter((limit) => limit.kind === kind && limit.periods.includes(period));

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
  return [`${describeLimit(view, kind, nearest)} (and at ${count(limits.length - 1, "other")})`, false];
}

function ratingCause(view, bus, period) {
  const path = view.feeder && pathTo(view, bus);
  const above = reached(view, "rating", period).filter((limit) => path.has(limit.bus));
  return above.length === 1 ? [describeLimit(view, "rating", above[0].bus), false] : ["branch ratings", true];
}
