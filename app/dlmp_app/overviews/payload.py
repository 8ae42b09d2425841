"""What every overview has, and how it is written. The API's process needs this without the engine."""

from typing import Any

import numpy as np
import orjson

from dlmp.horizon import Horizon

Json = dict[str, Any]

MOST_BUS_PERIODS = 600_000
"""What a browser still parses and draws in a few seconds."""


def most_buses(horizon: Horizon) -> int:
    return max(MOST_BUS_PERIODS // horizon.periods, 20)


def heading(name: str, currency: str, horizon: Horizon, bus_count: int) -> Json:
    """`edges` are the local times at which periods begin, and the last one ends."""
    edges = [horizon.start_of(period) for period in range(horizon.periods + 1)]
    return {
        "name": name,
        "currency": currency,
        "bus_count": bus_count,
        "period_minutes": horizon.period_minutes,
        "time_zone": horizon.time_zone or f"UTC{edges[0].isoformat()[-6:]}",
        "edges": [edge.isoformat(timespec="minutes") for edge in edges],
    }


def encoded(payload: Json) -> bytes:
    """NaN becomes null. orjson hands to `default` the arrays that are not contiguous."""
    return orjson.dumps(payload, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)
