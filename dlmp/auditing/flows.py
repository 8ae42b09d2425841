"""The published voltages, flows and violations against a power flow of the published schedules."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from dlmp.arrays import Pairs
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.controls import Controls
from dlmp.auditing.findings import PLACES_NAMED, ROUNDING, Rows, kw_slack, mismatch
from dlmp.auditing.layout import rows_of, substation_row
from dlmp.auditing.limits import LOADING_MARGIN, Breach, Limits
from dlmp.auditing.wiring import BASE_KVA, EARTHING_PU
from dlmp.errors import Fault, listing, pointer
from dlmp.schema.result import Result, Violation

SOURCE = "the power flow of the schedules gives"
HARD_MARGIN = 0.1
"""The share of a listed violation's margin by which a hard limit may be missed."""
MARGIN_ROUNDING = 0.001
"""A violation that is within this share of the margin may be listed or not."""
LEVEL_ROUNDING = 10 * ROUNDING
"""Of a loading or a violation's value, which carry the rounding of both a flow and a voltage."""
EARTHING_KW = 10 * EARTHING_PU * BASE_KVA
"""More than any bus loses to its earthing."""


class PowerFlow:
    """Of the published schedules, at the published controls. Each array has a row per period, in per unit."""

    def __init__(self, circuit: Circuit, controls: Controls, demand_kva: Pairs) -> None:
        wiring = circuit.wiring
        self.circuit, self.controls, self.limits = circuit, controls, Limits(circuit)
        self.draw = circuit.loads._replace(constant=circuit.loads.constant + demand_kva @ wiring.shares / BASE_KVA)
        self.states = circuit.power_flow(self.draw, controls.source_pu, controls.ratios)
        self.voltage, self.supply = circuit.across(self.states), circuit.supply(self.states)
        self.current, primary = self.states[:, circuit.currents], self.states[:, circuit.voltages] @ wiring.primary.T
        pairs = np.arange(len(wiring.pairs))
        sums = sparse.csr_matrix((np.ones(len(pairs)), (pairs, wiring.branch_of)), (len(pairs), len(wiring.branches)))
        self.entering = primary * (self.current / controls.ratios + primary @ wiring.charging).conj() @ sums
        self.loss = (self.current @ wiring.z * self.current.conj()).real @ sums

    def collapse(self) -> Fault | None:
        periods = np.flatnonzero(~np.isfinite(self.states).all(axis=1)).tolist()
        when = listing(map(self.circuit.case.horizon.label, periods), most=6)
        cause = "the voltage collapses and the power flow has no solution"
        return Fault("/bids", f"The feeder cannot carry its load in {when}: {cause}.") if periods else None


def balance_faults(
    circuit: Circuit, controls: Controls, result: Result, connections: Rows, demand_kva: Pairs
) -> Iterator[Fault]:
    """Each bus's own balance, from published numbers alone, which shows at which bus a schedule has changed.

    With phases those give no branch's reactive loss, so there it is the balance of real power.
    """
    wiring, v_pu = circuit.wiring, connections.table("v_pu")
    buses = rows_of(result, "buses", [bus.id for bus in wiring.buses])
    branches = rows_of(result, "branches", [branch.id for branch in wiring.branches])
    entering = branches.table("kw") + 1j * branches.table("kvar")
    if wiring.has_phases:
        leaving = entering - branches.table("loss_kw")
    else:
        charging = wiring.charging.diagonal().conj()[:, None] * BASE_KVA
        through = entering - charging * v_pu[wiring.start] ** 2
        current_kva = np.abs(through) * controls.ratios.T / v_pu[wiring.start]
        leaving = through - wiring.z.diagonal()[:, None] * current_kva**2 / BASE_KVA - charging * v_pu[wiring.end] ** 2

    left, taken = np.zeros((2, len(wiring.buses), v_pu.shape[1]), dtype=complex)
    throughput, row_of = np.zeros(left.shape), {point: row for row, point in enumerate(wiring.connections)}
    # The voltage of a connection that has only a shunt is not published, and so its bus's balance is not known.
    shunt_v_pu = np.vstack([v_pu, np.full(v_pu.shape[1], np.nan)])[[row_of.get(at, -1) for at in wiring.shunt_points]]
    for places, power in (
        (wiring.bus_of, -circuit.loads.at(v_pu.T).T * BASE_KVA),
        (wiring.places(point.bus for point in wiring.shunt_points), -wiring.shunt_kva[:, None] * shunt_v_pu**2),
        (np.array([wiring.substation]), np.array([result.substation.kw]) + 1j * np.array([result.substation.kvar])),
        (wiring.start, -entering),
        (wiring.end, leaving),
    ):
        np.add.at(left, places, power)
        np.add.at(throughput, places, np.abs(power))
    np.add.at(taken, wiring.places(point.bus for point in wiring.points), demand_kva.T)
    gaps = (taken - left).real if wiring.has_phases else taken - left
    earthed = EARTHING_KW * wiring.has_phases

    def describe(at: tuple[int, int]) -> str:
        gap, bus = gaps[at], wiring.buses[at[0]].id
        part, unit = ("real", "kW") if abs(gap.real) >= abs(gap.imag) else ("imag", "kvar")
        names = [f'"{bid.id}"' for bid in circuit.case.bids if bid.bus == bus]
        names += [f'agent "{total.agent}"' for total in result.agents if total.bus == bus]
        numbers = mismatch(getattr(taken[at], part), "the flows and loads there leave them", getattr(left[at], part))
        return f"in {unit}, its schedules ({listing(names) or 'it has none'}) take {numbers}."

    for fault in buses.faults("id", np.nan_to_num(np.abs(gaps) - 2 * kw_slack(throughput) - earthed), describe):
        yield fault._replace(pointer=fault.pointer.partition("/id")[0])


def flow_faults(flow: PowerFlow, result: Result, connections: Rows) -> Iterator[Fault]:
    yield from connections.compare("v_pu", np.abs(flow.voltage).T, ROUNDING, SOURCE)
    supply, row = flow.supply[None] * BASE_KVA, substation_row(result)
    yield from row.compare("kw", supply.real, kw_slack(np.abs(supply)), SOURCE)
    yield from row.compare("kvar", supply.imag, kw_slack(np.abs(supply)), SOURCE)

    everything = flow.circuit.case.network.branches
    closed = [index for index, branch in enumerate(everything) if branch.closed]
    entering = np.zeros((len(everything), len(flow.states)), dtype=complex)
    (current, loss), wiring = np.zeros((2, *entering.shape)), flow.circuit.wiring
    entering[closed], loss[closed] = flow.entering.T * BASE_KVA, flow.loss.T * BASE_KVA
    # What the branch would carry if every pair were like its worst.
    sizes = np.bincount(wiring.branch_of)[wiring.branch_of, None]
    np.maximum.at(current, np.array(closed, dtype=int)[wiring.branch_of], np.abs(flow.current.T) * sizes)
    branches = rows_of(result, "branches", [branch.id for branch in everything])
    for field, expected in (("kw", entering.real), ("kvar", entering.imag), ("loss_kw", loss)):
        yield from branches.compare(field, expected, kw_slack(np.abs(entering)), SOURCE)
    rated = [index for index, branch in enumerate(everything) if branch.rating_kva]
    loading = current[rated] * BASE_KVA / np.array([everything[index].rating_kva for index in rated])[:, None]
    branches = rows_of(result, "branches", [everything[index].id for index in rated])
    yield from branches.compare("loading", loading, LEVEL_ROUNDING * (1 + loading), SOURCE)


def limit_faults(flow: PowerFlow, result: Result, is_hard: bool) -> Iterator[Fault]:
    """Limits that the method holds, and the list of those that it need not."""
    kvar, size = np.abs(flow.supply[None].imag) * BASE_KVA, flow.circuit.case.wholesale.compensator_kva or np.inf
    yield from substation_row(result).faults(
        "kvar",
        kvar - size * (1 + HARD_MARGIN * LOADING_MARGIN),
        lambda at: f"it supplies {kvar[at]:.6g} kvar, but `compensator_kva` is {size:g}.",
    )
    for broken in islice(flow.limits.breaches(flow.states, HARD_MARGIN), PLACES_NAMED) if is_hard else ():
        yield Fault("/method", f"{result.method} holds every limit, but the schedules cause {_describe(flow, broken)}.")
    yield from islice(_list_faults(flow, result), 2 * PLACES_NAMED)


def _list_faults(flow: PowerFlow, result: Result) -> Iterator[Fault]:
    possible = {_key(breach): breach for breach in flow.limits.breaches(flow.states, 1 - MARGIN_ROUNDING)}
    for place, listed in enumerate(result.violations):
        found, at = possible.pop(_key(listed), None), pointer("violations", place)
        if found is None:
            yield Fault(at, f"the schedules cause no further {listed.kind} {_place(listed)} in period {listed.period}.")
        elif not abs(found.value - listed.value) + abs(found.limit - listed.limit) <= LEVEL_ROUNDING * found.value:
            yield Fault(at, f"has {listed.value:.7g} for {listed.limit:g}, but there is {_describe(flow, found)}.")
    for breach in flow.limits.breaches(flow.states, 1 + MARGIN_ROUNDING) if possible else ():
        if _key(breach) in possible:
            yield Fault("/violations", f"lacks {_describe(flow, breach)}.")


def _key(violation: Violation | Breach) -> tuple[str, str, str | None, int]:
    return violation.kind, violation.id, violation.phases, violation.period


def _place(violation: Violation | Breach) -> str:
    place = f'{"on branch" if violation.kind == "overload" else "at bus"} "{violation.id}"'
    return f"{place} on {violation.phases}" if violation.phases else place


def _describe(flow: PowerFlow, breach: Breach) -> str:
    when = flow.circuit.case.horizon.label(breach.period)
    return f"an {breach.kind} {_place(breach)} in {when}: {breach.value:.7g} against a limit of {breach.limit:g}"
