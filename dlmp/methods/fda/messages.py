"""Carries the messages: in each round every branch answers its two buses, and then every bus its branches."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.compiled import Records, Threads, kernel, part
from dlmp.methods.fda.branch import solve_branch
from dlmp.methods.fda.bus import inflexible_demand, update_bus
from dlmp.methods.fda.curves import at, curve_through, facing, pair, plus, read, triple, write
from dlmp.methods.fda.limits import PUSH
from dlmp.methods.fda.substation import new_substations, update_substation
from dlmp.network import walls
from dlmp.network.algebra import largest
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.network.newton import SUBTREE
from dlmp.network.walls import RATING
from dlmp.participants.exchange import Curves

BUS_PERIODS_IN_A_PIECE = 2000
DAMPING = 0.3
"""The share of its last demand curve that a branch keeps in the next."""


class Mail(NamedTuple):
    """A curve for each period and each bus j, which stands for the branch that feeds it too."""

    devices_to_bus: Floats
    bus_to_feeding_branch: Floats
    parent_to_branch: Floats
    branch_to_parent: Floats
    branch_to_bus: Floats
    """At the substation, the wholesale market's supply."""


class Piece(NamedTuple):
    """Some of the periods. The numbers that all share are fixed before the first round, and no bid changes them."""

    lines: Records
    walls: Records
    loads: Records
    supply: Records
    nodes: Records
    """Here `flow` is what arrives at a bus."""
    pushes: Records
    schedules: Pairs
    substations: Records
    scratch: Records
    is_hard: bool
    price_scale: float


class Network:
    """The buses and branches of every period. Each starts at the wholesale prices and its nominal voltage."""

    def __init__(self, grid: Grid, is_hard: bool, threads: Threads) -> None:
        self._threads = threads
        self.walls = walls.hard_walls(grid) if is_hard else walls.soft_walls(grid)
        self.nodes, self.pushes = grid.new_nodes(), np.zeros((*grid.shape, 3), PUSH)
        self.schedules = np.zeros(grid.shape, dtype=complex)
        self.nodes["price"], self.nodes["v"], self.pushes["exponent"] = grid.wholesale_prices(), 1.0, -np.inf
        self.nodes["v"][:, 0] = np.clip(1.0, grid.supply["v_min"], grid.supply["v_max"])
        self._mail = Mail(*np.zeros((len(Mail._fields), *grid.shape, 4, 3)))
        prices = self.nodes["price"]
        self._mail.parent_to_branch[:, :, 0] = np.stack([prices.real, prices.imag, self.nodes["v"]], axis=-1)

        by_period = grid.loads, grid.supply, self.nodes, self.pushes, self.schedules, new_substations(grid, self.walls)
        size, self._pieces = max(BUS_PERIODS_IN_A_PIECE // grid.shape[1], 1), []
        for span in (slice(first, first + size) for first in range(0, grid.shape[0], size)):
            own = (array[span] for array in by_period)
            piece = Piece._make([grid.lines, self.walls.copy(), *own, np.zeros(1, SUBTREE), is_hard, grid.price_scale])
            self._pieces.append((piece, Mail(*(curves[span] for curves in self._mail))))

    def hear(self, columns: Ints, curves: Curves) -> None:
        """Gives each bus its devices' answer to its present prices."""
        _hear(columns, curves, self.nodes, self.schedules, self._mail.devices_to_bus)

    def play(self) -> tuple[float, float]:
        """One round. Returns the largest relative move of a price, and the largest imbalance in kW."""
        moves = self._threads.map(lambda piece: _play(*piece), self._pieces, worth_it=len(self._pieces) > 1)
        price_move, imbalance = np.max(moves, axis=0)
        return price_move, imbalance * KW_PER_UNIT

    def harden(self, steepness: float, top: float) -> None:
        """Makes every wall this many times steeper than at first, up to an exponent of `top`."""
        harder = walls.steeper(self.walls, steepness)
        harder["top"], harder["onset"] = top, np.minimum(harder["onset"], top)
        for piece, _ in self._pieces:
            piece.walls[:] = harder


@kernel
def _hear(columns: Ints, curves: Curves, nodes: Records, schedules: Pairs, to_bus: Floats) -> None:
    unit = 1 / KW_PER_UNIT
    for row in range(len(columns)):
        for t in range(len(nodes)):
            j = columns[row]
            schedules[t, j] = complex(curves.kw[row, t], curves.kvar[row, t]) * unit
            taken = schedules[t, j] + complex(curves.kw_shift[row, t], curves.kvar_shift[row, t]) * unit
            pp, pq, qq = curves.slope_pp[row, t] * unit, curves.slope_pq[row, t] * unit, curves.slope_qq[row, t] * unit
            posted = triple(nodes[t, j].price, 0.0)
            write(to_bus[t, j], curve_through(posted, triple(taken, 0.0), -pp, -pq, -qq, 0j, 0.0))


@kernel
def _play(piece: Piece, mail: Mail) -> tuple[float, float]:
    price_move = imbalance = 0.0
    for t in range(len(piece.nodes)):
        _play_branches(piece, mail, t)
        _gather(piece, mail, t)
        for j in range(len(piece.lines)):
            node = piece.nodes[t, j]
            price, flow = node.price, node.flow
            _play_bus(piece, mail, t, j)
            taken = pair(at(read(mail.devices_to_bus[t, j]), triple(node.price, 0.0)))
            move = largest(node.price - price) / max(largest(price), piece.price_scale)
            price_move = max(price_move, move if move < np.inf else np.inf)
            imbalance = max(imbalance, largest(node.flow - flow), largest(taken - piece.schedules[t, j]))
        _scatter(piece, mail, t)
    return price_move, imbalance


@part
def _play_branches(piece: Piece, mail: Mail, t: int) -> None:
    for j in range(1, len(piece.lines)):
        supply, demand = read(mail.parent_to_branch[t, j]), read(mail.bus_to_feeding_branch[t, j])
        wall, rating, end = piece.walls[j, RATING], piece.pushes[t, j, RATING], piece.nodes[t, j]
        demand, supply = solve_branch(piece.lines[j], wall, rating, end, supply, demand, piece.is_hard)
        last = read(mail.branch_to_parent[t, j])
        write(mail.branch_to_parent[t, j], plus(demand, plus(last, demand, -1.0), DAMPING))
        write(mail.branch_to_bus[t, j], supply)


@part
def _gather(piece: Piece, mail: Mail, t: int) -> None:
    """Each bus adds up the demand of its loads, its devices and the branches that it feeds."""
    totals = mail.bus_to_feeding_branch[t]
    for j in range(len(piece.lines)):
        write(totals[j], plus(inflexible_demand(piece.loads[t, j], piece.nodes[t, j]), read(mail.devices_to_bus[t, j])))
    for j in range(1, len(piece.lines)):
        total = totals[piece.lines[j].parent]
        write(total, plus(read(total), read(mail.branch_to_parent[t, j])))


@part
def _play_bus(piece: Piece, mail: Mail, t: int, j: int) -> None:
    node, demand, supply = piece.nodes[t, j], mail.bus_to_feeding_branch[t, j], mail.branch_to_bus[t, j]
    if j == 0:
        own, source, scale = piece.substations[t], piece.supply[t], piece.price_scale
        write(supply, update_substation(own, node, source, piece.scratch[0], read(demand), scale))
    else:
        write(demand, update_bus(node, piece.walls[j], piece.pushes[t, j], read(supply), read(demand), piece.is_hard))


@part
def _scatter(piece: Piece, mail: Mail, t: int) -> None:
    """Each bus offers each branch that it feeds the supply that all its other demand leaves."""
    for j in range(1, len(piece.lines)):
        bus = piece.lines[j].parent
        others = plus(read(mail.bus_to_feeding_branch[t, bus]), read(mail.branch_to_parent[t, j]), -1.0)
        write(mail.parent_to_branch[t, j], facing(read(mail.branch_to_bus[t, bus]), others))
