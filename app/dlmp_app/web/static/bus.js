// One bus or connection: its price by part, its voltage against its limits, and what drives its peak.

import { BLUE, GREEN, GREY, INK, PHASE_COLOURS, PINK, SKY, VERMILION } from "./colours.js";
import { button, card, fill, h, table } from "./dom.js";
import { peakSentence } from "./explain.js";
import { number } from "./format.js";
import { axis, bars, rule, steps, timePlot } from "./plot.js";

const PARTS = [
  { key: "energy", name: "Energy", colour: GREY },
  { key: "loss", name: "Losses", colour: SKY },
  { key: "reactive_loss", name: "Reactive losses", colour: GREEN },
  { key: "voltage", name: "Voltage", colour: VERMILION },
  { key: "congestion", name: "Congestion", colour: BLUE },
];
const MOST_SUGGESTIONS = 30;

export function busCard(view) {
  const { points, feeder, clock } = view;
  const isReactive = () => view.chosen.measure === "reactive_price";
  const price = () => view.measures[isReactive() ? "reactive_price" : "price"];
  const partOf = ({ key }) => points[isReactive() ? "reactive_components" : "components"][key][view.point];

  const chart = timePlot(
    view,
    "The chosen bus's price by part, and its voltage. A table follows.",
    feeder ? 330 : 270,
    () => {
      const { bus } = view.chosen;
      const { unit, table: rows } = price();
      const total = {
        ...steps({ name: "Total", colour: INK }, rows[view.point], unit, 2),
        mode: "markers",
        marker: { color: INK, size: 4 },
      };
      const data = [...PARTS.map((part) => bars(part, partOf(part), unit, 2)), total];
      if (!feeder) return { data, layout: { yaxis: axis(unit) } };
      const shown = points.of(bus).filter((point) => points.isLimited[point] || point === view.point);
      const limits = [feeder.v_min_pu[bus], feeder.v_max_pu[bus]];
      const levels = [...limits, ...shown.flatMap((point) => points.v_pu[point]).filter((v) => v !== null)];
      const range = [Math.min(...levels) - 0.01, Math.max(...levels) + 0.01];
      return {
        data: [
          ...data.map((trace) => ({ ...trace, yaxis: "y2" })),
          ...shown.map((point) => steps(voltageLine(points, point), points.v_pu[point], "pu", 4)),
        ],
        layout: {
          yaxis: axis("Voltage (pu)", { domain: [0, 0.29], range, tickformat: ".2f", nticks: 4 }),
          yaxis2: axis(unit, { domain: [0.36, 1] }),
          shapes: limits.map((limit) => rule(limit, PINK)),
        },
      };
    },
  );

  const [sentence, breakdown] = [h("p.sentence", { "aria-live": "polite" }), h("dl.breakdown")];
  const figures = h("div");
  const details = h("details", { ontoggle: () => tabulate() }, h("summary", {}, "As a table"), figures);
  const tabulate = () => {
    const columns = [price().table[view.point], ...PARTS.map(partOf)];
    const row = (start, t) => [
      start,
      ...columns.map((values) => number(values[t])),
      ...(feeder ? [number(points.v_pu[view.point][t], 4)] : []),
    ];
    const headings = ["From", price().unit, ...PARTS.map(({ name }) => name), ...(feeder ? ["pu"] : [])];
    fill(figures, details.open && table(headings, clock.starts.map(row)));
  };
  const element = card("bus.narrow", "Bus", busFinder(view), sentence, chart, breakdown, byPhase(view, price), details);
  view.watch(["bus", "connection", "measure"], () => {
    fill(element.querySelector("h2"), `Bus ${points.name(view.point)}`);
    fill(sentence, peakSentence(view, view.point, isReactive()));
    chart.redraw();
    tabulate();
  });
  view.watch(["bus", "connection", "measure", "period"], () => {
    const { period } = view.chosen;
    const entry = (name, value) => h("div", {}, h("dt", {}, name), h("dd", {}, number(value)));
    const swatch = (part) => [h("span.swatch", { style: { background: part.colour } }), part.name];
    const parts = PARTS.map((part) => entry(swatch(part), partOf(part)[period]));
    fill(breakdown, entry(`At ${clock.starts[period]}`, price().table[view.point][period]), parts);
  });
  return element;
}

function voltageLine(points, point) {
  const name = points.connection[point];
  if (!name) return { name: "Bus voltage", colour: INK };
  const line = name === "2" ? "dashed" : points.isLimited[point] ? "solid" : "dotted";
  return { name: `Voltage on ${name}`, colour: PHASE_COLOURS[points.phase[point]], line };
}

/** The chosen bus's connections side by side, each of which can be chosen. */
function byPhase(view, price) {
  const { points } = view;
  if (!points.names.length) return null;
  const element = h("div.connections", { role: "group", "aria-label": "Price by connection" });
  const entry = (point) => {
    const [name, { period }] = [points.connection[point], view.chosen];
    const swatch = name && view.feeder && h("span.swatch", { style: { background: voltageLine(points, point).colour } });
    const figure = h("strong", {}, number(price().table[point][period]));
    const attributes = { "aria-pressed": String(point === view.point), "aria-label": name ? `On ${name}` : "Mean" };
    return button([swatch, name ?? "Mean", figure], () => view.choose({ connection: name }), attributes);
  };
  view.watch(["bus", "connection", "measure", "period"], () => {
    const focused = element.contains(document.activeElement) && document.activeElement.ariaLabel;
    fill(element, [view.chosen.bus, ...points.of(view.chosen.bus)].map(entry));
    [...element.children].find((child) => child.ariaLabel === focused)?.focus();
  });
  return element;
}

function busFinder(view) {
  const ids = view.buses.id;
  const suggestions = h("datalist", { id: "bus-ids" });
  const matches = () => ids.filter((id) => id.toLowerCase().includes(input.value.toLowerCase()));
  const suggest = () => {
    input.setCustomValidity("");
    fill(
      suggestions,
      matches()
        .slice(0, MOST_SUGGESTIONS)
        .map((value) => h("option", { value })),
    );
  };
  const find = () => {
    if (!input.value) return;
    const bus = ids.indexOf(ids.includes(input.value) ? input.value : matches()[0]);
    if (bus >= 0) {
      input.value = "";
      return view.choose({ bus });
    }
    input.setCustomValidity("No bus has such an id.");
    input.reportValidity();
  };
  const names = { type: "search", list: "bus-ids", placeholder: "Find a bus", "aria-label": "Find a bus" };
  const input = h("input", { ...names, onfocus: suggest, oninput: suggest, onchange: find });
  return h("span", {}, input, suggestions);
}
