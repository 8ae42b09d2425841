"""Fills an auction's market at its gate: reads its series, and enters the standing bids."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import orjson
from sqlalchemy import case, func, select
from sqlalchemy.orm import Session

from dlmp.errors import InputError, listing
from dlmp.text import shown
from dlmp_app import events
from dlmp_app.accounts.access import qualified
from dlmp_app.bids import checking, register, totals, versions
from dlmp_app.bids.checking import Entry
from dlmp_app.markets import state, storage
from dlmp_app.markets.calendar import Calendar
from dlmp_app.problems import conflict
from dlmp_app.series import storage as series
from dlmp_app.series import values
from dlmp_app.series.values import Shape
from dlmp_app.settings import Settings
from dlmp_app.standing.names import laid_over, names_in, names_in_terms, with_values
from dlmp_app.standing.renewal import Key, renewed
from dlmp_app.standing.trial import Trial
from dlmp_app.store.database import insert_many, json_text, now
from dlmp_app.store.tables import AgentRow, AuctionRow, BidRow, Json, MarketRow, SeriesRow, StandingBidRow

_TOLD_ONE_BY_ONE = 20
"""Of one account's bids that are left out of one market. The last event counts the rest."""


def fill(session: Session, settings: Settings, market: MarketRow) -> bool:
    """Of a locked market. False if a series of its own terms has nothing for it, and then it `waits_for` that."""
    filler = _Filler(session, settings, market)
    if filler.read_terms():
        filler.enter_bids()
        filler.report_series()
        market.filled_at, market.waits_for, market.notes = now(session), None, filler.notes
        return True
    if market.waits_for is None:
        filler.report_series()
        reason = {"held_because": filler.lack()}
        events.record(session, "market.held", events.about(market), public=True, for_operators=reason)
    market.waits_for = filler.lack()
    return False


def fill_for_a_run(session: Session, settings: Settings, market: MarketRow) -> None:
    """A run by hand clears what the gate would. Once the gate has filled the market, that stays."""
    if market.auction_id is None or (market.filled_at and market.due_at is None):
        return
    state.require_unpublished(market)
    if market.waits_for:
        market.due_at = None
    if not fill(session, settings, market):
        raise conflict("series_missing", str(market.waits_for))


class _Filler:
    def __init__(self, session: Session, settings: Settings, market: MarketRow) -> None:
        self._session, self._settings, self._market = session, settings, market
        self._auction = session.get_one(AuctionRow, market.auction_id)
        self._horizon = state.horizon_of(market)
        self._stale: dict[Key, tuple[Shape, bool]] = {}
        """By account and name, each with whether it is shared."""
        self._lacking: list[str] = []
        self.notes: list[Json] = []

    def read_terms(self) -> bool:
        market, names = self._market, names_in_terms(self._market.terms)
        shapes = self._read(self._auction.account, names, of_operators=True)
        self._lacking = sorted(names - shapes.keys())
        if self._lacking:
            return False
        market.profiles, market.revision = shapes, market.revision + 1
        cap_was_default = market.bid_limits["price_cap"] == market.scarcity_price
        storage.set_terms(market, market.terms)
        if cap_was_default and not self._auction.rules["bid_limits"].get("price_cap"):
            market.bid_limits = market.bid_limits | {"price_cap": market.scarcity_price}
        return True

    def lack(self) -> str:
        return (
            f"The series {listing(map(shown, self._lacking))} lacks some of this market's time, and the day before "
            "too. Send its values: the market then clears by itself, unless its delivery has begun."
        )

    def enter_bids(self) -> None:
        session, market, horizon = self._session, self._market, self._horizon
        plain, own = self._take_out_bids()
        calendar = Calendar.of(self._auction.rules)
        table = StandingBidRow
        query = select(table.account, table.bid_id, table.document).filter_by(auction_id=self._auction.id)
        standing = {
            (account, id): laid_over({"id": id, **orjson.loads(document)}, calendar, horizon)
            for account, id, document in session.execute(query.order_by(table.account, table.bid_id))
            if (account, id) not in plain and (account, id) not in own
        }
        reasons: dict[Key, str] = {}
        bids = self._with_series(own | standing, reasons)
        bids |= renewed(session, market.network_id, horizon, {key: bids[key] for key in standing if key in bids})

        capacity = totals.capacity_of(session, market.network_id)
        trial = Trial(self._settings, market.network_id, capacity, horizon, market.bid_limits, market.registered_only)
        agents = set(session.scalars(select(AgentRow.account).filter_by(market_id=market.id)))
        has_more = agents | {account for account, _ in plain}
        for account, its_bids in _by_account(bids).items():
            keys = list(its_bids)
            verdict = trial.judge(session, account, dict(enumerate(its_bids.values())))
            reasons |= {keys[place]: faults[0].detail for place, faults in verdict.faults.items()}
            try:
                besides = totals.of_account(session, market.id, account) if account in has_more else None
                trial.check_totals(verdict.entries, besides)
                self._insert(account, verdict.entries.values(), own, has_agent=account in agents)
            except InputError as error:
                reasons |= {keys[place]: error.faults[0].detail for place in verdict.entries}
        self._report_left_out(reasons)

    def report_series(self) -> None:
        session = self._session
        for (account, name), (shape, is_shared) in sorted(self._stale.items()):
            row = series.lock(session, account, name)
            row.stale_since = row.stale_since or now(session)
            since, until = shape.missing or (self._horizon.start, self._horizon.end)
            data = {"name": name, "account": account, "from": since, "to": until, "filled": bool(shape.values)}
            audience: dict[str, Any] = {"public": is_shared, "account": account}
            events.record(session, "series.stale", events.about(self._market) | data, **audience)
            if shape.values:
                text = f"The series {shown(name)} lacks {since:%Y-%m-%d %H:%M} to {until:%Y-%m-%d %H:%M}"
                self.notes.append({"text": f"{text}, and was filled from the day before.", **audience})

    def _read(self, account: str, names: Collection[str], *, of_operators: bool = False) -> dict[str, list[float]]:
        """Those that have values, if need be from the day before."""
        rows: Mapping[str, SeriesRow] = series.named(self._session, account, names, of_operators=of_operators)
        by_id = values.shapes(self._session, [row.id for row in rows.values()], self._horizon)
        self._stale |= {(account, name): (Shape([], None), False) for name in names if name not in rows}
        self._stale |= {
            (it.account, it.name): (by_id[it.id], it.shared) for it in rows.values() if by_id[it.id].missing
        }
        return {name: by_id[row.id].values for name, row in rows.items() if by_id[row.id].values}

    def _take_out_bids(self) -> tuple[set[Key], dict[Key, Json]]:
        """The market's own bids: those that stay as they are, and those that must enter again.

        Those name series, or a site that standing bids may share.
        """
        depends = BidRow.document.contains('"profile":') | (BidRow.site.is_not(None) & ~BidRow.is_standing)
        names_series = func.coalesce(BidRow.as_sent, case((depends, BidRow.document)))
        query = select(BidRow.id, BidRow.account, BidRow.bid_id, BidRow.is_standing, names_series.label("sent"))
        rows = self._session.execute(query.where(versions.in_force(self._market.id))).all()
        taken = [row.id for row in rows if row.is_standing or row.sent]
        versions.remove(self._session, self._market, taken)
        self._market.bid_count -= len(taken)
        plain = {(row.account, row.bid_id) for row in rows if not (row.is_standing or row.sent)}
        return plain, {
            (row.account, row.bid_id): {"id": row.bid_id, **orjson.loads(row.sent)} for row in rows if row.sent
        }

    def _with_series(self, bids: Mapping[Key, Json], reasons: dict[Key, str]) -> dict[Key, Json]:
        found = {}
        for account, its_bids in _by_account(bids).items():
            shapes = self._read(account, names_in(its_bids.values()))
            for key, bid in its_bids.items():
                if lacking := sorted(names_in([bid]) - shapes.keys()):
                    reasons[key] = f"the series {shown(lacking[0])} lacks some of this time, and the day before too."
                else:
                    found[key] = with_values(bid, shapes)
        return found

    def _insert(self, account: str, entries: Collection[Entry], own: Mapping[Key, Json], has_agent: bool) -> None:
        session, market = self._session, self._market
        checking.check_count(self._settings, self._horizon.periods, market.bid_count + len(entries))
        if has_agent and market.registered_only:
            ranges = session.get_one(AgentRow, (market.id, account)).buses
            taken = {entry.bid_id for entry in entries}
            if fault := next(register.range_faults(session, market, account, ranges, taken), None):
                raise InputError(f"this account's live agent needs the same resources. At {fault.detail}")

        def origin(entry: Entry) -> tuple[bool, str | None]:
            sent = own.get((account, entry.bid_id))
            return (False, json_text(sent)) if sent else (True, None)

        columns = ("market_id", "account", "added_in", *Entry._fields, "is_standing", "as_sent")
        shared = market.id, account, market.snapshot_revision + 1
        insert_many(session, BidRow, columns, ((*shared, *entry, *origin(entry)) for entry in entries))
        market.bid_count += len(entries)

    def _report_left_out(self, reasons: Mapping[Key, str]) -> None:
        for account, its_reasons in _by_account(reasons).items():
            told = list(its_reasons.items())[:_TOLD_ONE_BY_ONE]
            for key, reason in told:
                text = f"Bid {shown(key[1])} of {account} was left out: " + reason.removeprefix(f'bid "{key[1]}": ')
                if key == told[-1][0] and (more := len(its_reasons) - len(told)):
                    text += f" So were {more:,} more of that account's."
                self.notes.append({"text": text, "account": account})
                data = events.about(self._market) | {"bid": key[1], "reason": text}
                events.record(
                    self._session, "bid.withdrawn", data, account=account, for_operators={"bid": qualified(*key)}
                )


def _by_account(items: Mapping[Key, Any]) -> dict[str, dict[Key, Any]]:
    found: dict[str, dict[Key, Any]] = defaultdict(dict)
    for key, item in items.items():
        found[key[0]][key] = item
    return found
