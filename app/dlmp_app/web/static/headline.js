// What a reader should know first: whether to trust the prices, when the feeder is tight, and the extremes.

import { h, notice } from "./dom.js";
import { tightness } from "./explain.js";
import { count, number, some } from "./format.js";
import { BROKEN, extremes } from "./view.js";

const DOUBTS = {
  not_converged: "This run did not converge, so these prices are only its last ones.",
  infeasible: "This run is infeasible, so these are not market prices.",
};

export function headline(view) {
  const { run, buses, bus_count } = view;
  const thinned = `This feeder is too large to draw whole: the plots show ${number(buses.id.length, 0)} of its`;
  return [
    DOUBTS[run?.status] && notice("bad", h("strong", {}, DOUBTS[run.status]), " ", run.message),
    (view.short || run?.causes?.length > 0) && shortNotice(view),
    view.capped?.count > 0 && cappedNotice(view),
    view.unserved && notice("warning", view.unserved.replaceAll("`", "")),
    run?.absent_agents.length > 0 && notice("warning", `Agents that stopped answering: ${some(run.absent_agents, 5)}.`),
    buses.id.length < bus_count && notice("warning", `${thinned} ${count(bus_count, "bus", "buses")}.`),
    h("section.headline", { "aria-label": "In brief" }, view.feeder && verdict(view), tiles(view)),
  ];
}

/** A run with violations has causes too, short or not. */
function shortNotice({ short, currency, run }) {
  const causes = run.causes.length > 0 && `What presses most on the limits, whatever the price: ${some(run.causes, 5)}.`;
  if (!short) return notice("warning", causes);
  const cap = `The plots show true marginal costs; bills stop at ±${number(short.scarcity_price, 0)} ${currency}.`;
  return notice("bad", [short.words, causes, cap].filter(Boolean).join(" "));
}

function cappedNotice({ capped, currency }) {
  const cap = `the scarcity price of ±${number(capped.scarcity_price, 0)} ${currency}`;
  return notice("warning", `The market was short: ${count(capped.count, "price is", "prices are")} capped at ${cap}.`);
}

function verdict(view) {
  const [lead, details] = tightness(view);
  const isBad = view.short || view.limits[0]?.state === BROKEN || view.worth.market.collapsed.length;
  const kind = isBad ? "bad" : view.tightPeriods.length ? "warning" : "good";
  return h(`div.verdict.${kind}`, {}, h("strong", {}, lead), h("span", {}, details));
}

function tiles(view) {
  const { measures, points, branches, feeder, clock } = view;
  const atPoint = (row) => [`bus ${points.name(row)}`, points.choice(row)];
  const tile = (title, { value, row, period }, { unit, digits }, measure, [place, choice] = atPoint(row)) =>
    Number.isFinite(value) &&
    h(
      "button.tile",
      { type: "button", onclick: () => view.choose({ ...choice, period, measure }) },
      h("span.title", {}, title),
      h("span.figure", {}, number(value, digits), " ", h("small", {}, unit)),
      h("span.place", {}, `${clock.starts[period]} · ${place}`),
    );
  const { price, reactive_price, v_pu } = measures;
  const first = tile("Highest price", price.high, price, "price");
  const lowest = tile("Lowest price", price.low, price, "price");
  if (!feeder)
    return [first, lowest, tile("Highest reactive price", reactive_price.high, reactive_price, "reactive_price")];

  const isHigh = v_pu.high.value - 1 > 1 - v_pu.low.value;
  const heaviest = extremes(branches.loading).high;
  const percent = { ...heaviest, value: 100 * heaviest.value };
  return [
    first,
    tile(isHigh ? "Highest voltage" : "Lowest voltage", isHigh ? v_pu.high : v_pu.low, v_pu, "v_pu"),
    tile(
      "Heaviest loading",
      percent,
      { unit: "% of rating", digits: 1 },
      "price",
      [`branch ${branches.branch[heaviest.row]}`, { bus: branches.to[heaviest.row] }],
    ) || lowest,
  ];
}
