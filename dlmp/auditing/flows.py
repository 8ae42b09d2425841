"""The published voltages, flows and violations against a power flow of the published schedules."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dlmp.arrays import Pairs
from dlmp.auditing.findings import PLACES_NAMED, ROUNDING, Rows, kw_slack, mismatch
from dlmp.auditing.layout import rows_of
from dlmp.compiled import Records
from dlmp.errors import Fault, listing, pointer
from dlmp.methods import verdicts
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.schema.result import Result, Violation

SOURCE = "the power flow of the schedules gives"
HARD_MARGIN = 0.1
"""The share of a listed violation's margin by which a hard limit may be missed."""


def substation_row(result: Result) -> Rows:
    return Rows("substation", [0], [result.substation], result.horizon)


def range_faults(grid: Grid, result: Result) -> Iterator[Fault]:
    limits, row = grid.case.network.substation, substation_row(result)
    v_pu = row.table("v_pu")
    return row.faults(
        "v_pu",
        np.maximum(limits.v_min_pu - v_pu, v_pu - limits.v_max_pu) - ROUNDING,
        lambda at: f"`v_pu` is {v_pu[at]:.7g}, outside its range of {limits.v_min_pu:g} to {limits.v_max_pu:g}.",
    )


def balance_faults(grid: Grid, result: Result, buses: Rows, demand: Pairs) -> Iterator[Fault]:
    """Each bus's own balance, from published numbers alone, which shows at which bus a schedule has changed."""
    branches = rows_of(result, "branches", [branch.id for branch in grid.branches])
    v, loads, lines = buses.table("v_pu") ** 2, grid.loads.T, grid.lines
    entering = branches.table("kw") + 1j * branches.table("kvar")
    at_tap = v[grid.columns(branch.from_bus for branch in grid.branches)]
    ratio = np.array([branch.ratio for branch in grid.branches])[:, None]
    z = lines["z"][1:, None] / np.where(grid.is_reversed[1:, None], ratio**2, 1.0)
    leaving = entering - z * np.abs(entering * ratio) ** 2 / at_tap / KW_PER_UNIT

    left = -(loads["constant"] + loads["current"] * np.sqrt(v) + loads["impedance"] * v) * KW_PER_UNIT
    left[0] += np.array(result.substation.kw) + 1j * np.array(result.substation.kvar)
    traffic = np.abs(left)
    for end, power in (("from_bus", -entering), ("to_bus", leaving)):
        columns = grid.columns(getattr(branch, end) for branch in grid.branches)
        np.add.at(left, columns, power)
        np.add.at(traffic, columns, np.abs(power))
    taken = demand.T * KW_PER_UNIT

    def describe(at: tuple[int, int]) -> str:
        gap, bus = taken[at] - left[at], grid.bus_ids[at[0]]
        part, unit = ("real", "kW") if abs(gap.real) >= abs(gap.imag) else ("imag", "kvar")
        names = [f'"{bid.id}"' for bid in grid.case.bids if bid.bus == bus]
        names += [f'agent "{total.agent}"' for total in result.agents if total.bus == bus]
        numbers = mismatch(getattr(taken[at], part), "the flows and loads there leave them", getattr(left[at], part))
        return f"in {unit}, its schedules ({listing(names) or 'it has none'}) take {numbers}."

    for fault in buses.faults("id", np.abs(taken - left) - 2 * kw_slack(traffic), describe):
        yield fault._replace(pointer=fault.pointer.partition("/id")[0])


def flow_faults(grid: Grid, result: Result, buses: Rows, nodes: Records) -> Iterator[Fault]:
    yield from buses.compare("v_pu", np.sqrt(nodes["v"]).T, ROUNDING, SOURCE)
    supply, row = nodes["flow"][None, :, 0] * KW_PER_UNIT, substation_row(result)
    yield from row.compare("kw", supply.real, kw_slack(np.abs(supply)), SOURCE)
    yield from row.compare("kvar", supply.imag, kw_slack(np.abs(supply)), SOURCE)

    everything, closed = grid.case.network.branches, grid.branch_of[1:]
    l = grid.squared_currents(nodes).T[1:]
    sent, lost = nodes["flow"].T[1:], grid.lines["z"][1:, None] * l
    entering, loss, loading = np.zeros((3, len(everything), grid.shape[0]), dtype=complex)
    entering[closed] = np.where(grid.is_reversed[1:, None], lost - sent, sent) * KW_PER_UNIT
    loss[closed], loading[closed] = lost * KW_PER_UNIT, np.sqrt(l / grid.lines["l_max"][1:, None])
    branches = rows_of(result, "branches", [branch.id for branch in everything])
    for field, expected in (("kw", entering.real), ("kvar", entering.imag), ("loss_kw", loss.real)):
        yield from branches.compare(field, expected, kw_slack(np.abs(entering)), SOURCE)
    rated = [index for index, branch in enumerate(everything) if branch.rating_kva]
    branches = rows_of(result, "branches", [everything[index].id for index in rated])
    yield from branches.compare("loading", loading.real[rated], 10 * ROUNDING * (1 + loading.real[rated]), SOURCE)


def limit_faults(grid: Grid, result: Result, nodes: Records, is_hard: bool) -> Iterator[Fault]:
    """Limits that the method holds, and the list of those that it need not."""
    kvar, capacity = np.abs(nodes["flow"][None, :, 0].imag) * KW_PER_UNIT, grid.supply["capacity"] * KW_PER_UNIT
    yield from substation_row(result).faults(
        "kvar",
        kvar - capacity * (1 + HARD_MARGIN * verdicts.LOADING_MARGIN),
        lambda at: f"it supplies {kvar[at]:.6g} kvar, but `compensator_kva` is {capacity[0]:g}.",
    )
    for broken in verdicts.violations(grid, nodes, HARD_MARGIN)[:PLACES_NAMED] if is_hard else ():
        yield Fault("/method", f"{result.method} holds every limit, but the schedules cause {_describe(grid, broken)}.")
    yield from islice(_list_faults(grid, result, nodes), 2 * PLACES_NAMED)


def _list_faults(grid: Grid, result: Result, nodes: Records) -> Iterator[Fault]:
    """A violation that is within rounding of the margin may be listed or not."""
    possible = {_key(violation): violation for violation in verdicts.violations(grid, nodes, 0.999)}
    for place, listed in enumerate(result.violations):
        found, at = possible.pop(_key(listed), None), pointer("violations", place)
        if found is None:
            yield Fault(at, f'the schedules cause no further {listed.kind} at "{listed.id}" in period {listed.period}.')
        elif not abs(found.value - listed.value) + abs(found.limit - listed.limit) <= 10 * ROUNDING * found.value:
            yield Fault(at, f"has {listed.value:.7g} for {listed.limit:g}, but there is {_describe(grid, found)}.")
    for violation in verdicts.violations(grid, nodes, 1.001) if possible else ():
        if _key(violation) in possible:
            yield Fault("/violations", f"lacks {_describe(grid, violation)}.")


def _key(violation: Violation) -> tuple[str, str, int]:
    return violation.kind, violation.id, violation.period


def _describe(grid: Grid, violation: Violation) -> str:
    place = f'{"on branch" if violation.kind == "overload" else "at bus"} "{violation.id}"'
    when = grid.case.horizon.label(violation.period)
    return f"an {violation.kind} {place} in {when}: {violation.value:.7g} against a limit of {violation.limit:g}"
