"""Times pda-svc against IPOPT and pandapower, side by side, and prints the table of docs/performance.md.

    python -m benchmarks.speed [--skip c-svc million scaling pandapower]

Each row runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import dlmp
from benchmarks import pandapower_peer
from dlmp import clearing
from dlmp.methods import central
from dlmp.network.choice import model_of
from dlmp.schema.options import Options
from tests.cases import as_document, cut_into_shares, expected, price_error, reference

NAME = "pnnl832-day"
LARGER = {
    "Ten times the buses": (8000, 1600, 60),
    "Ten times the buses and the bids": (8000, 16_000, 60),
    "Four times the periods": (800, 1600, 15),
}


class Measured(NamedTuple):
    seconds: float
    rounds: int
    gigabytes: float
    accuracy: str


def baseline():
    """B: IPOPT's own time in c-opt, without Pyomo's building of the model."""
    solve = central.optimise(model_of(reference(NAME)), "hard", None, lambda _: None).solve
    assert solve.is_optimal
    return Measured(solve.seconds, len(solve.residuals), peak_gigabytes(), "")


def reference_day(method="pda-svc", shares=1, repeats=1, threads=None):
    case = reference(NAME) if shares == 1 else dlmp.parse_case(cut_into_shares(as_document(reference(NAME)), shares))
    results = sorted((dlmp.clear(case, method, threads=threads) for _ in range(repeats)), key=lambda r: r.seconds)
    result = results[repeats // 2]
    error = price_error(result, expected(NAME, method))
    assert result.status == "cleared" and error <= 1e-3, (result.message, error)
    return Measured(result.seconds, result.rounds, peak_gigabytes(), f"{error:.3%}")


def distinct_bids(bids):
    case = dlmp.generate(reference(NAME).model_copy(update={"bids": []}), bids=bids, seed=1)
    return _audited(case, repeats=1)


def made_up(buses, bids, minutes):
    return _audited(dlmp.generate(bids=bids, seed=1, buses=buses, period_minutes=minutes), repeats=3)


def _audited(case, repeats):
    result = sorted((dlmp.clear(case) for _ in range(repeats)), key=lambda result: result.seconds)[repeats // 2]
    gigabytes = peak_gigabytes()
    assert not (findings := dlmp.audit(case, result).findings), findings
    return Measured(result.seconds, result.rounds, gigabytes, "audit passed")


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def apart(work, *arguments, **options):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments, **options).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--skip", nargs="*", default=[], choices=["c-svc", "million", "scaling", "pandapower"])
    skip = parser.parse_args().skip
    clearing.load_code(Options())
    print("| Work | Seconds | Against B | Rounds | Peak GB | Price error |\n| --- | --- | --- | --- | --- | --- |")
    b = apart(baseline)

    def row(label, measured):
        ratio = b.seconds / measured.seconds
        against = f"B / {ratio:.3g}" if ratio > 1 else f"{1 / ratio:.2g} B"
        cells = (
            label,
            f"{measured.seconds:.3g}",
            against,
            measured.rounds,
            f"{measured.gigabytes:.2f}",
            measured.accuracy,
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
        return measured.seconds

    row("B: IPOPT alone in `c-opt`", b)
    ours, notes = row("`pda-svc`", apart(reference_day, repeats=9)), []
    row("`pda-svc` on one thread", apart(reference_day, repeats=9, threads=1))
    row("`pda-opt`", apart(reference_day, "pda-opt", repeats=9))
    large = row("Its bids cut into 100,500 shares", apart(reference_day, shares=67))
    row("100,000 generated bids that all differ", apart(distinct_bids, 100_000))
    if "c-svc" not in skip:
        notes.append(f"pda-svc is {row('`c-svc`', apart(reference_day, 'c-svc')) / ours:.0f} times faster than c-svc.")
    if "million" not in skip:
        huge = row("Its bids cut into 1,000,500 shares", apart(reference_day, shares=667))
        notes.append(f"1,000,500 bids take {huge / large:.1f} times as long as 100,500.")
    if "scaling" not in skip:
        small = row("Generated: 800 buses, 1,600 bids, 24 periods", apart(made_up, 800, 1600, 60))
        for label, sizes in LARGER.items():
            notes.append(f"{label}: {row(label, apart(made_up, *sizes)) / small:.1f} times as long.")
    if "pandapower" not in skip:
        notes.append(apart(pandapower_peer.compare, reference(NAME)))
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
