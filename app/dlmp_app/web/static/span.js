// A page that previews a statement for a stretch of time, which a form chooses.

import { Problem, call, withQuery } from "./api.js";
import { h } from "./dom.js";
import { field, showFaults, timeField } from "./form.js";
import { here } from "./page.js";

const WALL = /^2\d{3}-\d\d-\d\dT\d\d:\d\d$/;

/** `usual` has the wall times `from` and `to` for an address with none. There is no `preview` if the time is refused. */
export async function previewOfSpan(page, usual, more) {
  const { zone, query, signal } = page;
  const wall = (name) => (WALL.test(query[name]) && Date.parse(query[name]) ? query[name] : usual[name]);
  const span = { from: zone.moment(wall("from")), to: zone.moment(wall("to")) };
  const currencies = [...new Set(page.auctions.map(({ currency }) => currency))];
  const currency = currencies.length > 1 ? (query.currency ?? currencies[0]) : query.currency;
  const onsubmit = (event) => {
    event.preventDefault();
    page.tell(null, here(page, Object.fromEntries(new FormData(form))));
  };
  const path = withQuery("v1/statements/preview", { ...span, currency, ...more });
  let [preview, refusal] = [];
  try {
    preview = await call(path, { signal });
  } catch (error) {
    if (!(error instanceof Problem) || error.status !== 422) throw error;
    refusal = error;
  }
  const hasCurrency = currency || refusal?.faults.some(({ pointer }) => pointer.endsWith("/currency"));
  const trouble = h("div.trouble");
  const form = h(
    "form.card.span",
    { onsubmit, "aria-label": "Time" },
    timeField("From", "from", { value: wall("from") }),
    timeField("To", "to", { value: wall("to") }),
    hasCurrency && field("Currency", "currency", { value: currency, suggestions: currencies, size: 6 }),
    h("button", {}, "Show"),
    h("span.hint", {}, `Times are in ${zone.name}`),
    trouble,
  );
  showFaults(form, trouble, refusal);
  return { form, span, preview, path };
}
