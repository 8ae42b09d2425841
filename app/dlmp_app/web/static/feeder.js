// The feeder's card: its drawing, the ways to move about it, and its key.

import { button, card, fill, h } from "./dom.js";
import { FeederDrawing } from "./feeder-drawing.js";
import { number } from "./format.js";

const KEYS =
  "Left and right arrows move towards and away from the substation, up and down through every bus. Plus and minus zoom.";

export function colourKey({ low, high, stops }, { unit, digits }) {
  const ramp = h("span.ramp", { style: { background: `linear-gradient(to right, ${stops})` } });
  return h(
    "span.colour-key",
    {},
    number(low, Math.min(digits, 3)),
    ramp,
    `${number(high, Math.min(digits, 3))} ${unit}`,
  );
}

export function feederCard(view) {
  const canvas = h("canvas", { tabindex: 0, role: "application", "aria-label": `The feeder. ${KEYS}` });
  const drawing = new FeederDrawing(view, canvas);
  const [key, tip] = [h("span"), h("div.tip", { hidden: true })];
  let frame;
  const repaint = () => {
    const scale = view.scale(view.chosen.fitsPeriod ? view.chosen.period : undefined);
    fill(key, colourKey(scale, view.measure));
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => drawing.paint(scale.colourOf));
  };
  const zoom = (factor, about) => {
    drawing.zoomBy(factor, about);
    canvas.classList.toggle("zoomed", drawing.zoom > 1);
    repaint();
  };
  view.watch(["bus"], () => drawing.reveal(view.chosen.bus));
  view.watch(["bus", "connection", "period", "measure", "fitsPeriod"], repaint);
  new ResizeObserver(repaint).observe(canvas);
  followPointer(view, drawing, tip, repaint, zoom);
  followKeys(view, canvas, zoom);

  const zooms = [
    ["+", "Zoom in", 1.8],
    ["−", "Zoom out", 1 / 1.8],
  ].map(([sign, name, factor]) => button(sign, () => zoom(factor), { "aria-label": name }));
  const fit = h("input", { type: "checkbox", onchange: () => view.choose({ fitsPeriod: fit.checked }) });
  const marks = { substation: "Substation", binding: "Voltage at limit", rating: "At rating", broken: "Violation" };
  if (view.feeder.taps?.length) marks.tap = "Tap changer";
  const listed = Object.entries(marks).map(([mark, name]) => h("li", {}, h(`span.symbol.${mark}`), name));
  return card(
    "feeder.wide",
    "Feeder",
    h("label.check", {}, fit, "Fit colours to this period"),
    h("div.stage", {}, canvas, tip, h("div.zooms", {}, zooms)),
    h("footer", {}, h("ul.legend", {}, listed), key),
  );
}

function followPointer(view, drawing, tip, repaint, zoom) {
  const { canvas } = drawing;
  const at = (event) => [event.offsetX, event.offsetY];
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => (drag = { from: at(event), pan: drawing.pan, hasMoved: false }));
  canvas.addEventListener("pointerleave", () => (tip.hidden = true));
  canvas.addEventListener("pointermove", (event) => {
    const point = at(event);
    if (drag && event.buttons && drawing.zoom > 1) {
      drag.hasMoved ||= Math.hypot(point[0] - drag.from[0], point[1] - drag.from[1]) > 4;
      drawing.pan = drag.pan.map((pan, k) => pan + point[k] - drag.from[k]);
      repaint();
    }
    const bus = event.buttons ? null : drawing.busAt(point);
    tip.hidden = bus === null;
    if (bus === null) return;
    const [{ table, digits, unit }, { points }] = [view.measures[view.chosen.measure], view];
    const line = (at) => [points.connection[at], `${number(table[at][view.chosen.period], digits)} ${unit}`];
    const lines = points.of(bus).map((at) => h("div", {}, line(at).filter(Boolean).join(": ")));
    fill(tip, h("strong", {}, `Bus ${view.buses.id[bus]}`), lines);
    tip.style.left = `${Math.max(Math.min(point[0] + 14, canvas.clientWidth - tip.offsetWidth - 4), 0)}px`;
    tip.style.top = `${Math.min(point[1] + 14, canvas.clientHeight - tip.offsetHeight - 4)}px`;
  });
  canvas.addEventListener("click", (event) => {
    const bus = drawing.busAt(at(event));
    if (bus !== null && !drag?.hasMoved) view.choose({ bus });
  });
  // A plain wheel scrolls the page. A pinch on a touchpad comes with the control key.
  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      zoom(Math.exp(-Math.max(Math.min(event.deltaY, 40), -40) / 100), at(event));
    },
    { passive: false },
  );
}

function followKeys(view, canvas, zoom) {
  const { parent, children, order } = view.tree;
  const moves = {
    ArrowLeft: (bus) => parent[bus],
    ArrowRight: (bus) => children[bus][0],
    ArrowUp: (bus) => order[order.indexOf(bus) - 1],
    ArrowDown: (bus) => order[order.indexOf(bus) + 1],
    Home: () => 0,
  };
  const zooms = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (moves[event.key]) view.choose({ bus: moves[event.key](view.chosen.bus) ?? view.chosen.bus });
    else if (zooms[event.key]) zoom(zooms[event.key]);
    else return;
    event.preventDefault();
  });
}
