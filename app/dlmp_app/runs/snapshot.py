"""The case that a run clears: its market, and the bids in force, at the run's revision."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.files import ITEMS_AT_ONCE, as_models
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.validation import validate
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
    """From the very texts that `/case` serves, so a replay cannot differ from the run."""
    head, texts, tail = _pieces(database, run_id, _ROWS_FOR_A_WORKER)
    bids = []
    with collector_paused():
        while some := list(islice(texts, ITEMS_AT_ONCE)):  # A few at a time, so that their memory is used again.
            bids += as_models(orjson.loads(f"[{','.join(some)}]"))
        return validate(Case, orjson.loads(head + b"[]" + tail()) | {"bids": bids})


def case_json(database: Database, run_id: str) -> Iterator[bytes]:
    head, texts, tail = _pieces(database, run_id, ROWS_AT_ONCE)
    yield head
    yield from json_list(texts)
    yield tail()


def _pieces(database: Database, run_id: str, at_once: int) -> tuple[bytes, Iterator[str], Callable[[], bytes]]:
    """The case's JSON before its list of bids, each bid's, and what follows once those have been read."""
    with database.read() as session:
        run = lifecycle.find(session, run_id)
        head = case_without_bids(session, run)
        head["loads"] = [*head["loads"], *held.loads(session, run)]
        curves = session.scalar(select(ResultRow.curves).filter_by(id=run.result_id))
    planned = head.pop("curves", [])
    curves = curves or json_text(planned)
    end = b"}" if curves == "[]" else b',"curves":%b}' % curves.encode()
    listing, bids = Listing(qualified), select(BidRow.account, BidRow.bid_id, BidRow.document).where(in_snapshot(run))
    texts = (listing.bid(*row[:3]) for row in every_row(database, bids, BidRow.id, at_once=at_once))
    return orjson.dumps(head)[:-1] + b',"bids":', texts, lambda: listing.field() + end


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
