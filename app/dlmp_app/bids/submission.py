"""Takes bids in: checked, and then stored all or nothing.

Rows are written before the market is locked, so that a large upload holds up no other account. They are stamped with
the first revision after the market's last snapshot, and written again if another snapshot is taken meanwhile.
"""

from itertools import islice
from typing import Any

import orjson
from sqlalchemy import ColumnElement, String, bindparam, delete, func, select, update
from sqlalchemy.orm import Session

from dlmp.agents.portfolio import ENDS
from dlmp.errors import InputError
from dlmp.fields import LONGEST_NAME
from dlmp.importers.tables.reading import Overrides
from dlmp.network.capacity import Capacity
from dlmp.schema.network import Network
from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.bids import checking, register, site_rows
from dlmp_app.bids.checking import Checked, Entry, Rules
from dlmp_app.bids.models import BidReceipt
from dlmp_app.http.uploads import is_large
from dlmp_app.markets import state
from dlmp_app.networks import storage as networks
from dlmp_app.problems import MOST_FAULTS, conflict, found, invalid
from dlmp_app.settings import Settings
from dlmp_app.store.database import ClockReading, Database, execute, insert_many, moment_of, take_turn
from dlmp_app.store.tables import AccountRow, AgentRow, BidRow, MarketRow

BIDS_AT_ONCE = 5000
IDS_IN_AUDIT = 20
SMALL_BYTES = 4096
"""Checking such a body takes less time than a transaction of its own, so it is checked in the one that stores it."""
_CAPACITIES_KEPT = 16

Totals = dict[str, dict[str, float]]
_capacities: dict[str, Capacity] = {}

_TOTALS = {
    "must_run_kva": (
        "must_run_share",
        "would run {:,.0f} kVA whatever the price",
        "Lower `min_kw`, a battery's `final_kwh`, or a price or cost that comes to over half the cap",
    ),
    "size_kva": ("size_share", "and any live agent's ranges add up to {:,.0f} kVA", "Check that powers are in kW"),
}
"""For each column that adds up over an account's bids: its limit, the total in words, and the way out."""

# Built once, since building a statement takes longer than running it.
_ID, _ACCOUNT = bindparam("market", type_=String), bindparam("account", type_=String)
_THEIRS = (BidRow.market_id == _ID) & BidRow.removed_in.is_(None) & (BidRow.account == _ACCOUNT)
_VERSIONS = select(BidRow.id, BidRow.bid_id, BidRow.site, BidRow.document).where(_THEIRS)
_SOME_VERSIONS = _VERSIONS.where(BidRow.bid_id.in_(bindparam("ids", expanding=True)))
_SUMS = select(BidRow.bus, *(func.sum(getattr(BidRow, column)).label(column) for column in _TOTALS))
_SUMS = _SUMS.where(_THEIRS).group_by(BidRow.bus)
_RANGES = select(AgentRow.buses).where(AgentRow.market_id == _ID, AgentRow.account == _ACCOUNT)
_LOCK_ACCOUNT = select(AccountRow.name).where(AccountRow.name == _ACCOUNT).with_for_update(key_share=True)
_STATE = [MarketRow.id, MarketRow.horizon, MarketRow.revision, MarketRow.snapshot_revision, MarketRow.bid_count]
_STATE += [MarketRow.gate_closure, MarketRow.published_at, MarketRow.cancelled_at, MarketRow.registered_only]
_RULES = [MarketRow.network_id, MarketRow.auction_id, MarketRow.currency, MarketRow.profiles, MarketRow.bid_limits]
_MARKET = select(*_STATE, *_RULES, ClockReading().label("clock")).where(MarketRow.id == bindparam("id"))
_REVISE = update(MarketRow).where(MarketRow.id == _ID).returning(*_STATE, ClockReading().label("clock"))
_REVISE = _REVISE.values(revision=MarketRow.revision + 1, bid_count=MarketRow.bid_count + bindparam("added"))


class _SnapshotTaken(Exception):
    pass


def submit(
    database: Database,
    settings: Settings,
    caller: Caller,
    market_id: str,
    content_type: str,
    body: bytes,
    overrides: Overrides,
) -> BidReceipt:
    """Adds or replaces the caller's bids, given as JSON or as a table."""

    def rules_of(session: Session, market: Any) -> Rules:
        state.require_open(session, market, moment=moment_of(market.clock))
        profiles = site_rows.profiles_of(session, market, caller.account)
        buses, longest = capacity_of(session, market.network_id).connections, longest_id(caller.account)
        return Rules(
            market.horizon, profiles, buses, market.bid_limits, longest, market.currency, overrides.model_dump()
        )

    checked = None
    if len(body) > SMALL_BYTES or is_large(body):
        with database.read() as session:
            rules = rules_of(session, _peek(session, market_id))
        checked = checking.check(settings, rules, content_type, body)

    def store(lock_first: bool) -> BidReceipt:
        with database.write() as session:
            lock_account(session, caller.account)
            if lock_first:
                state.lock(session, market_id)
            market = _peek(session, market_id)
            bids = checked or checking.check(settings, rules_of(session, market), content_type, body)
            return _store(session, settings, caller, market, bids, lock_first)

    try:
        return store(lock_first=False)
    except _SnapshotTaken:
        return store(lock_first=True)


def withdraw(session: Session, caller: Caller, market_id: str, id: str, reason: str | None) -> None:
    """After gate closure only an operator may, and must say why."""
    account, bid_id = caller.bid_named(id)
    lock_account(session, account)
    market = state.lock(session, market_id)
    state.require_unpublished(market)
    if not (caller.is_operator and reason):
        state.require_open(session, market, " To withdraw a bid now, give a `reason`." if caller.is_operator else "")
    if not caller.is_operator and (left := site_rows.stranded(session, market, account, [bid_id])):
        detail = f"Without this bid, {left[0].why} Or withdraw the site's other bids first."
        raise conflict("site_needs_bid", detail)
    found(next(iter(take_out(session, caller, market, account, [bid_id], reason)), None), "bid", id)


def take_out(
    session: Session, caller: Caller, market: MarketRow, account: str, bid_ids: list[str], reason: str | None
) -> list[str]:
    """Withdraws those of these bids that a locked market has, and returns their ids.

    With them go the other bids of any site that cannot keep its limits without them.
    """
    bid_ids = [*bid_ids, *(each.bid_id for each in site_rows.stranded(session, market, account, bid_ids))]
    versions = _versions_in_force(session, market, account, bid_ids)
    remove(session, market, [version.id for version in versions.values()])
    market.bid_count -= len(versions)
    market.revision += bool(versions)
    why = {"reason": reason} if reason else {}
    for bid_id in sorted(versions):
        name = qualified(account, bid_id)
        audit.record(session, caller, "bid.withdrawn", market.id, bid=name, revision=market.revision, **why)
        tell_withdrawn(session, market, account, bid_id, **why)
    return sorted(versions)


def tell_withdrawn(session: Session, market: MarketRow, account: str, bid_id: str, **more: Any) -> None:
    data = events.about(market) | {"account": account, "bid_id": bid_id, **more}
    events.record(session, "bid.withdrawn", data, account=account, for_operators={"bid_id": qualified(account, bid_id)})


def in_force(market_id: str) -> ColumnElement[bool]:
    return (BidRow.market_id == market_id) & BidRow.removed_in.is_(None)


def longest_id(account: str) -> int:
    return LONGEST_NAME - len(qualified(account, ""))


def capacity_of(session: Session, network_id: str) -> Capacity:
    """Networks never change, so those in use are kept."""
    capacity = _capacities.get(network_id)
    if capacity is None:
        if len(_capacities) >= _CAPACITIES_KEPT:
            _capacities.clear()
        capacity = Capacity(Network.model_validate(networks.find(session, network_id).document))
        _capacities[network_id] = capacity
    return capacity


def lock_account(session: Session, account: str) -> None:
    """One account's changes to bids queue here, before they lock a market."""
    execute(session, _LOCK_ACCOUNT, account=account)


def _peek(session: Session, market_id: str) -> Any:
    """What a submission reads of a market."""
    return found(execute(session, _MARKET, id=market_id).first(), "market", market_id)


def _store(
    session: Session, settings: Settings, caller: Caller, market: Any, checked: Checked, is_locked: bool
) -> BidReceipt:
    """A bid that is sent again as it was is no change, so that repeating a request makes no run stale."""
    snapshot, capacity = market.snapshot_revision, capacity_of(session, market.network_id)
    versions = _versions_in_force(session, market, caller.account, [entry.bid_id for entry in checked.entries])
    entries, others, warnings = site_rows.with_sites(session, market, caller.account, checked, versions)
    changed = [entry for entry in entries if not _is_same(entry, versions.get(entry.bid_id))]
    counts = {"added": len(entries) - len(versions), "replaced": len(versions)}
    remarks = {"reading": checked.reading, "warnings": [*(checked.reading or {}).get("warnings", ()), *warnings]}
    if not (changed or others):
        return BidReceipt(**counts, revision=market.revision, **remarks)
    remove(session, market, [*(versions[entry.bid_id].id for entry in changed if entry.bid_id in versions), *others])
    shared = (market.id, caller.account, snapshot + 1)
    columns = ("market_id", "account", "added_in", *Entry._fields)
    insert_many(session, BidRow, columns, (shared + entry for entry in changed))
    if others:
        insert_many(session, BidRow, (*columns, *site_rows.ORIGIN), (shared + row for row in others.values()))
    check_totals(account_totals(session, market.id, caller.account), market.bid_limits, capacity, checked.largest)

    if not is_locked:  # Turns are taken in order, while a row's lock goes to whoever is quickest.
        take_turn(session, f"bids in {market.id}")
    market = execute(session, _REVISE, market=market.id, added=counts["added"]).one()
    moment = moment_of(market.clock)
    state.require_open(session, market, moment=moment)
    if market.snapshot_revision != snapshot:
        raise _SnapshotTaken
    if market.registered_only:
        _check_register(session, state.lock(session, market.id), caller.account, checked)
    checking.check_count(settings, market.horizon["periods"], market.bid_count)
    details = counts | {"revision": market.revision, "first_ids": [entry.bid_id for entry in changed[:IDS_IN_AUDIT]]}
    audit.record(session, caller, "bids.submitted", market.id, moment, **details)
    return BidReceipt(**counts, revision=market.revision, **remarks)


def _check_register(session: Session, market: MarketRow, account: str, checked: Checked) -> None:
    misfits = register.bid_faults(session, market.network_id, account, checked.claims)
    if faults := [fault for _, fault in islice(misfits, MOST_FAULTS)]:
        raise InputError(faults)
    agent = session.get(AgentRow, (market.id, account))
    if agent and (fault := next(register.range_faults(session, market, account, agent.buses), None)):
        raise invalid("/bids", f"these bids take resources that this account's live agent needs. At {fault.detail}")


def _versions_in_force(session: Session, market: MarketRow, account: str, bid_ids: list[str]) -> dict[str, Any]:
    query = _SOME_VERSIONS if len(bid_ids) <= BIDS_AT_ONCE else _VERSIONS
    rows = execute(session, query, market=market.id, account=account, ids=bid_ids)
    wanted = set(bid_ids)
    return {row.bid_id: row for row in rows if row.bid_id in wanted}


def _is_same(entry: Entry, version: Any) -> bool:
    """Whatever the order of its fields, and whether a number is written as 40 or as 40.0."""
    return version is not None and orjson.loads(entry.document) == orjson.loads(version.document)


def remove(session: Session, market: MarketRow, versions: list[int]) -> None:
    """Takes bids out of force. A version that a run's snapshot holds is kept for that run."""
    connection = session.connection()
    for start in range(0, len(versions), BIDS_AT_ONCE):
        some = BidRow.id.in_(versions[start : start + BIDS_AT_ONCE])
        connection.execute(delete(BidRow).where(some, BidRow.added_in > market.snapshot_revision))
        connection.execute(update(BidRow).where(some).values(removed_in=market.snapshot_revision + 1))


def account_totals(session: Session, market_id: str, account: str) -> Totals:
    """For each column of `_TOTALS`, an account's kVA at each bus. Its size includes its live agent's ranges."""
    rows = execute(session, _SUMS, market=market_id, account=account).all()
    totals = {column: {row.bus: getattr(row, column) for row in rows} for column in _TOTALS}
    sizes = totals["size_kva"]
    for entry in execute(session, _RANGES, market=market_id, account=account).scalar() or ():
        sizes[entry["bus"]] = sizes.get(entry["bus"], 0) + max(abs(entry[end]) for end in ENDS)
    return totals


def check_totals(
    totals: Totals, limits: dict[str, float], capacity: Capacity, largest: dict[str, tuple[str, str]]
) -> None:
    for column, (place, bid_id) in largest.items():
        limit, total, way_out = _TOTALS[column]
        kva_at = totals[column]
        if capacity.share(kva_at) > limits[limit]:
            # The share itself would tell an aggregator the feeder's impedances.
            detail = (
                f"this account's bids {total.format(sum(kva_at.values()))}, which is more than the feeder allows at "
                f'their buses (`bid_limits.{limit}`). Bid "{bid_id}" has the most in this request. {way_out}.'
            )
            raise invalid(place, detail)
