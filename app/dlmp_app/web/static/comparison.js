// Two runs of one market.

import { AMBER, BLUE, LESS_TO_MORE } from "./colours.js";
import { residualPlot } from "./convergence.js";
import { card, h, hint, legend, notice, pill } from "./dom.js";
import { colourKey } from "./feeder.js";
import { number, signed, tiny } from "./format.js";
import { heatMap } from "./heat-map.js";
import { axis, steps, timePlot } from "./plot.js";
import { phaseChoice } from "./timeline.js";
import { extremes } from "./view.js";
import { outcomeTable } from "./worth.js";

/** Each side has a `name`, its `run` and its `view`. Changes are from `before` to `after`. */
export function comparisonOf(before, after) {
  const sides = [
    { ...before, colour: AMBER, line: "dashed" },
    { ...after, colour: BLUE, line: "solid" },
  ];
  const { view } = after;
  const { unit } = view.measures.price;

  // A feeder too large to draw whole may show other buses in each run.
  const [{ points }, old] = [view, before.view.points];
  const rowOf = new Map(old.ids.map((id, bus) => [id, bus]));
  const earlier = (point) => old.price[old.find(rowOf.get(points.ids[points.bus[point]]), points.connection[point])];
  const changes = points.price.map((row, point) => {
    const first = earlier(point);
    return row.map((price, t) => (first ? price - first[t] : null));
  });
  const { low, high } = extremes(points.withoutMeans(changes));
  const largest = high.value >= -low.value ? high : low;
  if (largest.value) view.choose({ ...points.choice(largest.row), period: largest.period });
  const reach = Math.max(Math.abs(largest.value), 0.01);
  const shown = { unit, digits: 2, low: -reach, high: reach, stops: LESS_TO_MORE };

  const place = `bus ${points.name(largest.row)} at ${view.clock.starts[largest.period]}`;
  const sentence =
    Math.abs(largest.value) < 0.005
      ? "The two runs have the same prices, to two decimals."
      : `Prices differ most at ${place}, where ${after.name} is ${number(Math.abs(largest.value))} ${unit} ${largest.value > 0 ? "above" : "below"} ${before.name}.`;
  const isRevised = before.run.revision !== after.run.revision;

  const atBus = timePlot(view, "The chosen bus's price in both runs", 300, () => ({
    data: [earlier(view.point) ?? [], points.price[view.point]].map((row, k) =>
      steps(sides[k], row, unit, 2),
    ),
    layout: { yaxis: axis(unit) },
  }));
  const busName = h("span.hint");
  view.watch(["bus", "connection"], () => {
    busName.textContent = `Bus ${points.name(view.point)}`;
    atBus.redraw();
  });
  const heat = heatMap(view, "The change in price at every bus in every period", 440, () => ({ ...shown, rows: points.byBus(changes, view.chosen.connection) }));
  view.watch(["connection"], heat.redraw);
  const histories = sides.map((side) => ({ ...side, history: side.view.run.history }));
  return [
    isRevised &&
      notice(
        "warning",
        `The market or its bids changed between these runs, from revision ${before.run.revision} to ${after.run.revision}.`,
      ),
    h(
      "div.cards",
      {},
      card(
        "comparison.half",
        `${after.name} against ${before.name}`,
        null,
        h("p.sentence", {}, sentence),
        figuresOf(before, after),
      ),
      card(
        "change.half",
        "Change in price",
        colourKey(shown, shown),
        heat,
        hint("Click a cell to see its bus in both runs."),
      ),
      card("at-bus.half", "Price in both runs", h("span", {}, busName, " ", phaseChoice(view)), atBus, legend(sides)),
      card("rounds.half", "Convergence", null, residualPlot(histories, 300), legend(sides)),
    ),
  ];
}

function figuresOf(before, after) {
  const [first, second] = [before.view.run, after.view.run];
  const row = (name, read, digits) => [
    name,
    number(read(first), digits),
    number(read(second), digits),
    signed(read(second) - read(first), digits),
  ];
  const rows = [
    ["Status", pill(first.status), pill(second.status), ""],
    ["Method", first.method, second.method, ""],
    row("Rounds", (run) => run.rounds, 0),
    row("Time (s)", (run) => run.seconds, 2),
    [`Largest regret (${after.view.currency})`, tiny(first.certificate.regret), tiny(second.certificate.regret), ""],
  ];
  const [from, to] = [before, after].map(({ name, view }) => ({ name, outcome: view.worth.market }));
  return outcomeTable(after.view, from, to, rows);
}
