// Starts the dashboard: signs in, and shows the page that the address names.

import { aggregatorPage } from "./aggregator.js";
import { Problem, call } from "./api.js";
import { blank, button, fill, h, keepingFocus, loading } from "./dom.js";
import { marketsPage } from "./markets.js";
import { operatorPage } from "./operator.js";
import { SIGN_IN, signInForm } from "./sign-in.js";

const MARKET = /^#\/markets\/(\w+)(?:\/runs\/(\w+)(?:\/against\/(\w+))?)?$/;
const [main, nav] = [document.querySelector("main"), document.querySelector("nav")];

/** Undefined until the service has said who is signed in, and null if nobody is. */
let who;
let leaving = new AbortController();

async function show(message) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  try {
    await keepingFocus(async () => {
      fill(main, loading("Loading"));
      message = (await followLink()) ?? message;
      if (who === undefined) who = await call(SIGN_IN, { signal });
      drawNavigation();
      if (who) await drawPage({ main, signal, isOperator: who.role === "operator" });
      else drawSignIn(message);
    });
  } catch (error) {
    if (signal.aborted) return;
    drawFailure(error, show);
    if (!(error instanceof Problem)) throw error;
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

async function drawPage(page) {
  if (!location.hash) {
    const newest = async (filter) =>
      (await call(`v1/markets?order=newest&limit=1${filter}`, { signal: page.signal })).items[0];
    const market = (await newest("&state=published")) ?? (await newest(""));
    history.replaceState(null, "", market ? `#/markets/${market.id}` : "#/markets");
  }
  const ids = location.hash.match(MARKET)?.slice(1);
  await (!ids ? marketsPage(page) : page.isOperator ? operatorPage(page, ...ids) : aggregatorPage(page, ids[0]));
}

function drawSignIn(message) {
  document.title = "Sign in · dlmp";
  fill(main, signInForm(message, changeAccount)).querySelector("input").focus();
}

function drawFailure(error, retry) {
  const failure = blank(error.status === 404 ? "Not found" : "That did not work", error.message);
  failure.append(
    error.status === 404 ? h("a", { href: "#/markets" }, "See all markets") : button("Try again", () => retry()),
  );
  fill(main, h("div.card", { role: "alert" }, failure));
}

function drawNavigation() {
  const account = who && [
    h("span.who", {}, who.account, h("span.role", {}, ` · ${who.role}`)),
    button("Sign out", signOut, { class: "link" }),
  ];
  fill(nav, who && h("a", { href: "#/markets" }, "Markets"), h("a", { href: "docs" }, "API"), account);
}

function changeAccount(account, message) {
  who = account;
  show(message);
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
