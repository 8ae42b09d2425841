// Any table of buses by periods, as a heat map.

import { card, fill, h, hint } from "./dom.js";
import { colourKey } from "./feeder.js";
import { shortened } from "./format.js";
import { axis, plain, timePlot } from "./plot.js";

const ROW_LABELS = 16;
const MOST_ROWS = 280;
const LONGEST_LABEL = 13;

/** A row thinner than a pixel could vanish. So neighbours share one, which shows the bus least like the first. */
function busesShown(order, rows) {
  const size = Math.ceil(order.length / MOST_ROWS);
  const gap = (bus) => rows[bus].reduce((most, value, t) => Math.max(most, Math.abs(value - rows[order[0]][t])), 0);
  const bands = Array.from({ length: Math.ceil(order.length / size) }, (_, k) => order.slice(k * size, (k + 1) * size));
  return bands.map((band) => band.toSorted((a, b) => gap(b) - gap(a))[0]);
}

/** `shown()` gives the `rows`, their `unit` and `digits`, and the `low`, `high` and `stops` of their colours. */
export function heatMap(view, label, height, shown) {
  const ids = view.buses.id;
  let buses;
  const figure = () => {
    const { rows, unit, digits, low, high, stops } = shown();
    buses = busesShown(view.order.filter((bus) => view.points.find(bus, view.chosen.connection) !== undefined), rows);
    const trace = {
      type: "heatmap",
      z: buses.map((bus) => rows[bus]),
      text: buses.map((bus) => Array(view.clock.periods).fill(plain(ids[bus]))),
      zmin: low,
      zmax: high,
      colorscale: stops.map((colour, stop) => [stop / (stops.length - 1), colour]),
      showscale: false,
      hovertemplate: `Bus %{text} at %{x}<br><b>%{z:,.${digits}f} ${plain(unit)}</b><extra></extra>`,
    };
    const tickvals = [...buses.keys()].filter((row) => row % Math.ceil(buses.length / ROW_LABELS) === 0);
    const ticktext = tickvals.map((row) => plain(shortened(ids[buses[row]], LONGEST_LABEL)));
    const look = { showgrid: false, zeroline: false, ticks: "" };
    const yaxis = axis("Bus", { range: [buses.length - 0.5, -0.5], tickvals, ticktext, ...look });
    return { data: [trace], layout: { hovermode: "closest", yaxis } };
  };
  const longest = ids.reduce((most, id) => Math.max(most, id.length), 5);
  const left = 31 + 6.2 * Math.min(longest, LONGEST_LABEL);
  return timePlot(view, label, height, figure, { left, onPoint: (point) => ({ bus: buses[point.y] }) });
}

export function heatMapCard(view) {
  const chart = heatMap(view, "A heat map of every bus in every period", view.feeder ? 340 : 400, () => ({
    ...view.measure,
    ...view.scale(),
  }));
  const key = h("span");
  const rows =
    (view.feeder ? "Buses run outwards from the substation, lateral by lateral. " : "") +
    (view.order.length > MOST_ROWS ? "Each row is the most extreme of a few neighbours. " : "");
  const element = card("heat.wide", "Heat map", key, chart, hint(`${rows}Click a cell to choose its bus and period.`));
  view.watch(["measure", "connection"], () => {
    const { connection } = view.chosen;
    fill(element.querySelector("h2"), `${view.measure.name}${connection ? ` on ${connection}` : ""} by bus and period`);
    fill(key, colourKey(view.scale(), view.measure));
    chart.redraw();
  });
  return element;
}
