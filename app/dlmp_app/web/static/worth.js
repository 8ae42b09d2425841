// Two outcomes side by side: the market against the wholesale price alone, or one run against another.

import { AMBER, BLUE } from "./colours.js";
import { card, h, hint, legend, table } from "./dom.js";
import { count, number, signed, some } from "./format.js";
import { axis, steps, timePlot } from "./plot.js";

/** Each side has a `name` and an `outcome`. The change is from the first to the second. */
export function outcomeTable(view, before, after, moreRows = []) {
  const measures = [
    ["cost", `Cost, less the bids' value (${view.currency})`, 2],
    ["purchases", `Wholesale purchases (${view.currency})`, 2],
    ["loss_kwh", "Losses (kWh)", 1],
    ["peak_kw", "Peak demand (kW)", 1],
    ["lowest_v_pu", "Lowest voltage (pu)", 4],
    ["highest_v_pu", "Highest voltage (pu)", 4],
    ["violations", "Violations (places × periods)", 0],
  ];
  const rows = measures.map(([key, name, digits]) => {
    const [from, to] = [before.outcome[key], after.outcome[key]];
    const change = from === null || to === null ? null : to - from;
    return [name, number(from, digits), number(to, digits), h("strong", {}, signed(change, digits))];
  });
  return table(["Over the horizon", before.name, after.name, "Change"], [...rows, ...moreRows]);
}

export function worthCard(view) {
  const before = { name: "Wholesale price alone", outcome: view.worth.wholesale, colour: AMBER, line: "dashed" };
  const after = { name: "This market", outcome: view.worth.market, colour: BLUE, line: "solid" };
  const chart = timePlot(view, "Power taken at the substation, with and without the market", 280, () => ({
    data: [before, after].map((side) => steps(side, side.outcome.kw, "kW", 1)),
    layout: { yaxis: axis("At the substation (kW)") },
  }));
  const hasAgents = view.schedules.some(({ type }) => type === "agent");
  const method = hint(
    "The comparison lets every bid answer the wholesale price, blind to the feeder, while the substation moves its voltage as far as it may to keep the limits.",
    view.feeder.taps?.length > 0 && " So do the tap changers.",
    hasAgents && " Live agents keep their cleared totals in both, since their bids are private.",
  );
  const sides = h(
    "div.pair",
    {},
    h("div", {}, outcomeTable(view, before, after), method),
    h("div", {}, chart, legend([before, after])),
  );
  return card("worth.full", "What the market was worth", null, h("p.sentence", {}, worthSentence(view)), sides);
}

function worthSentence({ worth: { wholesale, market }, clock, currency }) {
  if (market.collapsed.length) return "This run's own power flow has no solution, so there are no totals to compare.";
  if (wholesale.collapsed.length) {
    return `At the wholesale price alone the voltage would collapse ${some(clock.spans(wholesale.collapsed), 3)}. With the market, the feeder carries its load.`;
  }
  const change = (key, digits, unit, [less, more]) => {
    const gap = market[key] - wholesale[key];
    return Number(gap.toFixed(digits))
      ? `${number(Math.abs(gap), digits)} ${unit} ${gap < 0 ? less : more}`
      : "the same";
  };
  const violations = (n) => (n ? count(n, "violation") : "no violations");
  const limits =
    wholesale.violations || market.violations
      ? `has ${violations(market.violations)} where the wholesale price alone would leave ${violations(wholesale.violations)}`
      : "keeps the limits, as the wholesale price alone would";
  return (
    `The market ${limits}. It costs ${change("cost", 2, currency, ["less", "more"])}, ` +
    `loses ${change("loss_kwh", 1, "kWh", ["less", "more"])} and peaks ${change("peak_kw", 1, "kW", ["lower", "higher"])}.`
  );
}
