// An auction's standing bids.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { blank, button, card, h } from "./dom.js";
import { fileField } from "./form.js";
import { count } from "./format.js";
import { news, pagedTable, rowAction } from "./page.js";
import { placeOf } from "./settlement.js";
import { putTable } from "./uploads.js";

function valueText(value) {
  if (Array.isArray(value)) return `${value.length} values`;
  return value.profile ? `${value.scale ?? 1} × ${value.profile}` : typeof value === "object" ? JSON.stringify(value) : value;
}

export async function standingBidsCard(page, auction) {
  const path = `v1/auctions/${auction.id}/bids`;
  const row = ({ id, type, bus, phases, ...fields }) => [
    h("strong", {}, id),
    type.replaceAll("_", " "),
    placeOf({ bus, phases }),
    h("div.pairs", {}, Object.entries(fields).filter(([, value]) => value !== null).map(([name, value]) => h("span", {}, h("span.hint", {}, name), ` ${valueText(value)}`))),
    page.canChange && rowAction("Withdraw", id, () => askToWithdraw(page, path, id)),
  ];
  const list = await pagedTable(page, path, {
    headings: ["Bid", "Type", "Bus", "Terms", ""],
    firstNumber: 4,
    row,
    empty: blank("No standing bids", "A standing bid enters each of this auction's markets at its gate."),
  });
  const upload = !page.isOperator && button("Upload bids", () => askToUpload(page, path));
  return card("list.bids", page.isOperator ? "Standing bids" : "Your standing bids", upload, list);
}

function askToUpload(page, path) {
  const upload = async (values) => {
    const receipt = await putTable(path, values);
    page.tell(news(`Added ${count(receipt.added, "standing bid")}, and replaced ${receipt.replaced}.`, receipt));
  };
  const help = "A table with a row for each bid and a column for each field, or JSON with `bids`.";
  ask("Upload standing bids", "Upload", upload, h("p", {}, "A bid replaces yours of the same id, and your others stay."), fileField("File", "file", { help, answersFor: ["bids"] }));
}

function askToWithdraw(page, path, id) {
  const withdraw = async () => {
    await call(`${path}/${encodeURIComponent(id)}`, { method: "DELETE" });
    page.tell(news(`The standing bid ${id} is withdrawn.`));
  };
  ask("Withdraw this standing bid?", "Withdraw", withdraw, h("p", {}, `${id} enters no more markets. What it has traded stands.`));
}
