// Values that hold through stretches of time, over some days.

import { h, legend } from "./dom.js";
import { dayOf } from "./format.js";
import { axis, plot, steps } from "./plot.js";
import { DAY, daysAfter } from "./times.js";

/** `edges` has one more moment than each of the `lines` has `values`. The axis is in elapsed time, so no hour repeats. */
export function historyPlot(label, zone, edges, lines, unit) {
  const x = edges.map((edge) => new Date(edge).getTime());
  const text = x.map((moment) => zone.text(moment));
  const trace = (line) => {
    const stepped = steps(line, [...line.values, line.values.at(-1)], unit, 2);
    const hovertemplate = `%{text}<br>${stepped.hovertemplate}`;
    // A stretch before a gap needs a point at its end, or it would not be drawn.
    const y = stepped.y.flatMap((value, k) => (value === null ? [stepped.y[k - 1] ?? null, null] : [value]));
    const twice = (list) => list.flatMap((item, k) => (stepped.y[k] === null ? [item, item] : [item]));
    return { ...stepped, x: twice(x), y, text: twice(text), hovertemplate, line: { ...stepped.line, shape: "hv" } };
  };
  const figure = (width) => {
    const marks = ticksOf(zone, x[0], x.at(-1), Math.floor(width / 90));
    const ticks = { tickvals: marks.map(([at]) => at), ticktext: marks.map(([, name]) => name), tickangle: 0 };
    const xaxis = axis(`Local time (${zone.name})`, { ...ticks, range: [x[0], x.at(-1)], zeroline: false });
    return { data: lines.map(trace), layout: { xaxis, yaxis: axis(unit), hovermode: "closest" } };
  };
  return h("div", {}, plot(label, 260, figure), lines.length > 1 && legend(lines));
}

function ticksOf(zone, start, end, most) {
  const hours = [1, 3, 6, 12].find((step) => (24 * (end - start)) / DAY / step <= most) ?? 24;
  const days = Math.ceil((end - start) / DAY / most);
  const marks = [];
  for (let date = zone.wall(start).slice(0, 10); date <= zone.wall(end); date = daysAfter(date, days)) {
    for (let hour = 0; hour < 24; hour += hours) {
      const time = `${String(hour).padStart(2, "0")}:00`;
      marks.push([Date.parse(zone.moment(`${date}T${time}`)), hour ? time : dayOf(date)]);
    }
  }
  return marks;
}
