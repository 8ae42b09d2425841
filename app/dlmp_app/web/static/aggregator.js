// A market as an aggregator sees it.

import { call, poll } from "./api.js";
import { blank, fill, h, notice } from "./dom.js";
import { downloads, marketHeading, marketNotices } from "./markets.js";
import { overviewOf } from "./overview.js";
import { ownBidCards, versionsCard } from "./settlement.js";
import { View } from "./view.js";

const WAIT = 5000;

export async function aggregatorPage({ main, signal }, marketId) {
  const trouble = h("div");
  let state;
  const refresh = async () => {
    const market = await call(`v1/markets/${marketId}`, { signal });
    const now = `${market.state} ${market.version}`;
    if (now === state) return WAIT;
    const view = market.state === "published" && new View(await call(`dashboard/markets/${market.id}`, { signal }));
    const bids = market.state === "open" ? "It is open for bids." : "Its gate has closed.";
    const body = view
      ? overviewOf(view, ...ownBidCards(view, market, signal), market.version > 1 && versionsCard(market, signal))
      : market.state !== "cancelled" &&
        h(
          "div.card",
          {},
          blank(
            "Not published yet",
            `${bids} Prices, your schedules and your settlement appear here once the operator publishes it.`,
          ),
        );
    fill(main, h("header.heading", {}, marketHeading(market, downloads(market))), trouble, marketNotices(market), body);
    state = now;
    return market.state === "cancelled" ? null : WAIT; // A correction may yet come.
  };
  poll(signal, await refresh(), refresh, (problem) => fill(trouble, problem && notice("bad", problem.message)));
}
