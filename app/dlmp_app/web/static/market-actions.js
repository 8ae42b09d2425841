// How an operator puts a market right: by withdrawing a bid, by a correction, or by cancelling it.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { button, h } from "./dom.js";
import { field, fileField, reasonField, refusal } from "./form.js";
import { loadsIn } from "./loads.js";

/** `redraw()` shows the market as it has become. */
export function marketActions(market, run, redraw) {
  if (market.state === "cancelled") return [];
  return [
    market.state === "published"
      ? button("Correct", () => askToCorrect(market))
      : market.bid_count > 0 && button("Withdraw a bid", () => askToWithdraw(market, run, redraw)),
    button("Cancel market", () => askToCancel(market, redraw)),
  ];
}

function askToWithdraw(market, run, redraw) {
  const loads = new Set(market.loads.map(({ id }) => id));
  const suspects = (run?.causes ?? []).filter((id) => !loads.has(id));
  const withdraw = async (values) => {
    await call(`v1/markets/${market.id}/bids?${new URLSearchParams(values)}`, { method: "DELETE" });
    redraw();
  };
  ask(
    "Withdraw a bid?",
    "Withdraw",
    withdraw,
    h("p", {}, "The gate stays as it is. Start a run afterwards to clear the market without the bid."),
    field("Bid, as ACCOUNT/ID", "id", { required: true, suggestions: suspects, value: suspects[0] }),
    reasonField(),
  );
}

function askToCorrect(market) {
  const correct = async ({ reason, price, loads, scarcity_price, withdraw }) => {
    const body = {
      reason,
      withdraw: withdraw.split(/\r?\n/).filter((line) => line.trim()),
      ...(price.trim() && { wholesale: { ...market.wholesale, price: seriesOf(price) } }),
      ...(loads.name && { loads: (await loadsIn(loads, market.network_id)).loads }),
      ...(scarcity_price && { scarcity_price: Number(scarcity_price) }),
    };
    const run = await call(`v1/markets/${market.id}/corrections`, { method: "POST", body });
    location.hash = `#/markets/${market.id}/runs/${run.id}`;
  };
  ask(
    "Correct this market?",
    "Clear it again",
    correct,
    h("p", {}, "What you leave empty stays as it is. Nothing changes until you publish the new run."),
    reasonField(),
    field(`Wholesale prices: one, or ${market.horizon.periods} with spaces between`, "price", { rows: 2, answersFor: ["wholesale"] }),
    fileField("Loads, from a table or a case's JSON file", "loads", { required: false }),
    field("Scarcity price", "scarcity_price", { type: "number", min: 0, step: "any" }),
    field("Bids to withdraw, one ACCOUNT/ID a line", "withdraw", { rows: 2 }),
  );
}

/** A comma is refused, since it may separate numbers, thousands or decimals. */
function seriesOf(text) {
  const words = text.trim().split(/\s+/);
  const wrong = words.find((word) => !/^[+-]?(\d+\.?\d*|\.\d+)$/.test(word));
  if (wrong) throw refusal("price", `"${wrong}" is not a price. Write each like 1234.5, with spaces between them.`);
  return words.length > 1 ? words.map(Number) : Number(words[0]);
}

function askToCancel(market, redraw) {
  const cancel = async (body) => {
    await call(`v1/markets/${market.id}/cancel`, { method: "POST", body });
    redraw();
  };
  const effect = market.version
    ? "Its money is reversed, its prices leave the history, and markets that settled against it are settled again."
    : "It takes no more bids, and is never published.";
  ask("Cancel this market?", "Cancel for good", cancel, h("p", {}, effect, " This cannot be undone."), reasonField());
}
