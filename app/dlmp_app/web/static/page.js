// What the pages of lists have in common.

import { call, withQuery } from "./api.js";
import { button, dropdown, fill, h, notice, table } from "./dom.js";
import { number } from "./format.js";

const ROWS = 50;
const MOST_WARNINGS = 20;

/** `title` may be a list, with a pill after the name. */
export function pageHeading(title, about, ...actions) {
  const [name, ...more] = [title].flat();
  document.title = `${name} · dlmp`;
  const words = h("div", {}, h("div.title", {}, h("h1", {}, name), more), h("p.about", {}, about));
  return h("header.heading", {}, words, h("div.actions", {}, ...actions));
}

export const primary = (text, onclick) => button(text, onclick, { class: "primary" });
export const inTime = (zone) => h("span.hint", {}, `Times are in ${zone.name}`);

/** A button in a row. Its name for a screen reader says which. */
export const rowAction = (verb, name, onclick) => button(verb, onclick, { class: "link", "aria-label": `${verb} ${name}` });

/** Pairs of a term and its value. */
export const terms = (pairs) =>
  h("dl.terms", {}, pairs.filter(Boolean).map(([term, value]) => h("div", {}, h("dt", {}, term), h("dd", {}, value))));

/** The address of this page with other parameters. */
export const here = (page, changes) => withQuery(location.hash.split("?")[0] || "#/", { ...page.query, ...changes });

/** A list that sets one of the page's parameters. */
export const filterBy = (page, label, name, options) =>
  dropdown(label, options, page.query[name] ?? "", (value) => (location.hash = here(page, { [name]: value })));

/** What an action has done, with any warnings in the service's answer and how it read a table. */
export function news(content, { warnings = [], reading } = {}) {
  const all = [...new Set([...warnings, ...(reading?.warnings ?? [])])];
  const items = (texts) => h("ul", {}, texts.map((text) => h("li", {}, text)));
  const rest = all.slice(MOST_WARNINGS);
  return h(
    all.length ? "div.notice.news" : "div.notice.news.good",
    { role: "status", tabindex: -1 },
    h("div", {}, content),
    reading && h("p.hint", {}, readingText(reading)),
    all.length > 0 && items(all.slice(0, MOST_WARNINGS)),
    rest.length > 0 && h("details", {}, h("summary", {}, `${number(rest.length, 0)} more`), items(rest)),
  );
}

function readingText({ columns = [], unused = [], time_zone, times, interval_minutes }) {
  const converted = columns.filter(({ unit, conversion, rows }) => unit || conversion || rows).slice(0, 5);
  const column = ({ column, rows, unit, conversion }) =>
    [`Column "${column}"${rows ? ` of ${rows}` : ""}`, unit && `in ${unit}`, conversion].filter(Boolean).join(", ");
  const verb = { start: "begin", end: "end", within: "lie within" }[times];
  const sentences = [
    ...converted.map(column),
    verb && `Times ${verb} intervals of ${interval_minutes} minutes, ${time_zone ? `in ${time_zone}` : "with their own offsets"}`,
    unused.length && `Not used: ${unused.slice(0, 10).join(", ")}`,
  ];
  return sentences.filter(Boolean).map((sentence) => `${sentence}. `);
}

/** A secret that the service shows only once. */
export function secretNews(text, label, secret) {
  const box = h("input.secret", { readonly: true, value: secret, "aria-label": label, onfocus: () => box.select() });
  // Without HTTPS there is no clipboard, and the secret is left selected.
  const copy = button("Copy", () => {
    box.select();
    navigator.clipboard?.writeText(secret).then(() => fill(copy, "Copied"), () => {});
  });
  return news([h("p", {}, text, " ", h("strong", {}, "It is not shown again.")), h("div.joined", {}, box, copy)]);
}

/** A table of a list in the API, which grows a page at a time. */
export function pagedTable(page, path, layout) {
  const read = (cursor) => call(withQuery(path, { limit: ROWS, cursor }), { signal: page.signal });
  return growingTable(read, layout);
}

/** The same, of items that are at hand. */
export function longTable(items, layout) {
  const read = async (from = 0) => ({ items: items.slice(from, from + ROWS), next: from + ROWS < items.length && from + ROWS });
  return growingTable(read, layout);
}

async function growingTable(read, { headings, row, firstNumber = headings.length, empty }) {
  let { items, next } = await read();
  if (!items.length) return empty;
  const tableOf = (some) => table(headings, some.map(row), firstNumber);
  const [whole, trouble] = [tableOf(items), h("div")];
  const more = button("Show more", async () => {
    more.disabled = true;
    try {
      ({ items, next } = await read(next));
      const rows = [...tableOf(items).querySelectorAll("tbody tr")];
      whole.querySelector("tbody").append(...rows);
      if (rows.length) Object.assign(rows[0], { tabIndex: -1 }).focus();
      fill(trouble);
    } catch (error) {
      fill(trouble, notice("bad", error.message));
    }
    Object.assign(more, { disabled: false, hidden: !next });
  });
  more.hidden = !next;
  return h("div.growing", {}, whole, trouble, more);
}
