"""Turns a draft into a case with one substation and a tree, and says what that took."""

from collections import Counter
from typing import Any

from dlmp.errors import Fault, InputError, listing, suggestion
from dlmp.files import parse_case
from dlmp.importers.feeders.draft import Choices, Draft, Solution, quoted
from dlmp.importers.feeders.flow import Flow
from dlmp.importers.feeders.parallel import merge_parallel
from dlmp.schema.case import Case
from dlmp.schema.topology import walk
from dlmp.text import shown

HORIZON = {"start": "2026-07-15T00:00:00+00:00", "period_minutes": 60, "periods": 1}
PRICE = 50.0
FAULTS_LISTED = 20
VOLTAGE_MARGIN_PU, LOADING_MARGIN = 0.001, 1.01
"""As for a result's violations."""


def finish(draft: Draft, name: str, choices: Choices) -> Case:
    root = _choose_substation(draft, choices.substation)
    v_pu = draft.sources[root] if root in draft.sources else _cut_above(draft, root)
    _keep_supplied(draft, root)
    merge_parallel(draft)
    _apply_limits(draft, choices)
    case = _validated(draft, name, root, v_pu)

    flow = Flow(draft, root, v_pu)
    solution = flow.solve()
    if solution is None:
        draft.warn(
            "The feeder's power flow has no solution at these loads and voltage settings. "
            "Check the units of its loads and impedances"
        )
    else:
        _compare_with_source(draft, root, solution)
        if not draft.bids:
            _report_broken_limits(draft, case, flow, solution)
    if not draft.holders:
        return case
    for holder, kvar in zip(draft.holders, flow.held_kvar, strict=True):
        kw, kvar = max(holder.kw, 0.0), _tidy(kvar) if solution else 0.0
        draft.add_load(holder.id, holder.bus, kw - holder.kw)
        output = {"min_kw": kw, "max_kw": kw, "min_kvar": kvar, "max_kvar": kvar}
        draft.bids.append({"id": holder.id, "type": "generator", "bus": holder.bus, "cost": 0.0, **output})
        draft.warn(
            "Voltage-controlled generators become bids that are fixed at their output in a power flow, and no "
            "longer hold a voltage. Give them a range and a cost to let the market dispatch them",
            holder.id,
        )
    return _validated(draft, name, root, v_pu)


def _choose_substation(draft: Draft, wanted: str | None) -> str:
    if wanted is None and len(draft.sources) == 1:
        return next(iter(draft.sources))
    sources = listing(
        (shown(bus) + (f" ({shown(label)})" if (label := draft.buses[bus].label) else "") for bus in draft.sources), 30
    )
    if wanted is None and not draft.sources:
        raise InputError("The feeder has no source in service. Name the bus that feeds it with --substation.")
    if wanted is None:
        raise InputError(
            f"The feeder has {len(draft.sources)} sources, at buses {sources}. Pick one with --substation."
        )
    if wanted in draft.buses:
        return wanted
    folded = wanted.strip().casefold()
    matches = [id for id, bus in draft.buses.items() if folded and folded in (id.casefold(), bus.label.casefold())]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"The substation {shown(wanted)} may be any of the buses {quoted(*matches)}. Give its id.")
    way_out = f" The sources are at {sources}." if sources else ""
    raise InputError(f"The substation {shown(wanted)} is not a bus.{suggestion(wanted, draft.buses)}{way_out}")


def _cut_above(draft: Draft, root: str) -> float:
    """Leaves out what lies between the sources and a substation further down, and returns the voltage there."""
    beside = [branch for branch in draft.branches if root not in (branch.from_bus, branch.to_bus)]
    above = {*draft.sources, *(step.down for step in walk(beside, *draft.sources))}
    solution = draft.solved
    if solution is None and len(draft.sources) == 1 and not draft.holders:
        merge_parallel(draft)
        flow = Flow(draft, *next(iter(draft.sources.items())))
        reached = {*draft.sources, *(step.down for step in flow.steps)}
        is_tree = sum(branch.closed and branch.from_bus in reached for branch in draft.branches) == len(flow.steps)
        solution = flow.solve() if is_tree else None
    v_pu = solution.v_pu.get(root, 1.0) if solution else 1.0
    draft.warn(f"The substation {shown(root)} is not a source in the file. It is held at {v_pu:.4f} pu")
    _remove(draft, above, "Buses above the substation are left out")
    return v_pu


def _keep_supplied(draft: Draft, root: str) -> None:
    supplied = {root, *(step.down for step in walk(draft.branches, root))}
    _remove(draft, draft.buses.keys() - supplied, "Buses with no closed path to the substation are left out")
    for bus in draft.sources:
        if bus != root and bus in supplied:
            draft.warn("The substation also supplies the buses of other sources, which are left out", bus)


def _remove(draft: Draft, buses: set[str], warning: str) -> None:
    if not buses:
        return
    kw = sum(load.kva.real for load in draft.loads if load.bus in buses)
    draft.warn(f"{warning}, with all that is on them ({kw:,.1f} kW of load)", *(b for b in draft.buses if b in buses))
    draft.buses = {id: bus for id, bus in draft.buses.items() if id not in buses}
    draft.branches = [branch for branch in draft.branches if not {branch.from_bus, branch.to_bus} & buses]
    draft.loads = [load for load in draft.loads if load.bus not in buses]
    draft.holders = [holder for holder in draft.holders if holder.bus not in buses]
    draft.bids = [bid for bid in draft.bids if bid["bus"] not in buses]
    draft.solved = None if kw else draft.solved


def _apply_limits(draft: Draft, choices: Choices) -> None:
    for id, bus in draft.buses.items():
        bus.v_min_pu = bus.v_min_pu if choices.v_min_pu is None else choices.v_min_pu
        bus.v_max_pu = bus.v_max_pu if choices.v_max_pu is None else choices.v_max_pu
        if None in (bus.v_min_pu, bus.v_max_pu) and id not in draft.sources:
            draft.warn("Where the file gives no voltage limits, they are 0.95 and 1.05 pu")
    for branch in () if choices.ratings else draft.branches:
        branch.rating_kva = None


def _validated(draft: Draft, name: str, root: str, v_pu: float) -> Case:
    buses = [
        _stated(id=id, kv=bus.kv, v_min_pu=bus.v_min_pu, v_max_pu=bus.v_max_pu, x=bus.x, y=bus.y)
        | _stated(shunt_kw=bus.shunt_kva.real or None, shunt_kvar=bus.shunt_kva.imag or None)
        for id, bus in draft.buses.items()
    ]
    branches = [
        _stated(id=b.id, from_bus=b.from_bus, to_bus=b.to_bus, r_ohm=b.ohm.real, x_ohm=b.ohm.imag)
        | _stated(ratio=None if _tidy(b.ratio) == 1 else b.ratio, rating_kva=b.rating_kva, closed=b.closed and None)
        for b in draft.branches
    ]
    loads = [
        _stated(id=id, bus=bus, kw=kva.real, kvar=kva.imag)
        | _stated(impedance_share=shares.impedance or None, current_share=shares.current or None)
        for id, bus, kva, shares in draft.loads
    ]
    network = {"substation": _stated(bus=root, v_min_pu=v_pu, v_max_pu=v_pu), "buses": buses}
    document = {
        "name": name,
        "horizon": HORIZON,
        "wholesale": {"price": PRICE},
        "network": network | {"branches": _numbered(branches)},
        "loads": _numbered(loads),
        "bids": _numbered([_stated(**bid) for bid in draft.bids]),
    }
    try:
        return parse_case(document)
    except InputError as error:
        faults = [_about_the_source(fault) for fault in error.faults[:FAULTS_LISTED]]
        if more := len(error.faults) - len(faults):
            faults.append(Fault("", f"There are {more:,} more faults."))
        raise InputError(faults) from None


def _about_the_source(fault: Fault) -> Fault:
    """The user has no JSON to point into yet."""
    cause, is_loop, _ = fault.detail.partition(' Open one of its branches with "closed"')
    if is_loop:
        return Fault("", f"The feeder is meshed: {cause} Only radial feeders can be cleared, so open one of them.")
    return Fault("the substation's voltage" if fault.pointer.startswith("/network/substation") else "", fault.detail)


def _stated(**fields: Any) -> dict[str, Any]:
    return {name: _tidy(v) if isinstance(v, float) else v for name, v in fields.items() if v is not None}


def _tidy(number: float) -> float:
    """Without the noise that a change of units leaves in the last digits."""
    return float(f"{number:.12g}") + 0.0


def _numbered(items: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Other tools let names repeat."""
    taken, repeats = {item["id"] for item in items}, Counter[str]()
    for item in items:
        name = item["id"]
        repeats[name] += 1
        while repeats[name] > 1 and item["id"] in taken:
            item["id"] = f"{name} ({repeats[name]})"
            repeats[name] += item["id"] in taken
        taken.add(item["id"])
    return items


def _compare_with_source(draft: Draft, root: str, solution: Solution) -> None:
    if draft.solved is None or list(draft.sources) != [root]:
        return
    gaps = {bus: abs(v_pu - draft.solved.v_pu[bus]) for bus, v_pu in solution.v_pu.items() if bus in draft.solved.v_pu}
    worst = max(gaps, key=gaps.__getitem__)
    draft.warn(
        f"This equivalent draws {solution.kva.real:,.1f} kW where the three-phase model draws "
        f"{draft.solved.kva.real:,.1f} kW. Its voltages differ from the mean of a bus's phases by at most "
        f"{gaps[worst]:.4f} pu, at {shown(worst)}"
    )


def _report_broken_limits(draft: Draft, case: Case, flow: Flow, solution: Solution) -> None:
    beyond = {
        bus.id: max(bus.v_min_pu - solution.v_pu[bus.id], solution.v_pu[bus.id] - bus.v_max_pu)
        for bus in case.network.buses
        if bus.id != case.network.substation.bus
    }
    if buses := sorted((bus for bus in beyond if beyond[bus] > VOLTAGE_MARGIN_PU), key=lambda bus: -beyond[bus]):
        draft.warn(
            f"At the file's own loads, voltages reach {solution.v_pu[buses[0]]:.3f} pu and break their limits, so "
            "prices will carry a steep penalty until bids relieve them or --v-min and --v-max widen them",
            *buses,
        )
    for branch, up, down in flow.steps:
        kva = abs(flow.current[down]) * (1 if up == branch.from_bus else branch.ratio)
        if branch.rating_kva and kva > branch.rating_kva * LOADING_MARGIN:
            draft.warn(
                "At the file's own loads, branches are over their ratings, so prices will carry a steep penalty "
                "until bids relieve them or --no-ratings lifts them",
                branch.id,
            )
