"""Turns a draft into a case with one substation, and says what that took."""

from dlmp.connections import Point, own_connections
from dlmp.errors import InputError, listing, suggestion
from dlmp.importers.feeders.document import case_of, tidy
from dlmp.importers.feeders.draft import VOLTAGE_MARGIN_PU, Choices, Draft, Solution, quoted
from dlmp.importers.feeders.flow import flow_of, keep_supplied
from dlmp.importers.feeders.parallel import merge_parallel, turn
from dlmp.importers.feeders.phasing import Wired, wire_up
from dlmp.schema.case import Case
from dlmp.schema.topology import describe_loop, walk
from dlmp.text import shown

LARGEST_SHIFT_DEGREES = 1.0
"""What may be left of the phase shifts round a loop. More drives a flow that the case would plainly lack."""
CLOSE_PU, CLOSE_SHARE = 0.001, 0.005
"""A model with phases that is further from its own tool, in a voltage or in its power, has lost something."""


def finish(draft: Draft, name: str, choices: Choices) -> Case:
    for branch in () if choices.taps else draft.branches:
        branch.taps = None
    root = _choose_substation(draft, choices.substation)
    v_pu = draft.sources[root] if root in draft.sources else _cut_above(draft, root)
    keep_supplied(draft, root)
    for bus in draft.sources:
        if bus != root and bus in draft.buses:
            draft.warn("The substation also supplies the buses of other sources, which are left out", bus)
    _check_shifts(draft, root)
    _apply_limits(draft, choices)
    _make_tap_changers(draft, choices)
    case = case_of(draft, name, root, v_pu, with_taps=True)

    flow = flow_of(draft, root, v_pu)
    solution = flow.solve()
    if solution is None:
        hint = ", with its bids at rest" if draft.bids else ". Check the units of its loads and impedances"
        if draft.holders:
            hint = f", once its generators' kvar are fixed, so they get none{hint}"
        draft.warn(f"The feeder's power flow has no solution at these loads and voltage settings{hint}")
    else:
        _compare_with_source(draft, root, solution)
        if not draft.bids:
            _report_broken_limits(draft, case, solution)
    if not draft.holders:
        return case
    for holder, kvar in zip(draft.holders, flow.held_kvar, strict=True):
        kw, kvar = max(holder.kw, 0.0), tidy(kvar) if solution else 0.0
        draft.add_load(holder.id, holder.bus, kw - holder.kw)
        output = {"min_kw": kw, "max_kw": kw, "min_kvar": kvar, "max_kvar": kvar}
        draft.bids.append({"id": holder.id, "type": "generator", "bus": holder.bus, "cost": 0.0, **output})
        draft.warn(
            "Voltage-controlled generators become bids that are fixed at their output in a power flow, and no "
            "longer hold a voltage. Give them a range and a cost to let the market dispatch them",
            holder.id,
        )
    return case_of(draft, name, root, v_pu, with_taps=True)


def _choose_substation(draft: Draft, wanted: str | None) -> str:
    if wanted is None and len(draft.sources) == 1:
        return next(iter(draft.sources))
    terminals = {added: bus for bus, added in draft.behind.items()}
    named = (terminals.get(bus, bus) for bus in draft.sources)
    sources = listing(
        (shown(bus) + (f" ({shown(label)})" if (label := draft.buses[bus].label) else "") for bus in named), 30
    )
    if wanted is None and not draft.sources:
        raise InputError("The feeder has no source in service. Name the bus that feeds it with --substation.")
    if wanted is None:
        raise InputError(
            f"The feeder has {len(draft.sources)} sources, at buses {sources}. Pick one with --substation."
        )
    if wanted in draft.buses:
        return draft.behind.get(wanted, wanted)
    folded = wanted.strip().casefold()
    matches = [id for id, bus in draft.buses.items() if folded and folded in (id.casefold(), bus.label.casefold())]
    if len(matches) == 1:
        return draft.behind.get(matches[0], matches[0])
    if matches:
        raise InputError(f"The substation {shown(wanted)} may be any of the buses {quoted(*matches)}. Give its id.")
    way_out = f" The sources are at {sources}." if sources else ""
    raise InputError(f"The substation {shown(wanted)} is not a bus.{suggestion(wanted, draft.buses)}{way_out}")


def _cut_above(draft: Draft, root: str) -> float:
    """Leaves out what lies between the sources and a substation further down, and returns the voltage there."""
    beside = [branch for branch in draft.branches if root not in (branch.from_bus, branch.to_bus)]
    above = {*draft.sources, *(step.down for step in walk(beside, *draft.sources))}
    is_fed = any(step.down == root for step in walk(draft.branches, *draft.sources))
    if draft.has_phases and is_fed:
        wire_up(draft, *draft.sources)
    solution = draft.solved
    if solution is None and len(draft.sources) == 1 and not draft.holders:
        if not draft.has_phases:
            merge_parallel(draft)
        solution = flow_of(draft, *next(iter(draft.sources.items()))).solve()
    if root not in draft.buses:
        raise InputError(f"None of the phases of the substation {shown(root)} has a supply. Name another bus.")
    v_pu = solution.v_pu.get(root, 1.0) if solution else 1.0
    held = "a balanced " if draft.has_phases else ""
    draft.warn(f"The substation {shown(root)} is not a source in the file. It is held at {held}{v_pu:.4f} pu")
    draft.remove(above & draft.buses.keys(), "Buses above the substation are left out")
    return v_pu


def _check_shifts(draft: Draft, root: str) -> None:
    """A case has no phase shifters, which is harmless only where their shifts cancel round every loop."""
    steps, lag = walk(draft.branches, root), {root: 0.0}
    for branch, up, down in steps:
        lag[down] = lag[up] + (branch.shift_degrees if up == branch.from_bus else -branch.shift_degrees)
    for branch in draft.branches:
        left = abs((lag[branch.from_bus] + branch.shift_degrees - lag[branch.to_bus] + 180) % 360 - 180)
        if branch.closed and left > LARGEST_SHIFT_DEGREES:
            loop = describe_loop([step.branch for step in steps], branch)
            raise InputError(
                f"Branch {shown(branch.id)} closes {loop}, round which the phase shifts add up to {left:.4g}°. "
                "A case cannot hold the flow that this drives. Correct the shifts, or open one of the branches."
            )
        if branch.closed and left > 1e-6:
            draft.warn("The flow that a phase shift of under 1° drives round a loop is left out", branch.id)


def _apply_limits(draft: Draft, choices: Choices) -> None:
    for id, bus in draft.buses.items():
        bus.v_min_pu = bus.v_min_pu if choices.v_min_pu is None else choices.v_min_pu
        bus.v_max_pu = bus.v_max_pu if choices.v_max_pu is None else choices.v_max_pu
        if None in (bus.v_min_pu, bus.v_max_pu) and id not in draft.sources:
            draft.warn("Where the file gives no voltage limits, they are 0.95 and 1.05 pu")
    for branch in () if choices.ratings else draft.branches:
        branch.rating_kva = None


def _make_tap_changers(draft: Draft, choices: Choices) -> None:
    """A case's steps are even in the ratio at `from_bus`, so that is where the tapped winding must be."""
    for branch in draft.branches:
        if not branch.taps:
            continue
        draft.warn("Regulators become tap changers, which the market sets in place of their controls", branch.id)
        if branch.taps.is_at_to_bus and isinstance(branch, Wired):
            branch.turn(draft)
        elif branch.taps.is_at_to_bus:
            turn(draft, branch)
    if choices.taps and not any(branch.taps for branch in draft.branches):
        draft.warn("The feeder has no regulator with a range of taps, so --taps makes no tap changer")
    if choices.phases and not draft.has_phases:
        draft.warn("This format has no phases, so the feeder is balanced in spite of --phases")


def _voltages(solution: Solution) -> dict[Point, float]:
    return dict(solution.by_connection) or {Point(bus): v_pu for bus, v_pu in solution.v_pu.items()}


def _compare_with_source(draft: Draft, root: str, solution: Solution) -> None:
    if draft.solved is None or list(draft.sources) != [root]:
        return
    found, expected = _voltages(solution), _voltages(draft.solved)
    gaps = {point: abs(v_pu - expected[point]) for point, v_pu in found.items() if point in expected}
    worst, kw, own_kw = max(gaps, key=gaps.__getitem__), solution.kva.real, draft.solved.kva.real
    if not draft.has_phases:
        draft.warn(
            f"This equivalent draws {kw:,.1f} kW where the three-phase model draws {own_kw:,.1f} kW. Its voltages "
            f"differ from the mean of a bus's phases by at most {gaps[worst]:.4f} pu, at {shown(worst.bus)}"
        )
        return
    is_close = gaps[worst] <= CLOSE_PU and abs(kw - own_kw) <= CLOSE_SHARE * abs(draft.solved.kva) + 0.05
    draft.warn(
        f"The case draws {kw:,.1f} kW where the model draws {own_kw:,.1f} kW in its own tool. Their voltages differ "
        f"by at most {gaps[worst]:.5f} pu, at {shown(worst.bus)} on {worst.connection}"
        + ("" if is_close else ". That is more than rounding: the case lacks something of the model")
    )


def _report_broken_limits(draft: Draft, case: Case, solution: Solution) -> None:
    voltages, beyond = _voltages(solution), []
    for bus in case.network.buses:
        for connection in own_connections(bus.conductors, bus.three_wire) if draft.has_phases else [None]:
            v_pu = voltages[Point(bus.id, connection)]
            excess = max(bus.v_min_pu - v_pu, v_pu - bus.v_max_pu)
            if excess > VOLTAGE_MARGIN_PU and bus.id != case.network.substation.bus:
                beyond.append((excess, v_pu, bus.id))
    if beyond:
        beyond.sort(key=lambda entry: -entry[0])
        draft.warn(
            f"At the file's own loads, voltages reach {beyond[0][1]:.3f} pu and break their limits, so "
            "prices will carry a steep penalty until bids relieve them or --v-min and --v-max widen them",
            *(bus for *_, bus in beyond),
        )
    for branch in solution.overloaded:
        draft.warn(
            "At the file's own loads, branches are over their ratings, so prices will carry a steep penalty "
            "until bids relieve them or --no-ratings lifts them",
            branch,
        )
