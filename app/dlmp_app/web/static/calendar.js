// A week of markets: a row for each day, and in it a lane for each auction.

import { call, withQuery } from "./api.js";
import { h, link } from "./dom.js";
import { dayOf } from "./format.js";
import { nameOf } from "./markets.js";
import { MINUTE, daysAfter, minutesOf } from "./times.js";

export const WEEK = 7;
const STATES = ["published", "open", "closed", "held", "missed", "cancelled", "planned"];
const HOURS = ["00:00", "06:00", "12:00", "18:00"];
const STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
const weekday = new Intl.DateTimeFormat("en-GB", { weekday: "short", timeZone: "UTC" });

export function readWeek({ zone, signal }, firstDay) {
  const [from, to] = [firstDay, daysAfter(firstDay, WEEK)].map(zone.midnight);
  return call(withQuery("dashboard/calendar", { from, to }), { signal });
}

/** Null if the week has nothing. */
export function weekOf({ zone, auctions }, firstDay, entries) {
  const lanes = lanesOf(auctions, entries);
  if (!lanes.length) return null;
  const days = Array.from({ length: WEEK }, (_, day) => dayRow(zone, daysAfter(firstDay, day), lanes));
  const hours = h("div.hours", { "aria-hidden": "true" }, HOURS.map((hour) => h("span", {}, hour)));
  const key = h("ul.legend", {}, STATES.map((state) => h("li", {}, h(`span.swatch.slot.${state}`), state)));
  return h("div.week", {}, hours, days, key);
}

/** A market that overlaps its auction's next is drawn up to that one. Other markets take as many lanes as they need. */
function lanesOf(auctions, entries) {
  const slots = entries.map((entry) => ({ ...entry, from: Date.parse(entry.start), to: Date.parse(entry.end) }));
  const byAuction = Map.groupBy(slots, (slot) => slot.auction_id);
  const lanes = [];
  for (const auction of auctions.filter(({ id }) => byAuction.has(id))) {
    const [every, length] = [auction.every, auction.length].map((duration) => minutesOf(duration) * MINUTE);
    const cut = (slot) => (length > every && slot.state !== "planned" ? { ...slot, to: slot.to - length + every } : slot);
    lanes.push({ name: nameOf(auction), slots: byAuction.get(auction.id).map(cut) });
  }
  const others = [];
  for (const slot of byAuction.get(null) ?? []) {
    const lane = others.find(({ slots }) => slots.at(-1).to <= slot.from);
    if (lane) lane.slots.push(slot);
    else others.push({ name: "No auction", slots: [slot], isOccasional: true });
  }
  return [...lanes, ...others];
}

function dayRow(zone, date, lanes) {
  const [start, end] = [date, daysAfter(date, 1)].map((day) => Date.parse(zone.midnight(day)));
  const share = (moment) => (100 * (Math.min(Math.max(moment, start), end) - start)) / (end - start);
  const block = ({ id, name, state, from, to }) => {
    const title = `${name || zone.text(from)}: ${state}`;
    const style = { left: `${share(from)}%`, width: `${share(to) - share(from)}%` };
    const [look, text] = [{ class: `slot ${state}`, title, style }, share(to) - share(from) > 20 ? state : ""];
    return id ? link(text, `#/markets/${id}`, { ...look, "aria-label": title, tabindex: -1 }) : h("span", look, text);
  };
  const isToday = start <= Date.now() && Date.now() < end;
  const lane = ({ name, slots, isOccasional }) => {
    const blocks = slots.filter(({ from, to }) => from < end && to > start).map(block);
    blocks.find((each) => each.href)?.removeAttribute("tabindex");
    const now = isToday && h("span.present", { style: { left: `${share(Date.now())}%` } });
    const track = h("div.lane", { role: "group", "aria-label": `${name}, ${dayOf(date)}`, onkeydown: step }, blocks, now);
    return isOccasional && !blocks.length ? [] : [h("span.name", { title: name }, name), track];
  };
  const title = h("div.date", {}, h("strong", {}, isToday ? "Today" : weekday.format(new Date(date))), " ", dayOf(date));
  return h(isToday ? "div.day.today" : "div.day", {}, title, h("div.lanes", {}, lanes.flatMap(lane)));
}

/** A lane is one stop for Tab, and the arrows move along it. */
function step(event) {
  if (!(event.key in STEPS) || event.altKey) return;
  event.preventDefault();
  const links = [...event.currentTarget.querySelectorAll("a")];
  const next = links[Math.min(Math.max(links.indexOf(event.target) + STEPS[event.key], 0), links.length - 1)];
  event.target.tabIndex = -1;
  next.removeAttribute("tabindex");
  next.focus();
}
