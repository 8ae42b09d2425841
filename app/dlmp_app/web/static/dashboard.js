// Starts the dashboard: signs in, and shows the page that the address names.

import { accountsPage } from "./accounts.js";
import { aggregatorPage } from "./aggregator.js";
import { Problem, call, everyItem } from "./api.js";
import { auctionPage, auctionsPage } from "./auctions.js";
import { blank, button, fill, h, keepingFocus, link, loading } from "./dom.js";
import { eventsPage } from "./events.js";
import { feedersPage } from "./feeders.js";
import { marketsPage } from "./markets.js";
import { metersPage } from "./meters.js";
import { operatorPage } from "./operator.js";
import { resourcesPage } from "./resources.js";
import { seriesPage } from "./series.js";
import { SIGN_IN, signInForm } from "./sign-in.js";
import { issuePage, statementPage, statementsPage } from "./statements.js";
import { Zone } from "./times.js";
import { todayPage } from "./today.js";

const marketPage = (page, ...ids) => (page.isOperator ? operatorPage : aggregatorPage)(page, ...ids);

/** Each page's path, whose groups are its arguments. */
const PAGES = [
  [/^$/, todayPage],
  [/^markets$/, marketsPage],
  [/^markets\/(\w+)(?:\/runs\/(\w+)(?:\/against\/(\w+))?)?$/, marketPage],
  [/^auctions$/, auctionsPage],
  [/^auctions\/(\w+)$/, auctionPage],
  [/^series$/, seriesPage],
  [/^resources$/, resourcesPage],
  [/^meters$/, metersPage],
  [/^statements$/, statementsPage],
  [/^statements\/next$/, issuePage],
  [/^statements\/(\w+)$/, statementPage],
  [/^events$/, eventsPage],
  [/^feeders$/, feedersPage],
  [/^accounts$/, accountsPage],
];
const SECTIONS = ["Today", "Markets", "Auctions", "Series", "Resources", "Meters", "Statements", "Events"];
const OPERATORS_SECTIONS = ["Feeders", "Accounts"];
const [main, nav, account] = ["main", "nav", ".account"].map((selector) => document.querySelector(selector));

/** Undefined until the service has said who is signed in, and null if nobody is. */
let who;
let leaving = new AbortController();

/** `message` is for the sign-in form. `news` tells what an action has done, and may hold a secret that is shown once. */
async function show({ message, news } = {}) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  try {
    await keepingFocus(async () => {
      fill(main, loading("Loading"));
      message = (await followLink()) ?? message;
      if (who === undefined) who = await call(SIGN_IN, { signal });
      const [path, query] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/);
      drawNavigation(path.split("/")[0]);
      if (who) await drawPage(path, Object.fromEntries(new URLSearchParams(query)), signal);
      else drawSignIn(message);
    });
  } catch (error) {
    if (signal.aborted) return;
    drawFailure(error, show);
    if (!(error instanceof Problem)) throw error;
  } finally {
    if (news && !signal.aborted) {
      main.prepend(news);
      news.focus();
    }
  }
}

/** Uses the demo's link, which leaves the address and the history at once. Returns why it failed, if it did. */
async function followLink() {
  const secret = location.hash.match(/^#sign-in=([\w-]+)/)?.[1];
  if (!secret) return undefined;
  history.replaceState(null, "", location.pathname);
  try {
    who = await call(`${SIGN_IN}/link`, { method: "POST", secret });
  } catch (error) {
    return error.message;
  }
}

async function drawPage(path, query, signal) {
  const [pattern, draw] = PAGES.find(([pattern]) => pattern.test(path)) ?? [];
  if (!draw) throw new Problem(404, "The dashboard has no such page.");
  const auctions = path.startsWith("markets") ? [] : await everyItem("v1/auctions", signal);
  const page = {
    main,
    signal,
    query,
    auctions,
    zone: Zone.of(auctions.find(({ paused }) => !paused) ?? auctions[0]),
    account: who.account,
    isOperator: who.role !== "aggregator", // A viewer reads as an operator does.
    canOperate: who.role === "operator",
    canChange: who.role !== "viewer",
    /** Draws this page again, or another, under the news of an action. */
    tell(news, address) {
      if (address) history.pushState(null, "", address);
      show({ news });
    },
  };
  await draw(page, ...path.match(pattern).slice(1));
}

function drawSignIn(message) {
  document.title = "Sign in · dlmp";
  fill(main, signInForm(message, changeAccount)).querySelector("input").focus();
}

function drawFailure(error, retry) {
  const failure = blank(error.status === 404 ? "Not found" : "That did not work", error.message);
  failure.append(
    error.status === 404 ? link("See all markets", "#/markets") : button("Try again", () => retry()),
  );
  fill(main, h("div.card", { role: "alert" }, failure));
}

function drawNavigation(current) {
  const sections = who ? [...SECTIONS, ...(who.role === "aggregator" ? [] : OPERATORS_SECTIONS)] : [];
  const item = (name, place) => {
    const path = place ? name.toLowerCase() : "";
    return link(name, `#/${path}`, { "aria-current": path === current && "page" });
  };
  fill(nav, sections.map(item));
  fill(
    account,
    link("API", "docs"),
    who && h("span.who", {}, who.account, h("span.role", {}, ` · ${who.role}`)),
    who && button("Sign out", signOut, { class: "link" }),
  );
}

function changeAccount(signedIn, message) {
  who = signedIn;
  if (!who) sessionStorage.clear();
  show({ message });
}

function signOut() {
  leaving.abort();
  call(SIGN_IN, { method: "DELETE" }).then(
    () => changeAccount(null),
    (error) => drawFailure(error, signOut),
  );
}

addEventListener("hashchange", () => show());
addEventListener("signed-out", () => who && changeAccount(null, "Your sign-in has ended. Sign in again."));
show();
