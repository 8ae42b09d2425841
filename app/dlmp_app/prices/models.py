"""Prices as the API shows them."""

from datetime import datetime

from dlmp.fields import example
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page
from dlmp_app.markets.models import MARKET_ID

_PARTS = {"energy": 50.0, "loss": 2.1, "reactive_loss": 0.4, "voltage": 11.0, "congestion": 0.0}
_REACTIVE_PARTS = {"energy": 1.0, "loss": 0.6, "reactive_loss": 0.1, "voltage": 18.0, "congestion": 0.0}


class PriceParts(Answer):
    """The five parts that add up to a price, in its unit."""

    model_config = example(**_PARTS)

    energy: float
    """The unit itself, at the substation's marginal price."""
    loss: float
    """Any further change in the substation's real power, at its marginal price."""
    reactive_loss: float
    """Any further change in the substation's reactive power, at its marginal price."""
    voltage: float
    """What the voltage limits add."""
    congestion: float
    """What the branches' ratings add."""


class Price(Answer):
    """The published prices at one bus in one period."""

    model_config = example(
        market_id=MARKET_ID,
        bus="2",
        period=17,
        start="2026-07-15T17:00:00-07:00",
        end="2026-07-15T18:00:00-07:00",
        currency="USD",
        price=63.5,
        reactive_price=19.7,
        components=_PARTS,
        reactive_components=_REACTIVE_PARTS,
    )

    market_id: str
    """The market that published them."""
    bus: str
    """The bus."""
    phases: str | None = None
    """The connection. Null for the bus as a whole, which in a network with phases is the mean of its own."""
    period: int
    """The period of the market's horizon, counted from 0."""
    start: datetime
    """When the period begins, in the market's local time."""
    end: datetime
    """When it ends."""
    currency: str
    """The currency of the prices."""
    price: float
    """The DLMP of real power, per MWh."""
    reactive_price: float
    """The DLMP of reactive power, per Mvarh."""
    components: PriceParts
    """The parts of `price`."""
    reactive_components: PriceParts
    """The parts of `reactive_price`."""
    capped: bool = False
    """Whether either price was cut to the market's `scarcity_price`. The cut is out of `voltage` and `congestion`."""


class PricePage(Page[Price]):
    """Prices."""
