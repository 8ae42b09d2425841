"""Takes standing bids in. They are tried in the auction's next market, and checked again at every gate."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import orjson
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from dlmp.errors import Fault, InputError, listing
from dlmp.horizon import Horizon
from dlmp.importers.tables.reading import Context, Overrides
from dlmp.schema.checks import Checker, Connections
from dlmp.text import shown
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.bids import checking, sites, submission, totals
from dlmp_app.bids.versions import BIDS_AT_ONCE
from dlmp_app.http.bulk import read_json, size_of, validate_bulk
from dlmp_app.http.uploads import is_table
from dlmp_app.markets.calendar import Calendar
from dlmp_app.problems import MOST_FAULTS, found
from dlmp_app.series import storage as series
from dlmp_app.settings import Settings
from dlmp_app.standing import tables
from dlmp_app.standing.models import StandingBatch, StandingReceipt
from dlmp_app.standing.names import laid_over, names_in, with_values
from dlmp_app.standing.renewal import renewed
from dlmp_app.standing.trial import Trial, bid_limits
from dlmp_app.store.database import Database, insert_many, now
from dlmp_app.store.tables import AuctionRow, Json, StandingBidRow

_PLACE_FIELDS = ("/id", "/bus", "/phases")


def submit(
    database: Database,
    settings: Settings,
    caller: Caller,
    auction: AuctionRow,
    content_type: str,
    body: bytes,
    overrides: Overrides,
) -> StandingReceipt:
    calendar = Calendar.of(auction.rules)
    with database.read() as session:
        capacity = totals.capacity_of(session, auction.network_id)
        horizon = calendar.horizon(calendar.first_after(now(session) + calendar.gate_before.usual))
        shapes = series.profiles(session, caller.account, horizon)
        known = series.named(session, caller.account)
    limits, registered_only = bid_limits(settings, auction), auction.rules["registered_only"]
    trial = Trial(settings, auction.network_id, capacity, horizon, limits, registered_only)
    placing: AbstractContextManager[None] = nullcontext()
    context, reading = Context(overrides, horizon, auction.rules["currency"]), None
    if is_table(content_type, body):
        rows = tables.read(settings, context, known, capacity.connections, content_type, body)
        document, placing, reading = (
            {"bids": rows.documents, "sites": rows.sites},
            rows.faults_placed(),
            context.reading,
        )
    else:
        document = read_json(body)
    with placing:
        new, new_sites = _well_formed(settings, document, calendar, capacity.connections)
        with database.read() as session:
            old = {bid["id"]: bid for bid in standing_bids(session, auction.id, caller.account)}
            in_sites = _with_sites(new, new_sites, old)
            bids = new | {id: bid for id, bid in old.items() if id not in new} | in_sites
            _try(session, trial, calendar, caller.account, list(bids.values()), len(new), in_sites, shapes)
    changed = {id: bid for id, bid in bids.items() if id in new or bid != old[id]}
    warnings = [*context.reading.warnings, *sites.unused(new_sites, in_sites.values())]
    if lacking := sorted(names_in(changed.values()) - shapes.keys()):
        warnings.append(
            f"There are no values yet for {horizon.start:%Y-%m-%d %H:%M} in the series {listing(map(shown, lacking))}. "
            "A bid is left out of any market whose gate finds none."
        )
    with database.write() as session:
        replaced = _store(session, settings, caller, auction, changed, horizon) - (len(changed) - len(new))
    return StandingReceipt(added=len(new) - replaced, replaced=replaced, warnings=warnings, reading=reading)


def withdraw(session: Session, caller: Caller, auction: AuctionRow, id: str) -> None:
    account, bid_id = caller.bid_named(id)
    submission.lock_account(session, account)
    session.delete(found(session.get(StandingBidRow, (auction.id, account, bid_id)), "standing bid", id))
    audit.record(session, caller, "standing_bid.withdrawn", auction.id, bid=qualified(account, bid_id))


def standing_bids(session: Session, auction_id: str, account: str) -> list[Json]:
    query = select(StandingBidRow.bid_id, StandingBidRow.document).filter_by(auction_id=auction_id, account=account)
    return [{"id": id, **orjson.loads(document)} for id, document in session.execute(query)]


def _well_formed(
    settings: Settings, document: Any, calendar: Calendar, buses: Connections
) -> tuple[dict[str, Json], list[Json]]:
    """The bids by id and the sites, once they have the faults of no market in particular."""
    periods = calendar.usual_periods

    def faults(batch: StandingBatch) -> Iterator[Fault]:
        yield from checking.own_faults(Checker(None, None, buses), batch)
        for part in ("bids", "sites"):
            for index, item in enumerate(getattr(batch, part) or ()):
                for field, values in item:
                    if isinstance(values, list) and len(values) != periods:
                        detail = f"has {len(values)} numbers, but this auction's markets have {periods} periods."
                        yield Fault(f"/{part}/{index}/{field}", f'{part[:-1]} "{item.id}": `{field}` {detail}')

    checking.check_count(settings, periods, size_of(document, "bids"))
    batch = validate_bulk(StandingBatch, document, ["bids", "sites"], faults, periods)
    bids = {bid.id: checking.as_stored(sent, bid) for bid, sent in zip(batch.bids, document["bids"], strict=True)}
    return bids, checking.sites_in(document, batch.sites)


def _with_sites(new: dict[str, Json], new_sites: list[Json], old: dict[str, Json]) -> dict[str, Json]:
    """The bids of every site that the request touches, with their sites' limits."""
    sent = {place: bid for place, bid in enumerate(new.values()) if "site" in bid}
    replaced = [old[id] for id in new if "site" in old.get(id, ())]
    touched = {bid["site"] for bid in (*sent.values(), *replaced)} | {site["id"] for site in new_sites}
    stored = [bid for id, bid in old.items() if id not in new and bid.get("site") in touched]
    bids, faults = sites.revised(None, sent, new_sites, stored, replaced)
    if faults:
        raise InputError(faults[:MOST_FAULTS])
    return bids


def _try(
    session: Session,
    trial: Trial,
    calendar: Calendar,
    account: str,
    bids: list[Json],
    new_count: int,
    in_sites: Collection[str],
    shapes: dict[str, list[float]],
) -> None:
    """The new bids come first. Each is tried with its own state, since one that is carried would hide its faults."""
    horizon = trial.horizon
    blank = dict.fromkeys(names_in(bids) - shapes.keys(), [0.0] * horizon.periods)
    laid = {(account, bid["id"]): with_values(laid_over(bid, calendar, horizon), shapes | blank) for bid in bids}
    verdict = trial.judge(session, account, dict(enumerate(renewed(None, trial.network_id, horizon, laid).values())))
    faults = [
        Fault(f"/bids/{place}{fault.pointer}" if place < new_count else "/sites", fault.detail)
        for place, its_faults in sorted(verdict.faults.items())
        for fault in its_faults
        if place < new_count or (fault.pointer == "/site" and bids[place]["id"] in in_sites)
        if fault.pointer in _PLACE_FIELDS or not _rests_on(fault, bids[place], blank)
    ]
    if faults:
        once = {fault.detail: fault for fault in reversed(faults)}  # A site's fault is that of each of its bids.
        raise InputError(list(reversed(once.values()))[:MOST_FAULTS])
    try:
        trial.check_totals(verdict.entries)
    except InputError as error:
        raise InputError([Fault("/bids", error.faults[0].detail)]) from None


def _rests_on(fault: Fault, bid: Json, blank: dict[str, list[float]]) -> bool:
    """Whether it may come only from the zeros that stand in for a series. Zeros are over no limit."""
    return bool(names_in([bid]) & blank.keys()) and bool(fault.pointer) and "bid_limits" not in fault.detail


def _store(
    session: Session, settings: Settings, caller: Caller, auction: AuctionRow, new: dict[str, Json], horizon: Horizon
) -> int:
    submission.lock_account(session, caller.account)
    table, ids, replaced = StandingBidRow, list(new), 0
    theirs = delete(table).filter_by(auction_id=auction.id, account=caller.account)
    for first in range(0, len(ids), BIDS_AT_ONCE):
        some = theirs.where(table.bid_id.in_(ids[first : first + BIDS_AT_ONCE]))
        replaced += session.connection().execute(some).rowcount
    rows = ((auction.id, caller.account, id, checking.without_id(bid)) for id, bid in new.items())
    insert_many(session, table, ("auction_id", "account", "bid_id", "document"), rows)
    count = session.scalar(select(func.count()).where(table.auction_id == auction.id))
    checking.check_count(settings, horizon.periods, count or 0)
    details = {"added": len(ids) - replaced, "replaced": replaced, "first_ids": ids[: submission.IDS_IN_AUDIT]}
    audit.record(session, caller, "standing_bids.submitted", auction.id, **details)
    return replaced
