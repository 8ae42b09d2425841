"""Sets the estimates of `dlmp.schema.size` beside the rise in peak resident memory that each job really causes.

python -m benchmarks.memory [JOB ...]    (on Linux)
"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

import dlmp
from dlmp.schema import size
from dlmp_app.web.report import report

JOBS = ["pda-svc", "written", "fda-svc", "audit", "report", "generate", "c-svc", "c-opt"]
# Buses, bids and periods. Each shape is ruled by another of the estimate's terms, and the last by none.
SHAPES = [(2000, 0, 240), (20, 5000, 240), (20_000, 0, 2), (1000, 20_000, 48)]
CENTRAL_SHAPES = [(200, 0, 48), (10, 300, 24)]


def prepared(job, shape, folder):
    """The work, with all that it needs in memory, and its estimate."""
    buses, bids, periods = shape

    def generate():
        return dlmp.generate(buses=buses, bids=bids, periods=periods, period_minutes=15, seed=1)

    if job == "generate":
        return generate, size.Size(buses, 0, bids, periods).bytes_for(size.GENERATING)
    case_path, result_path = (folder / f"{name}-{buses}-{bids}.json" for name in ("case", "result"))
    if not case_path.exists():
        dlmp.write_case(generate(), case_path)
    case = dlmp.read_case(case_path)
    estimate = size.Size.of(case).bytes_for
    if job in ("audit", "report"):
        if not result_path.exists():
            dlmp.write_result(dlmp.clear(case, max_rounds=3), result_path)
        result, work = dlmp.read_result(result_path), dlmp.audit if job == "audit" else report
        return lambda: work(case, result), estimate(size.AUDITING if job == "audit" else size.REPORTING)
    if job == "written":
        needed = estimate(size.clearing("pda-svc"))
        return lambda: dlmp.write_result(dlmp.clear(case, max_rounds=3), result_path), needed
    return lambda: dlmp.clear(case, job, max_rounds=3), estimate(size.clearing(job))


def prepare(job, shape, folder):
    prepared(job, shape, folder)


def estimate_and_peak(job, shape, folder):
    prepared(job, (5, 7, 2), folder)[0]()  # Loads the code.
    work, estimate = prepared(job, shape, folder)
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = psutil.Process().memory_info().rss
    work()
    return estimate, 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) - before


def measure(job, shape, folder):
    """In a new process, since one that has freed memory uses that first."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(prepare, job, shape, folder).result()
        return pool.submit(estimate_and_peak, job, shape, folder).result()


def main():
    print("| Job | Buses, bids, periods | Estimate, MB | Measured, MB | Ratio |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for job in sys.argv[1:] or JOBS:
            for shape in CENTRAL_SHAPES if job.startswith("c-") else SHAPES:
                estimate, peak = measure(job, shape, Path(folder))
                cells = job, shape, round(estimate / 1e6), round(peak / 1e6), f"{estimate / peak:.2f}"
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
