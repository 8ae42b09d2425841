// How a run came to its prices, and how near they are to an equilibrium.

import { BLUE } from "./colours.js";
import { card, h, hint, pill } from "./dom.js";
import { count, number, tiny } from "./format.js";
import { axis, plain, plot } from "./plot.js";

/** Each run has a `name`, a `colour` and a `history`. A logarithmic axis has no place for a residual of zero. */
export function residualPlot(runs, height) {
  const trace = ({ name, colour, line, history }, key, factor, unit, yaxis) => ({
    name: plain(name),
    x: history.map(({ round }) => round),
    y: history.map((round) => (round[key] > 0 ? factor * round[key] : null)),
    yaxis,
    mode: history.length > 30 ? "lines" : "lines+markers",
    line: { color: colour, width: 2, dash: line === "dashed" ? "dash" : "solid" },
    marker: { size: 5 },
    hovertemplate: `%{y:.3g} ${unit}`,
  });
  const logarithmic = (title, domain) =>
    axis(title, { type: "log", domain, exponentformat: "power", minexponent: 3, nticks: 5, minorloglabels: "none" });
  return plot("The residuals of each round", height, () => ({
    data: runs.flatMap((run) => [trace(run, "balance_kw", 1, "kW", "y"), trace(run, "price_residual", 100, "%", "y2")]),
    layout: {
      xaxis: axis("Round", { zeroline: false }),
      yaxis: logarithmic("Mismatch (kW)", [0, 0.46]),
      yaxis2: logarithmic("Price gap (%)", [0.54, 1]),
      hovermode: "x unified",
      hoversubplots: "axis",
    },
  }));
}

export function facts(entries) {
  const fact = ([name, value, title]) => h("div", { title }, h("dt", {}, name), h("dd", {}, value));
  return h("dl.facts", {}, entries.map(fact));
}

export function convergenceCard({ run, currency }) {
  const certificate = facts([
    [run.method, count(run.rounds, run.method.startsWith("c-") ? "iteration" : "round")],
    ["Time", `${number(run.seconds)} s`],
    [
      "Largest mismatch",
      `${tiny(run.certificate.balance_kw)} kW`,
      "Between the schedules and the flows that were priced",
    ],
    [
      "Largest regret",
      `${tiny(run.certificate.regret)} ${currency}`,
      "The most that any one bid could gain by rescheduling",
    ],
  ]);
  const hasResiduals = run.history.some((round) => round.price_residual > 0 || round.balance_kw > 0);
  const chart = hasResiduals && residualPlot([{ name: run.method, colour: BLUE, history: run.history }], 270);
  return card(
    "convergence.half",
    "Convergence and certificate",
    pill(run.status),
    certificate,
    chart,
    hint(run.message),
  );
}
