// An auction's planned changes to branches.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { button, card, h, hint, table } from "./dom.js";
import { field, numberField, refusal, sideBySide, timeField } from "./form.js";
import { number } from "./format.js";
import { news, rowAction } from "./page.js";

const MOST_SUGGESTIONS = 2000;

export function outagesCard(page, auction, zone) {
  const path = `v1/auctions/${auction.id}`;
  // The list is replaced whole, so it is read again first: another operator may have added to it.
  const save = async (change, text) => {
    const { switching } = await call(path);
    await call(path, { method: "PATCH", body: { switching: change(switching) } });
    page.tell(news(text));
  };
  const askToRemove = (entry) => {
    const without = (entries) => entries.filter((other) => JSON.stringify(other) !== JSON.stringify(entry));
    const effect = `Markets whose gate is still open get branch ${entry.branch} as the feeder has it.`;
    ask("Remove this change?", "Remove", () => save(without, "The change is removed."), h("p", {}, effect));
  };
  const row = (entry) => [
    entry.branch,
    changeText(entry),
    entry.from ? zone.text(entry.from) : "At once",
    entry.to ? zone.text(entry.to) : "No end",
    page.canOperate && rowAction("Remove", `the change to ${entry.branch}`, () => askToRemove(entry)),
  ];
  const body = auction.switching.length
    ? table(["Branch", "Change", "From", "To", ""], auction.switching.map(row), 4)
    : hint("None is planned.");
  const plan = page.canOperate && button("Plan a change", () => askToPlan(auction, zone, save));
  return card("list", "Outages and switching", plan, body);
}

function changeText({ closed, rating_kva }) {
  const rating = typeof rating_kva === "number" ? `Rated ${number(rating_kva, 0)} kVA` : rating_kva && "A varying rating";
  return [{ true: "Closed", false: "Open" }[closed], rating].filter(Boolean).join(", ");
}

function askToPlan(auction, zone, save) {
  const plan = ({ branch, tie, closed, rating_kva, from, to }) => {
    if (!closed && !rating_kva) throw refusal("closed", "Open or close the branch, or give it a rating.");
    const when = { ...(from && { from: zone.moment(from) }), ...(to && { to: zone.moment(to) }) };
    const change = { ...(closed && { closed: closed === "true" }), ...(rating_kva && { rating_kva: Number(rating_kva) }) };
    const added = [{ branch, ...change, ...when }, ...(tie ? [{ branch: tie, closed: true, ...when }] : [])];
    let first;
    const add = (entries) => ((first = entries.length), [...entries, ...added]);
    return save(add, "The change is planned.").catch((error) => {
      for (const fault of error.faults ?? []) {
        fault.pointer = fault.pointer.replace(`/switching/${first}/`, "/").replace(new RegExp(`^/switching/${first + 1}\\b.*`), "/tie");
      }
      throw error;
    });
  };
  const dialog = ask(
    "Plan a change to a branch",
    "Plan it",
    plan,
    h("p", {}, `It applies to the whole of each market that it overlaps. Times are in ${zone.name}.`),
    sideBySide(
      field("Branch", "branch", { required: true, suggestions: [], answersFor: ["switching"] }),
      field("State", "closed", { options: [["", "As it is"], ["false", "Open"], ["true", "Closed"]] }),
      numberField("Rating (kVA)", "rating_kva"),
      field("Tie to close meanwhile", "tie", { suggestions: [] }),
      timeField("From", "from", { required: false }),
      timeField("To", "to", { required: false }),
    ),
  );
  const suggest = ({ branches }) => {
    const options = (some) => some.slice(0, MOST_SUGGESTIONS).map(({ id }) => h("option", { value: id }));
    const [all, ties] = dialog.querySelectorAll("datalist");
    all.append(...options(branches));
    ties.append(...options(branches.filter(({ closed }) => closed === false)));
  };
  call(`v1/networks/${auction.network_id}`).then(suggest, () => {});
}
