// One bus: its price by part, its voltage against its limits, and what drives its peak.

import { BLUE, GREEN, GREY, INK, PINK, SKY, VERMILION } from "./colours.js";
import { card, fill, h, table } from "./dom.js";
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
  const { buses, feeder, clock } = view;
  const isReactive = () => view.chosen.measure === "reactive_price";
  const price = () => view.measures[isReactive() ? "reactive_price" : "price"];
  const partOf = ({ key }) => buses[isReactive() ? "reactive_components" : "components"][key][view.chosen.bus];

  const chart = timePlot(
    view,
    "The chosen bus's price by part, and its voltage. A table follows.",
    feeder ? 330 : 270,
    () => {
      const { bus } = view.chosen;
      const { unit, rows } = price();
      const total = {
        ...steps({ name: "Total", colour: INK }, rows[bus], unit, 2),
        mode: "markers",
        marker: { color: INK, size: 4 },
      };
      const data = [...PARTS.map((part) => bars(part, partOf(part), unit, 2)), total];
      if (!feeder) return { data, layout: { yaxis: axis(unit) } };
      const limits = [feeder.v_min_pu[bus], feeder.v_max_pu[bus]];
      const levels = [...limits, ...feeder.v_pu[bus].filter((v) => v !== null)];
      const range = [Math.min(...levels) - 0.01, Math.max(...levels) + 0.01];
      return {
        data: [
          ...data.map((trace) => ({ ...trace, yaxis: "y2" })),
          steps({ name: "Bus voltage", colour: INK }, feeder.v_pu[bus], "pu", 4),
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
    const { bus } = view.chosen;
    const columns = [price().rows[bus], ...PARTS.map(partOf)];
    const row = (start, t) => [
      start,
      ...columns.map((values) => number(values[t])),
      ...(feeder ? [number(feeder.v_pu[bus][t], 4)] : []),
    ];
    const headings = ["From", price().unit, ...PARTS.map(({ name }) => name), ...(feeder ? ["pu"] : [])];
    fill(figures, details.open && table(headings, clock.starts.map(row)));
  };
  const element = card("bus.narrow", "Bus", busFinder(view), sentence, chart, breakdown, details);
  view.watch(["bus", "measure"], () => {
    fill(element.querySelector("h2"), `Bus ${buses.id[view.chosen.bus]}`);
    fill(sentence, peakSentence(view, view.chosen.bus, isReactive()));
    chart.redraw();
    tabulate();
  });
  view.watch(["bus", "measure", "period"], () => {
    const { bus, period } = view.chosen;
    const entry = (name, value) => h("div", {}, h("dt", {}, name), h("dd", {}, number(value)));
    const swatch = (part) => [h("span.swatch", { style: { background: part.colour } }), part.name];
    const parts = PARTS.map((part) => entry(swatch(part), partOf(part)[period]));
    fill(breakdown, entry(`At ${clock.starts[period]}`, price().rows[bus][period]), parts);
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
