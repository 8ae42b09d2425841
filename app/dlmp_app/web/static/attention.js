// What needs attention: each item says what is wrong, and links to where it is put right.

import { call, everyItem } from "./api.js";
import { h, link, pill } from "./dom.js";
import { MISSED_BECAUSE } from "./events.js";
import { count, some } from "./format.js";
import { nameOf } from "./markets.js";
import { DAY } from "./times.js";

const MOST_HELD = 5;
const MOST_READ = 1000;

const groups = (items, keyOf) => [...Map.groupBy(items, keyOf)];

/** Items, worst first, each as its state, its title, some words, and the text and address of its link. */
export async function readAttention({ signal, zone, auctions, isOperator }) {
  const first = async (path, limit = MOST_READ) => (await call(`${path}&limit=${limit}`, { signal })).items;
  const recent = async (type, days) =>
    (await first(`v1/events?type=${type}&order=newest`)).filter((event) => Date.now() - new Date(event.timestamp) < days * DAY);
  const [closed, missed, withdrawn, stale, pending, suspended, webhooks] = await Promise.all([
    isOperator ? first("v1/markets?state=closed&order=newest", 100) : [],
    recent("market.missed", 7),
    isOperator ? [] : recent("bid.withdrawn", 1),
    first("v1/series?stale=true"),
    first("v1/resources?state=pending"),
    isOperator ? [] : first("v1/resources?state=suspended"),
    everyItem("v1/webhooks", signal),
  ]);
  const held = closed.filter((market) => market.held_because);
  const ids = (resources) => some(resources.map(({ id }) => id), 4);
  const howMany = (items, noun) => `${items.length === MOST_READ ? "At least " : ""}${count(items.length, noun)}`;
  const missedItem = ([id, events]) => {
    const [{ data: last }, total] = [events[0], events.reduce((sum, { data }) => sum + data.count, 0)];
    const auction = auctions.find((each) => each.id === id);
    const title = `${count(total, "market")}${auction ? ` of ${nameOf(auction)}` : ""} missed in the last week`;
    const words = `The last was for ${zone.text(last.start)}: ${MISSED_BECAUSE[last.reason] ?? last.reason}.`;
    return ["missed", title, words, "See the events", "#/events?type=market.missed"];
  };
  const staleItem = ({ name, account, end }) => [
    "stale",
    `The series "${name}" of ${account}`,
    `A gate found some of its time missing. ${end ? `Its values end on ${zone.text(end)}.` : "It has no values."}`,
    "See the series",
    "#/series",
  ];
  const webhookItem = ({ account, url, state, failing_since, last_error }) => [
    state,
    `The webhook of ${account} at ${new URL(url).host}`,
    state === "gone" ? "It has asked for no more events." : `Since ${zone.text(failing_since)}: ${last_error}`,
    "See the webhooks",
    "#/events",
  ];
  return [
    ...held.slice(0, MOST_HELD).map((market) => ["held", nameOf(market), market.held_because, "Open the market", `#/markets/${market.id}`]),
    held.length > MOST_HELD && ["held", "Earlier markets wait too", "", "See them", "#/markets?state=closed"],
    ...groups(missed.filter(({ data }) => data.reason !== "paused"), ({ data }) => data.auction_id).map(missedItem),
    withdrawn.length && ["withdrawn", `${howMany(withdrawn, "bid")} left markets in the last day`, withdrawn[0].data.reason ?? "", "See the events", "#/events?type=bid.withdrawn"],
    ...stale.slice(0, MOST_HELD).map(staleItem),
    stale.length > MOST_HELD && ["stale", `${count(stale.length - MOST_HELD, "more series", "more series")}`, "", "See them", "#/series"],
    suspended.length && ["suspended", `${howMany(suspended, "resource")} may not trade`, ids(suspended), "See them", "#/resources?state=suspended"],
    pending.length && ["pending", `${howMany(pending, "resource")} to be approved`, ids(pending), "Review", "#/resources?state=pending"],
    ...webhooks.filter(({ state }) => state !== "active").map(webhookItem),
  ].filter(Boolean);
}

export function attentionList(items) {
  if (!items.length) return h("p.calm", {}, "Nothing needs attention.");
  const row = ([state, title, words, action, address]) =>
    h("li", {}, h("div", {}, pill(state)), h("div", {}, h("strong", {}, title), h("p.hint", {}, words)), link(action, address, { "aria-label": `${action}: ${title}` }));
  return h("ul.rows", {}, items.map(row));
}
