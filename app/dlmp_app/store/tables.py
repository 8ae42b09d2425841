"""The tables. A change here needs a migration; a test compares the two."""

import secrets
import time
from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Text,
    TypeDecorator,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

Json = dict[str, Any]
Serial = BigInteger().with_variant(Integer, "sqlite")


class UtcTime(TypeDecorator[datetime]):
    """An instant. SQLite would drop the offset."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def new_id(kind: str) -> str:
    """An id that sorts by age, so that lists can be paged by it."""
    return f"{kind}_{time.time_ns() // 1000:013x}{secrets.token_hex(5)}"


class Row(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {str: Text, float: Double, datetime: UtcTime, Json: JSON(none_as_null=True)}


class AccountRow(Row):
    __tablename__ = "accounts"

    name: Mapped[str] = mapped_column(primary_key=True)
    role: Mapped[str]
    created_at: Mapped[datetime]


class KeyRow(Row):
    __tablename__ = "keys"

    id: Mapped[str] = mapped_column(primary_key=True)
    account: Mapped[str] = mapped_column(ForeignKey("accounts.name"), index=True)
    digest: Mapped[str] = mapped_column(unique=True)
    ending: Mapped[str]
    created_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]
    """In the future while a rotated key is in its grace period."""


class TokenRow(Row):
    """An OpenADR access token."""

    __tablename__ = "tokens"

    digest: Mapped[str] = mapped_column(primary_key=True)
    key_id: Mapped[str] = mapped_column(ForeignKey("keys.id"))
    expires_at: Mapped[datetime] = mapped_column(index=True)


class SignInRow(Row):
    """A browser's token for a key: in a cookie, or in a link that is traded for one."""

    __tablename__ = "sign_ins"

    digest: Mapped[str] = mapped_column(primary_key=True)
    key_id: Mapped[str] = mapped_column(ForeignKey("keys.id"))
    is_link: Mapped[bool]
    ends_at: Mapped[datetime] = mapped_column(index=True)


class AuditRow(Row):
    __tablename__ = "audit"

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    at: Mapped[datetime]
    account: Mapped[str | None]
    key_id: Mapped[str | None]
    action: Mapped[str]
    subject: Mapped[str] = mapped_column(index=True)
    details: Mapped[Json]


class IdempotencyRow(Row):
    __tablename__ = "idempotency"

    account: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    answer: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(index=True)


class NetworkRow(Row):
    __tablename__ = "networks"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    bus_count: Mapped[int]
    branch_count: Mapped[int]
    has_phases: Mapped[bool] = mapped_column(server_default=false())
    created_at: Mapped[datetime]
    replaces: Mapped[str | None]
    replaced_by: Mapped[str | None]
    first_id: Mapped[str | None] = mapped_column(index=True)
    """The oldest of the networks that it replaces."""
    document: Mapped[Json] = mapped_column(deferred=True)


class BusRow(Row):
    __tablename__ = "buses"
    __table_args__ = (Index(None, "network_id", "id", unique=True),)

    network_id: Mapped[str] = mapped_column(ForeignKey("networks.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str]
    conductors: Mapped[str | None]
    """None in a balanced network."""
    three_wire: Mapped[bool] = mapped_column(server_default=false())


class MarketRow(Row):
    __tablename__ = "markets"
    __table_args__ = (
        Index(None, "network_id", "starts_at"),
        Index(None, "network_id", "minutes"),
        Index(None, "network_id", "sequence"),
        Index(None, "network_id", "ends_at"),
        Index(None, "auction_id", "starts_at", unique=True),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    network_id: Mapped[str] = mapped_column(ForeignKey("networks.id"))
    currency: Mapped[str]
    method: Mapped[str]
    horizon: Mapped[Json]
    starts_at: Mapped[datetime] = mapped_column(index=True)
    ends_at: Mapped[datetime] = mapped_column(nullable=True)
    """Never null, but SQLite cannot add a column that says so."""
    minutes: Mapped[int]
    """The length of the whole horizon."""
    period_minutes: Mapped[int]
    profiles: Mapped[Json] = mapped_column(deferred=True)
    terms: Mapped[Json] = mapped_column(deferred=True)
    """`wholesale`, `loads`, `penalty` and any `scarcity_price`, as the operator gave them."""
    scarcity_price: Mapped[float | None]
    """The one given, or its default. None where an earlier release published the market with no cap."""
    publish_when_short: Mapped[bool] = mapped_column(server_default=false())
    unbid: Mapped[str] = mapped_column(server_default="sell_back")
    registered_only: Mapped[bool] = mapped_column(server_default=false())
    deviation_fee: Mapped[float] = mapped_column(server_default="0")
    bid_limits: Mapped[Json]
    settles_against: Mapped[str | None] = mapped_column(ForeignKey("markets.id"))
    settles_against_latest: Mapped[bool] = mapped_column(server_default=false())
    gate_closure: Mapped[datetime | None]
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    """The gate closure, until its run has been started."""
    revision: Mapped[int]
    snapshot_revision: Mapped[int] = mapped_column(default=0)
    """The revision of its latest run."""
    bid_count: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime]
    published_at: Mapped[datetime | None]
    """When its first version was. This and the next three never change afterwards, but for chains that join."""
    sequence: Mapped[int | None]
    """Its place in its network's order of publication, from 1."""
    chain: Mapped[str | None] = mapped_column(index=True)
    """Markets that are linked by `settles_against` share this: the id of the oldest."""
    predecessors: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    """The earlier markets whose positions it takes over where they overlap it, in their order of publication."""
    version: Mapped[int | None]
    published_run_id: Mapped[str | None]
    result_id: Mapped[int | None] = mapped_column(ForeignKey("results.id"))
    """That of its latest version. None until it is published, and again once it is cancelled."""
    cancelled_at: Mapped[datetime | None]
    auction_id: Mapped[str | None]
    filled_at: Mapped[datetime | None]
    """When an auction's market last read its series and took in the standing bids."""
    waits_for: Mapped[str | None]
    """Why it could not, in words."""
    notes: Mapped[list[Json] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    """Warnings from that: each a `text` for operators, and for one `account` or the `public`."""
    pruned_at: Mapped[datetime | None]


class AuctionRow(Row):
    __tablename__ = "auctions"

    id: Mapped[str] = mapped_column(primary_key=True)
    account: Mapped[str]
    """Who created it. A name in its terms means this account's series before any other operator's."""
    network_id: Mapped[str] = mapped_column(ForeignKey("networks.id"))
    rules: Mapped[Json]
    """Its calendar and its other small fields."""
    terms: Mapped[Json] = mapped_column(deferred=True)
    """`wholesale`, `loads`, `penalty` and `switching`."""
    paused: Mapped[bool]
    next_number: Mapped[int] = mapped_column(BigInteger)
    """The place in its calendar of the first market that is neither opened nor missed."""
    due_at: Mapped[datetime | None]
    """When that one opens. None while it is paused."""
    created_at: Mapped[datetime]


class StandingBidRow(Row):
    __tablename__ = "standing_bids"

    auction_id: Mapped[str] = mapped_column(primary_key=True)
    account: Mapped[str] = mapped_column(primary_key=True)
    bid_id: Mapped[str] = mapped_column(primary_key=True)
    document: Mapped[str]
    """JSON without the id, and with its site's limits."""


class SeriesRow(Row):
    __tablename__ = "series"
    __table_args__ = (Index(None, "account", "name", unique=True),)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    account: Mapped[str]
    name: Mapped[str]
    shared: Mapped[bool]
    starts_at: Mapped[datetime | None]
    ends_at: Mapped[datetime | None]
    updated_at: Mapped[datetime | None]
    """None if it has only been asked for."""
    stale_since: Mapped[datetime | None]


class SeriesValueRow(Row):
    """Times are seconds since 1970. The rows of one series never overlap."""

    __tablename__ = "series_values"
    __table_args__ = ({"sqlite_with_rowid": False},)

    series_id: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    starts_at: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    ends_at: Mapped[int] = mapped_column(BigInteger)
    value: Mapped[float]


class VersionRow(Row):
    """What a market has published at one time. It never changes. That of a cancellation has no run and no books."""

    __tablename__ = "versions"

    market_id: Mapped[str] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    reason: Mapped[str]
    created_at: Mapped[datetime]
    run_id: Mapped[str | None] = mapped_column(ForeignKey("runs.id"), index=True)
    books_id: Mapped[int | None] = mapped_column(ForeignKey("books.id"), index=True)


class BidRow(Row):
    """One version of a bid. A run's snapshot is the versions that were in force at its revision."""

    __tablename__ = "bids"
    __table_args__ = (
        Index(None, "market_id", "id"),
        Index(None, "market_id", "account", "bid_id"),
        {"sqlite_autoincrement": True},
    )

    # Tables that are written in bulk have no foreign keys, whose checks would take longer than the writing.
    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    market_id: Mapped[str]
    account: Mapped[str]
    bid_id: Mapped[str]
    bus: Mapped[str]
    phases: Mapped[str | None]
    size_kva: Mapped[float]
    must_run_kva: Mapped[float]
    site: Mapped[str | None]
    document: Mapped[str]
    """JSON without the id, which depends on who is looking, and with its site's limits."""
    added_in: Mapped[int]
    """The first revision after the last snapshot that was taken without it."""
    removed_in: Mapped[int | None]
    is_standing: Mapped[bool] = mapped_column(server_default=false())
    as_sent: Mapped[str | None]
    """In an auction's market, the bid with the names of series that `document` now has the values of."""


class RunRow(Row):
    __tablename__ = "runs"

    id: Mapped[str] = mapped_column(primary_key=True)
    market_id: Mapped[str] = mapped_column(ForeignKey("markets.id"), index=True)
    revision: Mapped[int]
    terms: Mapped[Json] = mapped_column(deferred=True)
    """The market's name and terms at that revision."""
    correction: Mapped[Json | None]
    """For a run of a published market: its `reason`, the `fields` that it changes, and what it withdraws."""
    connections: Mapped[list[list[str]] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    """The connections that it must price because earlier markets have positions on them."""
    held: Mapped[Json | None] = mapped_column(deferred=True)
    """Under `unbid: hold`, the `stretches` whose positions it holds, and the `agents` that it has."""
    options: Mapped[Json]
    warm_start: Mapped[str | None]
    shards: Mapped[int] = mapped_column(default=1)
    round_seconds: Mapped[float | None]
    at_gate_closure: Mapped[bool]
    status: Mapped[str] = mapped_column(index=True)
    message: Mapped[str] = mapped_column(default="")
    progress: Mapped[Json | None]
    summary: Mapped[Json | None]
    rounds: Mapped[int | None]
    seconds: Mapped[float | None]
    result_id: Mapped[int | None] = mapped_column(ForeignKey("results.id"))
    tries: Mapped[int] = mapped_column(default=0)
    lease: Mapped[str | None]
    lease_ends_at: Mapped[datetime | None]
    created_at: Mapped[datetime]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    published_at: Mapped[datetime | None]


class AgentRow(Row):
    """An account's live agent in one market."""

    __tablename__ = "agents"

    market_id: Mapped[str] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    account: Mapped[str] = mapped_column(ForeignKey("accounts.name"), primary_key=True)
    buses: Mapped[list[Json]] = mapped_column(JSON, deferred=True)
    joined_in: Mapped[int]
    """The market's revision with these buses and ranges in it."""
    joined_at: Mapped[datetime]


class SeatRow(Row):
    """An agent's place in a run that has not ended, and its latest round there."""

    __tablename__ = "seats"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    account: Mapped[str] = mapped_column(primary_key=True)
    joined_in: Mapped[int]
    lease: Mapped[str | None]
    round: Mapped[int] = mapped_column(default=0)
    deadline: Mapped[datetime | None]
    """Set while the round waits for an answer."""
    is_held: Mapped[bool] = mapped_column(default=False)
    """It has missed a deadline, and has not asked for a round since."""
    buses: Mapped[list[Json]] = mapped_column(JSON, deferred=True)
    posting: Mapped[bytes | None] = mapped_column(deferred=True)
    answer: Mapped[bytes | None] = mapped_column(deferred=True)


class ResultRow(Row):
    """Each try at a run writes under an id of its own, so that a frozen worker's rows block no other's."""

    __tablename__ = "results"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    curves: Mapped[str] = mapped_column(deferred=True)
    """The live agents' last curves, as a JSON list."""


class BooksRow(Row):
    """A cleared result, settled against some earlier positions. It gets new books whenever those change."""

    __tablename__ = "books"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    result_id: Mapped[int] = mapped_column(ForeignKey("results.id"), index=True)
    stretches: Mapped[list[Json] | None] = mapped_column(JSON(none_as_null=True))
    """Where those positions come from. None in the books of an earlier release."""
    totals: Mapped[Json]


class ResultPartRow(Row):
    """A result's JSON without its bids, cut into compressed parts: one value holds 1 GB at most."""

    __tablename__ = "result_parts"

    result_id: Mapped[int] = mapped_column(Serial, primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]


class OverviewRow(Row):
    """What the dashboard draws of a result, as gzipped JSON: the whole, or one account's schedules."""

    __tablename__ = "overviews"

    result_id: Mapped[int] = mapped_column(Serial, primary_key=True)
    account: Mapped[str] = mapped_column(primary_key=True)
    data: Mapped[bytes]


class PriceRow(Row):
    """As it would be published: within the scarcity price."""

    __tablename__ = "prices"
    __table_args__ = ({"sqlite_with_rowid": False},)

    result_id: Mapped[int] = mapped_column(Serial, primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    """The bus's place in its network. With phases, ten times that, plus the connection's place among all kinds."""
    period: Mapped[int] = mapped_column(primary_key=True)
    bus: Mapped[str]
    phases: Mapped[str | None]
    starts_at: Mapped[datetime]
    price: Mapped[float]
    reactive_price: Mapped[float]
    price_energy: Mapped[float]
    price_loss: Mapped[float]
    price_reactive_loss: Mapped[float]
    price_voltage: Mapped[float]
    price_congestion: Mapped[float]
    reactive_price_energy: Mapped[float]
    reactive_price_loss: Mapped[float]
    reactive_price_reactive_loss: Mapped[float]
    reactive_price_voltage: Mapped[float]
    reactive_price_congestion: Mapped[float]
    capped: Mapped[bool] = mapped_column(server_default=false())


class HoldingColumns:
    """Says whose a row is: one account's bid, or its live agent's total at one bus."""

    position: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)
    account: Mapped[str] = mapped_column(sort_order=-1)
    bid_id: Mapped[str] = mapped_column(sort_order=-1)
    bus: Mapped[str] = mapped_column(sort_order=-1)
    is_agent: Mapped[bool] = mapped_column(sort_order=-1)
    phases: Mapped[str | None]


class ScheduleRow(HoldingColumns, Row):
    __tablename__ = "schedules"
    __table_args__ = (Index(None, "result_id", "account", "position"),)

    result_id: Mapped[int] = mapped_column(Serial, primary_key=True, sort_order=-2)
    document: Mapped[str]
    """JSON without the id."""
    capped_payment: Mapped[float | None]
    """Its `payment` at the published prices, where the scarcity price has cut those."""


class PaymentRow(HoldingColumns, Row):
    __tablename__ = "payments"
    __table_args__ = (Index(None, "books_id", "account", "position"),)

    books_id: Mapped[int] = mapped_column(Serial, primary_key=True, sort_order=-2)
    kwh: Mapped[float]
    kvarh: Mapped[float]
    # Decimal text, since SQLite has no exact numbers.
    real_payment: Mapped[str]
    reactive_payment: Mapped[str]
    payment: Mapped[str]


class EventRow(Row):
    __tablename__ = "events"
    __table_args__ = ({"sqlite_autoincrement": True},)

    serial: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    position: Mapped[int | None] = mapped_column(BigInteger, unique=True)
    """Its place in the feed, which it is given only after its commit."""
    type: Mapped[str]
    at: Mapped[datetime]
    is_public: Mapped[bool]
    account: Mapped[str | None]
    """The one aggregator that sees it, if it is not public."""
    data: Mapped[Json]
    operators_data: Mapped[Json]


class WebhookRow(Row):
    __tablename__ = "webhooks"

    id: Mapped[str] = mapped_column(primary_key=True)
    account: Mapped[str] = mapped_column(ForeignKey("accounts.name"))
    url: Mapped[str]
    types: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    secret: Mapped[str]
    created_at: Mapped[datetime]
    position: Mapped[int] = mapped_column(BigInteger)
    """It is owed no event up to this one."""
    due_at: Mapped[datetime | None]
    """Nothing is sent before this: the end of a server's lease, or of a backoff. None once the receiver is gone."""
    lease: Mapped[str | None]
    failures: Mapped[int] = mapped_column(default=0)
    failing_since: Mapped[datetime | None]
    last_error: Mapped[str | None]
    delivered_at: Mapped[datetime | None]


class ResourceRow(Row):
    __tablename__ = "resources"

    account: Mapped[str] = mapped_column(ForeignKey("accounts.name"), primary_key=True)
    id: Mapped[str] = mapped_column(primary_key=True)
    network_id: Mapped[str] = mapped_column(ForeignKey("networks.id"), index=True)
    bus: Mapped[str]
    phases: Mapped[str | None]
    max_import_kw: Mapped[float]
    max_export_kw: Mapped[float]
    meter: Mapped[str | None]
    state: Mapped[str]
    created_at: Mapped[datetime]
    changed_at: Mapped[datetime]
    removed_at: Mapped[datetime | None]
    """A resource that is deleted keeps its row, since what it has traded must still be metered."""


class ApprovalRow(Row):
    """A resource's place and meter, as the operator approved them. Money follows these, whatever its owner changes."""

    __tablename__ = "approvals"
    __table_args__ = (Index(None, "account", "resource_id"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    account: Mapped[str]
    resource_id: Mapped[str]
    network_id: Mapped[str]
    bus: Mapped[str]
    phases: Mapped[str | None]
    meter: Mapped[str | None]
    approved_at: Mapped[datetime]
    lapsed_at: Mapped[datetime | None]
    """When the resource was changed, suspended or deleted."""
    replaced_at: Mapped[datetime | None]
    """When the next approval of this resource, or of its meter, took over."""


class ReadingRow(Row):
    """Consecutive readings of one resource. Where two rows overlap, the one with the higher id counts."""

    __tablename__ = "readings"
    __table_args__ = (Index(None, "account", "resource_id", "ends_at"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    account: Mapped[str]
    resource_id: Mapped[str]
    starts_at: Mapped[datetime]
    ends_at: Mapped[datetime] = mapped_column(index=True)
    period_minutes: Mapped[int]
    kwh: Mapped[str]
    """A JSON list, as is `kvarh`."""
    kvarh: Mapped[str | None]
    received_at: Mapped[datetime]


class UnbilledRow(Row):
    """Time for which something was published or read since statements were last issued."""

    __tablename__ = "unbilled"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    starts_at: Mapped[datetime]
    ends_at: Mapped[datetime]


class BillingRow(Row):
    """One issue of statements. No two share any time, and one of adjustments alone has none."""

    __tablename__ = "billings"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    starts_at: Mapped[datetime | None]
    ends_at: Mapped[datetime | None]
    rests_from: Mapped[datetime | None]
    """With `rests_until`, its time widened to the whole periods and readings that its amounts rest on."""
    rests_until: Mapped[datetime | None]
    issued_at: Mapped[datetime]


class StatementRow(Row):
    __tablename__ = "statements"

    id: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(unique=True)
    billing_id: Mapped[int] = mapped_column(ForeignKey("billings.id"))
    account: Mapped[str] = mapped_column(ForeignKey("accounts.name"), index=True)
    currency: Mapped[str]
    total: Mapped[str]


class StatementLineRow(Row):
    __tablename__ = "statement_lines"

    statement_id: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    billing_id: Mapped[int] = mapped_column(index=True)
    """Whose time it is for. In an adjustment, that is an earlier one than its statement's."""
    item_id: Mapped[str]
    is_agent: Mapped[bool]
    scheduled_kwh: Mapped[float]
    metered_kwh: Mapped[float]
    unmetered_periods: Mapped[int]
    market_payment: Mapped[str]
    deviation_payment: Mapped[str]
