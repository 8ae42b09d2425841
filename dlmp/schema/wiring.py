"""Checks a network's branches against their buses: phases, matrices, taps, loops and what feeds each conductor."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from dlmp.connections import NEUTRAL, ends
from dlmp.errors import Fault, listing
from dlmp.schema.network import Branch, Bus, Network
from dlmp.schema.topology import Joined, describe_loop

LOOPS_TRACED = 50
"""Each costs a walk of the network, and nobody reads more."""
ASYMMETRY = 1e-6
"""As a share of a matrix's largest entry: what rounding in another tool's file may leave."""

_MATRICES = ("r_ohm", "x_ohm", "b_us")
_BALANCED = [("a", "a")]
_NO_PHASES = "but no bus has `phases`, so the network is balanced. Give the buses their `phases`"

Windings = Sequence[tuple[str, str]]


def wiring_faults(
    network: Network, branches: Mapping[int, Branch], buses: Mapping[str, Bus], at: str, *, is_connected: bool
) -> list[Fault]:
    """Of the given branches, by their places, whose own fields and buses are sound."""
    has_phases, faults = network.has_phases, list[Fault]()
    wired: dict[int, Windings] = {}
    for index, branch in branches.items():
        start, end = buses[branch.from_bus], buses[branch.to_bus]
        windings = branch.windings(start, end) if has_phases else _BALANCED
        found = list(_phase_faults(branch, start, end, windings) if has_phases else _balanced_faults(branch))
        if has_phases and not found:
            found += _size_faults(branch, len(windings))
        if branch.closed and not found:
            wired[index] = windings
        found += _tap_faults(branch)
        faults += (Fault(f"{at}/branches/{index}/{field}", f'branch "{branch.id}": {text}.') for field, text in found)
    faults += _loop_faults(branches, wired, at)
    for index, bus in enumerate(network.buses if has_phases else ()):
        if bus.three_wire and (len(bus.conductors) < 2 or "1" in bus.conductors):
            detail = f'bus "{bus.id}" is `three_wire`, which needs two or three of the conductors abc.'
            faults.append(Fault(f"{at}/buses/{index}/three_wire", detail))
    is_whole = is_connected and len(branches) == len(network.branches) and len(buses) == len(network.buses)
    if has_phases and is_whole and not faults and network.substation and network.substation.bus in buses:
        faults += _unfed_faults(network, wired, at)
    return faults


def _balanced_faults(branch: Branch) -> Iterator[tuple[str, str]]:
    if branch.phases and sorted(branch.phases) != list("abc"):
        yield "phases", f"it has `phases`, {_NO_PHASES}"
    for field in ("from_phases", "to_phases", *_MATRICES, "ratio"):
        if type(getattr(branch, field)) is list:
            yield field, f"`{field}` is a list, {_NO_PHASES}"


def _phase_faults(branch: Branch, start: Bus, end: Bus, windings: Windings) -> Iterator[tuple[str, str]]:
    if branch.from_phases or branch.to_phases:
        if len(branch.from_phases or ()) != len(branch.to_phases or ()):
            yield "to_phases", "`from_phases` and `to_phases` are paired in order, so they need as many windings each"
            return
        if branch.phases:
            yield "phases", "it has both `phases` and windings. A line has the first, and a transformer the second"
    elif not windings:
        detail = f'bus "{start.id}" has the conductors {start.conductors} and bus "{end.id}" has {end.conductors}'
        yield "to_bus", f"{detail}, so no line can join them. Give a transformer `from_phases` and `to_phases`"
    for side, (field, bus) in enumerate((("from_phases", start), ("to_phases", end))):
        if lacking := sorted({name for pair in windings for name in pair[side]} - {NEUTRAL, *bus.conductors}):
            detail = f'bus "{bus.id}" lacks the phase {listing(lacking)}: its conductors are {bus.conductors}'
            yield field if branch.from_phases else "phases", detail


def _size_faults(branch: Branch, size: int) -> Iterator[tuple[str, str]]:
    each = f"{'pair of windings' if branch.from_phases else 'conductor'}, and it has {size}"
    for field in _MATRICES:
        matrix = getattr(branch, field)
        if type(matrix) is not list:
            continue
        if len(matrix) != size or any(len(row) != size for row in matrix):
            shape = f"{len(matrix)} rows of {listing(dict.fromkeys(map(len, matrix))) or 0} numbers"
            yield field, f"`{field}` has {shape}. It needs a row and a column for each {each}"
            continue
        slack = ASYMMETRY * max(abs(entry) for row in matrix for entry in row)
        if any(abs(matrix[i][j] - matrix[j][i]) > slack for i in range(size) for j in range(i)):
            yield field, f"`{field}` is not symmetric. Give the whole matrix, not one triangle"
        if field == "r_ohm" and any(matrix[i][i] < 0 for i in range(size)):
            yield field, "`r_ohm` is negative on its diagonal"
    for field, zero in (("r_ohm", "r0_ohm"), ("x_ohm", "x0_ohm")):
        if type(getattr(branch, field)) is list and getattr(branch, zero) is not None:
            yield zero, f"`{zero}` goes with a number, but `{field}` is a matrix. Remove one of them"
    if type(branch.ratio) is list and len(branch.ratio) != size:
        yield "ratio", f"`ratio` has {len(branch.ratio)} numbers. It needs one, or one for each {each}"


def _tap_faults(branch: Branch) -> Iterator[tuple[str, str]]:
    low, high = branch.ratio_min, branch.ratio_max
    if low is not None and high is not None:
        if low > high:
            yield "ratio_min", f"`ratio_min` {low:g} is above `ratio_max` {high:g}. Set both, in order"
    elif low or high or branch.ratio_step:
        yield "ratio_max" if low else "ratio_min", "a tap changer needs both `ratio_min` and `ratio_max`"


def _loop_faults(branches: Mapping[int, Branch], wired: Mapping[int, Windings], at: str) -> Iterator[Fault]:
    """Nothing would decide how much current goes round a loop with no impedance."""
    joined, loops = Joined(), 0
    shorts: list[Branch] = []
    for index, windings in wired.items():
        branch = branches[index]
        if branch.from_bus == branch.to_bus:
            yield Fault(f"{at}/branches/{index}", f'branch "{branch.id}" joins bus "{branch.to_bus}" to itself.')
            continue
        are_apart = [
            joined.join((branch.from_bus, frozenset(ends(start))), (branch.to_bus, frozenset(ends(end))))
            for place, (start, end) in enumerate(windings)
            if _has_no_impedance(branch, place)
        ]
        if all(are_apart):
            shorts += [branch] if are_apart else []
            continue
        loops += 1
        loop = describe_loop(shorts, branch) if loops <= LOOPS_TRACED else "a loop"
        way_out = 'Give one of its branches some, or open one with "closed": false'
        yield Fault(f"{at}/branches/{index}", f'branch "{branch.id}" closes {loop}, which has no impedance. {way_out}.')


def _has_no_impedance(branch: Branch, place: int) -> bool:
    return not any(ohms[place][place] if isinstance(ohms, list) else ohms for ohms in (branch.r_ohm, branch.x_ohm))


def _unfed_faults(network: Network, wired: Mapping[int, Windings], at: str) -> Iterator[Fault]:
    """A winding that has both its ends fed feeds the ends of its partner."""
    feeds = defaultdict(list)
    for index, windings in wired.items():
        branch = network.branches[index]
        for start, end in windings:
            sides = [
                {(bus, name) for name in winding if name != NEUTRAL}
                for bus, winding in ((branch.from_bus, start), (branch.to_bus, end))
            ]
            for needed, given in (sides, sides[::-1]):
                for conductor in needed:
                    feeds[conductor].append((needed, given))
    root = next(bus for bus in network.buses if bus.id == network.substation.bus)
    queue = [(root.id, name) for name in root.conductors]
    fed = set(queue)
    for conductor in queue:
        for needed, given in feeds[conductor]:
            if needed <= fed:
                queue += given - fed
                fed |= given
    for index, bus in enumerate(network.buses):
        unfed = [name for name in bus.conductors if (bus.id, name) not in fed]
        if unfed:
            detail = f'nothing feeds the conductor {listing(unfed)} of bus "{bus.id}"'
            yield Fault(f"{at}/buses/{index}/phases", f"{detail}. Add it to a closed branch, or list fewer `phases`.")
