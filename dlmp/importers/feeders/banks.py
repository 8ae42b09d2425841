"""In a balanced equivalent, one branch for all the ways by which different phases pass between two buses."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, field
from functools import reduce
from itertools import accumulate
from operator import and_
from typing import Any

from dlmp.importers.feeders.draft import SQRT3, Draft, Rated
from dlmp.importers.feeders.parallel import turn
from dlmp.schema.topology import walk

MOST_REJOININGS = 200
"""Each costs a walk of the feeder. Any more stay loops, which the comparison with the source shows up."""


@dataclass(slots=True, eq=False)
class Link(Rated):
    """A branch with its phases lumped. `ratio` holds only its taps."""

    phases: frozenset[Any] = frozenset()
    phase_count: int = 3
    """One for a single-phase unit, even if it is connected across two phases."""
    charging_siemens: complex = 0j
    """At each end."""
    core_siemens: complex = 0j
    """At `to_bus`."""


@dataclass(slots=True, eq=False)
class Bank(Link):
    paths: list[list[Link]] = field(default_factory=list)
    """Each leads from `from_bus` to `to_bus`, on phases of its own."""

    def lump(self, draft: Draft) -> None:
        """Takes the impedances and taps of its links as they are now."""
        for link in (link for path in self.paths for link in path if isinstance(link, Bank)):
            link.lump(draft)
        units = [_in_series(draft, path, self.from_bus) for path in self.paths]
        # A wire on a phase that a transformer spans is its jumper, and takes no share of the power.
        spanned = {phase for unit in units if unit.turns for phase in unit.phases}
        self.phases = frozenset(phase for unit in units for phase in unit.phases)
        units = [unit for unit in units if unit.turns or not unit.phases <= spanned] or units
        count = sum(unit.phase_count for unit in units)
        shares = [(unit, unit.phase_count / count) for unit in units]
        # Each unit of an open delta carries 1/√3 of the power, not half.
        is_open_delta = len(units) == 2 and all(unit.phase_count == 1 and len(unit.phases) == 2 for unit in units)
        stress, self.phase_count = (2 / SQRT3, 3) if is_open_delta else (1.0, min(count, 3))
        self.ohm = sum(unit.ohm * (share * stress) ** 2 for unit, share in shares)
        self.ratio = 1 / sum(share / unit.ratio for unit, share in shares)
        ratings = [unit.rating_kva / share / stress for unit, share in shares if unit.rating_kva]
        self.rating_kva = min(ratings, default=None)
        self.turns = next((unit.turns for unit in units if unit.turns), None)
        if any(unit.reach for unit in units):
            low, high = (
                1 / sum(share / (unit.reach[end] if unit.reach else unit.ratio) for unit, share in shares)
                for end in (0, 1)
            )
            self.reach = low, high


def form_banks(draft: Draft, links: list[Link]) -> list[Link]:
    """The links, with a bank in place of those that share their two buses or that close a loop of no conductor."""
    between = defaultdict(list)
    for link in links:
        between[frozenset((link.from_bus, link.to_bus)) if link.closed else id(link)].append(link)
    links = []
    for group in between.values():
        if len({link.phases for link in group}) == 1:
            links += group
            continue
        first = next((link for link in group if link.turns or link.taps), group[0])
        links.append(bank := _bank(draft, first.from_bus, first.to_bus, [[link] for link in group]))
        draft.warn("Units on different phases between two buses become one branch, at their mean tap", bank.id)
    for _ in range(MOST_REJOININGS):
        if not (found := _rejoining(draft, links)):
            break
        bank = _bank(draft, *found)
        links = [link for link in links if all(link is not path[-1] for path in bank.paths)] + [bank]
        draft.warn(
            "Phases that part and meet again become one branch, and the buses on their way hang from where they part",
            bank.to_bus,
        )
    return links


def _bank(draft: Draft, start: str, end: str, paths: list[list[Link]]) -> Bank:
    bank = Bank(" + ".join(path[-1].id for path in paths)[:250], start, end, 0j, paths=paths)
    bank.lump(draft)
    return bank


def _in_series(draft: Draft, path: list[Link], start: str) -> Link:
    """A path as one link, which has as many phases as the narrowest on it."""
    count = min(link.phase_count for link in path)
    whole = Link("", start, start, 0j, phases=_shared(path) or path[0].phases, phase_count=count)
    for link in map(copy, path):
        link.reach = link.ratio_range()
        if link.from_bus != whole.to_bus:
            turn(draft, link)
        gain = link.ratio * draft.buses[link.from_bus].kv / draft.buses[link.to_bus].kv
        whole.ohm = whole.ohm / gain**2 + link.ohm * link.phase_count / count
        ratings = ((whole.rating_kva or 0) * link.ratio, (link.rating_kva or 0) * count / link.phase_count)
        whole.rating_kva = min(filter(None, ratings), default=None)
        if whole.reach or link.reach:
            (low, high), (own_low, own_high) = (each.reach or (each.ratio, each.ratio) for each in (whole, link))
            whole.reach = low * own_low, high * own_high
        whole.ratio, whole.to_bus, whole.turns = whole.ratio * link.ratio, link.to_bus, whole.turns or link.turns
    return whole


def _shared(path: list[Link]) -> frozenset[Any]:
    return reduce(and_, (link.phases for link in path))


def _rejoining(draft: Draft, links: list[Link]) -> tuple[str, str, list[list[Link]]] | None:
    """The shortest loop whose two sides have no phase in common: where they part and meet, and their links."""
    feeding = {step.down: step for step in walk(links, *draft.sources)}
    in_tree, found = {step.branch for step in feeding.values()}, []

    def above(bus: str) -> list[str]:
        buses = [bus]
        while buses[-1] in feeding:
            buses.append(feeding[buses[-1]].up)
        return buses

    for closing in (link for link in links if link.closed and link not in in_tree):
        near, far = above(closing.from_bus), above(closing.to_bus)
        if near[-1] != far[-1]:
            continue
        while min(len(near), len(far)) > 1 and near[-2] == far[-2]:
            near.pop(), far.pop()
        buses = [*reversed(near), *far]
        loop = [*(feeding[bus].branch for bus in near[-2::-1]), closing, *(feeding[bus].branch for bus in far[:-1])]
        meeting = sum(map(bool, accumulate((link.phases for link in loop), and_)))
        paths = [loop[:meeting], loop[meeting:][::-1]]
        if all(paths) and _shared(paths[1]) and not _shared(paths[0]) & _shared(paths[1]):
            found.append((len(loop), buses[0], buses[meeting], paths))
    return min(found, key=lambda entry: entry[0])[1:] if found else None
