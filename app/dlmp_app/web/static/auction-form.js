// The form that creates an auction, or changes one.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { feederOptions } from "./feeders.js";
import { checkField, durationField, field, fileField, foldedAway, numberField, refusal, sideBySide, timeField } from "./form.js";
import { count } from "./format.js";
import { keptLoads, loadsIn, shapedBy } from "./loads.js";
import { nameOf } from "./markets.js";
import { news } from "./page.js";
import { METHODS } from "./run-actions.js";
import { Zone, daysAfter } from "./times.js";
import { zoneField } from "./uploads.js";

const KINDS = {
  "Day-ahead": { every: "P1D", length: "P1D", period_minutes: 60, opens_before: "P2D", gate_before: "PT12H" },
  "Real time": { every: "PT15M", length: "PT2H", period_minutes: 15, opens_before: "PT1H", gate_before: "PT5M" },
};
const USUAL = { name: "Day-ahead", ...KINDS["Day-ahead"], method: "pda-svc", deviation_fee: 0, registered_only: true };

/** `series` are the names that the auction may use. */
export function askToCreateAuction(page, feeders, series) {
  const create = async (values) => {
    const { network_id, currency, time_zone, every, length } = values;
    const first_start = zoneNamed(time_zone).moment(values.first_start);
    const { loads, ...read } = await loadsOf(page, values, network_id);
    const calendar = { time_zone, first_start, every, length, period_minutes: Number(values.period_minutes) };
    const body = { network_id, currency, ...calendar, ...rulesOf(values), wholesale: { price: priceOf(values.price) }, loads };
    const auction = await call("v1/auctions", { method: "POST", body });
    page.tell(news("The auction is running.", read), `#/auctions/${auction.id}`);
  };
  const fields = {
    name: field("Name", "name", { value: USUAL.name }),
    every: durationField("A market every", "every", USUAL.every),
    length: durationField("Each delivers for", "length", USUAL.length),
    period_minutes: numberField("Minutes in a period", "period_minutes", { value: USUAL.period_minutes, required: true, min: 1, step: 1 }),
    ...leadFields(USUAL),
  };
  const firstStart = (kind) =>
    kind === "Day-ahead" ? `${daysAfter(page.zone.today(), 2)}T00:00` : `${page.zone.wall(Date.now() + 7.2e6).slice(0, 13)}:00`;
  const start = timeField("First delivery starts", "first_start", { value: firstStart(USUAL.name) });
  const follow = ({ target: { value: kind } }) => {
    for (const [name, value] of Object.entries(KINDS[kind])) {
      if (fields[name].set) fields[name].set(value);
      else fields[name].control.value = value;
    }
    if (fields.name.control.value in KINDS) fields.name.control.value = kind;
    start.control.value = firstStart(kind);
  };
  const feeder = field("Feeder", "network_id", { options: feederOptions(feeders) });
  ask(
    "Create an auction",
    "Create",
    create,
    sideBySide(
      field("Start from", "", { options: Object.keys(KINDS).map((kind) => [kind, kind]), onchange: follow }),
      fields.name,
      feeder,
      field("Currency", "currency", { value: page.auctions.at(-1)?.currency ?? "USD", required: true }),
    ),
    h("h3", {}, "Calendar"),
    sideBySide(start, zoneField("Time zone", page.zone.iana, { required: true }), fields.every, fields.length, fields.opens_before, fields.gate_before, fields.period_minutes),
    h("h3", {}, "Prices and loads"),
    termFields(page, USUAL, series, feeder),
    ruleFields(USUAL),
  ).classList.add("broad");
}

export function askToChangeAuction(page, auction, series) {
  const change = async (values) => {
    const { loads, ...read } = await loadsOf(page, values, auction.network_id, auction);
    const price = values.price === priceText(auction) ? auction.wholesale.price : priceOf(values.price);
    const wanted = { ...rulesOf(values), wholesale: { ...auction.wholesale, price }, loads };
    const differs = ([name, value]) => JSON.stringify(value) !== JSON.stringify(auction[name]);
    await call(`v1/auctions/${auction.id}`, { method: "PATCH", body: Object.fromEntries(Object.entries(wanted).filter(differs)) });
    page.tell(news("The auction has changed, and so have its markets whose gate is still open.", read));
  };
  ask(
    "Change this auction",
    "Save",
    change,
    field("Name", "name", { value: auction.name }),
    sideBySide(Object.values(leadFields(auction))),
    termFields(page, auction, series),
    ruleFields(auction),
  ).classList.add("broad");
}

const leadFields = ({ opens_before, gate_before }) => ({
  opens_before: durationField("Opens before delivery", "opens_before", opens_before),
  gate_before: durationField("Gate closes before delivery", "gate_before", gate_before),
});

/** `feeder` is the field that chooses one, in a new auction. */
function termFields(page, auction, series, feeder) {
  const file = fileField("File of loads", "loads", { required: false, help: "A table, or JSON with `loads`." });
  const source = field("Inflexible loads", "source", { options: [], answersFor: ["loads"] });
  const showFile = () => {
    file.hidden = source.control.value !== "file";
    source.answersFor = file.hidden ? ["loads"] : [];
  };
  const listSources = () => {
    const networkId = feeder?.control.value ?? auction.network_id;
    const kept = keptLoads(networkId).length;
    const siblings = page.auctions.filter(({ id, network_id }) => network_id === networkId && id !== auction.id);
    const sources = [
      auction.id && ["own", `Keep its ${count(auction.loads.length, "load")}`],
      kept && ["kept", `The ${count(kept, "load")} of the feeder's file`],
      ...siblings.map((other) => [other.id, `Those of ${nameOf(other)}`]),
      ["file", "From a file"],
      ["none", "None"],
    ];
    source.control.replaceChildren(...sources.filter(Boolean).map(([value, text]) => h("option", { value }, text)));
    showFile();
  };
  source.addEventListener("change", showFile);
  feeder?.addEventListener("change", listSources);
  listSources();
  return sideBySide(
    field("Wholesale price", "price", {
      value: auction.id ? priceText(auction) : series.find((name) => /price/i.test(name)),
      required: true,
      suggestions: series,
      answersFor: ["wholesale"],
      help: "The name of a series, or one price per MWh.",
    }),
    field("Forecast of the loads", "shape", { suggestions: series, help: "A series that multiplies each constant load." }),
    source,
    file,
  );
}

const ruleFields = (auction) =>
  foldedAway(
    "Rules",
    sideBySide(
      field("Method", "method", { options: METHODS.map((name) => [name, name]), value: auction.method }),
      numberField("Deviation fee, per MWh", "deviation_fee", { value: auction.deviation_fee }),
      numberField("Scarcity price, per MWh", "scarcity_price", { value: auction.scarcity_price, placeholder: "The default" }),
    ),
    checkField("Only approved resources may trade", "registered_only", auction.registered_only),
    checkField("Publish a market that is short, rather than hold it", "publish_when_short", auction.publish_when_short),
  );

const rulesOf = ({ name, opens_before, gate_before, method, ...values }) => ({
  ...{ name, opens_before, gate_before, method },
  deviation_fee: Number(values.deviation_fee),
  scarcity_price: values.scarcity_price ? Number(values.scarcity_price) : null,
  registered_only: "registered_only" in values,
  publish_when_short: "publish_when_short" in values,
});

export function priceText({ wholesale: { price } }) {
  if (Array.isArray(price)) return `A list of ${price.length}`;
  return price.profile ? `${price.profile}${(price.scale ?? 1) === 1 ? "" : ` × ${price.scale}`}` : String(price);
}

function priceOf(given) {
  const text = given.trim();
  if (/^[+-]?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  if (!/\p{L}/u.test(text) || text.includes("×")) throw refusal("price", `"${text}" is neither a name nor a price like 1234.5.`);
  return { profile: text };
}

function zoneNamed(time_zone) {
  try {
    return new Zone({ time_zone });
  } catch {
    throw refusal("time_zone", `"${time_zone}" is not a time zone. Write one like Europe/Berlin.`);
  }
}

async function loadsOf({ signal }, { source, shape, loads: file }, networkId, auction) {
  const sources = {
    own: () => ({ loads: auction.loads }),
    kept: () => ({ loads: keptLoads(networkId) }),
    file: () => loadsIn(file, networkId),
    none: () => ({ loads: [] }),
  };
  const found = await (sources[source]?.() ?? call(`v1/auctions/${source}`, { signal }));
  if (!shape.trim()) return found;
  if (!found.loads.some(({ kw }) => typeof kw === "number")) throw refusal("shape", "None of these loads is constant, so it would multiply nothing.");
  return { ...found, loads: shapedBy(shape.trim(), found.loads) };
}
