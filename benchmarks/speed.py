"""Times pda-svc against IPOPT and pandapower, side by side, and prints the table of docs/performance.md.

    python -m benchmarks.speed [--skip c-svc million scaling pandapower]

Each row runs in a process of its own, so that its peak memory is its own. Large cases go through `dlmp clear`.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import orjson

import dlmp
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


def reference_day(method="pda-svc", repeats=1, threads=None):
    results = (dlmp.clear(reference(NAME), method, threads=threads) for _ in range(repeats))
    runs = [Measured(result.seconds, result.rounds, peak_gigabytes(), _accuracy(result)) for result in results]
    return sorted(runs)[repeats // 2]


def write_shares(path, shares):
    path.write_bytes(orjson.dumps(cut_into_shares(as_document(reference(NAME)), shares)))


def write_distinct(path, bids):
    dlmp.write_case(dlmp.generate(reference(NAME).model_copy(update={"bids": []}), bids=bids, seed=1), path)


def command(case, repeats=1, is_audited=False, is_cold=False):
    """`dlmp clear CASE --out RESULT`: the result's `seconds`, and the whole process's."""
    runs, out = [], case.with_name("result.json")
    arguments = [str(Path(sys.executable).with_name("dlmp")), "clear", str(case), "--out", str(out)]
    for _ in range(repeats):
        with TemporaryDirectory() as cache:
            began, environment = time.perf_counter(), os.environ | ({"NUMBA_CACHE_DIR": cache} if is_cold else {})
            process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env=environment)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            whole = time.perf_counter() - began
        assert process.returncode == 0
        seconds, rounds, accuracy = apart(_judged, case, out, is_audited)
        runs.append((whole, Measured(seconds, rounds, usage.ru_maxrss * 1024 / 1e9, accuracy)))
    whole, measured = sorted(runs)[repeats // 2]
    return measured, measured._replace(seconds=whole)


def _judged(case, out, is_audited):
    if is_audited:
        result = dlmp.read_result(out)
        assert not (findings := dlmp.audit(dlmp.read_case(case), result).findings), findings
        return result.seconds, result.rounds, "audit passed"
    result = orjson.loads(out.read_bytes().partition(b',"bids":')[0] + b"}")
    return result["seconds"], result["rounds"], _accuracy(result)


def _accuracy(result):
    method, status = (dict(result)[name] for name in ("method", "status"))
    error = price_error(result, expected(NAME, method))
    assert status == "cleared" and error <= 1e-3, (status, error)
    return f"{error:.3%}"


def made_up(buses, bids, minutes, repeats=3):
    case = dlmp.generate(bids=bids, seed=1, buses=buses, period_minutes=minutes)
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
    with TemporaryDirectory() as folder:
        case, whole = Path(folder, "case.json"), "The same as a whole process"
        dlmp.write_case(reference(NAME), case)
        row("`pda-svc` as a whole `dlmp clear` process", command(case, repeats=7)[1])
        row("The same with an empty kernel cache", command(case, is_cold=True)[1])
        apart(write_shares, case, 67)
        large, _ = map(row, ("Its bids cut into 100,500 shares", whole), command(case, repeats=3))
        apart(write_distinct, case, 100_000)
        list(map(row, ("100,000 generated bids that all differ", whole), command(case, is_audited=True)))
        if "million" not in skip:
            apart(write_shares, case, 667)
            huge, _ = map(row, ("Its bids cut into 1,000,500 shares", whole), command(case))
            notes.append(f"1,000,500 bids take {huge / large:.1f} times as long as 100,500.")
    if "c-svc" not in skip:
        notes.append(f"pda-svc is {row('`c-svc`', apart(reference_day, 'c-svc')) / ours:.0f} times faster than c-svc.")
    if "scaling" not in skip:
        small = row("Generated: 800 buses, 1,600 bids, 24 periods", apart(made_up, 800, 1600, 60))
        for label, sizes in LARGER.items():
            notes.append(f"{label}: {row(label, apart(made_up, *sizes)) / small:.1f} times as long.")
    if "pandapower" not in skip:
        from benchmarks import pandapower_peer

        notes.append(apart(pandapower_peer.compare, reference(NAME)))
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
