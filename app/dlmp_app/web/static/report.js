// Starts the page that `dlmp report` writes.

import { fill, h, pill } from "./dom.js";
import { count } from "./format.js";
import { overviewOf } from "./overview.js";
import { View } from "./view.js";

function reportOf(view) {
  const { clock, run } = view;
  const bids = view.schedules.reduce((sum, total) => sum + (total.type === "agent" ? 0 : total.count), 0);
  const sizes = [`${clock.periods} × ${clock.minutes} min`, count(view.bus_count, "bus", "buses"), count(bids, "bid")];
  const about = h("p.about", {}, [clock.date, ...sizes, `${run.method}, dlmp ${run.version}`].join(" · "));
  const title = h("div.title", {}, h("h1", {}, view.name || "Market report"), pill(run.status));
  return [h("header.heading", {}, h("div", {}, title, about)), overviewOf(view)];
}

fill(document.querySelector("main"), reportOf(new View(JSON.parse(document.getElementById("overview").textContent))));
