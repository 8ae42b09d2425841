// A run that is queued or clearing.

import { BLUE } from "./colours.js";
import { facts, residualPlot } from "./convergence.js";
import { card, fill, h, hint } from "./dom.js";
import { number, tiny } from "./format.js";

const STAGES = {
  queued: ["Queued", "It is waiting for a free worker. If this lasts, check that a worker is running."],
  starting: ["Starting", "The worker is loading its kernels. A new one compiles them first, which takes a while."],
  loading: ["Loading", "The worker is reading the bids."],
  clearing: ["Clearing", "The run goes on if you leave this page."],
  storing: ["Storing", "The worker is settling and storing the result."],
};

/** An element with `update(run)`. It plots the rounds that it has seen. */
export function progressCard() {
  const history = [];
  const [stages, figures] = [h("ol.stages"), h("div")];
  const words = h("div", { role: "status" });
  const chart = residualPlot([{ name: "This run", colour: BLUE, history }], 320);
  const element = card("progress", "Run in progress", h("span.spinner"), stages, words, figures, chart);
  element.update = ({ status, progress, method, options }) => {
    const stage = status === "queued" ? "queued" : (progress?.stage ?? "starting");
    fill(
      stages,
      Object.entries(STAGES).map(([key, [name]]) => h("li", { "aria-current": key === stage && "step" }, name)),
    );
    if (words.textContent !== STAGES[stage]?.[1]) fill(words, hint(STAGES[stage]?.[1]));
    if (progress?.round && progress.round !== history.at(-1)?.round) {
      if (progress.round < history.at(-1)?.round) history.length = 0; // Another worker has started it again.
      history.push(progress);
      chart.redraw();
    }
    const last = history.at(-1);
    // IPOPT tells its residuals only when it ends.
    chart.hidden = !(last?.price_residual || last?.balance_kw);
    fill(
      figures,
      facts([
        ["Method", method],
        ["Round", last ? number(last.round, 0) : "–"],
        ["Price gap", chart.hidden ? "–" : `${tiny(100 * last.price_residual)} %`],
        ["Mismatch", chart.hidden ? "–" : `${tiny(last.balance_kw)} kW`],
        ["Tolerance", `${tiny(100 * options.tolerance)} %`],
      ]),
    );
  };
  return element;
}
