"""Auctions as the API takes and shows them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from dlmp.fields import Document, Flag, Id, Name, NonNegative, Positive, Time, example
from dlmp.horizon import PeriodMinutes, TimeZone
from dlmp.schema.market import Currency, Load, Penalty, Wholesale
from dlmp.schema.options import Method
from dlmp_app.http.models import Answer, withheld
from dlmp_app.http.paging import Page
from dlmp_app.markets.calendar import MINUTE, Duration
from dlmp_app.markets.models import MOST_SWITCHES, BidLimits, Switch, Unbid
from dlmp_app.networks.models import NETWORK_ID

_EXAMPLE: dict[str, Any] = {
    "name": "Day-ahead",
    "network_id": NETWORK_ID,
    "time_zone": "America/Los_Angeles",
    "first_start": "2026-07-15T00:00:00-07:00",
    "every": "P1D",
    "length": "P1D",
    "period_minutes": 60,
    "opens_before": "P2D",
    "gate_before": "PT12H",
}


def _is_a_duration(text: str) -> str:
    Duration.parse(text)
    return text


def _is_a_minute_or_more(text: str) -> str:
    if Duration.parse(text).usual < MINUTE:
        raise ValueError("should be at least PT1M")
    return text


Lead = Annotated[str, Field(strict=True, max_length=60), AfterValidator(_is_a_duration)]
Span = Annotated[Lead, AfterValidator(_is_a_minute_or_more)]


class PlannedSwitch(Switch):
    """A change to a branch for a while. It applies to the whole of each market that it overlaps."""

    model_config = example(branch="1-2", rating_kva=800, to="2026-07-16T00:00:00Z", **{"from": "2026-07-15T16:00:00Z"})

    since: Time | None = Field(default=None, alias="from")
    """When it begins. By default it has begun."""
    until: Time | None = Field(default=None, alias="to")
    """When it ends. By default it does not."""

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return (self.since or start) < end and start < (self.until or end)


Switching = Annotated[list[PlannedSwitch], Field(max_length=MOST_SWITCHES)]


class NewAuction(Document):
    """Markets on a calendar. A `profile` names a series, and a list has a number for each period of a usual market."""

    model_config = example(**_EXAMPLE, wholesale={"price": {"profile": "price"}})

    name: Name = ""
    """What to call it. Each market's name is this and its start."""
    network_id: Id
    """The feeder."""
    currency: Currency = "USD"
    """The currency of every price and cost."""
    time_zone: TimeZone | None = None
    """The IANA zone of its days and times of day. By default, the fixed offset of `first_start`."""
    first_start: Time
    """When the first market's delivery starts."""
    every: Span
    """From one market's start to the next, as an ISO 8601 duration. `P1D` is a local day of 23 to 25 hours."""
    length: Span
    """How long each market delivers."""
    period_minutes: PeriodMinutes
    """The length of each period, in minutes."""
    opens_before: Lead
    """How long before its delivery a market opens for bids."""
    gate_before: Lead
    """How long before its delivery a market's gate closes."""
    wholesale: Wholesale
    """What power costs at the substation."""
    loads: list[Load] = Field(default_factory=list)
    """Inflexible demand."""
    penalty: Penalty = Penalty()
    """The soft limits of the `-svc` methods."""
    switching: Switching = Field(default_factory=list)
    """Outages and other changes to branches."""
    method: Method = "pda-svc"
    """How its markets are cleared."""
    bid_limits: BidLimits = BidLimits()
    """Price caps and size limits for bids. `price_cap` is by default the scarcity price."""
    scarcity_price: Positive | None = None
    """No price is published beyond ± this. By default the larger of 5,000 and ten times the largest wholesale price."""
    publish_when_short: Flag = False
    """Whether gate closure publishes a run that is short or has violations, rather than wait for the operator."""
    registered_only: Flag = True
    """Whether only approved resources may trade."""
    deviation_fee: NonNegative = 0
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""
    unbid: Unbid = "hold"
    """What becomes of a position whose bid is missing from a market: it is held as a fixed load, or sold back."""
    settles_against: Literal["latest"] | None = "latest"
    """With `latest`, a market charges only the difference from the last positions. With null, it stands alone."""
    paused: Flag = False
    """While it is paused, it opens no market. Those that are open go on."""


class AuctionChange(Document):
    """What to change in an auction, and in its markets whose gate is still open. Its deliveries' times are fixed."""

    model_config = example(paused=True)

    name: Name | None = None
    """What to call it."""
    opens_before: Lead | None = None
    """How long before its delivery a market opens for bids."""
    gate_before: Lead | None = None
    """How long before its delivery a market's gate closes."""
    wholesale: Wholesale | None = None
    """What power costs at the substation."""
    loads: list[Load] | None = None
    """Inflexible demand."""
    penalty: Penalty | None = None
    """The soft limits of the `-svc` methods."""
    switching: Switching | None = None
    """Outages and other changes to branches: the whole list."""
    method: Method | None = None
    """How its markets are cleared."""
    bid_limits: BidLimits | None = None
    """Limits for bids. One that is left out keeps its value."""
    scarcity_price: Positive | None = None
    """No price is published beyond ± this. Null brings back the default."""
    publish_when_short: Flag | None = None
    """Whether gate closure publishes a run that is short or has violations."""
    registered_only: Flag | None = None
    """Whether only approved resources may trade."""
    deviation_fee: NonNegative | None = None
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""
    unbid: Unbid | None = None
    """What becomes of a position whose bid is missing from a market."""
    settles_against: Literal["latest"] | None = None
    """`latest`, or null for markets that stand alone."""
    paused: Flag | None = None
    """While it is paused, it opens no market."""


class Auction(Answer):
    """An auction. Lists leave out `wholesale`, `loads`, `penalty` and `switching`."""

    model_config = example(
        id="auc_65b3f0c1a2d4f1c07a9d3e5",
        **_EXAMPLE,
        currency="USD",
        method="pda-svc",
        bid_limits={"price_cap": 5000, "max_kw": 2000, "size_share": 3, "must_run_share": 0.5},
        scarcity_price=None,
        publish_when_short=False,
        registered_only=True,
        deviation_fee=0,
        unbid="hold",
        settles_against="latest",
        paused=False,
        next_start="2026-07-17T00:00:00-07:00",
        created_at="2026-07-14T17:30:00Z",
    )

    id: str
    """Names it."""
    name: str
    """What it is called."""
    network_id: str
    """The feeder."""
    currency: str
    """The currency of every price and cost."""
    time_zone: str | None
    """The zone of its days and times of day."""
    first_start: datetime
    """When the first market's delivery starts."""
    every: str
    """From one market's start to the next, as an ISO 8601 duration."""
    length: str
    """How long each market delivers."""
    period_minutes: int
    """The length of each period, in minutes."""
    opens_before: str
    """How long before its delivery a market opens for bids."""
    gate_before: str
    """How long before its delivery a market's gate closes."""
    method: Method
    """How its markets are cleared."""
    bid_limits: BidLimits
    """What a bid must keep within."""
    scarcity_price: float | None
    """No price is published beyond ± this. Null if each market takes its default."""
    publish_when_short: bool
    """Whether gate closure publishes a run that is short or has violations."""
    registered_only: bool
    """Whether only approved resources may trade."""
    deviation_fee: float
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""
    unbid: Unbid
    """What becomes of a position whose bid is missing from a market."""
    settles_against: str | None
    """`latest`, or null if its markets stand alone."""
    paused: bool
    """Whether it has stopped opening markets."""
    next_start: datetime
    """The start of delivery of the next market that it will open."""
    created_at: datetime
    """When it was created."""
    wholesale: Wholesale | None = withheld()
    """What power costs at the substation. Operators only."""
    loads: list[Load] | None = withheld()
    """Inflexible demand. Operators only."""
    penalty: Penalty | None = withheld()
    """The soft limits. Operators only."""
    switching: list[PlannedSwitch] | None = withheld()
    """Outages and other changes to branches. Operators only."""


class AuctionPage(Page[Auction]):
    """Auctions, in the order of their creation."""
