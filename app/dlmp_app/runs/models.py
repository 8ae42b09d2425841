"""Runs as the API takes and shows them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AliasChoices, AliasPath, Field

from dlmp.fields import Id, example
from dlmp.schema.options import Method, Options
from dlmp.schema.result import Certificate
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page
from dlmp_app.markets.models import MARKET_ID

RunStatus = Literal["queued", "running", "cleared", "not_converged", "infeasible", "failed", "cancelled"]
Stage = Literal["starting", "loading", "clearing", "storing"]

UNFINISHED = ("queued", "running")


class NewRun(Options):
    """How to clear a market: the options of `dlmp clear`."""

    method: Method | None = None  # type: ignore[assignment]
    """By default the market's. Partially distributed, central or fully distributed; soft (`svc`) or hard limits."""
    warm_start: Id | None = None
    """An earlier run to start from, on the same network and with as many periods. It saves rounds."""
    shards: Annotated[int, Field(strict=True, ge=1, le=1024)] = 1
    """How many Celery workers to spread the bids over, the run's own among them. For `pda-` methods."""
    round_seconds: Annotated[float, Field(strict=True, gt=0, le=600)] | None = None
    """How long a live agent has for each answer, in seconds. By default DLMP_ROUND_SECONDS."""


class Progress(Answer):
    """How far a run has come."""

    model_config = example(stage="clearing", round=12, price_residual=0.004, balance_kw=0.3)

    stage: Stage
    """What the worker is doing. A new worker's `starting` includes compiling its kernels, once."""
    round: int = 0
    """The last round that has ended."""
    price_residual: float | None = None
    """How far marginal values were from prices in that round, relative as the price error is."""
    balance_kw: float | None = None
    """The largest mismatch between schedules and flows in that round, in kW or kvar."""


class Summary(Answer):
    """A result in brief."""

    model_config = example(
        cost=1840.5, penalty=0.2, violation_count=0, absent_agents=[], certificate={"balance_kw": 0.002, "regret": 0.0}
    )

    cost: float
    """Wholesale purchases, the compensator's cost and the bids' costs less their values, in currency."""
    penalty: float
    """The soft limits' total, in currency."""
    violation_count: int
    """How many violations the result lists."""
    is_short: bool = False
    """Whether the result has a price beyond the scarcity price."""
    absent_agents: list[str]
    """Live agents that had stopped answering."""
    certificate: Certificate
    """How near it is to an equilibrium."""


class Correction(Answer):
    """What a run would put right in a published market."""

    model_config = example(reason="The wholesale prices were a day old.", fields=["wholesale"], withdraw=[])

    reason: str
    """Why."""
    fields: list[str]
    """Which of `wholesale`, `loads` and `scarcity_price` it changes. The run's case has their values."""
    withdraw: list[str]
    """The bids that it leaves out, each as `ACCOUNT/ID`."""


class Run(Answer):
    """One clearing of a market as it stood at one revision."""

    model_config = example(
        id="run_65b3f0c1a2d50a1f44c09d7",
        market_id=MARKET_ID,
        revision=8,
        method="pda-svc",
        options={"method": "pda-svc"},
        warm_start=None,
        shards=1,
        round_seconds=None,
        at_gate_closure=False,
        status="queued",
        message="",
        progress=None,
        summary=None,
        rounds=None,
        seconds=None,
        tries=0,
        created_at="2026-07-14T19:00:00Z",
        started_at=None,
        finished_at=None,
        published_at=None,
    )

    id: str
    """Names it."""
    market_id: str
    """The market that it clears."""
    revision: int
    """The market's revision in its snapshot. It can be published only while that is still the market's."""
    method: Method = Field(validation_alias=AliasChoices("method", AliasPath("options", "method")))
    """How it clears."""
    options: Options
    """All of its options."""
    warm_start: str | None
    """The run that it starts from."""
    shards: int
    """How many workers it may spread its bids over."""
    round_seconds: float | None
    """How long a live agent has for each answer, in seconds; null for the service's default."""
    at_gate_closure: bool
    """Whether gate closure started it, so that it is published by itself if it clears cleanly."""
    status: RunStatus
    """Every status but `queued` and `running` is final."""
    message: str
    """What happened; if it did not clear, why."""
    progress: Progress | None
    """How far it has come; null until a worker has taken it."""
    summary: Summary | None
    """Its result in brief; null until it has one."""
    causes: list[str] = Field(
        default_factory=list, validation_alias=AliasChoices("causes", AliasPath("summary", "causes"))
    )
    """If it is short or has violations: the loads, and the bids as `ACCOUNT/ID`, that press most on those limits."""
    correction: Correction | None = None
    """Null unless it corrects a published market."""
    rounds: int | None
    """Its result's rounds of price exchange, or IPOPT's iterations."""
    seconds: float | None
    """Its result's time from validated case to result, in seconds."""
    tries: int
    """How many times a worker has taken it."""
    created_at: datetime
    """When its snapshot was taken."""
    started_at: datetime | None
    """When a worker last took it."""
    finished_at: datetime | None
    """When it reached its final status."""
    published_at: datetime | None
    """When it was published."""


class RunPage(Page[Run]):
    """Runs, in the order of their creation."""
