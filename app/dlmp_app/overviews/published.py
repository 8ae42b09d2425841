"""An aggregator's overview, made only of what the API shows it: published prices and its own schedules."""

import gzip

import numpy as np
import orjson
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.markets.state import horizon_of
from dlmp_app.networks import storage as networks
from dlmp_app.overviews import storage
from dlmp_app.overviews.payload import Json, heading, most_buses
from dlmp_app.prices.selection import Selection
from dlmp_app.prices.storage import NUMBERS, PARTS
from dlmp_app.store.tables import MarketRow, PriceRow

_BUSES_AT_ONCE = 1000


def published_overview(session: Session, caller: Caller, market: MarketRow) -> Json:
    """Of a feeder too large to draw whole, it has the caller's own buses first."""
    horizon, ids = horizon_of(market), networks.bus_ids(session, market.network_id)
    network = networks.find(session, market.network_id)
    stored = storage.find(session, market.result_id, caller.account)
    own = orjson.loads(gzip.decompress(stored)) if stored else {"schedules": [], "own_buses": []}
    own_buses = set(own["own_buses"])
    shown = sorted(sorted(range(len(ids)), key=lambda position: ids[position] not in own_buses)[: most_buses(horizon)])

    query = select(*(getattr(PriceRow, name) for name in NUMBERS)).where(PriceRow.result_id == market.result_id)
    query = query.order_by(PriceRow.position, PriceRow.period)
    pieces = (shown[start : start + _BUSES_AT_ONCE] for start in range(0, len(shown), _BUSES_AT_ONCE))
    rows = [
        tuple(row)
        for some in pieces
        for row in session.execute(query.where(Selection(network, tuple(some)).condition()))
    ]
    tables = dict(zip(NUMBERS, np.array(rows).T.reshape(len(NUMBERS), len(shown), -1).round(4), strict=True))
    capped = session.scalar(select(func.count()).where(PriceRow.result_id == market.result_id, PriceRow.capped))
    return {
        **heading(market.name, market.currency, horizon, len(ids)),
        **own,
        "capped": {"count": capped, "scarcity_price": market.scarcity_price},
        "buses": {
            "id": [ids[position] for position in shown],
            "price": tables["price"],
            "reactive_price": tables["reactive_price"],
            "components": {part: tables[f"price_{part}"] for part in PARTS},
            "reactive_components": {part: tables[f"reactive_price_{part}"] for part in PARTS},
        },
    }
