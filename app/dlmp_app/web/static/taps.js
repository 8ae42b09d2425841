// Where the market sets the tap changers.

import { AMBER, INK, PHASE_COLOURS, PINK } from "./colours.js";
import { card, dropdown, fill, h, hint, legend, table } from "./dom.js";
import { number, signed, some } from "./format.js";
import { axis, rule, steps, timePlot } from "./plot.js";

/** Those between the same two buses are one bank, with a line for each ratio. */
function banksOf(taps) {
  const banks = new Map();
  for (const tap of taps) {
    const key = `${tap.from} ${tap.to}`;
    const bank = banks.get(key) ?? banks.set(key, []).get(key);
    tap.ratios.forEach((ratios, k) => {
      const winding = tap.names[k];
      const colour = winding ? (PHASE_COLOURS[winding[0]] ?? AMBER) : INK;
      const line = ["solid", "dashed", "dotted"][bank.length % 3];
      bank.push({ ...tap, name: winding ? `${tap.branch} on ${winding}` : tap.branch, ratios, colour, line });
    });
  }
  return [...banks.values()].filter((bank) => bank.length);
}

/** Nothing for a feeder with none. */
export function tapsCard(view) {
  const banks = banksOf(view.feeder.taps ?? []);
  if (!banks.length) return null;
  let [bank] = banks;
  const chart = timePlot(view, "The ratios of the chosen tap changers", 240, () => {
    const ends = [Math.min(...bank.map(({ low }) => low)), Math.max(...bank.map(({ high }) => high))];
    return {
      data: bank.map((tap) => steps(tap, tap.ratios, "", 4)),
      layout: {
        yaxis: axis("Ratio", { range: [ends[0] - 0.01, ends[1] + 0.01] }),
        shapes: ends.map((end) => rule(end, PINK)),
      },
    };
  });
  const [key, now] = [h("div"), h("div")];
  const row = ({ name, ratios, low, high, step }) => {
    const ratio = ratios[view.chosen.period];
    const moves = ratios.filter((next, t) => t && Math.abs(next - ratios[t - 1]) > step / 2).length;
    const position = `${Math.round((ratio - low) / step)} of ${Math.floor((high - low) / step + 1e-6)}`;
    return [name, number(ratio, 4), `${signed(100 / ratio - 100, 1)} %`, ...(step ? [position, moves] : ["any", "–"])];
  };
  const tabulate = () => fill(now, table([`At ${view.clock.starts[view.chosen.period]}`, "Ratio", "Boost", "Step", "Moves"], bank.map(row)));
  const show = (place) => {
    bank = banks[place];
    fill(key, legend([...bank, { name: "Range", colour: PINK, line: "dashed" }]));
    tabulate();
    chart.redraw();
  };
  view.watch(["period"], tabulate);
  show(0);
  const options = banks.map((own, place) => [String(place), some([...new Set(own.map(({ branch }) => branch))], 3)]);
  const meaning = hint("A ratio under 1 raises the voltage at the branch's to_bus. Steps count up from the lowest ratio.");
  const sides = h("div.pair", {}, h("div", {}, now, meaning), h("div", {}, chart, key));
  return card("taps.full", "Tap positions", banks.length > 1 && dropdown("Tap changer", options, "0", show), sides);
}
