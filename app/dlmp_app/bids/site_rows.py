"""Keeps the sites in a market's stored bids whole: their bids agree on the limits, and can keep them together."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.errors import InputError
from dlmp.schema.checks import Checker
from dlmp_app.bids import sites
from dlmp_app.bids.checking import Checked, Entry, without_id
from dlmp_app.markets import state
from dlmp_app.problems import MOST_FAULTS
from dlmp_app.series import storage as series
from dlmp_app.store.database import json_text
from dlmp_app.store.tables import BidRow, Json, MarketRow

ORIGIN = ("is_standing", "as_sent")
_SITES_IN_A_QUERY = 5000


class Stranded(NamedTuple):
    row: int
    bid_id: str
    why: str


def profiles_of(session: Session, market: MarketRow, account: str) -> dict[str, list[float]]:
    """What an account's bids may name."""
    if market.auction_id:
        return series.profiles(session, account, state.horizon_of(market), or_zeros=True)
    return market.profiles


def touched(checked: Checked, versions: Iterable[Any]) -> set[str]:
    """The sites that a request gives, or that its bids or the versions that they replace name."""
    named = {each.site for each in chain(checked.entries, versions) if each.site}
    return named | {site["id"] for site in checked.sites}


def with_sites(
    session: Session, market: MarketRow, account: str, checked: Checked, versions: Mapping[str, Any]
) -> tuple[list[Entry], dict[int, tuple[Any, ...]], list[str]]:
    """A request's entries with their sites' limits, the other bids whose limits it changes, and any warnings.

    `versions` are those that it replaces. Each other bid is an entry and its `ORIGIN`, under the id of its old row.
    """
    if not (site_ids := touched(checked, versions.values())):
        return checked.entries, {}, []
    sent = {place: _bid(entry) for place, entry in enumerate(checked.entries) if entry.site}
    replaced = [_bid(row) for row in versions.values() if row.site]
    rows = [row for row in _members(session, market, account, site_ids) if row.bid_id not in versions]
    stored = list(map(_bid, rows))
    bids, faults = sites.revised(_checker(session, market, account), sent, checked.sites, stored, replaced)
    if faults:
        raise InputError(faults[:MOST_FAULTS])

    def revised(entry: Entry) -> Entry:
        return entry._replace(document=without_id(bids[entry.bid_id])) if entry.site else entry

    others = {}
    for row, old in zip(rows, stored, strict=True):
        if (new := bids[row.bid_id]) != old:
            as_sent = row.as_sent and json_text(sites.carrying(orjson.loads(row.as_sent), sites.site_of(new)))
            others[row.id] = (*revised(Entry._make(row[: len(Entry._fields)])), row.is_standing, as_sent)
    return list(map(revised, checked.entries)), others, sites.unused(checked.sites, bids.values())


def stranded(session: Session, market: MarketRow, account: str, leaving: Collection[str]) -> list[Stranded]:
    """The other bids of each site that could not keep its limits without the bids that are `leaving`."""
    leaving = set(leaving)
    in_sites = select(BidRow.bid_id, BidRow.site).filter_by(market_id=market.id, account=account, removed_in=None)
    site_ids = {str(site) for id, site in session.execute(in_sites.where(BidRow.site.is_not(None))) if id in leaving}
    rows = [row for row in _members(session, market, account, site_ids) if row.bid_id not in leaving]
    clashes = sites.clashes(_checker(session, market, account), map(_bid, rows)) if rows else ()
    why = {clash.site: clash.detail for clash in clashes}
    return [Stranded(row.id, row.bid_id, why[row.site]) for row in rows if row.site in why]


def _members(session: Session, market: MarketRow, account: str, ids: Collection[str]) -> list[Any]:
    query = select(*(getattr(BidRow, name) for name in (*Entry._fields, *ORIGIN, "id"))).order_by(BidRow.id)
    query = query.filter_by(market_id=market.id, account=account, removed_in=None)
    query = query.where(BidRow.site.in_(ids) if len(ids) <= _SITES_IN_A_QUERY else BidRow.site.is_not(None))
    return [row for row in session.execute(query) if row.site in ids] if ids else []


def _checker(session: Session, market: MarketRow, account: str) -> Checker:
    return Checker(state.horizon_of(market), profiles_of(session, market, account), None)


def _bid(row: Any) -> Json:
    return {"id": row.bid_id, **orjson.loads(row.document)}
