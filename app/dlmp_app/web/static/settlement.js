// A published market's money, read from the API a page at a time. Amounts are shown exactly as it gives them.

import { call } from "./api.js";
import { BLUE, AMBER } from "./colours.js";
import { blank, button, card, fill, h, hint, legend, loading, notice, table } from "./dom.js";
import { amount, count, number } from "./format.js";
import { localTime } from "./markets.js";
import { axis, steps, timePlot } from "./plot.js";

const PAGE = 8;
const POWERS = [
  { key: "kw", name: "Real power", unit: "kW", colour: BLUE, line: "solid" },
  { key: "kvar", name: "Reactive power", unit: "kvar", colour: AMBER, line: "dashed" },
];

const tell = (body, signal) => (error) => signal.aborted || fill(body, notice("bad", error.message));

/** The market's books, if they are this run's; or else what the run did settle, or would. */
export function booksCard(market, run, signal) {
  const isInForce = run.id === market.published_run_id && market.state === "published";
  const body = h("div", {}, loading("Loading the settlement"));
  const show = (books) => {
    const row = (name, bill) => [name, ...[bill.real_payment, bill.reactive_payment, bill.total].map(amount)];
    const rows = [
      ...books.accounts.map((bill) => row(`Account ${bill.account} pays`, bill)),
      row("Inflexible loads pay", books.loads),
      row("The DSO pays at the substation", books.wholesale),
      [h("strong", {}, "The DSO's surplus"), "", "", h("strong", {}, amount(books.surplus))],
    ];
    const followers = books.followers?.length && count(books.followers.length, "later market");
    fill(
      body,
      table([`In ${books.currency}`, "Real power", "Reactive power", "Total"], rows),
      books.against?.length > 0 && hint("Where an earlier market covers the time, only differences are charged."),
      followers ? hint(`Publishing it also settles ${followers} again.`) : null,
    );
  };
  const source = isInForce ? `markets/${market.id}` : `runs/${run.id}`;
  call(`v1/${source}/settlement?limit=1`, { signal }).then(show, tell(body, signal));
  const title = isInForce ? "Settlement" : run.published_at ? "What it settled then" : "What publishing would settle";
  return card("settlement.full", title, h("span.hint", {}, "A negative payment is a receipt"), body);
}

export function versionsCard(market, signal) {
  const body = h("div", {}, loading("Loading the versions"));
  const row = ({ version, kind, created_at, reason }) => [
    String(version),
    kind,
    localTime(created_at, market.horizon),
    reason ?? "",
    h("a", { href: `v1/markets/${market.id}/settlement?format=csv&version=${version}`, download: "" }, "CSV"),
  ];
  const show = ({ items }) => fill(body, table(["Version", "How", "When", "Why", "Settlement"], items.map(row), 5));
  call(`v1/markets/${market.id}/versions`, { signal }).then(show, tell(body, signal));
  return card("versions.full", "Versions", h("span.hint", {}, "Only the last one is due"), body);
}

export const placeOf = ({ bus, phases }) => (phases && phases !== "abc" ? `${bus} on ${phases}` : bus);

/** The caller's payments, and the schedule of the bid that it picks among them. */
export function ownBidCards(view, market, signal) {
  const [body, total, bidName] = [h("div", {}, loading("Loading the settlement")), h("strong"), h("span.hint")];
  let schedule = null;
  const chart = timePlot(view, "The chosen bid's schedule", 260, () => ({
    data: POWERS.map((power) => steps(power, schedule?.[power.key] ?? [], power.unit, 2)),
    layout: { yaxis: axis("Consumed (kW, kvar)") },
  }));
  const scheduleCard = card("bid.full", "One bid's schedule", bidName, chart, legend(POWERS));
  scheduleCard.hidden = true;
  const pick = (picked) => {
    [schedule, scheduleCard.hidden] = [picked, false];
    fill(bidName, `${picked.id}, at bus ${placeOf(picked)}`);
    chart.redraw();
  };

  // Each entry of `trail` holds the cursors of one page, and the last is the page shown.
  const show = async (trail) => {
    const read = (list, k) =>
      call(`v1/markets/${market.id}/${list}?limit=${PAGE}${trail.length ? `&cursor=${trail.at(-1)[k]}` : ""}`, {
        signal,
      });
    const [payments, schedules] = await Promise.all(["settlement", "schedules"].map(read));
    const isPaid = payments.total.startsWith("-");
    fill(total, `You ${isPaid ? "receive" : "pay"} ${amount(payments.total.replace("-", ""))} ${payments.currency}`);
    if (!payments.items.length) return fill(body, blank("Nothing to settle", "You had no bid in this market."));
    const row = ({ id, bus, phases, kwh, kvarh, payment }) => {
      const own = schedules.items.find((item) => item.id === id);
      const open = () => {
        pick(own);
        const connection = view.points.names.includes(phases) ? phases : null;
        if (view.buses.id.includes(bus)) view.choose({ bus: view.buses.id.indexOf(bus), connection });
        scheduleCard.scrollIntoView({ block: "nearest" });
      };
      return [own ? button(id, open, { class: "link" }) : id, placeOf({ bus, phases }), number(kwh, 1), number(kvarh, 1), amount(payment)];
    };
    const turn = (text, to, disabled) =>
      button(text, () => show(to).then(() => body.querySelector(`[name=${text}]`).focus(), tell(body, signal)), {
        name: text,
        disabled,
      });
    const next = [payments.next, schedules.next ?? trail.at(-1)?.[1] ?? ""];
    const pager = h(
      "div.actions",
      {},
      turn("Previous", trail.slice(0, -1), !trail.length),
      turn("Next", [...trail, next], !payments.next),
    );
    const note = hint(
      payments.settles_against ? "Only differences from your last positions are charged. " : "",
      "A negative payment is a receipt.",
    );
    fill(
      body,
      table(["Bid", "Bus", "kWh", "kvarh", `Payment (${payments.currency})`], payments.items.map(row), 2),
      h("footer.pager", {}, note, pager),
    );
    if (!schedule && schedules.items.length) pick(schedules.items[0]);
  };
  show([]).catch(tell(body, signal));
  return [card("settlement.half", "Your settlement", total, body), scheduleCard];
}
