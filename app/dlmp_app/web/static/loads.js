// Inflexible loads from files. A network has none, so those of an uploaded feeder are kept in this tab for its auction.

import { call, withQuery } from "./api.js";
import { refusal } from "./form.js";
import { jsonIn } from "./uploads.js";

const tooLargeToStore = new Map();

export function keepLoads(networkId, loads) {
  try {
    sessionStorage.setItem(networkId, JSON.stringify(loads));
  } catch {
    tooLargeToStore.set(networkId, loads);
  }
}

export const keptLoads = (networkId) =>
  tooLargeToStore.get(networkId) ?? JSON.parse(sessionStorage.getItem(networkId)) ?? [];

/** The `loads` of a case's JSON or of a table, with how a table was read. */
export async function loadsIn(file, network_id) {
  if (!file.size) throw refusal("loads", file.name ? `${file.name} is empty.` : "Choose a file.");
  if (!/\.json$/i.test(file.name)) {
    return call(withQuery("dashboard/loads", { network_id }), { method: "POST", body: file });
  }
  const { loads } = (await jsonIn(file)) ?? {};
  if (!Array.isArray(loads)) throw refusal("loads", `${file.name} is not a JSON file with a list of \`loads\`.`);
  return { loads };
}

/** Each power that is a plain number becomes that many times the series. */
export function shapedBy(profile, loads) {
  const shaped = (power) => (typeof power === "number" ? { profile, scale: power } : power);
  return loads.map((load) => ({ ...load, kw: shaped(load.kw), kvar: shaped(load.kvar) }));
}
