"""Reruns the experiments of Ntakou and Caramanis, and redraws their plots and tables in docs/performance.md.

    python benchmarks/paper.py [--cases FOLDER] [--out DOCS]

FOLDER has a folder for each case, with its `case.json` and, to save solving it centrally, its `expected-svc.json` and
`expected-opt.json`. The paper's two experiments are the cases named by `--small` and `--large`. Where there is no such
folder, cases are made up on the same small feeder and on a large one of the same size.
"""

import argparse
import json
import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import dlmp
from dlmp import examples
from dlmp.compiled import Threads
from dlmp.methods import pda
from dlmp.methods.fda import rounds as fda
from dlmp.network.choice import is_balanced_tree, model_of
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options

ROOT = Path(__file__).resolve().parents[1]
RUNS = {
    "pda-svc": Options(method="pda-svc"),
    "pda-opt": Options(method="pda-opt"),
    "fda-svc": Options(method="fda-svc"),
    "fda-opt": Options(method="fda-opt"),
    "pda-svc, average": Options(method="pda-svc", update="average"),
    "pda-opt, average": Options(method="pda-opt", update="average"),
}
COLOURS = dict(zip(RUNS, ("#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#999999"), strict=True))
PAPER = {
    "pda-svc, average": "about 400",
    "pda-opt, average": "infeasible",
    "fda-svc": "7,500",
    "fda-opt": "over 50,000",
}
PENALTIES = [(0.1, 500), (0.01, 5000), (0.1, 5000), (1, 5000), (10, 5000), (0.1, 50_000), (0.1, 500_000)]
DEFAULT_PENALTY = (0.1, 5000)


class State(NamedTuple):
    """Prices and voltages, with a row per period and a column per bus."""

    prices: np.ndarray
    v_pu: np.ndarray


class Trace(NamedTuple):
    """How a run ended, and its errors in each round."""

    status: str
    mean: np.ndarray
    worst: np.ndarray
    reactive: np.ndarray
    voltage: np.ndarray

    def rounds_to(self, error):
        """The round from which the price error stays within `error`."""
        above = np.flatnonzero(~(self.worst <= error))
        first = above[-1] + 2 if len(above) else 1
        return f"{first:,}" if first <= len(self.worst) else "–"


@dataclass(eq=False)
class Experiment:
    name: str
    case: dlmp.Case
    folder: Path | None = None

    def __post_init__(self):
        self.model = model_of(self.case)
        self.central, self.trace = cache(self._central), cache(self._trace)

    def state(self, buses):
        by_id = {bus["id"]: bus for bus in buses}
        fields = ("price", "reactive_price", "v_pu")
        real, reactive, v_pu = (np.array([by_id[at.bus][field] for at in self.model.points]).T for field in fields)
        return State(real + 1j * reactive, v_pu)

    def _central(self, limits):
        """The benchmark, or None if the limits cannot be met."""
        if self.folder and (path := self.folder / f"expected-{limits}.json").exists():
            result = json.loads(path.read_text(encoding="utf-8"))
        else:
            result = dlmp.clear(self.case, f"c-{limits}").model_dump()
        return self.state(result["buses"]) if result.get("status", "cleared") == "cleared" else None

    def _trace(self, run):
        print(f"{self.name}: {run}", file=sys.stderr)
        model, options, errors = self.model, RUNS[run], []
        expected = self.central(options.method[-3:])
        with Threads() as threads, np.errstate(all="ignore"):
            model.threads = threads
            fleet = Fleet(self.case.bids, model.timeline, threads, sites=self.case.sites)
            if options.method.startswith("fda-"):
                rounds = fda.Rounds(model, options, fleet, threads)
            else:
                kind = pda.ProximalRounds if options.update == "proximal" else pda.AveragedRounds
                rounds = kind(model, options, [fleet], model.wholesale_prices())

            def measure(_):
                if options.method.startswith("fda-"):
                    prices, v = rounds.network.nodes["price"], rounds.network.nodes["v"]
                else:
                    prices, v = rounds.prices, rounds.step.flows().v
                errors.append(self._errors(State(prices, np.sqrt(v)), expected) if expected else [np.inf] * 4)

            status = rounds.run(measure).status
        return Trace(status, *np.array(errors).T)

    def _errors(self, found, expected):
        error = self.model.price_error
        real, reactive = (error(part(found.prices), part(expected.prices)) for part in (np.real, np.imag))
        worst = max(real.max(), reactive.max())
        return real.mean(), worst, reactive.mean(), np.abs(found.v_pu / expected.v_pu - 1).mean()


def made_up():
    """The paper's small case has curtailable loads only, and its lower voltage limit binds."""
    network = examples.sce47_network()
    network["substation"] |= {"v_min_pu": 0.95, "v_max_pu": 1.05}
    loads = [
        {"id": f"load-{bus}", "type": "flexible_load", "bus": bus, "max_kw": 1.6 * kva, "power_factor": 0.9}
        | {"value": 250 + 37 * bus % 150, "value_at_max": 50 + 11 * bus % 30}
        for bus, kva in examples.SCE47_PEAK_KVA.items()
    ]
    horizon = {"start": "2026-08-12T17:00:00-07:00", "period_minutes": 60, "periods": 1}
    wholesale = {"price": 50, "compensator_kva": 40_000, "opportunity_price": 50}
    small = dlmp.parse_case({"horizon": horizon, "wholesale": wholesale, "network": network, "bids": loads})
    return [Experiment("made-up-47", small), Experiment("made-up-832", dlmp.generate(bids=1500, buses=832))]


def table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def percent(share):
    return f"{float(f'{100 * share:.2g}'):g}%" if share >= 1e-6 else "under 0.0001%"


def compare_limits(small, out):
    """The paper's figures 1 and 2."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    buses, found = [bid.bus for bid in small.case.bids], []
    for method, style in (("c-opt", {"marker": "o", "mfc": "none", "ms": 8}), ("c-svc", {"marker": "."})):
        result = dlmp.clear(small.case, method)
        at = {bus.id: bus for bus in result.buses}
        bills = [np.dot(at[bus].price, bid.kw) for bus, bid in zip(buses, result.bids, strict=True)]
        costs, v_pu = np.array(bills) * result.horizon.hours / 1000, np.array([min(at[bus].v_pu) for bus in buses])
        left.plot(costs, linestyle="", label=method, **style)
        right.plot(v_pu, linestyle="", label=method, **style)
        found.append((result.cost, costs.sum(), small.state(result.model_dump()["buses"])))
    for axes, title in ((left, f"What each load pays for real power ({small.case.currency})"), (right, "Voltage (pu)")):
        axes.set_xticks(range(len(buses)), buses, fontsize=7)
        axes.set(title=title, xlabel="Bus")
    right.legend()
    save(figure, out / "limits.png")
    (hard_cost, hard_paid, hard), (soft_cost, soft_paid, soft) = found
    rows = [
        ["Largest difference in a voltage", "0.04%", percent(np.abs(soft.v_pu / hard.v_pu - 1).max())],
        ["Difference in what the loads pay", "plotted only", percent(abs(soft_paid / hard_paid - 1))],
        ["Difference in `cost`", "not given", percent(abs(soft_cost / hard_cost - 1))],
        [
            "Largest difference in a price",
            "not given",
            percent(small.model.price_error(soft.prices, hard.prices).max()),
        ],
    ]
    return table(["`c-svc` against `c-opt`", "The paper", f"`{small.name}`"], rows)


def draw_errors(experiment, runs, fields, path):
    """The paper's figures 3 to 8."""
    titles = {
        "mean": "Mean error of real prices",
        "worst": "Worst error of any price",
        "reactive": "Mean error of reactive prices",
        "voltage": "Mean error of voltages",
    }
    figure, panels = plt.subplots(len(fields) // 2, 2, figsize=(10, 0.4 + 1.5 * len(fields)), layout="constrained")
    for axes, field in zip(panels.ravel(), fields, strict=True):
        for run in runs:
            errors = 100 * getattr(experiment.trace(run), field)
            axes.loglog(np.arange(1, len(errors) + 1), errors, color=COLOURS[run], label=run, linewidth=1.2)
        axes.set(title=f"{titles[field]} (%)", xlabel="Round")
        axes.set_ylim(bottom=1e-5 if field == "voltage" else 1e-3)
        if field == "worst":
            axes.axhline(0.1, color="black", linestyle=":", linewidth=1)
    figure.legend(*panels.ravel()[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(runs))
    save(figure, path)


def ending(trace):
    return f"{len(trace.worst):,}" if trace.status == "cleared" else f"{trace.status} at {len(trace.worst):,}"


def rounds_beside_paper(small, large):
    rows = [
        [f"`{run}`", PAPER.get(run, ""), small.trace(run).rounds_to(1e-3), ending(small.trace(run))] for run in RUNS
    ]
    trace = large.trace("pda-svc")
    rows.append([f"`pda-svc` on `{large.name}`, to 1%", "about 20", trace.rounds_to(1e-2), ending(trace)])
    return table([f"On `{small.name}`", "The paper's rounds to 0.1%", "Ours", "Our run ends at"], rows)


def rounds_by_case(experiments):
    def cell(trace):
        reached = f"{trace.rounds_to(1e-2)} / {trace.rounds_to(1e-3)} / "
        return ending(trace) if trace.status == "infeasible" else reached + ending(trace)

    runs, rows = list(RUNS)[:4], []
    for experiment in experiments:
        size = f"{experiment.model.shape[1]} × {experiment.model.shape[0]}"
        rows.append([f"`{experiment.name}`", size, *(cell(experiment.trace(run)) for run in runs)])
    return table(["Case", "Buses × periods", *(f"`{run}`" for run in runs)], rows)


def trade_penalties(experiment, out):
    """Soft limits against hard ones, for several penalties."""
    model, hard, rows = experiment.model, experiment.central("opt"), []
    low, high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in model.tree.buses[1:]]).T
    figure, axes = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    for k1, steepness in PENALTIES:
        print(f"{experiment.name}: k1 {k1}, k2 {steepness}", file=sys.stderr)
        penalty = {"k1": k1, "k2": steepness, "k3": steepness, "k4": steepness / 10}
        result = dlmp.clear(experiment.case.model_copy(update={"penalty": penalty}), max_rounds=2000)
        soft = experiment.state(result.model_dump()["buses"])
        voltage, price = np.abs(soft.v_pu / hard.v_pu - 1).max(), model.price_error(soft.prices, hard.prices)
        margin = np.minimum(soft.v_pu[:, 1:] - low, high - soft.v_pu[:, 1:]).min()
        rounds = f"{result.rounds:,}" + (f" ({result.status})" if result.status != "cleared" else "")
        is_default = (k1, steepness) == DEFAULT_PENALTY
        errors = percent(voltage), f"{margin:+.5f}", percent(price.mean()), percent(price.max())
        rows.append([f"{k1:g}", f"{steepness:,}" + " (default)" * is_default, *errors, rounds])
        point = 100 * voltage, 100 * price.max()
        axes.loglog(*point, "o", color="#d55e00" if is_default else "#0072b2")
        side = {"xytext": (6, -3)} if k1 >= 1 else {"xytext": (-6, -3), "ha": "right"}
        axes.annotate(f"{k1:g}, {steepness:,}", point, textcoords="offset points", fontsize=8, **side)
    axes.margins(0.2)
    axes.set(xlabel="Worst voltage error (%)", ylabel="Worst price error (%)")
    axes.set_title(f"Soft against hard limits on {experiment.name}, by k1 and k2")
    save(figure, out / "penalty.png")
    header = ["`k1`", "`k2`, `k3`", "Worst voltage error", "Least margin (pu)", "Mean price error", "Worst price error"]
    return table([*header, "Rounds"], rows)


def save(figure, path):
    figure.savefig(path, dpi=90, metadata={"Software": None})
    plt.close(figure)


def fill(page, tables):
    """Each table replaces what stands between its two marks."""
    text = page.read_text(encoding="utf-8")
    for name, body in tables.items():
        text = re.sub(f"(?s)<!-- {name} -->.*?<!-- end -->", f"<!-- {name} -->\n{body}\n<!-- end -->", text)
    page.write_text(text, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=Path, default=ROOT.parent / "shared" / "cases")
    parser.add_argument("--small", default="sce47")
    parser.add_argument("--large", default="pnnl832-day")
    parser.add_argument("--out", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()

    cases = {path.parent: dlmp.read_case(path) for path in sorted(arguments.cases.glob("*/case.json"))}
    by_name = {at.name: Experiment(at.name, case, at) for at, case in cases.items() if is_balanced_tree(case.network)}
    if not by_name:
        print(f"There are no cases in {arguments.cases}, so two are made up.", file=sys.stderr)
        experiments = small, large = made_up()
    elif missing := {arguments.small, arguments.large} - by_name.keys():
        parser.error(f"{arguments.cases} has no {' or '.join(sorted(missing))}: name others with --small and --large")
    else:
        small, large, experiments = by_name[arguments.small], by_name[arguments.large], list(by_name.values())

    plots = arguments.out / "paper"
    plots.mkdir(parents=True, exist_ok=True)
    plt.rcParams.update({"axes.titlesize": 10, "font.size": 9, "axes.grid": True, "grid.alpha": 0.25})
    draw_errors(small, list(RUNS)[:5], ["mean", "worst", "reactive", "voltage"], plots / "small.png")
    draw_errors(large, list(RUNS)[:4], ["mean", "worst"], plots / "large.png")
    tables = {
        "limits": compare_limits(small, plots),
        "rounds": rounds_beside_paper(small, large),
        "cases": rounds_by_case(experiments),
        "penalty": trade_penalties(large, plots),
    }
    print(*tables.values(), sep="\n\n")
    if (page := arguments.out / "performance.md").exists():
        fill(page, tables)


if __name__ == "__main__":
    main()
