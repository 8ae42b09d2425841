// A market as an aggregator sees it.

import { call, poll } from "./api.js";
import { blank, fill, h, notice } from "./dom.js";
import { downloads, marketHeading } from "./markets.js";
import { overviewOf } from "./overview.js";
import { ownBidCards } from "./settlement.js";
import { View } from "./view.js";

const WAIT = 5000;

export async function aggregatorPage({ main, signal }, marketId) {
  const trouble = h("div");
  let state;
  const refresh = async () => {
    const market = await call(`v1/markets/${marketId}`, { signal });
    if (market.state === state) return WAIT;
    const view = market.state === "published" && new View(await call(`dashboard/markets/${market.id}`, { signal }));
    const bids = market.state === "open" ? "It is open for bids." : "Its gate has closed.";
    const body = view
      ? overviewOf(view, ...ownBidCards(view, market, signal))
      : h(
          "div.card",
          {},
          blank(
            "Not published yet",
            `${bids} Prices, your schedules and your settlement appear here once the operator publishes it.`,
          ),
        );
    fill(main, h("header.heading", {}, marketHeading(market, downloads(market))), trouble, body);
    state = market.state;
    return view ? null : WAIT;
  };
  poll(signal, await refresh(), refresh, (problem) => fill(trouble, problem && notice("bad", problem.message)));
}
