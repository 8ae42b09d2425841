"""What a market holds besides its network and bids."""

from typing import Annotated

from pydantic import Field

from dlmp.connections import Phases, Point, point_at
from dlmp.fields import Id, NonNegative, Number, Part, Positive, Series, example, optional
from dlmp.schema.network import Steepness

Currency = Annotated[str, Field(strict=True, pattern=r"^[^\x00-\x20\x7f]{1,16}$")]
LoadShare = Annotated[float, Field(strict=True, ge=-100, le=100)]


class Wholesale(Part):
    """What power costs at the substation."""

    model_config = example(price=[31.2, 27.9], compensator_kva=30000, opportunity_price=30)

    price: Series
    """Per MWh."""
    reactive_price: Series = 0.0
    """Per Mvarh."""
    compensator_kva: Positive | None = None
    """The size C of the plant that supplies the substation's reactive power Q, in kVA. |Q| never exceeds it."""
    opportunity_price: Series | None = None
    """Per MWh of the real capacity C − √(C² − Q²) that the compensator gives up. Not negative."""


class Load(Part):
    """Inflexible demand. At voltage V it draws (1 − z − i + i·V + z·V²) times its kW and kvar."""

    model_config = example(id="houses", bus="2", kw=120, kvar=40)

    id: Id
    """Unique among loads."""
    bus: Id
    """Where it is connected."""
    phases: Phases | None = optional()
    """Its connection, in a network with phases. By default, equal shares on its bus's own connections."""
    kw: Series
    """Real power at 1 pu, in kW. Negative for generation."""
    kvar: Series = 0.0
    """Reactive power at 1 pu, in kvar."""
    impedance_share: LoadShare = 0.0
    """The constant-impedance share z."""
    current_share: LoadShare = 0.0
    """The constant-current share i."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)


class Penalty(Part):
    """The soft limits of the `-svc` methods: k1·exp(k·excess) per hour, along its tangent past `max_exponent`."""

    model_config = example(k1=0.1, k2=5000, k3=5000, k4=500, max_exponent=8)

    k1: NonNegative = 0.1
    """The penalty at a limit, in currency per hour."""
    k2: Steepness = 5000.0
    """Steepness at an upper voltage limit, per pu of squared voltage."""
    k3: Steepness = 5000.0
    """Steepness at a lower voltage limit, per pu of squared voltage."""
    k4: Steepness = 500.0
    """Steepness at a rating, per unit of squared loading."""
    max_exponent: Annotated[Number, Field(ge=0, le=30)] = 8.0
    """Where the exponential turns into a line."""


class AgentCurve(Part):
    """A live agent's last demand curve at one bus. It takes (kw, kvar) at (price, reactive_price).

    At prices higher by (a, b) it takes slope_pp·a + slope_pq·b fewer kW and slope_pq·a + slope_qq·b fewer kvar.
    """

    model_config = example(agent="acme", bus="2", kw=40, kvar=0, price=52, reactive_price=3, slope_pp=0.2)

    agent: Id
    """The agent's name."""
    bus: Id
    """The bus that the curve is for."""
    phases: Phases | None = optional()
    """Its connection, in a network with phases. By default, equal shares on its bus's own connections."""
    kw: Series
    """Real power taken, in kW."""
    kvar: Series = 0.0
    """Reactive power taken, in kvar."""
    price: Series = 0.0
    """The price at which it takes them, per MWh."""
    reactive_price: Series = 0.0
    """The reactive price at which it takes them, per Mvarh."""
    slope_pp: Series = 0.0
    """kW given up per unit of price. Not negative."""
    slope_pq: Series = 0.0
    """kW given up per unit of reactive price, and kvar per unit of price."""
    slope_qq: Series = 0.0
    """kvar given up per unit of reactive price. Not negative."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)
