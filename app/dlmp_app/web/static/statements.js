// Statements: the list, one of them, and the preview from which the next are issued.

import { accountFilter } from "./accounts.js";
import { call, withQuery } from "./api.js";
import { ask } from "./dialog.js";
import { blank, button, card, fill, h, hint, link, notice } from "./dom.js";
import { amount, count, number } from "./format.js";
import { inTime, longTable, news, pageHeading, pagedTable, primary } from "./page.js";
import { previewOfSpan } from "./span.js";
import { daysAfter } from "./times.js";

const NUMBERS = ["Scheduled (kWh)", "Metered (kWh)", "Unmetered periods", "Markets", "Deviation", "Payment"];
const PLACES = 4;

/** Exact, since amounts are decimal strings with the same number of places. */
function sumOf(items, name) {
  const sum = items.reduce((total, item) => total + BigInt(item[name].replace(".", "")), 0n);
  const digits = String(sum < 0 ? -sum : sum).padStart(PLACES + 1, "0");
  return `${sum < 0 ? "-" : ""}${digits.slice(0, -PLACES)}.${digits.slice(-PLACES)}`;
}

const added = (items, name) => items.reduce((sum, item) => sum + item[name], 0);
const spanText = (zone, { from, to }) => (from ? `${zone.text(from)} to ${zone.text(to)}`.replaceAll(", 00:00", "") : "Adjustments only");

const numbersOf = (item) => [
  number(item.scheduled_kwh, 1),
  number(item.metered_kwh, 1),
  item.unmetered_periods ? h("span.pill.pending", {}, number(item.unmetered_periods, 0)) : "0",
  amount(item.market_payment),
  amount(item.deviation_payment),
  h("strong", {}, amount(item.payment)),
];

export const itemsTable = (items, name = ({ id }) => h("strong", {}, id)) =>
  longTable(items, { headings: ["Resource", ...NUMBERS], firstNumber: 1, row: (item) => [name(item), ...numbersOf(item)], empty: hint("None.") });

export function totalsOf({ isOperator }, { items, adjustments, total, currency, account }) {
  const isReceipt = total.startsWith("-");
  const payer = !isOperator ? ["You pay", "You receive"] : account ? [`${account} pays`, `${account} receives`] : ["Accounts pay", "Accounts receive"];
  const figures = [
    [payer[Number(isReceipt)], amount(total.replace("-", "")), currency],
    ["In the markets", amount(sumOf(items, "market_payment")), currency],
    ["For deviations", amount(sumOf(items, "deviation_payment")), currency],
    adjustments.length && ["In adjustments", amount(sumOf(adjustments, "payment")), currency],
    ["Scheduled", number(added(items, "scheduled_kwh"), 0), "kWh"],
    ["Metered", number(added(items, "metered_kwh"), 0), "kWh"],
  ];
  const tile = ([title, figure, unit]) => h("div.card", {}, h("dt", {}, title), h("dd", {}, figure, " ", h("small", {}, unit)));
  return h("dl.totals", {}, figures.filter(Boolean).map(tile));
}

export async function statementsPage(page) {
  const { zone, query } = page;
  const row = (statement) => [
    link(`Statement ${statement.number}`, `#/statements/${statement.id}`),
    ...(page.isOperator ? [statement.account] : []),
    spanText(zone, statement),
    zone.text(statement.issued_at),
    `${amount(statement.total)} ${statement.currency}`,
  ];
  const [list, byAccount] = await Promise.all([
    pagedTable(page, withQuery("v1/statements", { order: "newest", account: query.account }), {
      headings: ["Statement", ...(page.isOperator ? ["Account"] : []), "Time billed", "Issued", "Payment"],
      firstNumber: page.isOperator ? 4 : 3,
      row,
      empty: blank("No statements yet", "The page of ", link("meters", "#/meters"), " shows what the time so far comes to."),
    }),
    accountFilter(page),
  ]);
  const next = page.isOperator && link(page.canOperate ? "Prepare statements" : "Preview the next", "#/statements/next", { class: "button primary" });
  const heading = pageHeading("Statements", "A statement never changes. A negative payment is a receipt.", next);
  fill(page.main, heading, card("list", "Newest first", h("div.actions", {}, inTime(zone), byAccount), list));
}

export async function statementPage(page, id) {
  const { zone } = page;
  const statement = await call(`v1/statements/${id}`, { signal: page.signal });
  const about = [statement.account, spanText(zone, statement), `issued ${zone.text(statement.issued_at)}`, zone.name];
  const download = link("Download CSV", `v1/statements/${id}?format=csv`, { class: "button", download: "" });
  const unit = h("span.hint", {}, `In ${statement.currency}. A negative payment is a receipt`);
  const items = statement.items.length > 0 && card("list", "Items", unit, await itemsTable(statement.items));
  fill(
    page.main,
    pageHeading(`Statement ${statement.number}`, about.join(" · "), download),
    h("div.stack", {}, totalsOf(page, statement), items, await adjustmentsCard(zone, statement)),
  );
}

async function adjustmentsCard(zone, { adjustments }) {
  if (!adjustments.length) return null;
  const row = (item) => [h("strong", {}, item.id), spanText(zone, item), ...numbersOf(item)];
  const list = await longTable(adjustments, { headings: ["Resource", "Time billed", ...NUMBERS], firstNumber: 2, row });
  return card("list", "Adjustments", h("span.hint", {}, "What has changed in time that was billed before"), list);
}

export async function issuePage(page) {
  const { zone, signal } = page;
  const latest = (await call("v1/statements?order=newest&limit=20", { signal })).items;
  const billedTo = latest.map(({ to }) => to && zone.wall(to)).filter(Boolean).sort().at(-1);
  const from = billedTo ?? `${daysAfter(zone.today(), -1).slice(0, 8)}01T00:00`;
  const to = [zone.today(), daysAfter(from.slice(0, 10), 1)].sort().at(-1);
  const { form, span, preview } = await previewOfSpan(page, { from, to: `${to}T00:00` });
  const hasLines = preview?.items.length + preview?.adjustments.length > 0;
  const actions = page.canOperate && [
    billedTo && button("Issue only adjustments", () => askToIssue(page, { adjustments_only: true })),
    hasLines && primary("Issue statements", () => askToIssue(page, span, preview)),
  ];
  const about = billedTo ? `Time is billed up to ${zone.text(zone.moment(billedTo))}.` : "No time has been billed yet.";
  const nothing = h("div.card", {}, blank("Nothing to bill", "Nothing was scheduled or metered in this time."));
  const body = hasLines ? [totalsOf(page, preview), await accountsCard(page, span, preview), await adjustmentsCard(zone, preview)] : preview && nothing;
  fill(page.main, pageHeading("The next statements", about, actions), h("div.stack", {}, form, body));
}

async function accountsCard({ zone }, { from, to }, { items, adjustments, currency }) {
  const byAccount = Map.groupBy([...items, ...adjustments], ({ id }) => id.split("/")[0]);
  const row = ([account, lines]) => {
    const sums = ["scheduled_kwh", "metered_kwh", "unmetered_periods"].map((name) => [name, added(lines, name)]);
    const amounts = ["market_payment", "deviation_payment", "payment"].map((name) => [name, sumOf(lines, name)]);
    const meters = withQuery("#/meters", { account, from: zone.wall(from), to: zone.wall(to) });
    return [link(account, meters), ...numbersOf(Object.fromEntries([...sums, ...amounts]))];
  };
  const list = await longTable([...byAccount], { headings: ["Account", ...NUMBERS], firstNumber: 1, row });
  return card("list", "By account", h("span.hint", {}, `In ${currency}, with adjustments`), list);
}

function askToIssue(page, body, preview) {
  const issue = async () => {
    const { items } = await call("v1/statements", { method: "POST", body });
    page.tell(news(items.length ? `Issued ${count(items.length, "statement")}.` : "There was nothing to bill."), "#/statements");
  };
  const unmetered = preview ? added(preview.items, "unmetered_periods") : 0;
  const what = preview ? `the time from ${spanText(page.zone, body)}` : "what has changed in time that is billed";
  ask(
    "Issue these statements?",
    "Issue for good",
    issue,
    h("p", {}, `Each account gets a numbered statement for ${what}. It never changes.`),
    unmetered > 0 && notice("warning", `Readings are missing for ${count(unmetered, "period")}, billed as scheduled. Later readings adjust the next statements.`),
  );
}
