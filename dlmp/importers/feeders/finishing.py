"""Turns a draft into a case with one substation, and says what that took."""

from dlmp.errors import InputError, listing, suggestion
from dlmp.importers.feeders.document import case_of
from dlmp.importers.feeders.draft import Choices, Draft, quoted
from dlmp.importers.feeders.flow import flow_of, keep_supplied
from dlmp.importers.feeders.generators import fix_generators
from dlmp.importers.feeders.parallel import turn
from dlmp.importers.feeders.phasing import Wired, wire_up
from dlmp.importers.feeders.standing import compare_with_source, report_limits
from dlmp.schema.case import Case
from dlmp.schema.topology import describe_loop, walk
from dlmp.text import shown

LARGEST_SHIFT_DEGREES = 1.0
"""What may be left of the phase shifts round a loop. More drives a flow that the case would plainly lack."""


def finish(draft: Draft, name: str, choices: Choices) -> Case:
    for branch in () if choices.taps else draft.branches:
        branch.reach, branch.ganged = branch.ratio_range(), bool(branch.taps and branch.taps.ganged)
        branch.taps = None
    root = _choose_substation(draft, choices.substation)
    v_pu = draft.sources[root] if root in draft.sources else _cut_above(draft, root)
    keep_supplied(draft, root)
    for bus in draft.sources:
        if bus != root and bus in draft.buses:
            given = [-draft.solved.by_source[bus]] if draft.solved and bus in draft.solved.by_source else []
            draft.warn("The substation also supplies the buses of other sources, which are left out", bus, kva=given)
    _check_shifts(draft, root)
    _apply_limits(draft, choices)
    _make_tap_changers(draft, choices)
    case = case_of(draft, name, root, v_pu, with_taps=True)

    has_generators = bool(draft.holders or draft.offered)
    if solution := fix_generators(draft, root, v_pu):
        compare_with_source(draft, root, solution)
        report_limits(draft, case, solution)
    return case_of(draft, name, root, v_pu, with_taps=True) if has_generators else case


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
    if solution is None and len(draft.sources) == 1 and is_fed:
        source, source_pu = next(iter(draft.sources.items()))
        keep_supplied(draft, source)
        solution = flow_of(draft, source, source_pu).solve()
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
        taps = branch.taps
        if taps.is_at_to_bus and isinstance(branch, Wired):
            branch.turn(draft)
        elif taps.is_at_to_bus:
            turn(draft, branch)
        branch.taps = taps._replace(is_at_to_bus=False)
    if choices.taps and not any(branch.taps for branch in draft.branches):
        draft.warn("The feeder has no regulator with a range of taps, so --taps makes no tap changer")
    if choices.phases and not draft.has_phases:
        draft.warn("This format has no phases, so the feeder is balanced in spite of --phases")
