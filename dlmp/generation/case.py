"""Puts a feeder, a day and a fleet together as a case."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from dlmp.bids import AnyBid
from dlmp.errors import InputError
from dlmp.files import parse_case
from dlmp.generation.day import Day, new_horizon
from dlmp.generation.feeder import made_up_feeder
from dlmp.generation.fleet import Fleet
from dlmp.generation.homes import with_homes
from dlmp.generation.limits import beyond_limits, with_tap_changers, within_reach
from dlmp.generation.loads import Loads
from dlmp.generation.sizing import Flow, Grid
from dlmp.generation.trial import MOST_BID_PERIODS, Spike, can_try, spike_of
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
RETREATS = (1.0, 0.95, 0.88, 0.75)
"""The shares of its first scale at which a day is tried, until no penalty sets a price."""


class Generated(NamedTuple):
    case: Case
    load_scale: float | None
    """The peak of each load, over its size in the source. None if that has no load."""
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
    homes: float = 0,
) -> Case:
    """A made-up day with exactly `bids` DERs, on the feeder of `case` or on a made-up one of `buses` buses.

    Loads and DERs are scaled until a limit binds at the peak, unless `load_scale` fixes the multiple of the feeder's
    own loads. A case of several periods keeps its horizon and prices, unless `periods` or `period_minutes` is given.
    `homes` is the share of the bids that are homes' devices, in sites.
    The same arguments give the same case. Warns of whatever else it changes in `case`, and of penalty prices.
    """
    generated = build(case, bids, seed, buses, periods, period_minutes, load_scale, homes)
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
    homes: float = 0,
) -> Generated:
    _check(source, bids, seed, buses, load_scale)
    if not 0 <= homes <= 1:
        raise InputError(f"`homes` should be a share from 0 to 1, not {homes}.")
    # Separate streams keep the feeder and the day the same whatever the number of bids.
    for_feeder, for_day, for_loads, for_fleet, for_trial = np.random.default_rng(seed).spawn(5)
    needs_trial = source is not None or load_scale is not None  # A made-up feeder has no weak spot.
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
    notes = [f"The case's own {len(source.bids):,} bids are replaced."] if source.bids else []

    def sized(grid: Grid) -> tuple[Fleet, float, Flow]:
        fleet, scale = _fleet_and_scale(grid, loads, lambda: Fleet(bids, grid.sites, loads.kw_by_site, day, for_fleet))
        return fleet, load_scale or scale, grid.flow(loads.demands, load_scale or scale)

    network, (fleet, scale, flow) = source.network, sized(grid)
    if any(branch.regulator for branch in network.branches) and (excess := beyond_limits(grid, flow)):
        freed, note = with_tap_changers(network)
        freed_grid = Grid(source.model_copy(update={"network": freed}))
        if beyond_limits(freed_grid, (found := sized(freed_grid))[2]) < excess:
            network, grid, (fleet, scale, flow) = freed, freed_grid, found
            notes.append(note)

    def day_at(scale: float, fleet: Fleet, notes: list[str]) -> Case:
        reachable = network if load_scale else within_reach(network, grid, grid.flow(loads.demands, scale), notes)
        peak_kva = scale * loads.total_kva + _shunt_kvar(network)
        with collector_paused():
            made, sites = with_homes(fleet.bids(scale), homes, day) if homes else (fleet.bids(scale), [])
            document = {name: getattr(source, name) for name in source.model_fields_set - {"curves", "sites"}} | {
                "horizon": horizon,
                "profiles": {name: shape.tolist() for name, shape in day.profiles.items()},
                "wholesale": _wholesale(source if keeps_market else None, timeline, day, peak_kva),
                "network": reachable,
                "loads": list(loads.documents(scale)),
                # One by one, so that a million bids are never held twice.
                "bids": list(map(TypeAdapter(AnyBid).validate_python, made)),
            }
            return parse_case(document | ({"sites": sites} if sites else {}))

    spike = None
    if needs_trial and can_try(network, horizon.periods):
        most = max(MOST_BID_PERIODS // horizon.periods, 1)
        tried = fleet if bids <= most else Fleet(most, grid.sites, loads.kw_by_site, day, for_trial)
        scales = [scale * share for share in (RETREATS[:1] if load_scale else RETREATS)]
        scale, spike = _calmest(scales, lambda scale: spike_of(day_at(scale, tried, [])))
    elif needs_trial:
        notes.append("The day is too large to try out here, so a weak spot of the feeder may clear at penalty prices.")
    if loads.are_made_up:
        notes.append(f"The feeder has no load, so loads are made up. They peak at {scale * loads.peak_kw:,.1f} kW.")
    case = day_at(scale, fleet, notes)
    return Generated(case, None if loads.are_made_up else scale, [*notes, spike.warning] if spike else notes)


def _calmest(scales: list[float], trial: Callable[[float], Spike | None]) -> tuple[float, Spike | None]:
    """The first scale with no penalty price. If less load does not help, the first of all."""
    spikes = []
    for scale in scales:
        if (spike := trial(scale)) is None:
            return scale, None
        spikes.append(spike)
        if len(spikes) > 1 and spike.price > spikes[-2].price:
            break
    return scales[0], spikes[0]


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
