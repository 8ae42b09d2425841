"""A made-up 12.47 kV network: overhead feeders that leave one substation, each a trunk with laterals."""

from typing import Any

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Floats

KV = 12.47
BUSES_PER_FEEDER = 400
FEEDER_KW = 5000.0
MOST_KW_PER_BUS = 200.0
DROP_PU = 0.06
"""How far each feeder's own loads pull its voltage down."""

# Rounded figures for common aluminium conductors: ohms per km (r, x), and amperes.
_CONDUCTORS = np.array([(0.95, 0.47, 180), (0.62, 0.45, 230), (0.33, 0.42, 340), (0.19, 0.38, 530), (0.08, 0.35, 900)])
_RATINGS_KVA = np.sqrt(3) * KV * _CONDUCTORS[:, 2]


def made_up_feeder(buses: int, random: Generator) -> dict[str, Any]:
    """A case's `network`, and its `loads` at their peak. Bus "1" is the substation."""
    network: dict[str, Any] = {
        "substation": {"bus": "1", "v_min_pu": 0.98, "v_max_pu": 1.03},
        "buses": [{"id": "1", "kv": KV, "x": 0.0, "y": 0.0}],
        "branches": [],
    }
    loads: list[dict[str, Any]] = []
    feeders = -(-(buses - 1) // BUSES_PER_FEEDER)
    for feeder in range(feeders):
        size = (buses - 1) // feeders + (feeder < (buses - 1) % feeders)
        _add_feeder(network, loads, size, 2 * np.pi * feeder / feeders, random)
    return {"network": network, "loads": loads}


def _add_feeder(
    network: dict[str, Any], loads: list[dict[str, Any]], size: int, heading: float, random: Generator
) -> None:
    parents, headings = _grow(size, heading, random)
    is_end = ~np.isin(np.arange(size + 1), parents[1:])
    kw = random.lognormal(0, 0.6, size + 1) * (is_end | (random.random(size + 1) < 0.7))
    kw[0] = 0
    kw *= min(FEEDER_KW, MOST_KW_PER_BUS * size) / kw.sum()
    kvar = kw * random.uniform(0.25, 0.45, size + 1)

    carried_kw, carried_kvar = _below(parents, kw), _below(parents, kvar)
    conductor = np.searchsorted(_RATINGS_KVA[:-1], 2.5 * np.hypot(carried_kw, carried_kvar))
    r, x = _CONDUCTORS[conductor, 0], _CONDUCTORS[conductor, 1]
    km = random.uniform(0.4, 1.6, size + 1)
    km *= DROP_PU / _along(parents, km * (r * carried_kw + x * carried_kvar) / (1000 * KV**2)).max()
    east, north = _along(parents, km * np.cos(headings)), _along(parents, km * np.sin(headings))

    ids = ["1", *(str(len(network["buses"]) + bus) for bus in range(1, size + 1))]
    for bus in range(1, size + 1):
        here, above = ids[bus], ids[parents[bus]]
        network["buses"].append({"id": here, "kv": KV, "x": round(east[bus], 3), "y": round(north[bus], 3)})
        network["branches"].append(
            {
                "id": f"{above}-{here}",
                "from_bus": above,
                "to_bus": here,
                "r_ohm": round(r[bus] * km[bus], 5),
                "x_ohm": round(x[bus] * km[bus], 5),
                "rating_kva": round(_RATINGS_KVA[conductor[bus]], -1),
            }
        )
        if kw[bus]:
            loads.append({"id": f"load-{here}", "bus": here, "kw": kw[bus], "kvar": kvar[bus]})


def _grow(size: int, heading: float, random: Generator) -> tuple[list[int], list[float]]:
    """Each bus's parent, and the direction of the line from it. Bus 0 is the substation."""
    trunk = round(1.5 * size**0.5)
    parents, headings = [0], [heading]
    for bus in range(1, size + 1):
        forks = bus > trunk and (bus == trunk + 1 or random.random() < 0.25)
        parent = int(random.integers(1, trunk + 1 if random.random() < 0.5 else bus)) if forks else bus - 1
        parents.append(parent)
        headings.append(headings[parent] + random.normal(0, 0.15) + (random.choice((-1.3, 1.3)) if forks else 0))
    return parents, headings


def _below(parents: list[int], values: Floats) -> Floats:
    """The sum over each bus and all that it feeds."""
    sums = values.copy()
    for bus in range(len(parents) - 1, 0, -1):
        sums[parents[bus]] += sums[bus]
    return sums


def _along(parents: list[int], values: Floats) -> Floats:
    """The sum over the lines from the substation to each bus."""
    sums = np.zeros(len(parents))
    for bus in range(1, len(parents)):
        sums[bus] = sums[parents[bus]] + values[bus]
    return sums
