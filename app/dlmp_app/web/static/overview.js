// The cards of one overview. The dashboard and the report both draw it with this.

import { busCard } from "./bus.js";
import { convergenceCard } from "./convergence.js";
import { h } from "./dom.js";
import { feederCard } from "./feeder.js";
import { headline } from "./headline.js";
import { heatMapCard } from "./heat-map.js";
import { limitsCard, loadingCard, profileCard } from "./limits.js";
import { schedulesCard } from "./schedules.js";
import { tapsCard } from "./taps.js";
import { timeline } from "./timeline.js";
import { worthCard } from "./worth.js";

const OF_THE_FEEDER = [
  feederCard,
  busCard,
  heatMapCard,
  profileCard,
  schedulesCard,
  loadingCard,
  tapsCard,
  worthCard,
  limitsCard,
  convergenceCard,
];
const OF_PUBLISHED_PRICES = [heatMapCard, busCard, schedulesCard];

export function overviewOf(view, ...moreCards) {
  const cards = (view.feeder ? OF_THE_FEEDER : OF_PUBLISHED_PRICES).map((cardOf) => cardOf(view));
  return h("div.overview", {}, headline(view), timeline(view), h("div.cards", {}, cards, moreCards));
}
