"""Puts a feeder, a day and a fleet together as a case."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from dlmp.bids import AnyBid
from dlmp.errors import InputError, listing
from dlmp.files import parse_case
from dlmp.generation.day import Day, new_horizon
from dlmp.generation.feeder import made_up_feeder
from dlmp.generation.fleet import Fleet
from dlmp.generation.loads import Loads
from dlmp.generation.sizing import Flow, Grid
from dlmp.horizon import Timeline
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.network import Network
from dlmp.schema.size import GENERATING, Size
from dlmp.warning import warn_of

DEFAULT_BUSES = 100
MOST_BUSES = 100_000
MOST_BIDS = 1_000_000
MOST_BUS_PERIODS = 10_000_000
OVERSHOOT = 1.08
"""What everyone would draw at wholesale prices, over what the feeder can carry."""
FLEETS_DRAWN = 8
BIDS_REDRAWN = 5000


class Generated(NamedTuple):
    case: Case
    load_scale: float
    """The peak of each load, over its size in the source."""
    warnings: list[str]


def generate(
    case: Case | None = None,
    *,
    bids: int,
    seed: int = 0,
    buses: int | None = None,
    periods: int | None = None,
    period_minutes: int | None = None,
    load_scale: float | None = None,
) -> Case:
    """A made-up day with exactly `bids` DERs, on the feeder of `case` or on a made-up one of `buses` buses.

    Loads and DERs are scaled until a limit binds at the peak, unless `load_scale` fixes the multiple of the feeder's
    own loads. A case of several periods keeps its horizon and prices, unless `periods` or `period_minutes` is given.
    The same arguments give the same case. Warns of whatever else it changes in `case`.
    """
    generated = build(case, bids, seed, buses, periods, period_minutes, load_scale)
    warn_of(generated.warnings)
    return generated.case


def build(
    source: Case | None,
    bids: int,
    seed: int,
    buses: int | None,
    periods: int | None,
    period_minutes: int | None,
    load_scale: float | None,
) -> Generated:
    _check(source, bids, seed, buses, load_scale)
    # Separate streams keep the feeder and the day the same whatever the number of bids.
    for_feeder, for_day, for_loads, for_fleet = np.random.default_rng(seed).spawn(4)
    if source is None:
        size = DEFAULT_BUSES if buses is None else buses
        frame = {"name": f"Made-up feeder of {size} buses", "horizon": new_horizon(1, 60), "wholesale": {"price": 0}}
        source = parse_case(frame | made_up_feeder(size, for_feeder))
    keeps_market = source.horizon.periods > 1 and periods is None and period_minutes is None
    horizon = source.horizon if keeps_market else new_horizon(periods, period_minutes)
    if len(source.network.buses) * horizon.periods > MOST_BUS_PERIODS:
        raise InputError(f"That is more than {MOST_BUS_PERIODS:,} bus-periods. Ask for fewer buses or periods.")
    Size(len(source.network.buses), len(source.loads), bids, horizon.periods).require_memory(GENERATING)
    day = Day(horizon, for_day)
    timeline = Timeline(source.horizon, source.profiles)
    if keeps_market:
        day.price = timeline.values(source.wholesale.price)

    grid = Grid(source)
    loads = Loads(source, grid, day, for_loads)
    fleet, tight_scale = _fleet_and_scale(
        grid, loads, lambda: Fleet(bids, grid.sites, loads.kw_by_site, day, for_fleet)
    )
    notes = [f"The case's own {len(source.bids):,} bids are replaced."] if source.bids else []
    network = source.network
    if load_scale is None:
        load_scale = tight_scale
        network = _within_reach(network, grid, grid.flow(loads.demands, load_scale), notes)

    shunt_kvar = _shunt_kvar(network)
    wholesale = _wholesale(source if keeps_market else None, timeline, day, load_scale * loads.total_kva + shunt_kvar)
    with collector_paused():
        document = {name: getattr(source, name) for name in source.model_fields_set - {"curves"}} | {
            "horizon": horizon,
            "profiles": {name: shape.tolist() for name, shape in day.profiles.items()},
            "wholesale": wholesale,
            "network": network,
            "loads": list(loads.documents(load_scale)),
            # One by one, so that a million bids are never held twice.
            "bids": list(map(TypeAdapter(AnyBid).validate_python, fleet.bids(load_scale))),
        }
        return Generated(parse_case(document), load_scale, notes)


def _check(source: Case | None, bids: int, seed: int, buses: int | None, load_scale: float | None) -> None:
    if source is not None and buses is not None:
        raise InputError("Give either a case, whose feeder is used, or a number of buses for a made-up feeder.")
    ranges = {"bids": (bids, 0, MOST_BIDS), "seed": (seed, 0, 2**64), "buses": (buses, 2, MOST_BUSES)}
    for name, (value, least, most) in ranges.items():
        if (value, name) != (None, "buses") and not (isinstance(value, Integral) and least <= int(value) <= most):
            raise InputError(f"`{name}` should be a whole number from {least} to {most:,}, not {value}.")
    if load_scale is not None and not 0.001 <= load_scale <= 1000:
        raise InputError(f"`load_scale` should be from 0.001 to 1,000, not {load_scale}.")


def _fleet_and_scale(grid: Grid, loads: Loads, draw: Callable[[], Fleet]) -> tuple[Fleet, float]:
    """A fleet, and the scale at which a limit binds.

    The inflexible loads alone stay within the limits, so that the case is always feasible. A small fleet may by
    chance relieve the weakest spot, so that no such scale binds; then another is drawn.
    """
    firm = grid.largest_scale(loads.demands)
    for _ in range(FLEETS_DRAWN):
        fleet = draw()
        wanted = grid.largest_scale([*loads.demands, *fleet.demands]) if fleet.demands else None
        if not (firm and wanted) or OVERSHOOT**0.5 * wanted <= firm or fleet.count > BIDS_REDRAWN:
            break
    return fleet, min(filter(None, (firm, wanted and OVERSHOOT * wanted)), default=1.0)


def _within_reach(network: Network, grid: Grid, flow: Flow, notes: list[str]) -> Network:
    """Widens voltage limits that no scale can meet, as where fixed taps and capacitors overshoot at night."""
    if np.isnan(flow.lowest_pu).any():
        raise InputError("The feeder has no power flow even with almost no load. Check its ohms, kV and shunts.")
    changes: dict[str, dict[str, float]] = {}
    lowest, highest = flow.lowest_pu, flow.highest_pu
    for bus in np.flatnonzero(lowest < grid.v_min):
        changes.setdefault(grid.buses[bus].id, {})["v_min_pu"] = math.floor(1000 * lowest[bus] - 1) / 1000
    for bus in np.flatnonzero(highest > grid.v_max):
        changes.setdefault(grid.buses[bus].id, {})["v_max_pu"] = math.ceil(1000 * highest[bus] + 2) / 1000
    if (flow.loading > 1).any():
        notes.append("The feeder's shunts alone overload a branch, so its rating cannot be met.")
    if not changes:
        return network
    notes.append(
        f"With its taps, capacitors and substation range, the feeder spans {lowest.min():.3f} to "
        f"{highest.max():.3f} pu over the day. Voltage limits are widened to fit at bus {listing(changes, most=6)}."
    )
    return network.model_copy(update={"buses": [bus.model_copy(update=changes.get(bus.id)) for bus in network.buses]})


def _shunt_kvar(network: Network) -> float:
    """At least what the feeder draws or gives with no load."""
    kv = {bus.id: bus.kv for bus in network.buses}
    charging = sum(np.abs(line.b_us).max() * kv[line.to_bus] ** 2 / 1000 for line in network.branches if line.b_us)
    return (
        sum(abs(bus.shunt_kvar) for bus in network.buses) + sum(abs(shunt.kvar) for shunt in network.shunts) + charging
    )


def _wholesale(kept: Case | None, timeline: Timeline, day: Day, peak_kva: float) -> dict[str, Any]:
    compensator_kva = float(f"{3 * peak_kva:.2g}")
    if kept is None:
        return {
            "price": day.price.tolist(),
            "compensator_kva": compensator_kva,
            "opportunity_price": day.price.tolist(),
        }
    fields = {
        name: value for name in kept.wholesale.model_fields_set if (value := getattr(kept.wholesale, name)) is not None
    }
    own_kva = fields.pop("compensator_kva", None)
    series = {name: timeline.values(value).tolist() for name, value in fields.items()}
    return series | ({"compensator_kva": max(own_kva, compensator_kva)} if own_kva else {})
