// What an operator can do to a market's runs.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { button, dropdown, h, notice } from "./dom.js";
import { count, some } from "./format.js";

export const METHODS = ["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"];

export const isUnfinished = (run) => ["queued", "running"].includes(run?.status);
export const isStale = (run, market) =>
  !run.published_at && (run.revision !== market.revision || Boolean(market.version && !run.correction));

/** `act(work)` does the work, and shows what came of it. */
export function runActions(market, run, act) {
  if (market.state === "cancelled") return [];
  const isPublishable = run?.status === "cleared" && !isStale(run, market) && !run.published_at;
  const onRun = [
    isUnfinished(run) && cancelButton(run, act),
    isPublishable && button("Publish", () => askToPublish(run, act), { class: "primary" }),
  ];
  if (market.state === "published") return onRun;
  const method = dropdown(
    "Method",
    METHODS.map((name) => [name, name]),
    run?.method ?? market.method,
  );
  const start = async () => {
    const started = await call(`v1/markets/${market.id}/runs`, { method: "POST", body: { method: method.value } });
    location.hash = `#/markets/${market.id}/runs/${started.id}`;
  };
  return [
    h(
      "div.joined",
      {},
      method,
      button("Start a run", () => act(start), { class: !isPublishable && "primary" }),
    ),
    ...onRun,
  ];
}

const cancelButton = (run, act) =>
  button("Cancel run", () => act(() => call(`v1/runs/${run.id}/cancel`, { method: "POST" })));

function askToPublish(run, act) {
  const { violation_count, absent_agents, is_short } = run.summary;
  const needed = Object.entries({
    accept_violations: violation_count && `I accept its ${count(violation_count, "violation")}.`,
    accept_absent_agents: absent_agents.length && `I accept that it lost the agent of ${some(absent_agents, 5)}.`,
  }).filter(([, text]) => text);
  const body = Object.fromEntries(needed.map(([name]) => [name, true]));
  const effect = run.correction
    ? "It becomes the market's next version, and markets that settled against this one are settled again."
    : "Aggregators then see its prices, schedules and settlement. Only a correction or a cancellation can change them.";
  ask(
    "Publish this run?",
    "Publish for good",
    () => void act(() => call(`v1/runs/${run.id}/publish`, { method: "POST", body })),
    h("p", {}, effect),
    is_short && notice("warning", "It is short, so its prices will be capped at the scarcity price."),
    needed.map(([, text]) => h("label.check", {}, h("input", { type: "checkbox", required: true }), text)),
  );
}
