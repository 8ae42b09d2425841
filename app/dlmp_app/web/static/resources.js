// The register of resources.

import { accountFilter } from "./accounts.js";
import { call, everyItem, withQuery } from "./api.js";
import { ask } from "./dialog.js";
import { blank, button, card, fill, h, link, pill } from "./dom.js";
import { feederOptions, feedersInUse } from "./feeders.js";
import { field, fileField, numberField, sideBySide } from "./form.js";
import { count, number, some } from "./format.js";
import { nameOf } from "./markets.js";
import { filterBy, longTable, news, pageHeading, primary, rowAction } from "./page.js";
import { placeOf } from "./settlement.js";
import { putTable } from "./uploads.js";

const STATES = [["", "Every state"], ["pending", "Pending"], ["approved", "Approved"], ["suspended", "Suspended"]];
const VERDICTS = {
  Approve: ["approve", "Approved", "may then trade, at the place and within the sizes that are registered."],
  Suspend: ["suspend", "Suspended", "may then not trade, and bids leave the markets that are not yet published."],
};

/** An aggregator knows a feeder only by the auctions on it. */
async function feedersKnown({ isOperator, auctions, signal }) {
  if (isOperator) return feederOptions(await feedersInUse(signal));
  return [...Map.groupBy(auctions, (auction) => auction.network_id)].map(([id, own]) => [id, `That of ${some(own.map(nameOf), 2)}`]);
}

export async function resourcesPage(page) {
  const { state, account } = page.query;
  const path = withQuery("v1/resources", { state, account });
  const [resources, feeders, byAccount] = await Promise.all([everyItem(withQuery(path, { limit: 10_000 }), page.signal), feedersKnown(page), accountFilter(page)]);
  resources.sort((a, b) => (b.state === "pending") - (a.state === "pending"));
  const choice = page.canOperate && resources.length > 0 && new Choice(page, resources);
  const hasFeeders = new Set(resources.map(({ network_id }) => network_id)).size > 1;
  const row = (resource) => [
    choice ? choice.box(resource.id) : h("strong", {}, resource.id),
    pill(resource.state),
    ...(hasFeeders ? [new Map(feeders).get(resource.network_id) ?? resource.network_id] : []),
    placeOf(resource),
    resource.meter ?? "–",
    ...[resource.max_import_kw, resource.max_export_kw].map((kw) => number(kw, 1)),
    page.canChange && h("div.links", {}, rowAction("Edit", resource.id, () => askToRegister(page, feeders, resource)), rowAction("Remove", resource.id, () => askToRemove(page, resource))),
  ];
  const list = await longTable(resources, {
    headings: ["Resource", "State", ...(hasFeeders ? ["Feeder"] : []), "Bus", "Meter", "Takes (kW)", "Gives (kW)", ""],
    firstNumber: hasFeeders ? 5 : 4,
    row,
    empty: state || account ? blank(`No ${state ?? "such"} resources`, link("See them all", "#/resources")) : blank("No resources yet", "An aggregator registers its devices, and the operator approves them."),
  });
  const actions = [
    resources.length > 0 && link("Download CSV", withQuery(path, { format: "csv" }), { class: "button", download: "" }),
    page.canChange && feeders.length > 0 && [button("Upload a table", () => askToUpload(page, feeders)), (page.isOperator ? button : primary)("Register a resource", () => askToRegister(page, feeders))],
  ];
  const filters = h("div.actions", {}, byAccount, filterBy(page, "State", "state", STATES));
  fill(
    page.main,
    pageHeading("Resources", "The devices that may trade. A change of place, size or meter needs approval again.", ...actions),
    card("list", count(resources.length, "resource"), filters, choice && choice.bar, list),
  );
}

/** The resources that are ticked, and what an operator can do to them. */
class Choice {
  #chosen = new Set();
  #boxes = new Map();

  constructor(page, resources) {
    this.total = resources.length;
    const chooseAll = () => this.#choose(resources.map(({ id }) => id), this.all.checked);
    this.all = h("input", { type: "checkbox", onchange: chooseAll });
    this.tally = h("span.hint", { role: "status" });
    this.buttons = Object.keys(VERDICTS).map((verb, place) => (place ? button : primary)(verb, () => askForVerdict(page, verb, [...this.#chosen])));
    this.bar = h("div.actions.choice", {}, h("label.check", {}, this.all, `Choose all ${number(this.total, 0)}`), this.buttons, this.tally);
    this.#choose([], false);
  }

  box(id) {
    const box = h("input", { type: "checkbox", checked: this.#chosen.has(id), onchange: () => this.#choose([id], box.checked) });
    this.#boxes.set(id, box);
    return h("label.check", {}, box, h("strong", {}, id));
  }

  #choose(ids, isChosen) {
    for (const id of ids) {
      this.#chosen[isChosen ? "add" : "delete"](id);
      if (this.#boxes.has(id)) this.#boxes.get(id).checked = isChosen;
    }
    const { size } = this.#chosen;
    Object.assign(this.all, { checked: size === this.total, indeterminate: size > 0 && size < this.total });
    for (const each of this.buttons) each.disabled = !size;
    fill(this.tally, size > 0 && `${number(size, 0)} chosen`);
  }
}

function askForVerdict(page, verb, ids) {
  const [route, done, effect] = VERDICTS[verb];
  const decide = async ({ reason }) => {
    const receipt = await call(`v1/resources/${route}`, { method: "POST", body: { ids, ...(reason && { reason }) } });
    page.tell(news(`${done} ${count(ids.length, "resource")}.`, receipt));
  };
  ask(
    `${verb} ${count(ids.length, "resource")}?`,
    `${verb} ${ids.length > 1 ? "them" : "it"}`,
    decide,
    h("p", {}, `${some(ids, 6)} ${effect}`),
    field("Reason, for the owner and the audit log", "reason", { maxlength: 1000 }),
  );
}

function askToRegister(page, feeders, resource) {
  const register = async ({ max_import_kw, max_export_kw, ...texts }) => {
    const given = Object.entries(texts).filter(([, text]) => text.trim());
    const one = { ...Object.fromEntries(given), max_import_kw: Number(max_import_kw), max_export_kw: Number(max_export_kw) };
    const receipt = await call("v1/resources", { method: "PUT", body: { resources: [one] } }).catch((error) => {
      for (const fault of error.faults ?? []) fault.pointer = fault.pointer.replace("/resources/0/", "/");
      throw error;
    });
    page.tell(news(`${receipt.items[0].id} is registered, and ${receipt.items[0].state}.`, receipt));
  };
  const own = (name, more) => [name, { value: resource?.[name], ...more }];
  const isListed = !resource || feeders.some(([id]) => id === resource.network_id);
  const options = isListed ? feeders : [[resource.network_id, resource.network_id], ...feeders];
  ask(
    resource ? "Edit this resource" : "Register a resource",
    resource ? "Save" : "Register",
    register,
    field(page.isOperator ? "Id, as ACCOUNT/ID" : "Id", ...own("id", { required: true, readonly: Boolean(resource), help: "Its bids have the same id." })),
    field("Feeder", ...own("network_id", { options })),
    sideBySide(
      field("Bus", ...own("bus", { required: true })),
      field("Phases", ...own("phases", { placeholder: "All" })),
      numberField("Takes at most (kW)", ...own("max_import_kw", { placeholder: "0" })),
      numberField("Gives at most (kW)", ...own("max_export_kw", { placeholder: "0" })),
    ),
    field("Meter", ...own("meter", { help: "What the operator's readings call it." })),
  );
}

function askToUpload(page, feeders) {
  const upload = async (values) => {
    const receipt = await putTable("v1/resources", values);
    page.tell(news(`Stored ${count(receipt.items.length, "resource")}, with ${number(receipt.changed, 0)} new or changed.`, receipt));
  };
  const example = `${page.isOperator ? "acme/" : ""}battery,${feeders[0][0]},12,,5,5,M-1042`;
  const sample = h("pre", { tabindex: -1 }, `id,network_id,bus,phases,max_import_kw,max_export_kw,meter\n${example}`);
  ask("Upload resources", "Upload", upload, h("p", {}, "A row for each resource, like this:"), sample, fileField("File", "file", { answersFor: ["resources"] })).classList.add("broad");
}

function askToRemove(page, { id }) {
  const remove = async () => {
    await call(`v1/resources/${encodeURIComponent(id)}`, { method: "DELETE" });
    page.tell(news(`${id} has left the register.`));
  };
  ask("Remove this resource?", "Remove", remove, h("p", {}, `The bids of ${id} leave open markets. What it has traded is still metered and billed.`));
}
