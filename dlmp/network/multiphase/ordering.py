"""The order in which nodes are eliminated, and the blocks that this fills. One serves all periods and rounds."""

from collections.abc import Container, Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import accumulate, chain

import numpy as np

from dlmp.arrays import Ints
from dlmp.network.multiphase.blocks import Pattern


def by_least_degree(buses: int, links: Iterable[tuple[int, int]], busy: Container[int]) -> list[int]:
    """Bus 0 comes last. A tree goes from its leaves inwards, and a loop fills a block for each of its buses.

    Dead ends and chains of buses that are not `busy` go first, so that no load reaches their rows and they stay plain.
    """
    neighbours: list[set[int]] = [set() for _ in range(buses)]
    for one, other in links:
        neighbours[one].add(other)
        neighbours[other].add(one)
    order: dict[int, None] = {}
    for held_back, most_degree in ((busy, 2), ((), buses)):
        waiting = [(len(neighbours[bus]), -bus) for bus in range(1, buses) if bus not in order]
        heapify(waiting)
        while waiting:
            degree, key = heappop(waiting)
            bus, around = -key, neighbours[-key]
            if bus in order or degree != len(around) or bus in held_back or degree > most_degree:
                continue
            order[bus] = None
            for other in around:
                neighbours[other] |= around
                neighbours[other] -= {bus, other}
                if other:
                    heappush(waiting, (len(neighbours[other]), -other))
    return [*order, 0]


def pattern_of(nodes: int, eliminated: int, cliques: Iterable[Sequence[int]]) -> Pattern:
    """The nodes of a clique are all coupled, and so are those that are not eliminated."""
    rows = [{node} for node in range(nodes)]
    for clique in chain(cliques, [range(eliminated, nodes)]):
        rows[min(clique)].update(clique)
    ordered = []
    for row in rows:
        ordered.append(columns := sorted(row))
        if len(columns) > 1:
            rows[columns[1]].update(columns[1:])
    starts = np.array([0, *accumulate(map(len, ordered))])
    return Pattern(starts, np.fromiter(chain.from_iterable(ordered), np.int64), eliminated)


def places(pattern: Pattern, rows: Ints, columns: Ints) -> Ints:
    """Of blocks in the upper triangle."""
    nodes = len(pattern.starts) - 1
    keys = np.repeat(np.arange(nodes), np.diff(pattern.starts)) * nodes + pattern.columns
    return np.searchsorted(keys, rows * nodes + columns)
