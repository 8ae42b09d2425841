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
    run?.absent_agents.length > 0 && notice("warning", `Agents that stopped answering: ${some(run.absent_agents, 5)}.`),
    buses.id.length < bus_count && notice("warning", `${thinned} ${count(bus_count, "bus", "buses")}.`),
    h("section.headline", { "aria-label": "In brief" }, view.feeder && verdict(view), tiles(view)),
  ];
}

function verdict(view) {
  const [lead, details] = tightness(view);
  const isBad = view.limits[0]?.state === BROKEN || view.worth.market.collapsed.length;
  const kind = isBad ? "bad" : view.tightPeriods.length ? "warning" : "good";
  return h(`div.verdict.${kind}`, {}, h("strong", {}, lead), h("span", {}, details));
}

function tiles(view) {
  const { measures, buses, feeder, clock } = view;
  const tile = (title, { value, bus, period }, { unit, digits }, measure, place = `bus ${buses.id[bus]}`) =>
    Number.isFinite(value) &&
    h(
      "button.tile",
      { type: "button", onclick: () => view.choose({ bus, period, measure }) },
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
  const heaviest = extremes(feeder.loading).high;
  const percent = { ...heaviest, value: 100 * heaviest.value };
  return [
    first,
    tile(isHigh ? "Highest voltage" : "Lowest voltage", isHigh ? v_pu.high : v_pu.low, v_pu, "v_pu"),
    tile(
      "Heaviest loading",
      percent,
      { unit: "% of rating", digits: 1 },
      "price",
      `branch ${feeder.branch[heaviest.bus]}`,
    ) || lowest,
  ];
}
