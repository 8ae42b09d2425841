// The controls that every card follows: the period, over a strip of each one's highest price, the phase and the measure.

import { button, dropdown, fill, h } from "./dom.js";
import { extremes } from "./view.js";

const PLAY_MILLISECONDS = 12_000;

export function timeline(view) {
  const { clock } = view;
  const now = h("output.now");
  const slider = h("input", {
    type: "range",
    min: 0,
    max: clock.periods - 1,
    "aria-label": "Period",
    title: "Each period's highest price: orange where the feeder is tight",
    disabled: clock.periods === 1,
    oninput: () => view.choose({ period: slider.valueAsNumber }),
  });
  const mark = h("div.mark", { style: { width: `${100 / clock.periods}%` } });
  view.watch(["period"], () => {
    const { period } = view.chosen;
    slider.value = period;
    slider.setAttribute("aria-valuetext", clock.span(period));
    mark.style.left = `${(100 * period) / clock.periods}%`;
    fill(now, clock.span(period));
  });
  const label = (t) => h("span", { style: { left: `${(100 * (t + 0.5)) / clock.periods}%` } }, clock.starts[t]);
  const labels = h("div.labels", { "aria-hidden": "true" }, clock.ticks(clock.isLong ? 4 : 8).map(label));
  const track = h(clock.periods > 1 ? "div.track" : "div.track.idle", {}, strip(view), mark, slider, labels);
  const when = h("div.when", {}, now, h("span", {}, clock.zone));
  return h("section.timeline", { "aria-label": "Time and measure" }, player(view), when, track, phaseChoice(view), measureChoice(view));
}

function strip(view) {
  const { price } = view.measures;
  const peaks = view.clock.starts.map((_, t) => extremes(price.table.map((row) => [row[t]])).high.value);
  const floor = Math.min(0, ...peaks);
  const tight = new Set(view.tightPeriods);
  const bar = (peak, t) => {
    const style = { height: `${12 + (88 * (peak - floor)) / (price.high.value - floor || 1)}%` };
    return h(tight.has(t) ? "span.tight" : "span", { style });
  };
  return h(peaks.length > 100 ? "div.strip.dense" : "div.strip", {}, peaks.map(bar));
}

function player(view) {
  const { periods } = view.clock;
  let timer = null;
  const advance = () => (control.isConnected ? view.choose({ period: (view.chosen.period + 1) % periods }) : toggle());
  const toggle = () => {
    timer = timer
      ? clearInterval(timer)
      : setInterval(advance, Math.min(Math.max(PLAY_MILLISECONDS / periods, 80), 800));
    control.setAttribute("aria-pressed", Boolean(timer));
  };
  const control = button("", toggle, {
    class: "play",
    "aria-label": "Play",
    "aria-pressed": "false",
    disabled: periods === 1,
  });
  return control;
}

/** Nothing for a balanced network. */
export function phaseChoice(view) {
  const { names } = view.points;
  if (!names.length) return null;
  const label = (name) => (name.length > 1 ? `Across ${name}` : `${"abc".includes(name) ? "Phase" : "Leg"} ${name}`);
  const options = [["", "Mean of phases"], ...names.map((name) => [name, label(name)])];
  const select = dropdown("Phase", options, "", (name) => view.choose({ connection: name || null }));
  view.watch(["connection"], () => (select.value = view.chosen.connection ?? ""));
  return select;
}

function measureChoice(view) {
  const option = ([measure, { name }]) => {
    const radio = h("input", { type: "radio", name: "measure", onchange: () => view.choose({ measure }) });
    view.watch(["measure"], () => (radio.checked = view.chosen.measure === measure));
    return h("label", {}, radio, h("span", {}, name));
  };
  return h(
    "div.segments",
    { role: "radiogroup", "aria-label": "Colour by" },
    Object.entries(view.measures).map(option),
  );
}
