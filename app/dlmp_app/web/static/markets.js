// The list of markets, and what heads each market's page.

import { call, withQuery } from "./api.js";
import { blank, button, card, dropdown, fill, h, link, notice, pill, table } from "./dom.js";
import { count, number } from "./format.js";
import { Zone } from "./times.js";

const PAGE = 50;
const STATES = [
  ["", "Every state"],
  ["open", "Open"],
  ["closed", "Closed"],
  ["published", "Published"],
  ["cancelled", "Cancelled"],
];

export const nameOf = (market) => market.name || market.id;

export const localTime = (moment, horizon) => new Zone(horizon).text(moment);

const lengthOf = ({ periods, period_minutes }) => `${periods} × ${period_minutes} min`;

export const stateOf = (market) => pill(market.held_because ? "held" : market.state);

/** What a reader of any page of this market should know first. */
export const marketNotices = (market) => [
  market.state === "cancelled" && notice("bad", "This market has been cancelled. Nobody pays or is paid for it."),
  market.held_because && notice("bad", h("strong", {}, "This market waits for you."), " ", market.held_because),
  ...market.warnings.map((warning) => notice("warning", warning)),
];

export function marketHeading(market, ...actions) {
  const { horizon, gate_closure, bid_count } = market;
  const about = [
    localTime(horizon.start, horizon),
    lengthOf(horizon),
    bid_count !== undefined && count(bid_count, "bid"),
    market.version > 1 && `version ${market.version}`,
    gate_closure && `gate closure ${localTime(gate_closure, horizon)}`,
  ];
  document.title = `${nameOf(market)} · dlmp`;
  const title = h("div.title", {}, h("h1", {}, nameOf(market)), stateOf(market));
  const auction = market.auction_id && [" · ", link("its auction", `#/auctions/${market.auction_id}`)];
  const words = h("div", {}, title, h("p.about", {}, about.filter(Boolean).join(" · "), auction));
  return [words, h("div.actions", {}, ...actions)];
}

/** `run` adds what only an operator may have. */
export function downloads(market, run) {
  const exports = [
    ["Prices", "prices", "csv"],
    ["Prices", "prices", "parquet"],
    ["Schedules", "schedules", "csv"],
    ["Settlement", "settlement", "csv"],
  ];
  const item = (text, href, download = "") => h("li", {}, link(text, href, { download }));
  const published = exports.map(([text, what, format]) =>
    item(`${text} (${format === "csv" ? "CSV" : "Parquet"})`, `v1/markets/${market.id}/${what}?format=${format}`),
  );
  const links = [
    ...(market.state === "published" && (!run || run.id === market.published_run_id) ? published : []),
    run?.summary && item("Result (JSON)", `v1/runs/${run.id}/result`, `${run.id}-result.json`),
    run && item("Case (JSON)", `v1/runs/${run.id}/case`, `${run.id}-case.json`),
  ].filter(Boolean);
  const menu = h("details.menu", {}, h("summary", {}, "Download"), h("ul", {}, links));
  menu.addEventListener("keydown", (event) => event.key === "Escape" && (menu.open = false));
  menu.addEventListener(
    "focusout",
    (event) => menu.contains(event.relatedTarget) || menu.matches(":hover") || (menu.open = false),
  );
  return links.length > 0 && menu;
}

export async function marketsPage({ main, signal, isOperator, query: { state = "", auction: auctionId } }) {
  const list = h("div");
  const row = ({ horizon, gate_closure, ...market }) => [
    h("a", { href: `#/markets/${market.id}` }, nameOf(market)),
    stateOf(market),
    localTime(horizon.start, horizon),
    lengthOf(horizon),
    gate_closure ? localTime(gate_closure, horizon) : "–",
    ...(isOperator ? [number(market.bid_count, 0)] : []),
  ];
  const show = async (state, earlier = [], cursor = "") => {
    const query = { order: "newest", limit: PAGE, state, cursor, auction_id: auctionId };
    const page = await call(withQuery("v1/markets", query), { signal });
    const markets = [...earlier, ...page.items];
    const headings = [
      "Market",
      "State",
      "Starts (local time)",
      "Periods",
      "Gate closure",
      ...(isOperator ? ["Bids"] : []),
    ];
    const more = page.next && button("Show older markets", () => showOrTell(state, markets, page.next));
    fill(list, markets.length ? [table(headings, markets.map(row), 5), more] : noMarkets(state, isOperator));
  };
  const showOrTell = (...what) => show(...what).catch((error) => list.prepend(notice("bad", error.message)));
  await show(state);
  document.title = "Markets · dlmp";
  const heading = h("header.heading", {}, h("h1", {}, "Markets"));
  fill(main, heading, card("list", auctionId ? "One auction's, newest first" : "Newest first", dropdown("State", STATES, state, showOrTell), list));
}

function noMarkets(state, isOperator) {
  if (state) return blank(`No ${state} market`, "Choose another state.");
  if (!isOperator) return blank("No markets yet", "The operator has not opened one.");
  return blank("No markets yet", "An ", link("auction", "#/auctions"), " opens them on a calendar.");
}
