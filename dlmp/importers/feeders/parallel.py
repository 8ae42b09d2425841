"""Merges parallel branches, which have an exact equivalent that keeps a feeder a tree."""

from collections import defaultdict

from dlmp.importers.feeders.draft import Branch, Draft


def merge_parallel(draft: Draft) -> None:
    """Buses that closed switches join count as one, as the busbars on either side of two transformers do."""
    leader = {bus: bus for bus in draft.buses}

    def busbar(bus: str) -> str:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    closed = [branch for branch in draft.branches if branch.closed]
    for switch in filter(_is_ideal, closed):
        if busbar(switch.from_bus) == busbar(switch.to_bus):
            switch.closed = False
            draft.warn("Switches that only close a ring of other switches are opened", switch.id)
        leader[busbar(switch.from_bus)] = busbar(switch.to_bus)

    groups: dict[object, list[Branch]] = defaultdict(list)
    for branch in closed:
        ends = frozenset((busbar(branch.from_bus), busbar(branch.to_bus)))
        if branch.ohm and len(ends) == 2:
            groups[id(branch) if branch.taps else ends].append(branch)
        elif branch.ohm and branch.ratio == 1 and branch.from_bus != branch.to_bus and not branch.shift_degrees:
            branch.closed = False
            draft.warn("Branches that closed switches bypass are opened", branch.id)

    absorbed = set()
    for first, *others in groups.values():
        for branch in others:
            if busbar(branch.from_bus) != busbar(first.from_bus):
                turn(draft, branch)
        if others and all((branch.shift_degrees - first.shift_degrees) % 360 == 0 for branch in others):
            _merge(draft, [first, *others])
            absorbed |= {id(branch) for branch in others}
    draft.branches = [branch for branch in draft.branches if id(branch) not in absorbed]


def _is_ideal(branch: Branch) -> bool:
    return not branch.ohm and branch.ratio == 1 and branch.from_bus != branch.to_bus


def turn(draft: Draft, branch: Branch) -> None:
    """The same branch, seen from its other end."""
    branch.ohm *= (branch.ratio * draft.buses[branch.from_bus].kv / draft.buses[branch.to_bus].kv) ** 2
    branch.rating_kva = branch.rating_kva and branch.rating_kva / branch.ratio
    branch.from_bus, branch.to_bus = branch.to_bus, branch.from_bus
    branch.ratio, branch.shift_degrees = 1 / branch.ratio, -branch.shift_degrees
    branch.reach = branch.reach and (1 / branch.reach[1], 1 / branch.reach[0])


def _merge(draft: Draft, group: list[Branch]) -> None:
    """The first becomes the sum of all. Where taps differ, the current that circulates shows as a shunt at each end."""
    first = group[0]
    admittances = [1 / branch.ohm / draft.siemens_per_kva(branch.to_bus) for branch in group]
    at_to, mutual, at_from = (
        sum(y / branch.ratio**power for y, branch in zip(admittances, group, strict=True)) for power in range(3)
    )
    series = at_to
    if any(branch.ratio != first.ratio for branch in group):
        first.ratio = abs(at_to / mutual)
        series = mutual * first.ratio
        draft.buses[first.from_bus].shunt_kva += (at_from - series / first.ratio**2).conjugate()
        draft.buses[first.to_bus].shunt_kva += (at_to - series).conjugate()
    limits = [b.rating_kva * abs(series / y) for y, b in zip(admittances, group, strict=True) if b.rating_kva]
    first.rating_kva = min(limits, default=None)
    first.ohm = 1 / series / draft.siemens_per_kva(first.to_bus)
    first.id = " + ".join(branch.id for branch in group)[:250]
    draft.warn("Parallel branches are merged into one", first.id)
