// The list of auctions, and each auction's page.

import { call, everyItem, withQuery } from "./api.js";
import { askToChangeAuction, askToCreateAuction, priceText } from "./auction-form.js";
import { ask } from "./dialog.js";
import { blank, button, card, fill, h, link, notice, pill, table } from "./dom.js";
import { feedersInUse } from "./feeders.js";
import { number, some } from "./format.js";
import { nameOf, stateOf } from "./markets.js";
import { outagesCard } from "./outages.js";
import { longTable, news, pageHeading, primary, terms } from "./page.js";
import { standingBidsCard } from "./standing-bids.js";
import { Zone, durationText } from "./times.js";

const LATEST_MARKETS = 6;

const runningState = (auction) => pill(auction.paused ? "paused" : "running");
const rhythmOf = ({ every, length, period_minutes }) =>
  `Every ${durationText(every).replace(/^1 /, "")}, for ${durationText(length)} in periods of ${period_minutes} min`;

/** The series that have values, of those that an auction may name: the operators'. */
async function operatorsSeries(signal) {
  const [series, accounts] = await Promise.all(["v1/series", "v1/accounts"].map((path) => everyItem(path, signal)));
  const operators = new Set(accounts.filter(({ role }) => role === "operator").map(({ name }) => name));
  return [...new Set(series.filter(({ account, end }) => end && operators.has(account)).map(({ name }) => name))];
}

export async function auctionsPage(page) {
  const [feeders, series] = page.isOperator ? await Promise.all([feedersInUse, operatorsSeries].map((read) => read(page.signal))) : [[], []];
  const feederOf = ({ network_id }) => nameOf(feeders.find(({ id }) => id === network_id) ?? { id: network_id });
  const first = page.canOperate && !feeders.length ? ["First ", link("upload a feeder", "#/feeders"), "."] : [];
  const list = await longTable(page.auctions, {
    headings: ["Auction", "State", "Feeder", "Calendar", "Gate"],
    row: (auction) => [
      link(nameOf(auction), `#/auctions/${auction.id}`),
      runningState(auction),
      feederOf(auction),
      rhythmOf(auction),
      `${durationText(auction.gate_before)} before`,
    ],
    empty: blank("No auctions yet", page.canOperate ? "" : "The operator has not created one.", ...first),
  });
  const create = page.canOperate && feeders.length > 0 && primary("Create an auction", () => askToCreateAuction(page, feeders, series));
  const heading = pageHeading("Auctions", "An auction opens, clears and publishes markets on a calendar.", create);
  fill(page.main, heading, card("list", "Oldest first", null, list));
}

export async function auctionPage(page, id) {
  const { signal } = page;
  const auction = await call(`v1/auctions/${id}`, { signal });
  const zone = Zone.of(auction);
  const [series, markets, bids] = await Promise.all([
    page.isOperator && operatorsSeries(signal),
    latestMarketsCard(page, auction, zone),
    standingBidsCard(page, auction),
  ]);
  const actions = page.canOperate && [
    button(auction.paused ? "Resume" : "Pause", () => askToPause(page, auction)),
    button("Change", () => askToChangeAuction(page, auction, series)),
  ];
  const lacking = series ? seriesIn(auction).filter((name) => !series.includes(name)) : [];
  fill(
    page.main,
    pageHeading([nameOf(auction), runningState(auction)], `${rhythmOf(auction)} · ${zone.name}`, actions),
    lacking.length > 0 &&
      notice("warning", `Its markets are held at their gates until ${some(lacking.map((name) => `"${name}"`), 5)} has values. `, link("See the series", "#/series"), "."),
    h("div.cards", {}, rulesCard(auction, zone), markets, bids, page.isOperator && outagesCard(page, auction, zone)),
  );
}

/** The names of all the series that some bids, loads or prices use. */
function seriesIn(...parts) {
  const names = new Set();
  JSON.stringify(parts, (key, value) => (key === "profile" && names.add(value), value));
  return [...names];
}

function rulesCard(auction, zone) {
  const { currency, wholesale, loads, scarcity_price } = auction;
  const perMwh = (price) => `${number(price)} ${currency}/MWh`;
  const shapes = seriesIn(loads);
  const pairs = [
    ["Opens", `${durationText(auction.opens_before)} before delivery`],
    ["Gate closes", `${durationText(auction.gate_before)} before delivery`],
    ["Next to open", auction.paused ? "None while paused" : `For ${zone.text(auction.next_start)}`],
    wholesale && ["Wholesale price", wholesale.price.profile ? `The series ${priceText(auction)}` : priceText(auction)],
    loads && ["Inflexible loads", `${number(loads.length, 0)}${shapes.length ? `, following ${some(shapes, 3)}` : ""}`],
    ["Who may trade", auction.registered_only ? "Approved resources" : "Any bid"],
    ["A missing bid", auction.unbid === "hold" ? "Keeps its position" : "Is sold back"],
    ["A short market", auction.publish_when_short ? "Is published" : "Waits for the operator"],
    ["Scarcity price", scarcity_price ? perMwh(scarcity_price) : "The default"],
    ["Deviation fee", perMwh(auction.deviation_fee)],
    ["Method", auction.method],
    ["Id", h("code", {}, auction.id)],
  ];
  return card("rules.half", "Rules", null, terms(pairs));
}

async function latestMarketsCard({ signal }, auction, zone) {
  const query = { auction_id: auction.id, order: "newest", limit: LATEST_MARKETS };
  const { items } = await call(withQuery("v1/markets", query), { signal });
  const row = (market) => [link(zone.text(market.horizon.start), `#/markets/${market.id}`), stateOf(market), zone.text(market.gate_closure)];
  const body = items.length
    ? table(["Delivery", "State", "Gate closure"], items.map(row), 3)
    : blank("No market yet", `The first opens ${durationText(auction.opens_before)} before ${zone.text(auction.next_start)}.`);
  return card("list.half", "Latest markets", items.length > 0 && link("See all", `#/markets?auction=${auction.id}`), body);
}

function askToPause(page, { id, paused }) {
  const turn = async () => {
    await call(`v1/auctions/${id}`, { method: "PATCH", body: { paused: !paused } });
    page.tell(news(paused ? "The auction is running again." : "The auction is paused."));
  };
  const effect = paused
    ? "It opens the markets whose delivery has not begun, and reports the others as missed."
    : "It opens no more markets. Those that are open still clear at their gates.";
  ask(paused ? "Resume this auction?" : "Pause this auction?", paused ? "Resume it" : "Pause it", turn, h("p", {}, effect));
}
