"""An aggregator's overview, made only of what the API shows it: published prices and its own schedules."""

import gzip

import numpy as np
import orjson
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp_app.accounts.access import Caller
from dlmp_app.markets.state import horizon_of
from dlmp_app.networks import storage as networks
from dlmp_app.overviews import storage
from dlmp_app.overviews.payload import Json, heading, most_buses
from dlmp_app.prices.selection import ALL, Selection
from dlmp_app.prices.storage import NUMBERS, PARTS
from dlmp_app.store.tables import MarketRow, PriceRow

_BUSES_AT_ONCE = 1000
_POINTS_PER_BUS = 4
"""With phases: the bus as a whole, and about three connections."""


def published_overview(session: Session, caller: Caller, market: MarketRow) -> Json:
    """Of a feeder too large to draw whole, it has the caller's own buses first."""
    horizon, ids = horizon_of(market), networks.bus_ids(session, market.network_id)
    network = networks.find(session, market.network_id)
    stored = storage.find(session, market.result_id, caller.account)
    own = orjson.loads(gzip.decompress(stored)) if stored else {"schedules": [], "own_buses": []}
    own_buses = set(own["own_buses"])
    most = most_buses(horizon) // (_POINTS_PER_BUS if network.has_phases else 1)
    shown = sorted(sorted(range(len(ids)), key=lambda position: ids[position] not in own_buses)[:most])

    query = select(PriceRow.bus, PriceRow.phases, *(getattr(PriceRow, name) for name in NUMBERS))
    query = query.where(PriceRow.result_id == market.result_id).order_by(PriceRow.position, PriceRow.period)
    pieces = (shown[start : start + _BUSES_AT_ONCE] for start in range(0, len(shown), _BUSES_AT_ONCE))
    rows = [
        row for some in pieces for row in session.execute(query.where(Selection(network, tuple(some), ALL).condition()))
    ]
    points = [Point(*row[:2]) for row in rows[:: horizon.periods]]
    numbers = np.array([row[2:] for row in rows]).T.reshape(len(NUMBERS), len(points), -1).round(4)
    is_bus, place_of = np.array([not point.connection for point in points]), {ids[at]: k for k, at in enumerate(shown)}
    connections = {
        "bus": [place_of[bus] for bus, name in points if name],
        "name": [name for _, name in points if name],
        **_prices(numbers[:, ~is_bus]),
    }
    capped = session.scalar(select(func.count()).where(PriceRow.result_id == market.result_id, PriceRow.capped))
    return {
        **heading(market.name, market.currency, horizon, len(ids)),
        **own,
        "capped": {"count": capped, "scarcity_price": market.scarcity_price},
        "buses": {"id": list(place_of), **_prices(numbers[:, is_bus])},
        **({"connections": connections} if network.has_phases else {}),
    }


def _prices(numbers: Floats) -> Json:
    tables = dict(zip(NUMBERS, numbers, strict=True))
    return {
        "price": tables["price"],
        "reactive_price": tables["reactive_price"],
        "components": {part: tables[f"price_{part}"] for part in PARTS},
        "reactive_components": {part: tables[f"reactive_price_{part}"] for part in PARTS},
    }
