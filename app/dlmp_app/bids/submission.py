"""Takes bids in: checked, and then stored all or nothing.

Rows are written before the market is locked, so that a large upload holds up no other account. They are stamped with
the first revision after the market's last snapshot, and written again if another snapshot is taken meanwhile.

Small submissions that arrive together share a transaction. Any that cannot, or that is refused, is then taken alone,
so each gets the answer that it would have got by itself.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import orjson
from sqlalchemy import String, bindparam, select, update
from sqlalchemy.orm import Session

from dlmp.errors import InputError
from dlmp.fields import LONGEST_NAME
from dlmp.importers.tables.reading import Overrides
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.bids import checking, register, site_rows, totals, versions
from dlmp_app.bids.checking import Checked, Entry, Rules
from dlmp_app.bids.models import BidReceipt
from dlmp_app.http.service import Service
from dlmp_app.http.uploads import is_large
from dlmp_app.markets import state
from dlmp_app.problems import MOST_FAULTS, Refusal, found, invalid
from dlmp_app.settings import Settings
from dlmp_app.store.database import Among, ClockReading, execute, insert_many, moment_of, take_turn
from dlmp_app.store.schema import OUTAGES
from dlmp_app.store.tables import AccountRow, AgentRow, BidRow, MarketRow

IDS_IN_AUDIT = 20
_SMALL_BYTES = 4096

# Built once, since building a statement takes longer than running it.
_ACCOUNTS = select(AccountRow.name).where(Among(AccountRow.name, "accounts"))
_LOCK_ACCOUNTS = _ACCOUNTS.with_for_update(key_share=True)
_LOCK_FREE_ACCOUNTS = _ACCOUNTS.with_for_update(key_share=True, skip_locked=True)
_STATE = [MarketRow.id, MarketRow.horizon, MarketRow.revision, MarketRow.snapshot_revision, MarketRow.bid_count]
_STATE += [MarketRow.gate_closure, MarketRow.published_at, MarketRow.cancelled_at, MarketRow.registered_only]
_RULES = [MarketRow.network_id, MarketRow.auction_id, MarketRow.currency, MarketRow.profiles, MarketRow.bid_limits]
_MARKET = select(*_STATE, *_RULES, ClockReading().label("clock")).where(MarketRow.id == bindparam("id"))
_REVISE = (
    update(MarketRow)
    .where(MarketRow.id == bindparam("market", type_=String))
    .values(revision=MarketRow.revision + bindparam("changes"), bid_count=MarketRow.bid_count + bindparam("added"))
    .returning(*_STATE, ClockReading().label("clock"))
)

log = logging.getLogger(__name__)


class Submission(NamedTuple):
    """Bids to add or replace, as JSON or as a table."""

    caller: Caller
    content_type: str
    body: bytes
    overrides: Overrides

    @property
    def is_small(self) -> bool:
        """Checking it takes less time than a transaction of its own, so it is checked in the one that stores it."""
        return len(self.body) <= _SMALL_BYTES and not is_large(self.body)


class _Change(NamedTuple):
    """What a submission does to the stored bids."""

    caller: Caller
    checked: Checked
    entries: list[Entry]
    """Those that differ from what is stored. So repeating a request makes no run stale."""
    others: list[tuple[Any, ...]]
    """The other bids whose sites' limits it changes, each an entry and its origin."""
    outdated: list[int]
    counts: dict[str, int]
    warnings: list[str]

    @property
    def is_real(self) -> bool:
        return bool(self.entries or self.others)


class _SnapshotTaken(Exception):
    pass


def submit(sent: Submission, service: Service, market_id: str) -> BidReceipt:
    database, settings = service.database, service.settings
    checked = None
    if not sent.is_small:
        with database.read() as session:
            rules = _rules(session, _open_market(session, market_id), sent)
        checked = checking.check(settings, rules, sent.content_type, sent.body)

    def store(lock_first: bool) -> BidReceipt:
        with database.write() as session:
            lock_account(session, sent.caller.account)
            if lock_first:
                state.lock(session, market_id)
            market = _open_market(session, market_id)
            bids = checked or checking.check(settings, _rules(session, market, sent), sent.content_type, sent.body)
            stored = versions.find(session, market_id, _names(sent.caller, bids))
            change = _change(session, market, sent.caller, bids, stored)
            return _store(session, settings, market, [change], lock_first)[0]

    try:
        return store(lock_first=False)
    except _SnapshotTaken:
        return store(lock_first=True)


def submit_together(batch: Sequence[Submission], service: Service, market_id: str) -> list[BidReceipt | None]:
    """Stores small submissions in one transaction. Those that get no receipt are left for `submit`."""
    try:
        with service.database.write() as session:
            # An account may be busy with a large upload, for which the others must not wait.
            accounts = [sent.caller.account for sent in batch]
            free = set(execute(session, _LOCK_FREE_ACCOUNTS, accounts=accounts).scalars())
            market = _open_market(session, market_id)
            taken = {place: sent for place, sent in enumerate(batch) if sent.caller.account in free}
            requests = [(_rules(session, market, sent), sent.content_type, sent.body) for sent in taken.values()]
            outcomes = zip(taken, checking.check_each(service.settings, requests), strict=True)
            checked = {place: (taken[place].caller, bids) for place, bids in outcomes if bids}
            changes = _independent_changes(session, market, checked)
            receipts = _store(session, service.settings, market, list(changes.values()), is_locked=False)
        return list(map(dict(zip(changes, receipts, strict=True)).get, range(len(batch))))
    except (InputError, Refusal, _SnapshotTaken):
        pass
    except OUTAGES:
        raise
    except Exception:
        log.exception("A batch of submissions failed. Each is now taken alone.")
    return [None] * len(batch)


def longest_id(account: str) -> int:
    return LONGEST_NAME - len(qualified(account, ""))


def lock_account(session: Session, account: str) -> None:
    """One account's changes to bids queue here, before they lock a market."""
    execute(session, _LOCK_ACCOUNTS, accounts=[account])


def _open_market(session: Session, market_id: str) -> Any:
    """What a submission reads of a market."""
    market: Any = found(execute(session, _MARKET, id=market_id).first(), "market", market_id)
    state.require_open(session, market, moment=moment_of(market.clock))
    return market


def _rules(session: Session, market: Any, sent: Submission) -> Rules:
    account = sent.caller.account
    profiles = site_rows.profiles_of(session, market, account)
    buses, longest = totals.capacity_of(session, market.network_id).connections, longest_id(account)
    return Rules(market.horizon, profiles, buses, market.bid_limits, longest, market.currency, vars(sent.overrides))


def _names(caller: Caller, checked: Checked) -> list[versions.Name]:
    return [(caller.account, entry.bid_id) for entry in checked.entries]


def _independent_changes(
    session: Session, market: Any, checked: dict[int, tuple[Caller, Checked]]
) -> dict[int, _Change]:
    """Of those that share no bid and no site with one before them, and so do the same in any order."""
    stored = versions.find(session, market.id, [name for each in checked.values() for name in _names(*each)])
    changes, taken = {}, set[tuple[str, ...]]()
    for place, (caller, bids) in checked.items():
        names = _names(caller, bids)
        replaced = {name: stored[name] for name in names if name in stored}
        sites = ((caller.account, "site", site) for site in site_rows.touched(bids, replaced.values()))
        if taken.isdisjoint(touched := {*names, *sites}):
            taken |= touched
            with suppress(InputError):
                changes[place] = _change(session, market, caller, bids, replaced)
    return changes


def _change(
    session: Session, market: Any, caller: Caller, checked: Checked, stored: dict[versions.Name, Any]
) -> _Change:
    replaced = {row.bid_id: row for row in stored.values()}
    entries, others, warnings = site_rows.with_sites(session, market, caller.account, checked, replaced)
    changed = [entry for entry in entries if not _is_same(entry, replaced.get(entry.bid_id))]
    outdated = [*(replaced[entry.bid_id].id for entry in changed if entry.bid_id in replaced), *others]
    counts = {"added": len(entries) - len(replaced), "replaced": len(replaced)}
    warnings = [*(checked.reading or {}).get("warnings", ()), *warnings]
    return _Change(caller, checked, changed, list(others.values()), outdated, counts, warnings)


def _is_same(entry: Entry, version: Any) -> bool:
    """Whatever the order of its fields, and whether a number is written as 40 or as 40.0."""
    return version is not None and orjson.loads(entry.document) == orjson.loads(version.document)


def _store(
    session: Session, settings: Settings, market: Any, changes: list[_Change], is_locked: bool
) -> list[BidReceipt]:
    real = [change for change in changes if change.is_real]
    revisions = iter(_apply(session, settings, market, real, is_locked) if real else ())
    return [
        BidReceipt(
            **change.counts,
            revision=next(revisions) if change.is_real else market.revision,
            reading=change.checked.reading,
            warnings=change.warnings,
        )
        for change in changes
    ]


def _apply(session: Session, settings: Settings, market: Any, changes: list[_Change], is_locked: bool) -> range:
    """Returns the revision that each change makes."""
    snapshot = market.snapshot_revision
    _write(session, market, changes)
    capacity = totals.capacity_of(session, market.network_id)
    sums = totals.of_accounts(session, market.id, [change.caller.account for change in changes])
    for change in changes:
        totals.check(sums[change.caller.account], market.bid_limits, capacity, change.checked.largest)

    if not is_locked:  # Turns are taken in order, while a row's lock goes to whoever is quickest.
        take_turn(session, f"bids in {market.id}")
    added = sum(change.counts["added"] for change in changes)
    market = execute(session, _REVISE, market=market.id, changes=len(changes), added=added).one()
    moment = moment_of(market.clock)
    state.require_open(session, market, moment=moment)
    if market.snapshot_revision != snapshot:
        raise _SnapshotTaken
    if market.registered_only:
        locked = state.lock(session, market.id)
        for change in changes:
            _check_register(session, locked, change.caller.account, change.checked)
    checking.check_count(settings, market.horizon["periods"], market.bid_count)
    revisions = range(market.revision - len(changes) + 1, market.revision + 1)
    audit.record_many(session, "bids.submitted", market.id, moment, map(_audit_entry, changes, revisions))
    return revisions


def _write(session: Session, market: Any, changes: list[_Change]) -> None:
    versions.remove(session, market, [row for change in changes for row in change.outdated])
    columns = ("market_id", "account", "added_in", *Entry._fields)
    starts = [((market.id, change.caller.account, market.snapshot_revision + 1), change) for change in changes]
    insert_many(session, BidRow, columns, (start + entry for start, change in starts for entry in change.entries))
    if others := [start + row for start, change in starts for row in change.others]:
        insert_many(session, BidRow, (*columns, *site_rows.ORIGIN), others)


def _audit_entry(change: _Change, revision: int) -> tuple[Caller, dict[str, Any]]:
    first_ids = [entry.bid_id for entry in change.entries[:IDS_IN_AUDIT]]
    return change.caller, {**change.counts, "revision": revision, "first_ids": first_ids}


def _check_register(session: Session, market: MarketRow, account: str, checked: Checked) -> None:
    misfits = register.bid_faults(session, market.network_id, account, checked.claims)
    if faults := [fault for _, fault in islice(misfits, MOST_FAULTS)]:
        raise InputError(faults)
    agent = session.get(AgentRow, (market.id, account))
    if agent and (fault := next(register.range_faults(session, market, account, agent.buses), None)):
        raise invalid("/bids", f"these bids take resources that this account's live agent needs. At {fault.detail}")
