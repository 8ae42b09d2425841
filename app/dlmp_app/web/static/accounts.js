// Accounts and their keys.

import { call, everyItem } from "./api.js";
import { ask } from "./dialog.js";
import { card, fill, h } from "./dom.js";
import { field } from "./form.js";
import { filterBy, inTime, news, pageHeading, pagedTable, primary, rowAction, secretNews } from "./page.js";

const ROLES = [
  ["aggregator", "Aggregator: trades, and sees what is its own"],
  ["viewer", "Viewer: reads everything, and changes nothing"],
  ["operator", "Operator: may do everything"],
];

const pathOf = (name) => `v1/accounts/${encodeURIComponent(name)}/keys`;

function tellKey(page, { name, key }) {
  const address = `${location.origin}${location.pathname}`;
  page.tell(secretNews(`Send ${name} this key, which signs in at ${address} and works for the API.`, "New key", key));
}

/** A filter by account, for those who see everyone's. */
export async function accountFilter(page) {
  if (!page.isOperator) return null;
  const accounts = (await everyItem("v1/accounts", page.signal)).filter(({ role }) => role !== "viewer");
  return filterBy(page, "Account", "account", [["", "Every account"], ...accounts.map(({ name }) => [name, name])]);
}

export async function accountsPage(page) {
  const row = ({ name, role, created_at, keys }) => {
    const inForce = keys.filter(({ revoked_at }) => !revoked_at || new Date(revoked_at) > Date.now());
    const item = (key) =>
      h("span", {}, h("code", {}, `…${key.ending}`), " ", page.canOperate && rowAction("Revoke", `the key …${key.ending} of ${name}`, () => askToRevoke(page, name, key)));
    return [
      h("strong", {}, name),
      role,
      page.zone.text(created_at),
      inForce.length ? h("div.links", {}, inForce.map(item)) : "None",
      page.canOperate && rowAction("Add a key", `for ${name}`, () => askToAddKey(page, name)),
    ];
  };
  const list = await pagedTable(page, "v1/accounts", { headings: ["Account", "Role", "Created", "Keys", ""], firstNumber: 4, row });
  const invite = page.canOperate && primary("Invite", () => askToInvite(page));
  fill(page.main, pageHeading("Accounts", "Aggregators, viewers and operators.", invite), card("list", "By name", inTime(page.zone), list));
}

function askToInvite(page) {
  const invite = async (body) => {
    const issued = await call("v1/accounts", { method: "POST", body }).catch((error) => {
      if (error.status === 409) error.faults = [{ pointer: "/name", detail: error.message }];
      throw error;
    });
    tellKey(page, issued);
  };
  ask(
    "Invite someone",
    "Create the account",
    invite,
    field("Name", "name", { required: true, help: "It is permanent, and stands before the ids of the account's bids." }),
    field("Role", "role", { options: ROLES }),
  );
}

function askToAddKey(page, name) {
  const add = async () => tellKey(page, await call(pathOf(name), { method: "POST" }));
  ask("Add a key?", "Add it", add, h("p", {}, `The other keys of ${name} go on working until you revoke them.`));
}

function askToRevoke(page, name, { id, ending }) {
  const revoke = async () => {
    await call(`${pathOf(name)}/${id}`, { method: "DELETE" });
    page.tell(news(`The key …${ending} of ${name} is revoked.`));
  };
  const own = name === page.account ? " If you signed in with it, you are signed out." : "";
  ask("Revoke this key?", "Revoke", revoke, h("p", {}, `The key …${ending} of ${name} stops working at once.${own}`));
}
