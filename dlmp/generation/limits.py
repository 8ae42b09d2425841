"""What a made-up day changes in a feeder that cannot keep its voltage limits at any load."""

import math

import numpy as np

from dlmp.errors import InputError, listing
from dlmp.generation.sizing import Flow, Grid
from dlmp.schema.network import Network


def beyond_limits(grid: Grid, flow: Flow) -> float:
    """The sum, over the buses, of how far their voltages pass their limits."""
    return float(np.fmax(np.maximum(grid.v_min - flow.lowest_pu, flow.highest_pu - grid.v_max), 0).sum())


def with_tap_changers(network: Network) -> tuple[Network, str]:
    """Its regulators set free, and a sentence that says so."""
    branches = [
        branch.model_copy(update={**branch.regulator.model_dump(exclude_unset=True), "regulator": None})
        if branch.regulator and not branch.ratio_min
        else branch
        for branch in network.branches
    ]
    names = listing((f'"{branch.id}"' for branch in network.branches if branch.regulator), most=6)
    note = (
        f"At their fixed taps the regulators break voltage limits during the day, so they become tap changers: {names}."
    )
    return network.model_copy(update={"branches": branches}), note


def within_reach(network: Network, grid: Grid, flow: Flow, notes: list[str]) -> Network:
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
