// Prices and forecasts over time.

import { call, everyItem, withQuery } from "./api.js";
import { BLUE } from "./colours.js";
import { ask } from "./dialog.js";
import { blank, card, fill, h, link, pill } from "./dom.js";
import { checkField, field, fileField } from "./form.js";
import { historyPlot } from "./history-plot.js";
import { here, inTime, longTable, news, pageHeading, primary, rowAction } from "./page.js";
import { DAY, MINUTE } from "./times.js";
import { putTable, readingFields } from "./uploads.js";

const [DAYS_PLOTTED, DAYS_AHEAD] = [7, 3];

const pathOf = (name) => `v1/series/${encodeURIComponent(name)}`;

export async function seriesPage(page) {
  const { zone, query } = page;
  const all = (await everyItem("v1/series", page.signal)).sort((a, b) => b.stale - a.stale);
  const chosen = all.find(({ name, account }) => name === query.name && account === query.account) ?? all.find(({ end }) => end);
  const own = all.filter(({ account }) => account === page.account);
  const row = (series) => [
    link(series.name, here(page, { name: series.name, account: series.account }), { "aria-current": series === chosen && "true" }),
    pill(series.stale ? "stale" : new Date(series.end) < Date.now() ? "ended" : "current"),
    `${series.account}${series.shared ? ", shared" : ""}`,
    ...[series.start, series.end, series.updated_at].map((moment) => zone.text(moment)),
    page.canChange && own.includes(series) && rowAction("Add values", `to ${series.name}`, () => askToLoad(page, own, series)),
  ];
  const [list, plot] = await Promise.all([
    longTable(all, {
      headings: ["Series", "State", "Account", "From", "To", "Last sent", ""],
      firstNumber: 6,
      row,
      empty: blank("No series yet", "Load a file of wholesale prices, or a forecast of demand, sun or temperature."),
    }),
    chosen?.end && plotCard(page, chosen),
  ]);
  const load = page.canChange && primary("Load a series", () => askToLoad(page, own));
  const heading = pageHeading("Series", "Prices and forecasts, which each market reads at its gate.", load);
  fill(page.main, heading, h("div.stack", {}, plot, card("list", "Every series", inTime(zone), list)));
}

/** The week around now, or else the nearest that has values. */
async function plotCard({ zone, signal }, { name, account, start, end }) {
  const last = Math.min(Math.max(Date.now() + DAYS_AHEAD * DAY, Date.parse(start) + DAYS_PLOTTED * DAY), Date.parse(end));
  const [from, to] = [last - DAYS_PLOTTED * DAY, last].map((moment) => new Date(moment).toISOString());
  const found = await call(withQuery(pathOf(name), { account, from, to }), { signal });
  const { values, period_minutes } = found;
  if (!values.length) return card("values", name, null, blank("No values in the week around now"));
  const edges = [...values, null].map((_, period) => Date.parse(found.start) + period * period_minutes * MINUTE);
  const chart = historyPlot(`The series ${name}`, zone, edges, [{ name, colour: BLUE, values }], "");
  return card("values", name, h("span.hint", {}, `Of ${account}, in periods of ${period_minutes} min`), chart);
}

function askToLoad(page, own, series) {
  const load = async (values) => {
    const name = values.name.trim();
    const wasShared = own.some((each) => each.name === name && each.shared);
    const shared = "shared" in values ? true : wasShared && series?.name === name ? false : null;
    const stored = await putTable(pathOf(name), values, { shared });
    const text = `${name} now has values from ${page.zone.text(stored.start)} to ${page.zone.text(stored.end)}.`;
    page.tell(news(text, stored), withQuery("#/series", { name, account: page.account }));
  };
  ask(
    "Load a series",
    "Load",
    load,
    field("Name", "name", {
      required: true,
      value: series?.name,
      suggestions: own.map(({ name }) => name),
      answersFor: ["path"],
      help: "What auctions and bids call it. New values replace those for the same time.",
    }),
    fileField("File", "file", {
      help: "A market operator's price file, or a table of times and values.",
      answersFor: ["start", "period_minutes", "values"],
    }),
    page.canOperate && checkField("Share it with aggregators", "shared", series?.shared),
    readingFields(page.zone, { column: "Its header, if there are several.", node: "Or hub or zone, if there are several.", unit: "Such as ct/kWh." }),
  );
}
