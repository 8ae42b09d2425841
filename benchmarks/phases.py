"""Times three-phase days against IPOPT, side by side, and prints the tables of docs/performance.md.

    python -m benchmarks.phases [--skip ipopt large distopf] [--cpu]

Each row runs in a process of its own, so that its peak memory is its own. distopf comes with the dependency group
`peers`.
"""

import argparse
import time
from importlib.util import find_spec

import dlmp
from benchmarks.speed import Measured, apart, peak_gigabytes
from dlmp import clearing
from dlmp.methods import central
from dlmp.network.choice import model_of
from dlmp.schema.options import Options
from tests.cases import expected, price_error, reference

DAYS, LARGE, LARGE_BIDS = ("ieee123-day", "european-lv-day"), "ieee8500-hour", 10_000


def baseline(name, counts_cpu):
    """IPOPT's own time in c-opt, without Pyomo's building of the model."""
    if counts_cpu:
        time.perf_counter = time.thread_time
    solve = central.optimise(model_of(reference(name)), "hard", None, lambda _: None).solve
    assert solve.is_optimal, solve.status
    return Measured(solve.seconds, len(solve.residuals), peak_gigabytes(), "")


def cleared(case, method, repeats, counts_cpu):
    """The run of median length, and the peak of memory."""
    if counts_cpu:
        time.perf_counter = time.thread_time
    results = [dlmp.clear(case, method, threads=1 if counts_cpu else None) for _ in range(repeats)]
    result = sorted(results, key=lambda result: result.seconds)[repeats // 2]
    assert result.status == "cleared", result.message
    return result, peak_gigabytes()


def reference_case(name, method, repeats, counts_cpu):
    result, gigabytes = cleared(reference(name), method, repeats, counts_cpu)
    error = price_error(result, expected(name, method))
    assert error <= 1e-3, error
    return Measured(result.seconds, result.rounds, gigabytes, f"{error:.3%}")


def large_day(counts_cpu):
    case = dlmp.generate(reference(LARGE).model_copy(update={"bids": []}), bids=LARGE_BIDS, seed=1)
    assert case.horizon.periods == 24
    result, gigabytes = cleared(case, "pda-svc", 1, counts_cpu)
    assert not (findings := dlmp.audit(case, result).findings), findings
    return Measured(result.seconds, result.rounds, gigabytes, "audit passed")


def row(label, measured, comparison):
    cells = label, f"{measured.seconds:.3g}", comparison, measured.rounds, f"{measured.gigabytes:.2f}"
    print("| " + " | ".join(map(str, cells)) + f" | {measured.accuracy} |", flush=True)


def header(comparison):
    print(f"\n| Work | Seconds | {comparison} | Rounds | Peak GB | Price error |\n" + "| --- " * 6 + "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--skip", nargs="*", default=[], choices=["ipopt", "large", "distopf"])
    parser.add_argument("--cpu", action="store_true", help="count the CPU time of one thread, on a busy machine")
    arguments = parser.parse_args()
    skip, counts_cpu = arguments.skip, arguments.cpu
    clearing.load_code(Options(), reference(DAYS[0]))
    if "ipopt" not in skip:
        header("Times faster")
        for name in DAYS:
            row(f"`{name}`: IPOPT alone in `c-opt`", theirs := apart(baseline, name, counts_cpu), "")
            for method in ("pda-svc", "pda-opt"):
                ours = apart(reference_case, name, method, 5, counts_cpu)
                row(f"`{name}`: `{method}`", ours, f"{theirs.seconds / ours.seconds:.0f}")
    if "large" not in skip:
        header("ms for each round and period")
        hour = apart(reference_case, LARGE, "pda-svc", 3, counts_cpu)
        row(f"`{LARGE}`", hour, f"{1000 * hour.seconds / hour.rounds:.1f}")
        day = apart(large_day, counts_cpu)
        row(f"A generated day on it, with {LARGE_BIDS:,} bids", day, f"{1000 * day.seconds / day.rounds / 24:.1f}")
    if "distopf" not in skip:
        from benchmarks import distopf_peer

        print("\n" + (apart(distopf_peer.compare) if find_spec("distopf") else "distopf is not installed."))


if __name__ == "__main__":
    main()
