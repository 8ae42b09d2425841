"""One try at a run: from its snapshot to its stored result."""

import time
from collections.abc import Callable

from dlmp import clearing
from dlmp.memory import collector_paused
from dlmp.participants.exchange import Participant
from dlmp.schema.market import AgentCurve
from dlmp.schema.options import Options
from dlmp.schema.result import Result, Round, by_point
from dlmp_app.publishing import storing
from dlmp_app.runs import lifecycle, results, snapshot
from dlmp_app.runs.leases import Lease
from dlmp_app.runs.models import Progress
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_app.store.schema import OUTAGES
from dlmp_worker.agents import seat_agents
from dlmp_worker.shards import Sharding


def clear_run(database: Database, settings: Settings, lease: Lease, report: Callable[[Progress], None]) -> None:
    with database.read() as session:
        run = lifecycle.find(session, lease.run_id)
        start_from = lifecycle.find(session, run.warm_start).result_id if run.warm_start else None
    options = Options.model_validate(run.options)
    clearing.load_code(options)

    report(Progress(stage="loading"))  # The time limit counts from here.
    with Sharding() as sharding:
        sharding.spread(database, settings, lease, run)
        case = snapshot.read_case(database, run.id)
        warm_start = results.read_result(database, start_from) if start_from else None
        panel = seat_agents(database, settings, lease, case, options)

        def after(round: Round) -> None:
            panel.review(round.round)
            report(Progress(stage="clearing", **dict(round)))

        report(Progress(stage="clearing"))
        others: list[Participant] = [*sharding.shards, *panel.agents]
        rest = sharding.take_bids(case, warm_start)
        result = clearing.run(rest, options, participants=others, warm_start=warm_start, progress=after, whole=case)
    message = " ".join([result.message, *panel.remarks(), *sharding.remarks()])
    result = sharding.in_case_order(result).model_copy(update={"message": message})

    report(Progress(stage="storing", **dict(result.history[-1] if result.history else {})))
    curves = [*_at_final_prices(case.curves, result), *panel.last_curves()]
    with collector_paused():
        _despite_outages(settings, lambda: storing.store(database, lease, case, result, curves))


def _at_final_prices(totals: list[AgentCurve], result: Result) -> list[AgentCurve]:
    """The totals at which a correction holds live agents."""
    prices = {at: {"price": each.price, "reactive_price": each.reactive_price} for at, each in by_point(result).items()}
    return [total.model_copy(update=prices[total.point]) for total in totals]


def _despite_outages(settings: Settings, store: Callable[[], None]) -> None:
    """A result in hand is worth waiting out a restart of the database for. The lease makes trying again safe."""
    deadline = time.monotonic() + settings.lease_seconds
    while True:
        try:
            store()
            return
        except OUTAGES:
            if time.monotonic() > deadline:
                raise
            time.sleep(1)
