// A market as an operator sees it: one of its runs, or two compared. The page follows the runs as they change.

import { Problem, call, poll } from "./api.js";
import { comparisonOf } from "./comparison.js";
import { blank, dropdown, fill, h, keepingFocus, loading, notice } from "./dom.js";
import { count } from "./format.js";
import { marketActions } from "./market-actions.js";
import { downloads, localTime, marketHeading, marketNotices } from "./markets.js";
import { overviewOf } from "./overview.js";
import { progressCard } from "./progress.js";
import { isStale, isUnfinished, runActions } from "./run-actions.js";
import { booksCard, versionsCard } from "./settlement.js";
import { View } from "./view.js";

const [BUSY_WAIT, IDLE_WAIT] = [400, 5000];
const MOST_RUNS = 200;

export async function operatorPage({ main, signal, canOperate }, marketId, runId, otherId) {
  const page = new OperatorPage({ signal, canOperate, marketId, runId, otherId });
  const wait = await page.refresh();
  fill(main, page.heading, page.lostContact, page.notices, page.body);
  poll(
    signal,
    wait,
    () => page.refresh(),
    (problem) => fill(page.lostContact, problem && notice("bad", problem.message, " Trying again.")),
  );
}

class OperatorPage {
  heading = h("header.heading");
  lostContact = h("div");
  notices = h("div");
  body = h("div");
  #drawn = {};
  #isActing = false;
  #looks = 0;

  constructor({ signal, canOperate, marketId, runId, otherId }) {
    Object.assign(this, { signal, canOperate, marketId, runId, otherId });
  }

  /** Draws again only what has changed, and returns how long to wait before the next look. */
  async refresh() {
    const [{ signal }, look] = [this, ++this.#looks];
    const { items: runs, next } = await call(`v1/markets/${this.marketId}/runs?order=newest&limit=${MOST_RUNS}`, {
      signal,
    });
    const states = JSON.stringify(runs.map((run) => [run.id, run.status, run.published_at]));
    const market = states === this.#drawn.states ? this.market : await call(`v1/markets/${this.marketId}`, { signal });
    this.runId ??= market.published_run_id ?? runs[0]?.id;
    const [run, other] = await Promise.all([this.runId, this.otherId].map((id) => id && this.#find(id, runs)));
    if (look !== this.#looks) return BUSY_WAIT; // An action has looked since, and what it saw is newer.
    Object.assign(this, { market, runs, isWholeList: next === null });
    if (states !== this.#drawn.states) this.#drawHeading(run, other);
    const shown = JSON.stringify([run?.id, isUnfinished(run) || run?.status, market.version]);
    if (shown !== this.#drawn.shown) this.#drawBody(run, other);
    this.#drawn = { states, shown };
    if (isUnfinished(run)) this.progress.update(run);
    return this.runs.some(isUnfinished) ? BUSY_WAIT : this.market.version || this.market.cancelled_at ? null : IDLE_WAIT;
  }

  async #find(id, runs) {
    const run = runs.find((listed) => listed.id === id) ?? (await call(`v1/runs/${id}`, { signal: this.signal }));
    if (run.market_id !== this.marketId) throw new Problem(404, "That run belongs to another market.");
    return run;
  }

  #nameOf(run) {
    const place = this.runs.findIndex(({ id }) => id === run.id);
    return `Run ${this.isWholeList ? this.runs.length - place : run.id.slice(-6)}`;
  }

  #drawHeading(run, other) {
    const { market } = this;
    const runs = [...new Set([...this.runs, run, other])].filter(Boolean);
    const go = (id, against) =>
      (location.hash = `#/markets/${market.id}/runs/${id}${against ? `/against/${against}` : ""}`);
    const state = (one) =>
      one.id === market.published_run_id ? "published" : one.published_at ? "replaced" : one.status.replace("_", " ");
    const option = (one, prefix = "") => [one.id, `${prefix}${this.#nameOf(one)} · ${one.method} · ${state(one)}`];
    const others = run?.summary ? runs.filter((one) => one.summary && one.id !== run.id) : [];
    const choices = [["", other ? "No comparison" : "Compare with…"], ...others.map((one) => option(one, "vs "))];
    const controls = [
      run &&
        dropdown(
          "Run",
          runs.map((one) => option(one)),
          run.id,
          go,
        ),
      others.length > 0 && dropdown("Compare with", choices, other?.id ?? "", (id) => go(run.id, id)),
      downloads(market, run),
      this.canOperate && marketActions(market, run, () => this.#act(async () => {})),
      this.canOperate && runActions(market, run, (work) => this.#act(work)),
    ];
    keepingFocus(() => fill(this.heading, marketHeading(market, ...controls)));
    const since =
      run?.summary &&
      isStale(run, market) &&
      `The market or its bids have changed since this run began (${localTime(run.created_at, market.horizon)})`;
    fill(
      this.notices,
      marketNotices(market),
      run?.correction && notice("warning", `This run is a correction: ${run.correction.reason}`),
      since && notice("warning", `${since}, so it cannot be published.`),
    );
  }

  async #act(work) {
    if (this.#isActing) return;
    this.#isActing = true;
    try {
      const refusal = await work().then(
        () => null,
        (error) => error,
      );
      this.#drawn.states = null;
      await this.refresh().catch(() => {}); // Polling tells of a service that stays away.
      if (refusal) fill(this.notices, notice("bad", refusal.message));
    } finally {
      this.#isActing = false;
    }
  }

  #drawBody(run, other) {
    const framed = (content) => fill(this.body, h("div.card", {}, content));
    if (!run) {
      const gate = this.market.gate_closure ? ", or wait for gate closure to start one" : "";
      const standing = this.market.auction_id ? " Standing bids enter at its gate." : "";
      const next = this.canOperate && !this.market.cancelled_at ? ` Start a run to clear it${gate}.` : "";
      return framed(
        blank(
          "No run yet",
          `This market holds ${count(this.market.bid_count, "bid")}.${standing}${next}`,
        ),
      );
    }
    if (isUnfinished(run)) return fill(this.body, (this.progress = progressCard()));
    if (!run.summary)
      return framed(blank(run.status === "failed" ? "This run failed" : "This run was cancelled", run.message));
    const placeholder = loading("Loading the result");
    framed(placeholder);
    this.#results(run, other).then(
      (content) => this.body.contains(placeholder) && fill(this.body, content),
      (error) => {
        if (this.signal.aborted) return;
        framed(blank("This run cannot be shown", error.message));
        if (!(error instanceof Problem)) throw error;
      },
    );
  }

  async #results(run, other) {
    const { signal } = this;
    const side = async (one) => ({
      run: one,
      name: this.#nameOf(one),
      view: new View(await call(`dashboard/runs/${one.id}`, { signal })),
    });
    if (other) return comparisonOf(...(await Promise.all([other, run].map(side))));
    const { view } = await side(run);
    const { market } = this;
    const hasBooks = run.published_at || (run.status === "cleared" && !market.cancelled_at && !isStale(run, market));
    return overviewOf(view, hasBooks && booksCard(market, run, signal), market.version > 1 && versionsCard(market, signal));
  }
}
