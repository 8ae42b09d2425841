"""Prometheus metrics. Those of runs are read from the database, so any API process reports for all workers."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp_app.markets.state import in_state
from dlmp_app.runs.models import RunStatus
from dlmp_app.store.database import Database, now
from dlmp_app.store.schema import OUTAGES
from dlmp_app.store.tables import RunRow

_ROUNDS = (5, 10, 20, 35, 50, 100, 300, 1000, 10_000)
_SECONDS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600)


class Metrics:
    def __init__(self, database: Database) -> None:
        self.registry = CollectorRegistry()
        labels = ("method", "route", "status")
        self._requests = Counter("dlmp_http_requests", "Requests answered.", labels, registry=self.registry)
        self._seconds = Histogram("dlmp_http_request_seconds", "Time to answer.", labels[:2], registry=self.registry)
        ProcessCollector(registry=self.registry)
        self.registry.register(_Runs(database))

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)


class _Runs(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            with self._database.read() as session:
                metrics = list(_run_metrics(session))
        except OUTAGES:
            metrics = []
        yield GaugeMetricFamily("dlmp_database_up", "Whether the database answers.", bool(metrics))
        yield from metrics


def _run_metrics(session: Session) -> Iterator[Metric]:
    counts = dict(session.execute(select(RunRow.status, func.count()).group_by(RunRow.status)).all())
    runs = GaugeMetricFamily("dlmp_runs", "Stored runs.", labels=["status"])
    for status in get_args(RunStatus):
        runs.add_metric([status], counts.get(status, 0))
    yield runs
    yield GaugeMetricFamily("dlmp_queue_depth", "Runs that wait for a worker.", counts.get("queued", 0))

    moment = now(session)
    oldest = session.scalar(select(func.min(RunRow.created_at)).where(RunRow.status == "queued")) or moment
    yield GaugeMetricFamily("dlmp_queue_age_seconds", "The oldest queued run's age.", (moment - oldest).total_seconds())
    closed = session.scalar(select(func.count()).where(in_state("closed", moment)))
    yield GaugeMetricFamily("dlmp_markets_unpublished", "Markets past gate closure and not published.", closed or 0)
    yield _histogram(session, "dlmp_run_rounds", "Rounds of each stored result.", RunRow.rounds, _ROUNDS)
    yield _histogram(session, "dlmp_run_seconds", "Clearing time of each stored result.", RunRow.seconds, _SECONDS)


def _histogram(session: Session, name: str, meaning: str, column: Any, bounds: Sequence[float]) -> Metric:
    within = (func.count().filter(column <= bound) for bound in bounds)
    total, *counts = session.execute(select(func.sum(column), *within, func.count(column))).one()
    buckets = list(zip((*(str(float(bound)) for bound in bounds), "+Inf"), counts, strict=True))
    return HistogramMetricFamily(name, meaning, buckets=buckets, sum_value=total or 0)
