// How near the feeder comes to its limits: voltage by distance, branch loading, and the limits that it reaches.

import { AMBER, BLUE, GREEN, INK, PHASE_COLOURS, PINK, SKY, VERMILION } from "./colours.js";
import { blank, button, card, fill, h, hint, legend, pill, table } from "./dom.js";
import { limitName } from "./explain.js";
import { count, number, some } from "./format.js";
import { axis, plain, plot, rule, steps, timePlot } from "./plot.js";
import { BINDING, BROKEN, extremes } from "./view.js";

const MOST_DOTS = 200;
const MOST_LISTED = 50;
const LINES = [
  [BLUE, "solid"],
  [AMBER, "solid"],
  [GREEN, "dashed"],
  [SKY, "dashed"],
  [INK, "dotted"],
];

/** For each phase, or for all as one, its points in an order that traces the feeder. Null lifts the pen. */
function profileLines({ points, feeder, order }) {
  const lines = new Map();
  const limitedAt = (bus) => points.of(bus).filter((point) => points.isLimited[point]);
  for (const point of order.flatMap(limitedAt)) {
    const phase = points.phase[point];
    const alike = limitedAt(feeder.parent[points.bus[point]]).filter((other) => points.phase[other] === phase);
    const above = alike.find((other) => points.connection[other] === points.connection[point]) ?? alike[0] ?? point;
    const line = lines.get(phase) ?? lines.set(phase, []).get(phase);
    line.push(...(line.at(-1) === above ? [point] : [null, above, point]));
  }
  return [...lines].sort(([a], [b]) => (a < b ? -1 : 1));
}

export function profileCard(view) {
  const { parent, ohms, v_min_pu, v_max_pu, kv } = view.feeder;
  const { v_pu, voltage_state, bus: busOf, isLimited } = view.points;
  const all = [...busOf.keys()].filter((point) => isLimited[point]);
  const names = busOf.map((_, point) => plain(view.points.name(point)));
  const lines = profileLines(view).map(([phase, path]) => ({ name: phase && `Phase ${phase}`, phase, path, colour: PHASE_COLOURS[phase] ?? BLUE, line: "solid" }));
  const limits = [v_min_pu, v_max_pu].map((values) => commonest(values.slice(parent.length > 1 ? 1 : 0)));
  const { low, high } = view.measures.v_pu;
  const range = [Math.min(low.value, limits[0]) - 0.005, Math.max(high.value, limits[1]) + 0.005];
  const figure = () => {
    const { period, bus, connection } = view.chosen;
    const dots = (points, more) => ({
      x: points.map((at) => ohms[busOf[at]] ?? null),
      y: points.map((at) => v_pu[at]?.[period] ?? null),
      text: points.map((at) => names[at]),
      customdata: points,
      mode: "markers",
      hovertemplate: "Bus %{text}<br><b>%{y:.4f} pu</b><extra></extra>",
      ...more,
    });
    const marked = (state) => all.filter((at) => voltage_state[at][period] === state).slice(-MOST_DOTS);
    const ringed = view.point === bus ? view.points.of(bus).filter((at) => isLimited[at]) : [view.point];
    const data = [
      ...lines.map(({ name, phase, path, colour }) =>
        dots(path, {
          name,
          mode: parent.length > MOST_DOTS ? "lines" : "lines+markers",
          line: { color: colour, width: 1.2 },
          marker: { color: colour, size: 5 },
          opacity: Object.hasOwn(PHASE_COLOURS, connection) && phase !== connection ? 0.3 : 1,
        }),
      ),
      dots(marked(BINDING), { marker: { color: AMBER, size: 8 } }),
      dots(marked(BROKEN), { marker: { color: VERMILION, size: 9, symbol: "triangle-up" } }),
      dots(ringed, { marker: { color: INK, size: 15, symbol: "circle-open", line: { width: 2 } } }),
    ];
    const xaxis = axis(`Impedance from the substation (Ω at ${kv} kV)`, { zeroline: false });
    const shapes = limits.map((limit) => rule(limit, PINK));
    return { data, layout: { xaxis, yaxis: axis("Voltage (pu)", { range }), shapes, hovermode: "closest" } };
  };
  const chart = plot("Each bus's voltage by its distance from the substation", 340, figure, (point) =>
    view.choose(view.points.choice(point.customdata)),
  );
  const when = h("span.hint");
  view.watch(["period", "bus", "connection"], () => {
    fill(when, view.clock.span(view.chosen.period));
    chart.redraw();
  });
  const key = legend([
    ...lines.filter(({ phase }) => phase),
    { name: "Most buses' limits", colour: PINK, line: "dashed" },
    { name: "At its limit", colour: AMBER },
    { name: "Violation", colour: VERMILION },
  ]);
  return card("profile.narrow", "Voltage profile", when, chart, key);
}

function commonest(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0][0];
}

export function loadingCard(view) {
  const { loading, kva, branch } = view.branches;
  const rated = loading.filter(Boolean).length;
  const rows = rated ? loading.map((row) => row?.map((share) => 100 * share)) : [null, ...kva.slice(1)];
  const peaks = rows.map((row) => extremes([row]).high.value);
  const heaviest = [];
  for (const row of [...rows.keys()].filter((at) => rows[at]).sort((a, b) => peaks[b] - peaks[a])) {
    // Unrated branches in a row carry much the same flow, which would be one line drawn five times.
    const isLikeTheLast = !rated && peaks[row] > 0.8 * peaks[heaviest.at(-1)];
    if (heaviest.length < LINES.length && !isLikeTheLast) heaviest.push(row);
  }
  if (!heaviest.length)
    return card("loading.half", "Branch loading", null, blank("No branches", "This feeder is a single bus."));
  const lines = heaviest.map((row, rank) => ({ name: branch[row], colour: LINES[rank][0], line: LINES[rank][1] }));
  const chart = timePlot(view, "The loading of the heaviest branches", 300, () => ({
    data: heaviest.map((row, rank) => steps(lines[rank], rows[row], rated ? "%" : "kVA", 1)),
    layout: {
      yaxis: axis(rated ? "Current (% of rating)" : "Flow (kVA)", {
        range: [0, 1.08 * Math.max(peaks[heaviest[0]], rated ? 100 : 1)],
      }),
      shapes: rated ? [rule(100, PINK)] : [],
    },
  }));
  const which = rated > lines.length ? `The heaviest ${lines.length} of ` : "";
  const note = rated
    ? `${which}${count(rated, "rated branch", "rated branches")}${view.connections ? ", by the worst conductor" : ""}`
    : "No ratings: flows along the trunk and main laterals";
  return card("loading.half", "Branch loading", h("span.hint", {}, note), chart, legend(lines));
}

export function limitsCard(view) {
  const { limits, clock } = view;
  if (!limits.length)
    return card("limits.half", "Limits reached", null, blank("None", "No voltage or current reaches its limit."));
  const row = ({ kind, name, choice, period, periods, state, value }) => {
    const place = `${kind === "rating" ? "Branch" : "Bus"} ${name}`;
    const show = () => {
      view.choose({ ...choice, period });
      document.querySelector(".feeder canvas").focus();
    };
    const worst = kind === "rating" ? `${number(100 * value, 1)} %` : `${number(value, 4)} pu`;
    return [
      button(place, show, { class: "link" }),
      limitName(kind),
      some(clock.spans(periods), 2),
      pill(state === BROKEN ? "violated" : "binding"),
      worst,
    ];
  };
  const listed = table(["Where", "Limit", "When", "State", "Worst"], limits.slice(0, MOST_LISTED).map(row), 4);
  const note =
    limits.length > MOST_LISTED
      ? `The worst ${MOST_LISTED} of ${number(limits.length, 0)}`
      : count(limits.length, "limit");
  const margins = hint("A limit binds within 0.001 pu, or 1% of a rating, and is violated further out than that.");
  return card("limits.half", "Limits reached", h("span.hint", {}, note), listed, margins);
}
