// Positions against meters: what each resource was scheduled to do, what it did, and what that comes to.

import { accountFilter } from "./accounts.js";
import { call, withQuery } from "./api.js";
import { AMBER, BLUE } from "./colours.js";
import { ask } from "./dialog.js";
import { blank, button, card, fill, h, hint, link, loading, notice } from "./dom.js";
import { fileField } from "./form.js";
import { count } from "./format.js";
import { historyPlot } from "./history-plot.js";
import { news, pageHeading, primary } from "./page.js";
import { previewOfSpan } from "./span.js";
import { itemsTable, totalsOf } from "./statements.js";
import { daysAfter } from "./times.js";
import { putTable, readingFields } from "./uploads.js";

const DAYS_SHOWN = 7;

export async function metersPage(page) {
  const today = page.zone.today();
  const usual = { from: `${daysAfter(today, 1 - DAYS_SHOWN)}T00:00`, to: `${daysAfter(today, 1)}T00:00` };
  const [{ form, span, preview, path }, byAccount] = await Promise.all([
    previewOfSpan(page, usual, { account: page.query.account, adjustments: false }),
    accountFilter(page),
  ]);
  const upload = page.canOperate && primary("Upload readings", () => askToUpload(page));
  const download = preview?.items.length > 0 && link("Download CSV", withQuery(path, { format: "csv" }), { class: "button", download: "" });
  const heading = pageHeading("Meters", "Each resource's last schedule against its meter. Consumption is positive.", download, upload);
  const body = preview && (await positions(page, span, preview, byAccount));
  fill(page.main, heading, h("div.stack", {}, form, body));
}

async function positions(page, span, preview, byAccount) {
  const deviation = (item) => Math.abs(item.metered_kwh - item.scheduled_kwh);
  const items = preview.items.toSorted((a, b) => deviation(b) - deviation(a));
  const title = "Positions against meters";
  if (!items.length) return card("list", title, byAccount, blank("Nothing was scheduled or metered in this time", "Choose another time."));
  const chart = h("div");
  const pick = (item) => {
    const body = h("div", {}, loading("Loading the readings"));
    fill(chart, card("position", `Schedule and meter of ${item.id}`, null, body));
    const query = { ...span, id: item.id, is_agent: item.is_agent };
    call(withQuery("dashboard/position", query), { signal: page.signal }).then(
      (found) => fill(body, positionPlot(page.zone, found)),
      (error) => page.signal.aborted || fill(body, notice("bad", error.message)),
    );
  };
  pick(items[0]);
  const name = (item) => button(item.id, () => (pick(item), chart.scrollIntoView({ block: "nearest" })), { class: "link" });
  const note = hint("The largest deviations come first. Time with no reading counts as scheduled.");
  return [totalsOf(page, preview), chart, card("list", title, byAccount, note, await itemsTable(items, name))];
}

function positionPlot(zone, { edges, scheduled_kw, metered_kw, is_cut }) {
  if (!edges.length) return blank("Nothing to draw", "No published market has this time.");
  const lines = [
    { name: "Scheduled", colour: BLUE, line: "solid", values: scheduled_kw },
    { name: "Metered", colour: AMBER, line: "dotted", values: metered_kw },
  ];
  const plot = historyPlot("Scheduled and metered power", zone, edges, lines, "kW");
  return [plot, is_cut && hint("The plot shows only the last week of this time.")];
}

function askToUpload(page) {
  const upload = async (values) => {
    const receipt = await putTable("v1/readings", values);
    page.tell(news(`Stored ${count(receipt.periods, "reading")} of ${count(receipt.resources, "resource")}.`, receipt));
  };
  const help = "A table by meter, Green Button, NEM12, or JSON with `readings`.";
  ask(
    "Upload readings",
    "Upload",
    upload,
    h("p", {}, "A later reading replaces an earlier one. If that time is billed, the next statement is adjusted."),
    fileField("File", "file", { help, answersFor: ["readings"] }),
    readingFields(page.zone, { unit: "Such as kWh or kW." }),
  );
}
