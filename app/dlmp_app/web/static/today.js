// The first page: what needs attention, over a calendar of markets. It follows both as they change.

import { call, everyItem, poll } from "./api.js";
import { attentionList, readAttention } from "./attention.js";
import { WEEK, readWeek, weekOf } from "./calendar.js";
import { blank, card, fill, h, keepingFocus, link, notice } from "./dom.js";
import { dateOf, dayOf } from "./format.js";
import { here, pageHeading } from "./page.js";
import { MINUTE, daysAfter } from "./times.js";

const WAIT = 10_000;
const DAYS_BEHIND = 4;

export async function todayPage(page) {
  const { zone, signal, query } = page;
  const chosenDay = /^2\d{3}-\d\d-\d\d$/.test(query.from) && Date.parse(query.from) && query.from;
  const [trouble, attention, calendar] = [h("div"), h("div"), h("div")];
  let drawn;
  const refresh = async () => {
    const firstDay = chosenDay || daysAfter(zone.today(), -DAYS_BEHIND);
    const [items, { entries }] = await Promise.all([readAttention(page), readWeek(page, firstDay)]);
    const state = JSON.stringify([items, entries, Math.floor(Date.now() / (5 * MINUTE))]);
    if (state !== drawn) {
      await keepingFocus(() => {
        fill(attention, card("attention", "Needs attention", null, attentionList(items)));
        fill(calendar, calendarCard(page, firstDay, entries));
      });
    }
    drawn = state;
    return WAIT;
  };
  const [steps] = await Promise.all([page.canOperate && stepsCard(page), refresh()]);
  const heading = pageHeading("Today", `Times are in ${zone.name}.`);
  fill(page.main, heading, trouble, h("div.stack", {}, steps, attention, calendar));
  poll(signal, WAIT, refresh, (problem) => fill(trouble, problem && notice("bad", problem.message, " Trying again.")));
}

function calendarCard(page, firstDay, entries) {
  const turn = (text, from) => link(text, here(page, { from }), { class: "button" });
  const controls = h(
    "div.actions",
    {},
    h("span.hint", {}, `${dayOf(firstDay)} to ${dateOf(daysAfter(firstDay, WEEK - 1))}`),
    turn("Earlier", daysAfter(firstDay, -WEEK)),
    page.query.from && turn("Now", ""),
    turn("Later", daysAfter(firstDay, WEEK)),
  );
  const empty = blank("No market delivers in these days", "The list of ", link("markets", "#/markets"), " has all of them.");
  return card("calendar", "Calendar", controls, weekOf(page, firstDay, entries) ?? empty);
}

/** Until an auction has all that it needs. An operator who opens markets by hand is not asked to make one. */
async function stepsCard({ signal, auctions }) {
  const has = async (path) => (await call(`${path}limit=1`, { signal })).items.length > 0;
  const [feeder, series, market, approved, accounts] = await Promise.all([
    ...["v1/networks?", "v1/series?", "v1/markets?", "v1/resources?state=approved&"].map(has),
    everyItem("v1/accounts", signal),
  ]);
  const hasAggregator = accounts.some(({ role }) => role === "aggregator");
  if (auctions.length ? hasAggregator && (approved || !auctions.some((each) => each.registered_only)) : market) return null;
  const steps = [
    [feeder, "Upload a feeder", "#/feeders"],
    [series, "Load prices and forecasts", "#/series"],
    [auctions.length, "Create an auction", "#/auctions"],
    [hasAggregator, "Invite an aggregator", "#/accounts"],
    [approved, "Approve its resources", "#/resources"],
  ];
  const step = ([isDone, text, address]) =>
    h(isDone ? "li.done" : "li", {}, link(text, address), h("span.hint", {}, isDone ? "Done" : "To do"));
  return card("setup", "Setting up", null, h("ol.steps", {}, steps.map(step)));
}
