"""Checks that a network's closed branches form one tree around the substation."""

from collections import defaultdict, deque
from collections.abc import Iterator

from dlmp.errors import Fault, listing
from dlmp.schema.network import Branch, Network

LOOPS_TRACED = 50


def tree_faults(network: Network, bus_index: dict[str, int], at: str) -> Iterator[Fault]:
    """Loops and islands. A branch with a missing or unknown end is passed over: that is a fault of its own."""
    leader = {bus: bus for bus in bus_index}

    def find(bus: str) -> str:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    neighbours: dict[str, list[tuple[str, Branch]]] = defaultdict(list)
    loops = 0
    for index, branch in enumerate(network.branches):
        start, end = branch.from_bus, branch.to_bus
        if branch.closed is False or start not in leader or end not in leader:
            continue
        if find(start) != find(end):
            leader[find(start)] = find(end)
            neighbours[start].append((end, branch))
            neighbours[end].append((start, branch))
            continue
        loops += 1
        loop = _describe_loop(neighbours, branch) if loops <= LOOPS_TRACED else "a loop"
        yield Fault(
            f"{at}/branches/{index}",
            f'branch "{branch.id}" closes {loop}. Open one of its branches with "closed": false.',
        )

    root = network.substation and network.substation.bus
    if root not in leader:
        return
    islands = defaultdict(list)
    for bus in bus_index:
        if find(bus) != find(root):
            islands[find(bus)].append(bus)
    for buses in islands.values():
        names = listing((f'"{bus}"' for bus in buses), most=30)
        subject = f"bus {names} is" if len(buses) == 1 else f"buses {names} are"
        yield Fault(
            f"{at}/buses/{bus_index[buses[0]]}",
            f'{subject} an island, with no closed path to the substation "{root}". '
            "Add or close a branch, or remove the island.",
        )


def _describe_loop(neighbours: dict[str, list[tuple[str, Branch]]], closing: Branch) -> str:
    reached_by = {closing.to_bus: (closing.to_bus, closing)}
    queue = deque([closing.to_bus])
    while closing.from_bus not in reached_by:
        bus = queue.popleft()
        for neighbour, branch in neighbours[bus]:
            if neighbour not in reached_by:
                reached_by[neighbour] = (bus, branch)
                queue.append(neighbour)
    buses, branches = [closing.from_bus], [closing]
    while buses[-1] != closing.to_bus:
        bus, branch = reached_by[buses[-1]]
        buses.append(bus)
        branches.append(branch)
    path = " - ".join(buses if len(buses) <= 60 else [*buses[:30], "...", *buses[-30:]])
    names = listing((f'"{branch.id}"' for branch in branches), most=60)
    return f"the loop {path} (branches {names})"
