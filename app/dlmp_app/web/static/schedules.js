// What each type of bid does, under the wholesale price.

import { AMBER, BLUE, GREEN, GREY, INK, PINK, SKY, VERMILION } from "./colours.js";
import { blank, card, h, legend } from "./dom.js";
import { number } from "./format.js";
import { axis, bars, steps, timePlot } from "./plot.js";

const TYPES = {
  flexible_load: ["Flexible loads", GREY],
  hvac: ["HVAC", SKY],
  ev: ["EVs", BLUE],
  battery: ["Batteries", GREEN],
  pv: ["PV", AMBER],
  generator: ["Generators", VERMILION],
  agent: ["Live agents' buses", PINK],
};

export function schedulesCard(view) {
  const title = view.feeder ? "Schedules by bid type" : "Your schedules by bid type";
  const rank = ({ type }) => Object.keys(TYPES).indexOf(type);
  // A capacitor has no real power to show.
  const totals = view.schedules.filter(({ type }) => type !== "capacitor").sort((a, b) => rank(a) - rank(b));
  if (!totals.length)
    return card("schedules.half", title, null, blank("No schedules", "There is no bid for real power to show."));
  const kinds = totals.map(({ type, count }) => {
    const [name, colour] = TYPES[type] ?? [type, INK];
    return { name: `${name} (${number(count, 0)})`, colour };
  });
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
