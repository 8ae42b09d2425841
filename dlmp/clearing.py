"""Clears a case by any of the methods."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from subprocess import DEVNULL, Popen
from typing import Any

import numpy as np

from dlmp.arrays import Pairs
from dlmp.compiled import Threads, cores, is_cached
from dlmp.errors import InputError, listing
from dlmp.foreign import plain
from dlmp.horizon import Timeline, periods_in
from dlmp.memory import collector_paused
from dlmp.methods import pda, taps
from dlmp.methods.solution import Progress, Solution, conclude
from dlmp.network.choice import is_balanced_tree, model_of
from dlmp.network.model import NetworkModel
from dlmp.participants.exchange import Participant
from dlmp.participants.fleet import Fleet
from dlmp.participants.replay import replays
from dlmp.scarcity.assessment import assessed
from dlmp.scarcity.cap import price_table
from dlmp.schema import size
from dlmp.schema.case import Case
from dlmp.schema.options import Method, NetworkSolver, Options, Update
from dlmp.schema.parts import checked_again
from dlmp.schema.result import Result, by_point
from dlmp.schema.validation import validate

_QUICK = ("flexible_load", "generator", "capacitor", "pv", "ev")
_ALONE: Any = (), None, lambda _: None


def clear(
    case: Case,
    method: Method = "pda-svc",
    *,
    max_rounds: int | None = None,
    tolerance: float = 1e-3,
    update: Update = "proximal",
    network_solver: NetworkSolver = "tree",
    threads: int | None = None,
    filter: bool = False,
    warm_start: Result | None = None,
    progress: Progress | None = None,
) -> Result:
    """Finds the prices of real and reactive power at every bus in every period. Check the result's `status`.

    The options are those of `dlmp clear`. `warm_start` is an earlier result over the same number of periods, which
    saves the `pda-` methods rounds if little has changed. `progress` is called with a `Round` after each round.
    Raises `InputError` if an option is wrong, or the case is too large for the memory that is left.
    """
    given: dict[str, Any] = {"method": method, "max_rounds": max_rounds, "tolerance": tolerance, "update": update}
    given |= {"network_solver": network_solver, "threads": threads, "filter": filter}
    options = validate(Options, {name: plain(value) for name, value in given.items()})
    if not isinstance(case, Case):
        way_out = "give its `.case`" if hasattr(case, "case") else "use dlmp.read_case or dlmp.parse_case"
        raise TypeError(f"Expected a Case, not {type(case).__name__}: {way_out}.")
    return run(checked_again(case), options, warm_start=warm_start, progress=progress)


def run(
    case: Case,
    options: Options,
    *,
    participants: Sequence[Participant] = (),
    warm_start: Result | None = None,
    progress: Progress | None = None,
    whole: Case | None = None,
) -> Result:
    """Clears the case's bids together with other `participants`, whose bids follow the case's in the result.

    `whole` is the case with those bids in it too.
    """
    _check(case, options, participants, warm_start)
    load_code(options, case)
    started = time.perf_counter()
    result = _run(case, options, participants, warm_start, progress or (lambda _: None))
    with np.errstate(all="ignore"):
        result = assessed(whole or case, result)
    return result.model_copy(update={"seconds": time.perf_counter() - started})


@cache
def compile_kernels(method: Method = "pda-svc") -> None:
    """Loads a method's kernels, compiling those that are not yet cached, by clearing a very small case.

    Every method needs those of `pda-svc`, and only `fda-` has more.
    """
    from dlmp.examples import one_of_each

    case, options = one_of_each(), Options(method=method, max_rounds=2, threads=1)
    if not is_cached("dlmp.bids.battery_response"):
        with _in_another_process(compile_responses):
            _run(case.model_copy(update={"bids": [bid for bid in case.bids if bid.type in _QUICK]}), options, *_ALONE)
    _run(case, options, *_ALONE)


def compile_responses() -> None:
    """Those of the bid types that take longest to compile, and about as long as all other kernels do."""
    from dlmp.examples import one_of_each

    case: Any = one_of_each()
    for bid in case.bids:
        if bid.type not in _QUICK:
            batch = bid.batch([bid], Timeline(case.horizon, case.profiles))
            batch.respond_where(np.zeros(1, dtype=bool), batch.slots(), 0.0)


@contextmanager
def _in_another_process(compile: Callable[[], None]) -> Iterator[None]:
    """Fills the cache meanwhile, since Numba compiles on one core. What that fails to do is done here later."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import {compile.__name__} as work; work()"]
    with ExitStack() as stack:
        if cores() > 1 and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                stack.enter_context(Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL))
        yield


@cache
def compile_site_kernels() -> None:
    """Those for sites, by clearing that case with all its bids behind a fuse."""
    from dlmp.examples import one_of_each

    case = one_of_each()
    bids = [bid.model_copy(update={"site": "all"}) for bid in case.bids]
    case = case.model_copy(update={"bids": bids, "sites": [{"id": "all", "max_import_kw": 1}]})
    _run(case, Options(max_rounds=2, threads=1), *_ALONE)


@cache
def compile_multiphase_kernels() -> None:
    """Those for phases, loops and tap changers, by clearing that case with a branch doubled."""
    from dlmp.examples import one_of_each

    case = one_of_each()
    branches = [*case.network.branches, case.network.branches[0].model_copy(update={"id": "parallel"})]
    case = case.model_copy(update={"network": case.network.model_copy(update={"branches": branches}), "bids": []})
    _run(case, Options(max_rounds=2, threads=1), *_ALONE)


def compile_all() -> None:
    """For an image or a test run, in which no later process should have to wait."""
    compile_kernels()
    with _in_another_process(compile_multiphase_kernels):
        compile_kernels("fda-svc")
        compile_site_kernels()
    compile_multiphase_kernels()


def _run(
    case: Case, options: Options, others: Sequence[Participant], warm_start: Result | None, progress: Progress
) -> Result:
    with Threads(options.threads) as threads, np.errstate(all="ignore"):
        with collector_paused():
            model = model_of(case, (point for other in others for point in other.points))
            model.threads = threads
            fleet = Fleet(case.bids, model.timeline, threads, sites=case.sites, finishes_once=True)
        participants: list[Participant] = [fleet] if case.bids else []
        participants += [*replays(case.curves, model.timeline), *others]
        if warm_start is not None and options.method.startswith("pda-"):
            fleet.warm_start(warm_start)

        def method(prices: Pairs, rounds_before: int, progress: Progress) -> Solution:
            left = options.max_rounds and max(options.max_rounds - rounds_before, 1)
            own = options.model_copy(update={"max_rounds": left})
            if options.method.startswith("c-"):
                from dlmp.methods import central

                return central.solve(model, own, fleet, progress)
            if options.method.startswith("fda-"):
                from dlmp.methods.fda import rounds

                return rounds.solve(model, own, fleet, threads, progress)
            return pda.solve(model, own, participants, prices, progress, rounds_before)

        return conclude(model, options, taps.solve(model, method, first_prices(model, warm_start), progress))


def _check(case: Case, options: Options, others: Sequence[Participant], warm_start: Result | None) -> None:
    if (others or case.curves) and not options.method.startswith("pda-"):
        names = sorted({curve.agent for curve in case.curves} | {other.agent or "shards" for other in others})
        raise InputError(
            f"{options.method} needs every bid, and those of {listing(names)} are known only by their demand "
            "curves. Use pda-svc or pda-opt."
        )
    if warm_start is not None and warm_start.horizon.periods != case.horizon.periods:
        raise InputError(
            f"The warm start has {warm_start.horizon.periods} periods and the case {case.horizon.periods}. "
            "Start from a result of the same length, or from none."
        )
    size.Size.of(case).require_memory(size.clearing(options.method))


def load_code(options: Options, case: Case | None = None) -> None:
    """Loads or compiles what a method needs, and a case's network. A result's `seconds` leave this out."""
    compile_kernels()
    if case and case.sites:
        compile_site_kernels()
    if options.method.startswith("fda-"):
        compile_kernels("fda-svc")
    elif case and not is_balanced_tree(case.network):
        compile_multiphase_kernels()
    if options.method.startswith("c-") or options.network_solver == "ipopt":
        from dlmp import ipopt

        ipopt.load()


def first_prices(model: NetworkModel, warm_start: Result | None) -> Pairs:
    prices = model.wholesale_prices()
    if warm_start:
        known = {model.column_of[at]: it for at, it in by_point(warm_start).items() if at in model.column_of}
        real, reactive = price_table(known.values()).reshape(2, len(known), model.shape[0])
        prices[:, list(known)] = (real + 1j * reactive).T[periods_in(warm_start.horizon, model.case.horizon)]
    return prices
