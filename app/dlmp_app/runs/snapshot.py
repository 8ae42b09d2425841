"""The case that a run clears: its market, and the bids in force, at the run's revision."""

from collections.abc import Iterator
from typing import Any

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.files import parse_case
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp_app.accounts.access import qualified
from dlmp_app.bids.sites import Listing
from dlmp_app.http.paging import ROWS_AT_ONCE, every_row
from dlmp_app.markets import state
from dlmp_app.markets.switching import switched
from dlmp_app.networks import storage as networks
from dlmp_app.runs import held, lifecycle
from dlmp_app.runs.bids import in_snapshot
from dlmp_app.store.database import Database, json_text
from dlmp_app.store.documents import json_list
from dlmp_app.store.tables import BidRow, ResultRow, RunRow

_ROWS_FOR_A_WORKER = 250_000
"""Until PostgreSQL has analysed a new market's rows, it sorts all of them for each page."""


def read_case(database: Database, run_id: str) -> Case:
    """The worker reads the very bytes that `/case` serves, so a replay cannot differ from the run."""
    with collector_paused():
        return parse_case(orjson.loads(b"".join(case_json(database, run_id, _ROWS_FOR_A_WORKER))))


def case_json(database: Database, run_id: str, at_once: int = ROWS_AT_ONCE) -> Iterator[bytes]:
    with database.read() as session:
        run = lifecycle.find(session, run_id)
        head = case_without_bids(session, run)
        head["loads"] = [*head["loads"], *held.loads(session, run)]
        curves = session.scalar(select(ResultRow.curves).filter_by(id=run.result_id))
    planned = head.pop("curves", [])
    curves = curves or json_text(planned)
    bids = select(BidRow.account, BidRow.bid_id, BidRow.document).where(in_snapshot(run))
    rows = every_row(database, bids, BidRow.id, at_once=at_once)
    yield orjson.dumps(head)[:-1] + b',"bids":'
    listing = Listing(qualified)
    yield from json_list(listing.bid(*row[:3]) for row in rows)
    yield listing.field()
    yield b"}" if curves == "[]" else b',"curves":%b}' % curves.encode()


def case_without_bids(session: Session, run: RunRow) -> dict[str, Any]:
    market = state.find(session, run.market_id)
    terms, network = dict(run.terms), networks.find(session, market.network_id).document
    profiles = terms.pop("profiles", market.profiles)
    if switching := terms.pop("switching", None):
        network = switched(network, switching, state.horizon_of(market), profiles)
    return {
        "format": 1,
        "currency": market.currency,
        "horizon": market.horizon,
        "profiles": profiles,
        "network": network,
        **terms,
    }
