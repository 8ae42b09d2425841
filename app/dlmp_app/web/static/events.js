// What has happened, and the webhooks that tell of it.

import { call, withQuery } from "./api.js";
import { ask } from "./dialog.js";
import { blank, button, card, fill, h, hint, link, pill } from "./dom.js";
import { field } from "./form.js";
import { count } from "./format.js";
import { nameOf } from "./markets.js";
import { filterBy, inTime, news, pageHeading, pagedTable, rowAction, secretNews } from "./page.js";

const TYPES = [
  ...["opened", "published", "held", "missed", "corrected", "cancelled"].map((what) => `market.${what}`),
  ...["bid.withdrawn", "resource.approved", "resource.suspended", "series.stale", "statement.issued"],
];
const TYPE_OPTIONS = [["", "Every type"], ...TYPES.map((type) => [type, type])];

export const MISSED_BECAUSE = {
  downtime: "the service was down",
  no_worker: "no worker took its run",
  paused: "its auction was paused",
  before_creation: "its delivery began before its auction was created",
};

export async function eventsPage(page) {
  const { zone, query } = page;
  const [feed, webhooks] = await Promise.all([
    pagedTable(page, withQuery("v1/events", { order: "newest", type: query.type }), {
      headings: ["When", "Type", "About", "Details"],
      row: ({ timestamp, type, data }) => [zone.text(timestamp), h("code", {}, type), subjectOf(page, data), detailsOf(zone, type, data)],
      empty: blank(query.type ? "No such event" : "No events yet", "Markets, resources and statements leave their traces here."),
    }),
    webhooksCard(page),
  ]);
  const filters = h("div.actions", {}, inTime(zone), filterBy(page, "Type", "type", TYPE_OPTIONS));
  const heading = pageHeading("Events", "What has happened, and the webhooks that tell of it.");
  fill(page.main, heading, h("div.stack", {}, webhooks, card("list", "Newest first", filters, feed)));
}

function subjectOf({ zone, auctions }, data) {
  if (data.statement_id) return link(`Statement ${data.number}`, `#/statements/${data.statement_id}`);
  if (data.resource_id) return link(`${data.account}/${data.resource_id}`, "#/resources");
  if (!data.start) return "";
  const auction = auctions.find(({ id }) => id === data.auction_id);
  const name = `${auction ? nameOf(auction) : "The market"} for ${zone.text(data.start)}`;
  return data.market_id ? link(name, `#/markets/${data.market_id}`) : name;
}

function detailsOf(zone, type, data) {
  const words = {
    "market.opened": () => data.gate_closure && `Its gate closes on ${zone.text(data.gate_closure)}.`,
    "market.held": () => data.held_because,
    "market.missed": () => `${count(data.count, "market")}: ${MISSED_BECAUSE[data.reason] ?? data.reason}.`,
    "market.corrected": () => `Version ${data.version}. ${data.reason ?? ""}`,
    "bid.withdrawn": () => [data.bid_id, data.reason].filter(Boolean).join(": "),
    "series.stale": () => `"${data.name}" lacks ${zone.text(data.from)} to ${zone.text(data.to)}${data.filled ? ", and was filled from the day before" : ""}.`,
    "statement.issued": () => `For ${data.account}.`,
  };
  return (words[type] ? words[type]() : data.reason) ?? "";
}

async function webhooksCard(page) {
  const { zone } = page;
  const row = (webhook) => [
    h("span.address", {}, webhook.url),
    pill(webhook.state),
    webhook.account,
    webhook.types?.join(", ") ?? "Every type",
    webhook.state === "active"
      ? `Last delivery: ${webhook.delivered_at ? zone.text(webhook.delivered_at) : "none yet"}`
      : `${webhook.last_error ?? ""}${webhook.retry_at ? ` Next try: ${zone.text(webhook.retry_at)}` : ""}`,
    page.canChange && rowAction("Delete", `the webhook ${webhook.url}`, () => askToDelete(page, webhook)),
  ];
  const list = await pagedTable(page, "v1/webhooks", {
    headings: ["Address", "State", "Account", "Events", "Delivery", ""],
    firstNumber: 5,
    row,
    empty: hint("There is none. A webhook sends each event to an address of yours, so that a failure at night tells somebody."),
  });
  return card("list", "Webhooks", page.canChange && button("Add a webhook", () => askToAdd(page)), list);
}

function askToAdd(page) {
  const add = async ({ url }) => {
    const types = [...dialog.querySelectorAll("fieldset :checked")].map(({ value }) => value);
    const { secret } = await call("v1/webhooks", { method: "POST", body: { url, ...(types.length && { types }) } });
    page.tell(secretNews("The webhook is added. This secret verifies its signatures.", "Secret", secret));
  };
  const box = (value) => h("label.check", {}, h("input", { type: "checkbox", value }), value);
  const dialog = ask(
    "Add a webhook",
    "Add",
    add,
    field("Address", "url", { required: true, type: "url", help: "A public https address, which takes Standard Webhooks." }),
    h("fieldset", {}, h("legend", {}, "Only these events, or with none ticked, all"), h("div.fields", {}, TYPES.map(box))),
  );
}

function askToDelete(page, { id, url }) {
  const remove = async () => {
    await call(`v1/webhooks/${id}`, { method: "DELETE" });
    page.tell(news("The webhook is deleted."));
  };
  ask("Delete this webhook?", "Delete", remove, h("p", {}, `No more events are sent to ${url}.`));
}
