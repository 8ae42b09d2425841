// The stored feeders, and the upload of another.

import { call, everyItem } from "./api.js";
import { ask } from "./dialog.js";
import { blank, card, fill, h, link } from "./dom.js";
import { checkField, field, fileField, foldedAway, numberField, sideBySide } from "./form.js";
import { count, number } from "./format.js";
import { keepLoads, keptLoads } from "./loads.js";
import { nameOf } from "./markets.js";
import { inTime, longTable, news, pageHeading, primary } from "./page.js";
import { jsonIn } from "./uploads.js";

/** Those that nothing has replaced, newest first. */
export async function feedersInUse(signal) {
  const feeders = await everyItem("v1/networks", signal);
  return feeders.filter(({ id }) => !feeders.some(({ replaces }) => replaces === id)).reverse();
}

export const feederOptions = (feeders) => feeders.map((feeder) => [feeder.id, nameOf(feeder)]);

export async function feedersPage(page) {
  const feeders = (await everyItem("v1/networks", page.signal)).reverse();
  const successor = ({ id }) => feeders.find(({ replaces }) => replaces === id);
  const use = (feeder) => {
    if (successor(feeder)) return `Replaced by ${nameOf(successor(feeder))}`;
    const auctions = page.auctions.filter(({ network_id }) => network_id === feeder.id);
    const links = auctions.map((auction) => link(nameOf(auction), `#/auctions/${auction.id}`));
    return links.length ? h("div.links", {}, links) : "None";
  };
  const list = await longTable(feeders, {
    headings: ["Feeder", "Id", "Auctions", "Stored", "Buses", "Branches"],
    firstNumber: 4,
    row: (feeder) => [
      h("strong", {}, nameOf(feeder)),
      h("code", {}, feeder.id),
      use(feeder),
      page.zone.text(feeder.created_at),
      ...[feeder.bus_count, feeder.branch_count].map((n) => number(n, 0)),
    ],
    empty: blank("No feeders yet", "A feeder comes from MATPOWER, pandapower, OpenDSS, GridLAB-D, tables or a case."),
  });
  const upload = page.canOperate && primary("Upload a feeder", () => askToUpload(page, feeders.filter((each) => !successor(each))));
  const heading = pageHeading("Feeders", "A feeder never changes. To alter one, upload another that replaces it.", upload);
  fill(page.main, heading, card("list", "Newest first", inTime(page.zone), list));
}

function askToUpload(page, feeders) {
  const upload = async (values) => {
    const feeder = await store(values);
    keepLoads(feeder.id, feeder.loads);
    const stored = `Stored ${nameOf(feeder)}, with ${count(feeder.bus_count, "bus", "buses")}. `;
    page.tell(news([stored, ...loadsNote(feeder.id), link("Create an auction", "#/auctions"), "."], feeder));
  };
  ask(
    "Upload a feeder",
    "Upload",
    upload,
    fileField("File", "file", {
      help: "MATPOWER, pandapower, OpenDSS, GridLAB-D, tables or a case's JSON. Zip a model of several files.",
      answersFor: ["buses", "branches", "shunts", "network"],
    }),
    field("Name", "name", { help: "By default, the file's." }),
    checkField("Keep its phases", "phases", false, { help: "Otherwise an unbalanced model is made balanced." }),
    checkField("Let the market set its regulators' taps", "taps", false),
    feeders.length > 0 &&
      field("It replaces", "replaces", {
        options: [["", "No feeder"], ...feederOptions(feeders)],
        help: "It then takes over that feeder's auctions, resources and history.",
      }),
    foldedAway(
      "What the file leaves open",
      sideBySide(
        field("Substation's bus", "substation"),
        field("Main file of the zip", "entry"),
        numberField("Voltage (kV)", "kv"),
        numberField("Loads' power factor", "power_factor"),
        numberField("Lower limit (pu)", "v_min_pu"),
        numberField("Upper limit (pu)", "v_max_pu"),
      ),
    ),
  );
}

/** A case or a network in dlmp's own JSON needs no import. */
async function store(values) {
  const { file, name, replaces } = values;
  const own = /\.json$/i.test(file.name) && (await jsonIn(file));
  const network = own?.network ?? own;
  if (network?.substation && network.buses) {
    const body = { ...network, name: name || own.name || file.name, ...(replaces && { replaces }) };
    return { ...(await call("v1/networks", { method: "POST", body })), loads: own.loads ?? [] };
  }
  const body = new FormData();
  for (const [key, value] of Object.entries(values)) body.append(key, value);
  return call("v1/networks/import", { method: "POST", body });
}

function loadsNote(networkId) {
  const loads = keptLoads(networkId);
  if (!loads.length) return [];
  const file = URL.createObjectURL(new Blob([JSON.stringify({ loads })], { type: "application/json" }));
  const save = link("save them", file, { download: "loads.json" });
  return [`This tab keeps its ${count(loads.length, "load")} for an auction, or you can `, save, ". "];
}
