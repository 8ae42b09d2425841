"""The result of clearing a case. Each list has a number per period; consumption is positive."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, get_args

from pydantic import Field

from dlmp.bids import STATES
from dlmp.connections import Phases, Point, point_at
from dlmp.documents import counted, loaded
from dlmp.fields import Document, example, optional
from dlmp.horizon import Horizon
from dlmp.schema.options import Method

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

Status = Literal["cleared", "not_converged", "infeasible"]

VOLTAGE_MARGIN, LOADING_MARGIN = 0.001, 0.01
"""What a result lists as a violation."""


def _is_list(annotation: Any) -> bool:
    return list[float] in (annotation, *get_args(annotation))


class Components(Document):
    """The five parts that add up to a price, in its unit."""

    model_config = example(energy=[50.0], loss=[2.1], reactive_loss=[0.4], voltage=[11.0], congestion=[0.0])

    energy: list[float]
    """The unit itself, at the substation's marginal price."""
    loss: list[float]
    """Any further change in the substation's real power, at its marginal price."""
    reactive_loss: list[float]
    """Any further change in the substation's reactive power, at its marginal price."""
    voltage: list[float]
    """The change in every voltage, at its limit's multiplier or its penalty's slope."""
    congestion: list[float]
    """The change in every current, at its rating's multiplier or its penalty's slope."""


class SubstationResult(Document):
    """What the feeder takes from the wholesale market."""

    model_config = example(kw=[1520.0], kvar=[410.0], v_pu=[1.02])

    kw: list[float]
    """Real power, in kW."""
    kvar: list[float]
    """Reactive power, in kvar."""
    v_pu: list[float]
    """The chosen voltage, in pu."""


class ConnectionResult(Document):
    """The prices and the voltage on one connection of a bus."""

    price: list[float]
    """The DLMP of real power, per MWh."""
    reactive_price: list[float]
    """The DLMP of reactive power, per Mvarh."""
    v_pu: list[float]
    """Voltage, in pu of the connection's nominal one."""
    components: Components
    """The parts of `price`."""
    reactive_components: Components
    """The parts of `reactive_price`."""


class BusResult(Document):
    """The prices and the voltage at one bus. In a network with phases, their means over its own connections."""

    id: str
    """The bus."""
    price: list[float]
    """The DLMP of real power, per MWh."""
    reactive_price: list[float]
    """The DLMP of reactive power, per Mvarh."""
    v_pu: list[float]
    """Voltage, in pu."""
    components: Components
    """The parts of `price`."""
    reactive_components: Components
    """The parts of `reactive_price`."""
    phases: dict[str, ConnectionResult] | None = optional()
    """In a network with phases: the bus's own connections, and any other on which it has a load or a bid."""


class BranchResult(Document):
    """The flow on one branch. An open branch has zeros."""

    model_config = example(id="1-2", kw=[1520.0], kvar=[410.0], loss_kw=[4.1], loading=None)

    id: str
    """The branch."""
    kw: list[float]
    """Real power entering at `from_bus`, in kW."""
    kvar: list[float]
    """Reactive power entering at `from_bus`, in kvar."""
    loss_kw: list[float]
    """Real power lost, in kW."""
    loading: list[float] | None
    """Current over its rating, in its worst conductor; null if unrated."""
    ratio: list[list[float]] | None = optional()
    """For a tap changer, each winding's ratio in each period."""


class _Schedule(Document):
    id: str
    """The bid."""
    kw: list[float]
    """Real power consumed, in kW."""
    kvar: list[float]
    """Reactive power consumed, in kvar."""
    payment: float
    """What it pays in all, in currency; negative when it is paid."""


# Pydantic lists the fields of the last base first.
class BidResult(*reversed(STATES), _Schedule):  # type: ignore[misc]
    """One bid's schedule. States are those at a period's end."""

    model_config = example(id="ev-7", kw=[7.0], kvar=[0.0], payment=0.44, shortfall_kwh=0.0)

    warning: str | None = optional()
    """What its owner should know, such as that a default decided how much energy it got."""


BID_SERIES = tuple(name for name, field in BidResult.model_fields.items() if _is_list(field.annotation))
"""The fields of a bid's result that have a number per period."""


class AgentResult(Document):
    """A live agent's total at one bus."""

    model_config = example(agent="acme", bus="2", kw=[40.0], kvar=[0.0], payment=2.08)

    agent: str
    """The agent's name."""
    bus: str
    """The bus."""
    phases: Phases | None = optional()
    """The connection, unless the total is shared equally among the bus's own."""
    kw: list[float]
    """Real power consumed, in kW."""
    kvar: list[float]
    """Reactive power consumed, in kvar."""
    payment: float
    """What it pays in all, in currency; negative when it is paid."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)


class Violation(Document):
    """A voltage more than 0.001 pu, or a current more than 1%, beyond its limit."""

    model_config = example(kind="undervoltage", id="12", period=17, value=0.941, limit=0.95)

    kind: Literal["undervoltage", "overvoltage", "overload"]
    """Which limit."""
    id: str
    """The bus or branch."""
    phases: str | None = optional()
    """In a network with phases, the connection or conductor."""
    period: int
    """Counted from 0."""
    value: float
    """The voltage in pu, or the current over its rating."""
    limit: float
    """The voltage limit in pu, or 1 for a rating."""


class ScarcePrice(Document):
    """A price beyond the scarcity price."""

    model_config = example(bus="12", period=17, price=350931.0, is_reactive=False)

    bus: str
    """The bus."""
    phases: str | None = optional()
    """In a network with phases, the connection."""
    period: int
    """Counted from 0."""
    price: float
    """The real price there, per MWh; or the reactive one, per Mvarh, where only that is beyond."""
    is_reactive: bool = False
    """Whether `price` is the reactive one."""


class Certificate(Document):
    """How near the result is to an equilibrium."""

    model_config = example(balance_kw=0.002, regret=0.00001)

    balance_kw: float
    """The largest mismatch at a bus between the schedules and the flows that were priced, in kW or kvar."""
    regret: float
    """The most that any one bid could gain by rescheduling at these prices, in currency."""


class Round(Document):
    """The residuals of one round. Both are zero at an equilibrium."""

    model_config = example(round=12, price_residual=0.004, balance_kw=0.3)

    round: int
    """Counted from 1."""
    price_residual: float
    """How far the participants' marginal values are from the network's prices, relative as the price error is."""
    balance_kw: float
    """The largest mismatch at a bus between the schedules and the flows that were priced, in kW or kvar."""


class Result(Document):
    """Prices, flows and schedules. Voltages and flows are those of an AC power flow of the schedules."""

    format: Literal[1] = 1
    """The version of this format."""
    name: str
    """The case's name."""
    currency: str
    """The currency of every price and cost."""
    horizon: Horizon
    """The periods that were cleared."""
    method: Method
    """How it was cleared."""
    version: str
    """The release of dlmp that cleared it."""
    status: Status
    """`cleared` means that the price error is within the tolerance."""
    message: str
    """What happened; for a run that did not clear, where, when and what to try."""
    rounds: int
    """Rounds of price exchange, or IPOPT's iterations."""
    seconds: float
    """From validated case to result, less any loading or compiling of code."""
    cost: float
    """Wholesale purchases, the compensator's cost and the bids' costs less their values, in currency."""
    penalty: float
    """The soft limits' total, in currency; 0 under hard limits."""
    substation: SubstationResult
    """What the feeder takes from the wholesale market."""
    buses: list[BusResult]
    """In the case's order."""
    branches: list[BranchResult]
    """In the case's order."""
    bids: list[BidResult]
    """In the case's order."""
    agents: list[AgentResult] = Field(default_factory=list)
    """Each live agent's totals, bus by bus."""
    absent_agents: list[str] = Field(default_factory=list)
    """Agents that had stopped answering when the run ended, and were held at their last totals."""
    violations: list[Violation]
    """Limits that the schedules break."""
    scarcity_price: float | None = None
    """The size within which a market publishes prices. Those here are the true marginal costs."""
    scarce: list[ScarcePrice] = Field(default_factory=list)
    """Prices beyond the scarcity price, the worst first, and at most 1,000. A result with any is short."""
    causes: list[str] = Field(default_factory=list)
    """If it is short or has violations, the loads and bids that press most on those limits whatever the price."""
    certificate: Certificate
    """How near this is to an equilibrium."""
    history: list[Round]
    """The residuals of each round."""

    def prices(
        self, *, reactive: bool = False, phases: bool | str = False, components: bool | str = False
    ) -> "pd.DataFrame":
        """Prices per MWh, or `reactive` ones per Mvarh, with a row for each period and a column for each bus.

        `phases=True` gives a column for each bus and connection, and `phases="a"` picks one connection.
        `components=True` gives a column for each part of the price and bus, and `components="loss"` picks one part.
        """
        return loaded("interactive.frames").prices(self, reactive, phases, components)

    def voltages(self, *, phases: bool | str = False) -> "pd.DataFrame":
        """Voltages in pu, laid out as `prices` are."""
        return loaded("interactive.frames").voltages(self, phases)

    def schedules(self, field: str = "kw") -> "pd.DataFrame":
        """Each bid's `kw`, its `kvar`, or a state such as `stored_kwh`, with a row for each period."""
        return loaded("interactive.frames").series_of(self, "bids", field)

    def flows(self, field: str = "kw") -> "pd.DataFrame":
        """Each branch's `kw`, `kvar`, `loss_kw`, `loading` or `ratio`, with a row for each period."""
        return loaded("interactive.frames").series_of(self, "branches", field)

    def to_frame(self, part: str) -> "pd.DataFrame":
        """The `substation` by period, the totals of the `bids`, or a list such as `violations` or `history`."""
        return loaded("interactive.frames").of_result(self, part)

    def plot(self, *buses: Any, reactive: bool = False) -> "Figure":
        """Prices over time: their range over the feeder, and a line for each of `buses`."""
        return loaded("interactive.charts").prices(self, buses, reactive)

    def plot_components(self, bus: str | int, *, reactive: bool = False, phases: str | None = None) -> "Figure":
        """The parts of the price at one bus, or on one of its connections."""
        return loaded("interactive.charts").components(self, bus, reactive, phases)

    def plot_convergence(self) -> "Figure":
        """The residuals of each round."""
        return loaded("interactive.charts").convergence(self)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return counted(super().__repr_args__())

    def __repr__(self) -> str:
        return loaded("interactive.summaries").of_result(self).text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return loaded("interactive.summaries").of_result(self).html()


PointResult = BusResult | ConnectionResult


def by_point(result: Result) -> dict[Point, PointResult]:
    """Each bus as a whole, followed by its connections."""
    found: dict[Point, PointResult] = {}
    for bus in result.buses:
        found[Point(bus.id)] = bus
        found.update((Point(bus.id, name), prices) for name, prices in (bus.phases or {}).items())
    return found
