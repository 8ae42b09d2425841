// Paints the feeder on a canvas, which stays quick with thousands of buses, each with its own colour.

import { shortened } from "./format.js";
import { placesOf } from "./tree.js";
import { BROKEN, extremes } from "./view.js";

const GROUND = "#111a2e";
const PADDING = 34;
const POINTER_REACH = 22;
const MOST_BOW = 36;
const MOST_LABELS = 80;

export class FeederDrawing {
  zoom = 1;
  pan = [0, 0];

  constructor(view, canvas) {
    Object.assign(this, { view, canvas, pen: canvas.getContext("2d") });
    this.places = placesOf(view.tree, view.feeder);
    this.bounds = [this.places.x, this.places.y].map((values) => extremes([values]));
    this.mostKva = extremes(view.branches.kva).high.value || 1;
  }

  /** Zooms about a point of the canvas, by default the chosen bus. */
  zoomBy(factor, about = this.points[this.view.chosen.bus]) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 200);
    this.pan = zoom === 1 ? [0, 0] : this.pan.map((pan, k) => about[k] - ((about[k] - pan) * zoom) / this.zoom);
    this.zoom = zoom;
  }

  /** Pans to a bus that has left the canvas. */
  reveal(bus) {
    const point = this.points?.[bus];
    if (point?.some((at, k) => at < 0 || at > this.size[k]))
      this.pan = this.pan.map((pan, k) => pan + this.size[k] / 2 - point[k]);
  }

  busAt([x, y]) {
    const distances = (this.points ?? []).map((point) => Math.hypot(point[0] - x, point[1] - y));
    const nearest = distances.reduce((best, distance, bus) => (distance < distances[best] ? bus : best), 0);
    return distances[nearest] < POINTER_REACH ? nearest : null;
  }

  paint(colourOf) {
    const { canvas, pen, view } = this;
    this.size = [canvas.clientWidth, canvas.clientHeight];
    if (!this.size[0]) return;
    const [width, height] = this.size.map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(pen, { lineCap: "round", lineJoin: "round", fillStyle: GROUND });
    pen.fillRect(0, 0, ...this.size);
    this.#project();
    const { period } = view.chosen;
    const colours = view.measure.rows.map((row) => colourOf(row[period]));
    this.states = view.points.byBus(view.points.voltage_state, view.chosen.connection).map((row) => row[period]);
    const radius = Math.min(
      Math.max(0.075 * Math.sqrt((this.size[0] * this.size[1]) / colours.length) * Math.sqrt(this.zoom), 1.9),
      6.5,
    );
    this.#branches(colours, radius);
    this.#buses(colours, radius);
    this.#labels(radius);
  }

  /** A map keeps its proportions. A diagram fills the canvas, and runs downwards on an upright one. */
  #project() {
    const { places, size } = this;
    this.isUpright = !places.isMap && size[0] < size[1];
    const axes = this.isUpright ? [1, 0] : [0, 1];
    const ranges = axes.map((k) => [this.bounds[k].low.value, this.bounds[k].high.value]);
    let scales = ranges.map(([low, high], k) => (size[k] - 2 * PADDING) / (high - low));
    scales = scales.map((scale) => Math.min(scale, ...(places.isMap ? scales : [90])));
    this.points = places.x.map((x, bus) =>
      axes.map((own, k) => {
        const fromMiddle = (own ? places.y[bus] : x) - (ranges[k][0] + ranges[k][1]) / 2;
        return (size[k] / 2 + fromMiddle * scales[k]) * this.zoom + this.pan[k];
      }),
    );
  }

  /** The points of a branch's line. A tie bows where it could hide another branch, or be taken for the tree's. */
  #route(branch) {
    const { branches, tree } = this.view;
    const ends = [branches.from[branch], branches.to[branch]];
    const [from, to] = ends.map((bus) => this.points[bus]);
    if (branch < this.points.length)
      return this.places.isMap ? [from, to] : [from, this.isUpright ? [to[0], from[1]] : [from[0], to[1]], to];
    const isBeside = tree.parent[ends[0]] === ends[1] || tree.parent[ends[1]] === ends[0];
    if (this.places.isMap && !isBeside) return [from, to];
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const bow = (branch % 2 ? 4 : -4) * Math.min(0.2, MOST_BOW / (Math.hypot(dx, dy) || 1));
    return Array.from({ length: 17 }, (_, k) => {
      const [along, aside] = [k / 16, (bow * k * (16 - k)) / 256];
      return [from[0] + along * dx - aside * dy, from[1] + along * dy + aside * dx];
    });
  }

  #branches(colours, radius) {
    const { pen, view } = this;
    const { from, to, kva, rating_state } = view.branches;
    const { period, connection } = view.chosen;
    const stroke = (branch, strokeStyle, extra = 0) => {
      const lineWidth = extra + 1 + (2 + radius / 2) * Math.sqrt(kva[branch][period] / this.mostKva);
      Object.assign(pen, { strokeStyle, lineWidth });
      pen.beginPath();
      for (const point of this.#route(branch)) pen.lineTo(...point);
      pen.stroke();
    };
    const lacks = (bus) => view.points.find(bus, connection) === undefined;
    const colourOf = (branch) => colours[lacks(from[branch]) ? from[branch] : to[branch]];
    for (let branch = to.length - 1; branch > 0; branch--) stroke(branch, colourOf(branch));
    for (let branch = 1; branch < to.length; branch++) {
      if (!rating_state[branch][period]) continue;
      stroke(branch, "#fff", 7);
      stroke(branch, GROUND, 3.5);
      stroke(branch, colourOf(branch));
    }
  }

  #buses(colours, radius) {
    const { pen, points, view } = this;
    const { to, rating_state } = view.branches;
    const { period } = view.chosen;
    const circle = ([x, y], size) => pen.arc(x, y, size, 0, 2 * Math.PI);
    const triangle = ([x, y], size) =>
      [
        [0, -1.25],
        [1.15, 0.8],
        [-1.15, 0.8],
      ].forEach(([a, b]) => pen.lineTo(x + a * size, y + b * size));
    const square = ([x, y], size) => pen.rect(x - size, y - size, 2 * size, 2 * size);
    const diamond = ([x, y], size) => [0, 1, 0, -1].forEach((a, k, all) => pen.lineTo(x + a * size, y + all.at(k - 1) * size));
    const edge = Math.min(radius / 2.5, 1.5);
    const shape = (outline, point, size, fillStyle, strokeStyle, lineWidth) => {
      pen.beginPath();
      outline(point, size);
      pen.closePath();
      Object.assign(pen, { fillStyle, strokeStyle, lineWidth });
      pen.fill();
      if (strokeStyle) pen.stroke();
    };
    points.forEach((point, bus) => shape(circle, point, radius, colours[bus], radius > 3 && GROUND, radius / 4));
    points.forEach((point, bus) => {
      const state = this.states[bus];
      if (state === BROKEN) shape(triangle, point, 1.2 * radius + 1, colours[bus], "#fff", edge);
      else if (state) shape(circle, point, 1.3 * radius + 0.8, "transparent", "#fff", edge);
    });
    const middle = (ends) => [0, 1].map((k) => (ends[0][k] + ends.at(-1)[k]) / 2);
    for (const tap of view.feeder.taps ?? [])
      shape(diamond, middle([points[tap.from], points[tap.to]]), 6, GROUND, "#fff", 1.5);
    rating_state.forEach((states, branch) => {
      if (states[period] !== BROKEN) return;
      const route = this.#route(branch);
      shape(triangle, route.length > 3 ? route[8] : middle(route), radius + 3.5, colours[to[branch]], "#fff", 1.5);
    });
    shape(square, points[0], 8, colours[0], "#fff", 2);
    shape(circle, points[view.chosen.bus], radius + 8, "#6fe3ff22", "#6fe3ff", 2);
  }

  /** Every bus in view is named if there is room; the chosen one always is. */
  #labels(radius) {
    const { pen, points, view, size } = this;
    const family = getComputedStyle(this.canvas).fontFamily;
    const taken = [];
    const write = (bus, text, gap, fillStyle, weight) => {
      Object.assign(pen, { font: `${weight} 11px ${family}`, fillStyle, strokeStyle: GROUND, lineWidth: 3 });
      const width = pen.measureText(text).width;
      const [x, y] = [Math.min(points[bus][0] + gap, size[0] - width - 4), points[bus][1] - gap - 1];
      if (taken.some((box) => x < box.x + box.width && box.x < x + width && Math.abs(box.y - y) < 12)) return;
      taken.push({ x, y, width: width + 2 });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    };
    const inView = [...points.keys()].filter((bus) => points[bus].every((at, k) => at >= 0 && at <= size[k]));
    const { bus: chosen } = view.chosen;
    if (inView.includes(chosen)) write(chosen, shortened(view.buses.id[chosen], 32), radius + 7, "#6fe3ff", 700);
    for (const bus of inView.length <= MOST_LABELS ? inView : []) {
      const isMarked = bus === 0 || this.states[bus];
      if (bus !== chosen)
        write(bus, shortened(view.buses.id[bus], 12), radius * 0.8 + (isMarked ? 4 : 1), "#a9b6d3", 400);
    }
  }
}
