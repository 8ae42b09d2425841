"""Walks a network's closed branches, and checks that every bus reaches the substation."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from dlmp.errors import Fault, listing
from dlmp.schema.network import Network

Link = TypeVar("Link")
"""Anything with `from_bus`, `to_bus` and `closed`."""


class Step(NamedTuple, Generic[Link]):
    """A branch on the way out from a root."""

    branch: Link
    up: str
    down: str


def walk(branches: Iterable[Link], *roots: str, order: Callable[[Step[Link]], Any] | None = None) -> list[Step[Link]]:
    """A spanning tree of the closed branches that can be reached, breadth first.

    The branches that leave a bus come as they were given, or sorted by `order`.
    """
    neighbours: dict[str, list[Step[Link]]] = defaultdict(list)
    branch: Any
    for branch in branches:
        if branch.closed is not False:  # It is None in a damaged document.
            neighbours[branch.from_bus].append(Step(branch, branch.from_bus, branch.to_bus))
            neighbours[branch.to_bus].append(Step(branch, branch.to_bus, branch.from_bus))
    steps, queue, seen = [], list(roots), set(roots)
    for bus in queue:
        for step in sorted(neighbours[bus], key=order) if order else neighbours[bus]:
            if step.down not in seen:
                seen.add(step.down)
                queue.append(step.down)
                steps.append(step)
    return steps


class Joined:
    """Sets that grow together."""

    def __init__(self) -> None:
        self._leader: dict[Hashable, Hashable] = {}

    def leader(self, item: Hashable) -> Hashable:
        leader = self._leader
        while leader.setdefault(item, item) != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    def join(self, one: Hashable, other: Hashable) -> bool:
        """Whether they were apart."""
        one, other = self.leader(one), self.leader(other)
        self._leader[one] = other
        return one != other


def island_faults(network: Network, bus_index: dict[str, int], at: str) -> Iterator[Fault]:
    """A branch with a missing or unknown end is passed over: that is a fault of its own."""
    joined = Joined()
    for branch in network.branches:
        if branch.closed is not False and branch.from_bus in bus_index and branch.to_bus in bus_index:
            joined.join(branch.from_bus, branch.to_bus)
    find = joined.leader
    root = network.substation and network.substation.bus
    if root not in bus_index:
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


def describe_loop(forest: list[Any], closing: Any) -> str:
    step_to = {step.down: step for step in walk(forest, closing.to_bus)}
    buses, branches = [closing.from_bus], [closing]
    while buses[-1] != closing.to_bus:
        branches.append(step_to[buses[-1]].branch)
        buses.append(step_to[buses[-1]].up)
    path = " - ".join(buses if len(buses) <= 60 else [*buses[:30], "...", *buses[-30:]])
    names = listing((f'"{branch.id}"' for branch in branches), most=60)
    return f"the loop {path} (branches {names})"
