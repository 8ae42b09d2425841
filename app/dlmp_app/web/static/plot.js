// Plotly figures in the page's style.

import { INK, MUTED } from "./colours.js";
import { h } from "./dom.js";

const MARGIN = { l: 62, r: 12, t: 8, b: 46 };
const REST_MILLISECONDS = 400;
const CLEAR = { paper_bgcolor: "#ffffff00", plot_bgcolor: "#ffffff00" };
const CONFIG = { displayModeBar: false, typesetMath: false, doubleClick: false, showTips: false };

/** Plotly reads its text as HTML, and hover text as a template too. Every name and currency goes through this. */
export const plain = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

export function axis(title, more = {}) {
  const lines = { gridcolor: "#e9edf4", zerolinecolor: "#b9c2d3", linecolor: "#cfd6e3" };
  return {
    title: { text: plain(title), font: { size: 12 }, standoff: 8 },
    fixedrange: true,
    separatethousands: true,
    minexponent: 4,
    ...lines,
    ...more,
  };
}

export const rule = (y, colour, yref = "y") => {
  const line = { color: colour, width: 1.5, dash: "dash" };
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line };
};

// The dashboard loads Plotly only once it has something to draw. The report carries it.
let library;
const plotly = () =>
  (library ??= new Promise((resolve, reject) => {
    if (window.Plotly) return resolve(window.Plotly);
    const onerror = () => {
      library = undefined;
      reject(new Error("The plots could not be loaded. Reload the page."));
    };
    document.head.append(
      h("script", { src: "dashboard/static/plotly.min.js", onload: () => resolve(window.Plotly), onerror }),
    );
  }));

// One figure is drawn in each turn of the event loop, and only in its latest state, so the slider never waits long.
const stale = new Set();
async function drawInTurn(draw) {
  const isIdle = stale.size === 0;
  stale.add(draw);
  if (!isIdle) return;
  for (const next of stale) {
    await plotly().catch(() => {});
    await new Promise((resolve) => setTimeout(resolve));
    stale.delete(next);
    next().catch(reportError);
    if (stale.size === 0) return;
  }
}

/** An element that draws `figure(width)` when it is shown or resized, and on `redraw()`. */
export function plot(label, height, figure, onPoint) {
  const surface = h("div.surface");
  const element = h("div.plot", { role: "img", "aria-label": label, style: { height: `${height}px` } }, surface);
  const draw = async () => {
    const width = element.clientWidth;
    if (!width) return;
    if (!window.Plotly)
      return element.replaceChildren(h("p.hint", {}, "This plot could not be loaded. Reload the page."));
    const { data, layout } = figure(width);
    const font = { family: getComputedStyle(element).fontFamily, size: 11, color: MUTED };
    const hoverlabel = {
      bgcolor: "#fff",
      bordercolor: "#cfd6e3",
      font: { ...font, size: 12, color: INK },
      namelength: -1,
    };
    const look = { width, height, font, hoverlabel, margin: MARGIN, showlegend: false, dragmode: false, ...CLEAR };
    const isNew = !surface.data;
    await window.Plotly.react(surface, data, { ...look, ...layout }, CONFIG);
    if (isNew && onPoint) surface.on("plotly_click", ({ points }) => onPoint(points[0]));
  };
  // Out of sight, it waits until the slider has come to rest.
  let [isInSight, rest] = [true];
  element.redraw = () => {
    clearTimeout(rest);
    if (isInSight || !surface.data) drawInTurn(draw);
    else rest = setTimeout(drawInTurn, REST_MILLISECONDS, draw);
  };
  new IntersectionObserver((entries) => (isInSight = entries.at(-1).isIntersecting)).observe(element);
  new ResizeObserver(element.redraw).observe(element);
  return element;
}

/** A plot across the horizon. It marks the chosen period, and a click chooses another. */
export function timePlot(view, label, height, figure, { onPoint, left = MARGIN.l } = {}) {
  const { clock } = view;
  const margin = { ...MARGIN, l: left, b: clock.isLong ? 58 : MARGIN.b, autoexpand: false };
  const overTime = (width) => {
    const { data, layout } = figure(width);
    const ticks = clock.ticks(Math.floor((width - left) / 58));
    const xaxis = axis(`Local time (${clock.zone})`, {
      type: "category",
      range: [-0.5, clock.periods - 0.5],
      tickvals: ticks.map((t) => clock.starts[t]),
      ticktext: ticks.map((t) => (clock.isLong ? `${clock.times[t]}<br>${clock.days[t]}` : clock.times[t])),
      tickangle: 0,
      showgrid: false,
      showline: true,
      showspikes: false,
    });
    // With one period there is no line to draw, and bars side by side say more than dots.
    const isGroup = clock.periods === 1 && !layout.yaxis2 && data.every((trace) => !trace.type);
    const spacing = {
      barmode: isGroup ? "group" : "relative",
      bargap: clock.periods > 2 ? 0.12 : 0.6,
      bargroupgap: isGroup ? 0.1 : 0,
    };
    return {
      data: data.map((trace) => ({ x: clock.starts, ...trace, ...(isGroup && { type: "bar" }) })),
      layout: {
        xaxis,
        margin,
        hovermode: "x unified",
        hoversubplots: "axis",
        hoverdistance: -1,
        ...spacing,
        ...layout,
      },
    };
  };
  const choosePeriod = (point) => view.choose({ period: clock.starts.indexOf(point.x), ...onPoint?.(point) });
  const element = plot(label, height, overTime, choosePeriod);

  // The mark is an element of its own, so that moving it draws nothing again.
  const mark = h("div", { style: { width: `${100 / clock.periods}%` } });
  const inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;
  if (clock.periods > 1) element.prepend(h("div.period-mark", { style: { inset } }, mark));
  view.watch(["period"], () => (mark.style.left = `${(100 * view.chosen.period) / clock.periods}%`));
  return element;
}

const hover = (unit, digits) => `%{y:,.${digits}f} ${plain(unit)}`;

export function bars({ name, colour }, y, unit, digits) {
  return { type: "bar", name: plain(name), y, marker: { color: colour }, hovertemplate: hover(unit, digits) };
}

/** A value that holds through each period. */
export function steps({ name, colour, line }, y, unit, digits, yaxis = "y") {
  return {
    name: plain(name),
    y,
    yaxis,
    mode: y.length > 1 ? "lines" : "markers",
    line: { color: colour, width: 2, shape: "hvh", dash: { dashed: "dash", dotted: "dot" }[line] },
    marker: { color: colour, size: 9 },
    hovertemplate: hover(unit, digits),
  };
}
