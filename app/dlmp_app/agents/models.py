"""The messages between a live agent and its market. docs/agents.md tells how they fit together."""

from datetime import datetime
from typing import Any

from pydantic import Field

from dlmp.connections import Phases, Point, point_at
from dlmp.fields import Document, Id, NonNegative, Number, example, optional
from dlmp.schema.market import AgentCurve
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page

_EXCHANGE = "9f2c41d07be65a38"
_RANGE: dict[str, Any] = {"bus": "2", "min_kw": -50, "max_kw": 120, "min_kvar": -60, "max_kvar": 60}
_PRICES: dict[str, Any] = {"bus": "2", "price": [52.1, 47.3], "reactive_price": [3.0, 2.8]}
_CURVE: dict[str, Any] = {"bus": "2", "kw": [40.0, 55.5], "kw_shift": [0.1, 0.0], "slope_pp": [0.2, 0.3]}


class BusRange(Document):
    """The least and the most that an agent's devices take together at one bus, in any period."""

    model_config = example(**_RANGE)

    bus: Id
    """One of the market's buses."""
    phases: Phases | None = optional()
    """The connection, in a network with phases. By default, equal shares on the bus's own connections."""
    min_kw: Number
    """In kW; negative for generation."""
    max_kw: Number
    """In kW."""
    min_kvar: Number | None = None
    """In kvar. By default, minus the larger size of `min_kw` and `max_kw`."""
    max_kvar: Number | None = None
    """In kvar. By default, the larger size of `min_kw` and `max_kw`."""


class NewRegistration(Document):
    """Where an agent has devices. It names no bid."""

    model_config = example(buses=[_RANGE])

    buses: list[BusRange] = Field(min_length=1)
    """Each bus, or each connection of a bus, once."""


class Registration(Answer):
    """An account's live agent in one market."""

    model_config = example(account="acme", buses=[_RANGE], joined_at="2026-07-14T18:00:00Z", curves=None)

    account: str
    """Whose it is."""
    buses: list[BusRange]
    """Its buses and ranges."""
    joined_at: datetime
    """When it registered these."""
    curves: list[AgentCurve] | None = None
    """Once the market is published, the totals that it is settled on, at the published prices. Null in lists."""


class RegistrationPage(Page[Registration]):
    """A market's live agents, by account."""


class BusPrices(Answer):
    """One round's prices at one bus, with a number per period."""

    model_config = example(**_PRICES)

    bus: str
    """The bus."""
    phases: Phases | None = optional()
    """The connection, in a network with phases. By default, equal shares on the bus's own connections."""
    price: list[float]
    """Per MWh."""
    reactive_price: list[float]
    """Per Mvarh."""


class OpenRound(Answer):
    """Prices that wait for an agent's answer. They are a step towards the market's prices, and bind nobody."""

    model_config = example(
        exchange=_EXCHANGE,
        round=3,
        deadline="2026-07-14T19:00:17Z",
        price_scale=45.2,
        adaptation=1.0,
        slope_factor=[1.0, 1.0],
        proximal=True,
        buses=[_PRICES],
    )

    exchange: str
    """Names one series of rounds. Each run, and each new try at one, has its own."""
    round: int
    """Counted from 1 in each exchange."""
    deadline: datetime
    """An answer that is accepted by then counts."""
    price_scale: float
    """The mean size of the wholesale price, and at least 1, per MWh: what `residual` is relative to."""
    adaptation: float
    """From 1 down to 0: how freely slopes should still change."""
    slope_factor: list[float]
    """For each period, what the last slopes and shifts were multiplied by. Do the same to your own."""
    proximal: bool
    """False asks for exact best responses, with no slopes."""
    buses: list[BusPrices]
    """The prices at each registered bus."""


class BusCurve(Document):
    """An agent's schedule at one bus, and how it would move. Each list has a number per period; one left out is 0.

    At prices higher than those posted by (a, b), it would take kw + kw_shift − slope_pp·a − slope_pq·b kW
    and kvar + kvar_shift − slope_pq·a − slope_qq·b kvar.
    """

    model_config = example(**_CURVE)

    bus: Id
    """A registered bus."""
    phases: Phases | None = optional()
    """The connection, in a network with phases. By default, equal shares on the bus's own connections."""
    kw: list[Number]
    """Real power taken, in kW, within the registered range. The last answer's is what is settled."""
    kvar: list[Number] | None = None
    """Reactive power taken, in kvar, within the registered range."""
    kw_shift: list[Number] | None = None
    """How far the line is from `kw` at the posted prices, in kW."""
    kvar_shift: list[Number] | None = None
    """How far the line is from `kvar` at the posted prices, in kvar."""
    slope_pp: list[Number] | None = None
    """kW given up per unit of price. Not negative."""
    slope_pq: list[Number] | None = None
    """kW given up per unit of reactive price, and kvar per unit of price. Its square is at most slope_pp·slope_qq."""
    slope_qq: list[Number] | None = None
    """kvar given up per unit of reactive price. Not negative."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)


class RoundAnswer(Document):
    """An agent's demand curves for one round."""

    model_config = example(exchange=_EXCHANGE, residual=0.004, buses=[_CURVE])

    exchange: Id
    """The `exchange` of the round that this answers."""
    residual: NonNegative = 0.0
    """The schedule is your best one for prices this near to those posted, as a share of them. It keeps rounds going."""
    buses: list[BusCurve]
    """Each registered bus once, in any order."""
