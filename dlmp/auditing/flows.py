"""The published voltages, flows and violations against a power flow of the published schedules."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dlmp.arrays import Pairs
from dlmp.auditing.circuit import BASE_KVA, Circuit
from dlmp.auditing.findings import PLACES_NAMED, ROUNDING, Rows, kw_slack, mismatch
from dlmp.auditing.layout import rows_of
from dlmp.auditing.limits import LOADING_MARGIN, Breach, Limits
from dlmp.errors import Fault, listing, pointer
from dlmp.schema.result import Result, Violation

SOURCE = "the power flow of the schedules gives"
HARD_MARGIN = 0.1
"""The share of a listed violation's margin by which a hard limit may be missed."""
MARGIN_ROUNDING = 0.001
"""A violation that is within this share of the margin may be listed or not."""
LEVEL_ROUNDING = 10 * ROUNDING
"""Of a loading or a violation's value, which carry the rounding of both a flow and a voltage."""


class PowerFlow:
    """Of the published schedules, at the published substation voltage. Each array has a row per period, in per unit."""

    def __init__(self, circuit: Circuit, result: Result, demand_kva: Pairs) -> None:
        source = circuit.case.network.substation
        self.circuit, self.limits = circuit, Limits(circuit)
        self.draw = circuit.loads._replace(constant=circuit.loads.constant + demand_kva / BASE_KVA)
        self.states = circuit.power_flow(self.draw, np.clip(result.substation.v_pu, source.v_min_pu, source.v_max_pu))
        self.voltage, self.current = self.states[:, circuit.voltages], self.states[:, circuit.currents]
        self.supply = circuit.supply(self.states)
        self.entering = self.voltage[:, circuit.start] / circuit.ratio * self.current.conj()

    def collapse(self) -> Fault | None:
        periods = np.flatnonzero(~np.isfinite(self.states).all(axis=1)).tolist()
        when = listing(map(self.circuit.case.horizon.label, periods), most=6)
        cause = "the voltage collapses and the power flow has no solution"
        return Fault("/bids", f"The feeder cannot carry its load in {when}: {cause}.") if periods else None


def substation_row(result: Result) -> Rows:
    return Rows("substation", [0], [result.substation], result.horizon)


def range_faults(circuit: Circuit, result: Result) -> Iterator[Fault]:
    limits, row = circuit.case.network.substation, substation_row(result)
    v_pu = row.table("v_pu")
    return row.faults(
        "v_pu",
        np.maximum(limits.v_min_pu - v_pu, v_pu - limits.v_max_pu) - ROUNDING,
        lambda at: f"`v_pu` is {v_pu[at]:.7g}, outside its range of {limits.v_min_pu:g} to {limits.v_max_pu:g}.",
    )


def balance_faults(circuit: Circuit, result: Result, buses: Rows, demand_kva: Pairs) -> Iterator[Fault]:
    """Each bus's own balance, from published numbers alone, which shows at which bus a schedule has changed."""
    branches, v_pu = rows_of(result, "branches", [branch.id for branch in circuit.branches]), buses.table("v_pu")
    entering = branches.table("kw") + 1j * branches.table("kvar")
    current_kva = np.abs(entering) * circuit.ratio[:, None] / v_pu[circuit.start]
    leaving = entering - circuit.z[:, None] * current_kva**2 / BASE_KVA

    left = -circuit.loads.at(v_pu.T).T * BASE_KVA
    left[circuit.substation] += np.array(result.substation.kw) + 1j * np.array(result.substation.kvar)
    throughput = np.abs(left)
    for columns, power in ((circuit.start, -entering), (circuit.end, leaving)):
        np.add.at(left, columns, power)
        np.add.at(throughput, columns, np.abs(power))
    taken = demand_kva.T

    def describe(at: tuple[int, int]) -> str:
        gap, bus = taken[at] - left[at], circuit.buses[at[0]].id
        part, unit = ("real", "kW") if abs(gap.real) >= abs(gap.imag) else ("imag", "kvar")
        names = [f'"{bid.id}"' for bid in circuit.case.bids if bid.bus == bus]
        names += [f'agent "{total.agent}"' for total in result.agents if total.bus == bus]
        numbers = mismatch(getattr(taken[at], part), "the flows and loads there leave them", getattr(left[at], part))
        return f"in {unit}, its schedules ({listing(names) or 'it has none'}) take {numbers}."

    for fault in buses.faults("id", np.abs(taken - left) - 2 * kw_slack(throughput), describe):
        yield fault._replace(pointer=fault.pointer.partition("/id")[0])


def flow_faults(flow: PowerFlow, result: Result, buses: Rows) -> Iterator[Fault]:
    yield from buses.compare("v_pu", np.abs(flow.voltage).T, ROUNDING, SOURCE)
    supply, row = flow.supply[None] * BASE_KVA, substation_row(result)
    yield from row.compare("kw", supply.real, kw_slack(np.abs(supply)), SOURCE)
    yield from row.compare("kvar", supply.imag, kw_slack(np.abs(supply)), SOURCE)

    everything = flow.circuit.case.network.branches
    closed = [index for index, branch in enumerate(everything) if branch.closed]
    entering = np.zeros((len(everything), len(flow.states)), dtype=complex)
    current, loss = np.zeros((2, *entering.shape))
    entering[closed], current[closed] = flow.entering.T * BASE_KVA, np.abs(flow.current.T)
    loss[closed] = flow.circuit.z.real[:, None] * current[closed] ** 2 * BASE_KVA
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
            yield Fault(at, f'the schedules cause no further {listed.kind} at "{listed.id}" in period {listed.period}.')
        elif not abs(found.value - listed.value) + abs(found.limit - listed.limit) <= LEVEL_ROUNDING * found.value:
            yield Fault(at, f"has {listed.value:.7g} for {listed.limit:g}, but there is {_describe(flow, found)}.")
    for breach in flow.limits.breaches(flow.states, 1 + MARGIN_ROUNDING) if possible else ():
        if _key(breach) in possible:
            yield Fault("/violations", f"lacks {_describe(flow, breach)}.")


def _key(violation: Violation | Breach) -> tuple[str, str, int]:
    return violation.kind, violation.id, violation.period


def _describe(flow: PowerFlow, breach: Breach) -> str:
    place = f'{"on branch" if breach.kind == "overload" else "at bus"} "{breach.id}"'
    when = flow.circuit.case.horizon.label(breach.period)
    return f"an {breach.kind} {place} in {when}: {breach.value:.7g} against a limit of {breach.limit:g}"
