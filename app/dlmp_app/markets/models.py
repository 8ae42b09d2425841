"""Markets as the API takes and shows them."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dlmp.fields import Document, Flag, Id, Name, NonNegative, Positive, Profiles, Series, Time, example, optional
from dlmp.horizon import Horizon
from dlmp.schema.market import Currency, Load, Penalty, Wholesale
from dlmp.schema.options import Method
from dlmp_app.http.models import Answer, withheld
from dlmp_app.http.paging import Page
from dlmp_app.networks.models import NETWORK_ID

State = Literal["open", "closed", "published", "cancelled"]
Unbid = Literal["sell_back", "hold"]
LATEST = "latest"
MOST_SWITCHES = 1000

MARKET_ID = "mkt_65b3f0c1a2d4f5d20e86c13"
_EXAMPLE = {
    "name": "Day-ahead, 15 July",
    "network_id": NETWORK_ID,
    "horizon": {"start": "2026-07-15T00:00:00-07:00", "period_minutes": 60, "periods": 2},
    "profiles": {"sun": [0.0, 0.1]},
    "gate_closure": "2026-07-14T19:00:00Z",
}


class BidLimits(Document):
    """What a bid must keep within to be accepted. What is left out keeps its value, at first the service's default."""

    model_config = example(price_cap=3000, max_kw=2000, size_share=3, must_run_share=0.5)

    price_cap: Positive | None = None
    """The largest size of any price, value or cost in a bid, in currency per MWh."""
    max_kw: Positive | None = None
    """The largest size of any power in a bid, in kW, kvar or kVA. An energy may be 1,000 hours of this."""
    size_share: Positive | None = None
    """How many times what the feeder can carry at all one account's bids may add up to."""
    must_run_share: Positive | None = None
    """How much of what the feeder can carry at all one account may demand or supply whatever the price."""


class Switch(Document):
    """A change to one branch, for the whole of a market."""

    model_config = example(branch="1-2", rating_kva=800)

    branch: Id
    """The branch's id."""
    closed: Flag | None = optional()
    """Whether it is closed. Every bus must still reach the substation."""
    rating_kva: Series | None = optional()
    """Its rating, in kVA. Of a series, the lowest value holds in every period."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.closed is None and self.rating_kva is None:
            raise ValueError("has an entry that changes nothing. Give it `closed`, `rating_kva` or both")
        return self


Switching = Annotated[list[Switch], Field(max_length=MOST_SWITCHES)]


class NewMarket(Document):
    """A horizon to trade on a network: all of a case but its network and bids."""

    model_config = example(
        **_EXAMPLE, wholesale={"price": [31.2, 27.9]}, loads=[{"id": "houses", "bus": "2", "kw": 120}]
    )

    name: Name = ""
    """What to call it."""
    network_id: Id
    """The feeder."""
    currency: Currency = "USD"
    """The currency of every price and cost."""
    horizon: Horizon
    """The periods to clear."""
    profiles: Profiles = Field(default_factory=dict)
    """Named shapes, each with a number per period. Every aggregator sees them, and its bids may name them."""
    wholesale: Wholesale
    """What power costs at the substation."""
    loads: list[Load] = Field(default_factory=list)
    """Inflexible demand."""
    penalty: Penalty = Penalty()
    """The soft limits of the `-svc` methods."""
    switching: Switching = Field(default_factory=list)
    """Outages and other changes to the network's branches."""
    method: Method = "pda-svc"
    """How its runs clear it, unless one says otherwise."""
    gate_closure: Time | None = None
    """When bids stop, and it clears and publishes by itself. Without one, the operator does both."""
    settles_against: Id | None = None
    """A published market on this network, or `latest`. Each stretch of time is then charged only for the difference
    from its last position: among the markets linked to the named one, or for `latest` among all on the network."""
    unbid: Unbid = "sell_back"
    """What becomes of a position whose bid is missing here: it is sold back, or held as a fixed load."""
    scarcity_price: Positive | None = None
    """No price is published beyond ± this. By default the larger of 5,000 and ten times the largest wholesale price."""
    publish_when_short: Flag = False
    """Whether gate closure publishes a run that is short or has violations, rather than wait for the operator."""
    bid_limits: BidLimits = BidLimits()
    """Price caps and size limits for bids."""
    registered_only: Flag = False
    """Whether every bid must be an approved resource, and every live agent's ranges must fit its resources."""
    deviation_fee: NonNegative = 0
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""


class MarketChange(Document):
    """What to change in a market. A field that is given replaces the old one whole, but for `bid_limits`."""

    model_config = example(wholesale={"price": [33.0, 28.4]})

    name: Name | None = None
    """What to call it."""
    wholesale: Wholesale | None = None
    """What power costs at the substation."""
    loads: list[Load] | None = None
    """Inflexible demand."""
    penalty: Penalty | None = None
    """The soft limits of the `-svc` methods."""
    switching: Switching | None = None
    """Outages and other changes to the network's branches."""
    method: Method | None = None
    """How its runs clear it."""
    gate_closure: Time | None = None
    """A later time reopens a closed market. Null removes the gate closure."""
    bid_limits: BidLimits | None = None
    """Limits for bids from now on. Bids already accepted stay."""
    unbid: Unbid | None = None
    """What becomes of a position whose bid is missing here."""
    scarcity_price: Positive | None = None
    """No price is published beyond ± this. Null brings back the default."""
    publish_when_short: Flag | None = None
    """Whether gate closure publishes a run that is short or has violations."""
    registered_only: Flag | None = None
    """Whether only approved resources may trade. It can be turned on only while there is no bid and no agent."""
    deviation_fee: NonNegative | None = None
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""


class Market(Answer):
    """A market. Lists leave out `wholesale`, `loads`, `penalty` and `warnings`."""

    model_config = example(
        id=MARKET_ID,
        **_EXAMPLE,
        currency="USD",
        method="pda-svc",
        bid_limits={"price_cap": 3000, "max_kw": 2000, "size_share": 3, "must_run_share": 0.5},
        settles_against=None,
        state="open",
        revision=1,
        created_at="2026-07-14T17:30:00Z",
        published_at=None,
    )

    id: str
    """Names it."""
    name: str
    """What it is called."""
    network_id: str
    """The feeder."""
    auction_id: str | None = None
    """The auction that opened it, if one did."""
    currency: str
    """The currency of every price and cost."""
    horizon: Horizon
    """The periods to clear."""
    profiles: dict[str, list[float]]
    """Named shapes that bids may use, each with a number per period. In an auction's market, your series and the
    shared ones, which lists leave out."""
    method: Method
    """How its runs clear it."""
    bid_limits: BidLimits
    """What a bid must keep within."""
    settles_against: str | None
    """The market whose schedules are already paid for, or `latest`."""
    unbid: Unbid = "sell_back"
    """What becomes of a position whose bid is missing here."""
    scarcity_price: float | None = None
    """No price is published beyond ± this. Null if a release that had no such cap published it."""
    publish_when_short: bool = False
    """Whether gate closure publishes a run that is short or has violations."""
    registered_only: bool = False
    """Whether only approved resources may trade."""
    deviation_fee: float = 0
    """What a statement adds for each MWh that is metered above or below the schedule, in currency."""
    state: State
    """`open` for bids, `closed` after gate closure, `published` and frozen, or `cancelled`."""
    held_because: str | None = None
    """Why a closed market waits for the operator. Null if it does not, and for aggregators."""
    version: int | None = None
    """Null until it is published. It then rises from 1 with each correction, of this market or one that it follows."""
    revision: int
    """Rises with each change to the market or its bids."""
    gate_closure: datetime | None
    """When bids stop."""
    created_at: datetime
    """When it was created."""
    published_at: datetime | None
    """When its prices were first published."""
    cancelled_at: datetime | None = None
    """When it was cancelled."""
    warnings: list[str] | None = withheld()
    """What may not be meant, such as hours that another market charges too."""
    published_run_id: str | None = withheld()
    """The run that was published last. Operators only."""
    bid_count: int | None = withheld()
    """How many bids it holds, of all accounts. Operators only."""
    wholesale: Wholesale | None = withheld()
    """What power costs at the substation. Operators only."""
    loads: list[Load] | None = withheld()
    """Inflexible demand. Operators only."""
    penalty: Penalty | None = withheld()
    """The soft limits. Operators only."""
    switching: list[Switch] | None = withheld()
    """Changes to the network's branches. Operators only."""


class MarketPage(Page[Market]):
    """Markets, in the order of their creation, or of their deliveries if `auction_id`, `from` or `to` is given."""


class Version(Answer):
    """What a market has published at one time."""

    model_config = example(version=2, kind="corrected", created_at="2026-07-15T08:00:00Z")

    version: int
    """Pass it as `version` to read its prices, schedules and settlement."""
    kind: Literal["published", "corrected", "followed", "cancelled"]
    """`followed` has the same prices and schedules, settled again since an earlier market has changed."""
    created_at: datetime
    """When it was made."""
    reason: str | None = withheld()
    """Why it was made. Operators only."""
    run_id: str | None = withheld()
    """The run whose prices it has. Operators only."""


class VersionPage(Page[Version]):
    """A market's versions, oldest first."""


class MarketBus(Answer):
    """A place where bids can connect."""

    model_config = example(id="2")

    id: str
    """Names it in a bid's `bus`."""
    connections: list[str] | None = withheld()
    """What a bid's `phases` may be here. Left out in a balanced network."""
    own_connections: list[str] | None = withheld()
    """Those that always have a price, and among which a bid with no `phases` is shared equally."""


class MarketBusPage(Page[MarketBus]):
    """Buses, in the network's order."""
