// What each type of bid does, under the wholesale price.

import { AMBER, BLUE, GREEN, GREY, INK, PINK, SKY, VERMILION } from "./colours.js";
import { blank, card, h, legend } from "./dom.js";
import { number } from "./format.js";
import { axis, bars, steps, timePlot } from "./plot.js";

// In the order of the stack. Any other type is drawn in ink.
const TYPE_COLOURS = {
  flexible_load: GREY,
  hvac: SKY,
  ev: BLUE,
  battery: GREEN,
  pv: AMBER,
  generator: VERMILION,
  agent: PINK,
};

export function schedulesCard(view) {
  const title = view.feeder ? "Schedules by bid type" : "Your schedules by bid type";
  const rank = ({ type }) => Object.keys(TYPE_COLOURS).indexOf(type);
  const totals = view.schedules.filter(({ kw }) => kw.some(Boolean)).sort((a, b) => rank(a) - rank(b));
  if (!totals.length)
    return card("schedules.half", title, null, blank("No schedules", "No bid draws or gives real power."));
  // An overview that release 0.1.0 stored has no labels.
  const kinds = totals.map(({ type, label, count }) => ({
    name: `${label ?? type.replace("_", " ")} (${number(count, 0)})`,
    colour: TYPE_COLOURS[type] ?? INK,
  }));
  // An aggregator is not shown the wholesale price itself, but it is the energy part of every published price.
  const prices = view.wholesale ?? view.buses.components.energy[0];
  const wholesale = { name: "Wholesale price", colour: INK, line: "solid" };
  const { unit } = view.measures.price;
  const chart = timePlot(view, "Real power by bid type, under the wholesale price", 300, () => ({
    data: [...totals.map(({ kw }, k) => bars(kinds[k], kw, "kW", 1)), steps(wholesale, prices, unit, 2, "y2")],
    layout: { yaxis: axis("Power (kW)", { domain: [0, 0.68] }), yaxis2: axis(unit, { domain: [0.75, 1], nticks: 4 }) },
  }));
  return card(
    "schedules.half",
    title,
    h("span.hint", {}, "Consumption is positive"),
    chart,
    legend([wholesale, ...kinds]),
  );
}
