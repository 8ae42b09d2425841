// An aggregator's side of a trading day, on the generated types. `make clients` compiles it.
import createClient from "openapi-fetch";

import type { components, paths } from "./generated/dlmp.js";

type Schemas = components["schemas"];
type Bid = Schemas["BidBatch"]["bids"][number];

export const bids: Bid[] = [
  { id: "roof", type: "pv", bus: "2", available_kw: { profile: "sun", scale: 7 }, kva: 7.5 },
  { id: "pump", type: "flexible_load", bus: "2", max_kw: 40, value: [90, 90, 60, 60], value_at_max: 20 },
];

// @ts-expect-error: each type of bid has fields of its own.
export const mistaken: Bid = { id: "bank", type: "capacitor", bus: "2", max_kw: 300 };

/** Bids, waits for the market to be published, and returns the prices at a bus and what is due. */
export async function trade(baseUrl: string, key: string, market_id: string, bus: string) {
  const api = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
  const params = { path: { market_id } };

  await answer(api.PUT("/v1/markets/{market_id}/bids", { params, body: { bids } }));
  while ((await answer(api.GET("/v1/markets/{market_id}", { params }))).state !== "published") {
    await new Promise((resume) => setTimeout(resume, 1000));
  }

  const prices = await answer(api.GET("/v1/markets/{market_id}/prices", { params: { ...params, query: { bus } } }));
  const settlement = await answer(api.GET("/v1/markets/{market_id}/settlement", { params }));
  return { perMwh: prices.items.map((row) => row.price), due: `${settlement.total} ${settlement.currency}` };
}

/** A route that can also answer with a file has `string` among its types. */
async function answer<Data extends object>(request: Promise<{ data?: Data | string; error?: Schemas["Problem"] }>) {
  const { data, error } = await request;
  if (typeof data !== "object") throw new Error(`${error?.code}: ${error?.detail}`);
  return data;
}
