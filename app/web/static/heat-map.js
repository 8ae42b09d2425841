// Any table of buses by periods, as a heat map.

import { card, fill, h, hint } from "./dom.js";
import { colourKey } from "./feeder.js";
import { shortened } from "./format.js";
import { axis, plain, timePlot } from "./plot.js";

const ROW_LABELS = 16;

/** `shown()` gives the `rows`, their `unit` and `digits`, and the `low`, `high` and `stops` of their colours. */
export function heatMap(view, label, height, shown) {
  const { order } = view;
  const ids = order.map((bus) => view.buses.id[bus]);
  const text = ids.map((id) => Array(view.clock.periods).fill(plain(id)));
  const tickvals = [...ids.keys()].filter((row) => row % Math.ceil(ids.length / ROW_LABELS) === 0);
  const names = tickvals.map((row) => shortened(ids[row], 13));
  const ticktext = names.map(plain);
  const left = Math.max(62, 30 + 6.2 * Math.max(...names.map((name) => name.length)));
  const figure = () => {
    const { rows, unit, digits, low, high, stops } = shown();
    const trace = {
      type: "heatmap",
      z: order.map((bus) => rows[bus]),
      text,
      zmin: low,
      zmax: high,
      colorscale: stops.map((colour, stop) => [stop / (stops.length - 1), colour]),
      showscale: false,
      hovertemplate: `Bus %{text} at %{x}<br><b>%{z:,.${digits}f} ${plain(unit)}</b><extra></extra>`,
    };
    const yaxis = axis("Bus", {
      range: [ids.length - 0.5, -0.5],
      tickvals,
      ticktext,
      showgrid: false,
      zeroline: false,
      ticks: "",
    });
    return { data: [trace], layout: { hovermode: "closest", yaxis } };
  };
  return timePlot(view, label, height, figure, { left, onPoint: (point) => ({ bus: order[point.y] }) });
}

export function heatMapCard(view) {
  const chart = heatMap(view, "A heat map of every bus in every period", view.feeder ? 340 : 400, () => ({
    ...view.measure,
    ...view.scale(),
  }));
  const key = h("span");
  const rows = view.feeder ? "Buses run outwards from the substation, lateral by lateral. " : "";
  const element = card("heat.wide", "Heat map", key, chart, hint(`${rows}Click a cell to choose its bus and period.`));
  view.watch(["measure"], () => {
    fill(element.querySelector("h2"), `${view.measure.name} by bus and period`);
    fill(key, colourKey(view.scale(), view.measure));
    chart.redraw();
  });
  return element;
}
