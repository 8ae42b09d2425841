"""Takes bids in: checked outside any transaction, then stored all or nothing under the market's lock."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.access import Caller, qualified
from app.bids.limits import Limits, share_of_feeder
from app.bids.models import BidBatch, BidReceipt
from app.http.bodies import size_of
from app.http.bulk import validate_bulk
from app.markets import state
from app.networks import storage as networks
from app.problems import MOST_FAULTS, check_limit, found, invalid
from app.settings import Settings
from app.store.database import Database, insert_many, json_text
from app.store.tables import BidRow, MarketRow
from dlmp.bids.base import Bid
from dlmp.case.checks import Checker
from dlmp.case.fields import LONGEST_NAME
from dlmp.case.network import Network
from dlmp.errors import Fault, InputError
from dlmp.memory import collector_paused

BIDS_AT_ONCE = 5000
IDS_IN_AUDIT = 20


class _Entry(NamedTuple):
    """The columns of a bid's row that are its own."""

    bid_id: str
    bus: str
    must_run_kva: float
    document: str


def submit(database: Database, settings: Settings, caller: Caller, market_id: str, document: Any) -> BidReceipt:
    """Adds or replaces the caller's bids, given as `{"bids": [...]}` in plain data."""
    with collector_paused():
        entries = _checked(database, settings, caller, market_id, document)
    with database.write() as session:
        market = state.lock(session, market_id)
        state.require_open(session, market)
        if not entries:
            return BidReceipt(added=0, replaced=0, revision=market.revision)
        market.revision += 1
        ids = [entry.bid_id for entry in entries]
        replaced = _remove(session, market, caller.account, ids)
        market.bid_count += len(entries)
        _check_count(settings, market, market.bid_count)
        shared = (market.id, caller.account, market.revision)
        columns = ("market_id", "account", "added_in", *_Entry._fields)
        insert_many(session, BidRow, columns, (shared + entry for entry in entries))
        _check_must_run(session, market, caller.account, entries)
        receipt = BidReceipt(added=len(entries) - replaced, replaced=replaced, revision=market.revision)
        audit.record(session, caller, "bids.submitted", market.id, **dict(receipt), first_ids=ids[:IDS_IN_AUDIT])
        return receipt


def withdraw(session: Session, caller: Caller, market_id: str, id: str) -> None:
    market = state.lock(session, market_id)
    state.require_open(session, market)
    account, bid_id = caller.bid_named(id)
    market.revision += 1
    found(_remove(session, market, account, [bid_id]) or None, "bid", id)
    audit.record(session, caller, "bid.withdrawn", market.id, bid=qualified(account, bid_id), revision=market.revision)


def in_force(market_id: str) -> ColumnElement[bool]:
    return (BidRow.market_id == market_id) & BidRow.removed_in.is_(None)


def _checked(database: Database, settings: Settings, caller: Caller, market_id: str, document: Any) -> list[_Entry]:
    with database.read() as session:
        market = state.find(session, market_id)
        state.require_open(session, market)
        horizon, profiles = state.horizon_of(market), market.profiles
        checker = Checker(horizon, profiles, networks.bus_ids(session, market.network_id))
    _check_count(settings, market, size_of(document, "bids"))
    batch = validate_bulk(BidBatch, document, ["bids"], lambda new: checker.bid_faults(new.bids or ()), horizon.periods)
    bids = batch.bids

    limits = Limits(market.bid_limits, horizon, profiles)
    faults = list(islice(limits.faults(bids), MOST_FAULTS))
    room = LONGEST_NAME - len(qualified(caller.account, ""))
    too_long = (index for index, bid in enumerate(bids) if len(bid.id) > room)
    faults += [Fault(f"/bids/{index}/id", f"`id` should have at most {room} characters.") for index in too_long]
    if faults:
        raise InputError(faults)
    return [
        _Entry(bid.id, bid.bus, limits.must_run_kva(bid), _without_id(sent, bid))
        for bid, sent in zip(bids, document["bids"], strict=True)
    ]


def _without_id(sent: dict[str, Any], bid: Bid) -> str:
    fields = sent | {"bus": bid.bus}
    del fields["id"]
    return json_text(fields)


def _check_count(settings: Settings, market: MarketRow, count: int) -> None:
    check_limit(settings, "max_bids", count, "bids in one market", "/bids")
    check_limit(settings, "max_bid_periods", count * market.horizon["periods"], "bid-periods", "/bids")


def _remove(session: Session, market: MarketRow, account: str, bid_ids: list[str]) -> int:
    """Takes bids out of force. A version that a run's snapshot holds is kept for that run."""
    theirs = in_force(market.id) & (BidRow.account == account)
    if len(bid_ids) <= BIDS_AT_ONCE:
        theirs &= BidRow.bid_id.in_(bid_ids)
    wanted = set(bid_ids)
    versions = [
        row.id for row in session.execute(select(BidRow.id, BidRow.bid_id).where(theirs)) if row.bid_id in wanted
    ]
    connection = session.connection()
    for start in range(0, len(versions), BIDS_AT_ONCE):
        some = BidRow.id.in_(versions[start : start + BIDS_AT_ONCE])
        connection.execute(delete(BidRow).where(some, BidRow.added_in > market.snapshot_revision))
        connection.execute(update(BidRow).where(some).values(removed_in=market.revision))
    market.bid_count -= len(versions)
    return len(versions)


def _check_must_run(session: Session, market: MarketRow, account: str, entries: Sequence[_Entry]) -> None:
    largest = max(range(len(entries)), key=lambda index: entries[index].must_run_kva)
    if not entries[largest].must_run_kva:
        return
    theirs = in_force(market.id) & (BidRow.account == account) & (BidRow.must_run_kva > 0)
    totals = session.execute(select(BidRow.bus, func.sum(BidRow.must_run_kva)).where(theirs).group_by(BidRow.bus))
    kva_at = {bus: kva for bus, kva in totals.all()}  # noqa: C416
    network = Network.model_validate(networks.find(session, market.network_id).document)
    if share_of_feeder(network, kva_at) > market.bid_limits["must_run_share"]:
        # The share itself would tell an aggregator the feeder's impedances.
        detail = (
            f"this account's bids would have to run {sum(kva_at.values()):,.0f} kVA whatever the price, which is more "
            f'than the feeder allows (`bid_limits.must_run_share`). Bid "{entries[largest].bid_id}" has the most in '
            "this request. Lower `min_kw`, or a battery's `final_kwh`."
        )
        raise invalid(f"/bids/{largest}", detail)
