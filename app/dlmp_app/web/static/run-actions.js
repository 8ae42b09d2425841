// What an operator can do to a market's runs.

import { call } from "./api.js";
import { button, dropdown, h } from "./dom.js";
import { count, some } from "./format.js";

const METHODS = ["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"];

export const isUnfinished = (run) => ["queued", "running"].includes(run?.status);

/** `act(work)` does the work, and shows what came of it. */
export function runActions(market, run, act) {
  if (market.state === "published") return isUnfinished(run) ? [cancelButton(run, act)] : [];
  const method = dropdown(
    "Method",
    METHODS.map((name) => [name, name]),
    run?.method ?? market.method,
  );
  const start = async () => {
    const started = await call(`v1/markets/${market.id}/runs`, { method: "POST", body: { method: method.value } });
    location.hash = `#/markets/${market.id}/runs/${started.id}`;
  };
  const isPublishable = run?.status === "cleared" && run.revision === market.revision;
  return [
    h(
      "div.joined",
      {},
      method,
      button("Start a run", () => act(start), { class: !isPublishable && "primary" }),
    ),
    isUnfinished(run) && cancelButton(run, act),
    isPublishable && button("Publish", () => askToPublish(run, act), { class: "primary" }),
  ];
}

const cancelButton = (run, act) =>
  button("Cancel run", () => act(() => call(`v1/runs/${run.id}/cancel`, { method: "POST" })));

function askToPublish(run, act) {
  const { violation_count, absent_agents } = run.summary;
  const needed = Object.entries({
    accept_violations: violation_count && `I accept its ${count(violation_count, "violation")}.`,
    accept_absent_agents: absent_agents.length && `I accept that it lost the agent of ${some(absent_agents, 5)}.`,
  }).filter(([, text]) => text);
  const onsubmit = (event) => {
    event.preventDefault();
    dialog.close();
    const body = Object.fromEntries(needed.map(([name]) => [name, true]));
    act(() => call(`v1/runs/${run.id}/publish`, { method: "POST", body }));
  };
  const form = h(
    "form",
    { onsubmit },
    h("h2", {}, "Publish this run?"),
    h(
      "p",
      {},
      "Its prices, schedules and settlement become final, and aggregators see them. The market is then frozen. This cannot be undone.",
    ),
    needed.map(([, text]) => h("label.check", {}, h("input", { type: "checkbox", required: true }), text)),
    h(
      "div.actions",
      {},
      button("Not now", () => dialog.close()),
      h("button.primary", {}, "Publish for good"),
    ),
  );
  const dialog = h("dialog", { "aria-label": "Publish this run?", onclose: () => dialog.remove() }, form);
  document.querySelector("main").append(dialog);
  dialog.showModal();
}
