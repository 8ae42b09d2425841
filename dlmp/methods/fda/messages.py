"""Carries the messages: in each round every branch answers its two buses, and then every bus its branches."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Ints, Pairs
from dlmp.compiled import Records, Threads, kernel, part
from dlmp.methods.fda.branch import solve_branch
from dlmp.methods.fda.bus import inflexible_demand, update_bus
from dlmp.methods.fda.curves import at, closed_loop, curve_through, pair, plus, read, triple, write
from dlmp.methods.fda.limits import MULTIPLIER
from dlmp.methods.fda.substation import new_substations, update_substation
from dlmp.network import penalties
from dlmp.network.algebra import largest
from dlmp.network.limits import OVERLOAD
from dlmp.network.radial.model import RadialModel
from dlmp.network.radial.newton import SUBTREE
from dlmp.network.substation import FIRST_HIGHEST_MARKUP
from dlmp.participants.exchange import Curves

BUS_PERIODS_IN_A_PIECE = 2000
"""Enough work in a round to be worth a thread, and few enough messages to stay in its cache."""
DAMPING = 0.3
"""The share of its last demand curve that a branch keeps in the next, or neighbours would overshoot in turn."""


class Messages(NamedTuple):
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
    penalties: Records
    """By bus and kind, as the multipliers are. Where there is no limit, `base_cost` is 0."""
    loads: Records
    supply: Records
    nodes: Records
    """Here `flow` is what arrives at a bus."""
    multipliers: Records
    schedules: Pairs
    substations: Records
    scratch: Records
    is_hard: bool
    v_range: tuple[float, float]
    price_scale: float


class Network:
    """The buses and branches of every period. Each starts at the wholesale prices and its nominal voltage."""

    def __init__(self, model: RadialModel, is_hard: bool, threads: Threads) -> None:
        self._threads, self._has_limit, self.supply = threads, model.tree.has_limit, model.supply.copy()
        self.penalties = penalties.hard_penalties(model) if is_hard else penalties.soft_penalties(model)
        self._is_hard, self.highest_cap = is_hard, penalties.FIRST_CAP
        self._table = np.zeros(self._has_limit.shape, penalties.PENALTY)
        self._table[self._has_limit] = self.penalties
        self.nodes, self._multipliers = model.new_states(), np.zeros((*model.shape, 3), MULTIPLIER)
        self.schedules = np.zeros(model.shape, dtype=complex)
        self.nodes["price"], self.nodes["v"], self._multipliers["exponent"] = model.wholesale_prices(), 1.0, -np.inf
        self.nodes["v"][:, 0] = np.clip(1.0, *model.v_range)
        self._messages = Messages(*np.zeros((len(Messages._fields), *model.shape, 4, 3)))
        prices = self.nodes["price"]
        self._messages.parent_to_branch[:, :, 0] = np.stack([prices.real, prices.imag, self.nodes["v"]], axis=-1)

        substations = new_substations(model)
        size, self._pieces = max(BUS_PERIODS_IN_A_PIECE // model.shape[1], 1), []
        for span in (slice(first, first + size) for first in range(0, model.shape[0], size)):
            piece = Piece(
                lines=model.tree.lines,
                penalties=self._table,
                loads=model.loads[span],
                supply=self.supply[span],
                nodes=self.nodes[span],
                multipliers=self._multipliers[span],
                schedules=self.schedules[span],
                substations=substations[span],
                scratch=np.zeros(1, SUBTREE),
                is_hard=is_hard,
                v_range=model.v_range,
                price_scale=model.price_scale,
            )
            self._pieces.append((piece, Messages(*(curves[span] for curves in self._messages))))

    def multipliers(self, field: str) -> Floats:
        """With a column for each limit."""
        return self._multipliers[field][:, self._has_limit]

    def hear(self, columns: Ints, curves: Curves) -> None:
        """Gives each bus its devices' answer to its present prices."""
        _hear(columns, curves, self.nodes, self.schedules, self._messages.devices_to_bus)

    def play(self) -> tuple[float, float]:
        """One round. Returns the largest relative move of a price, and the largest imbalance in kW."""
        moves = self._threads.map(lambda piece: _play(*piece), self._pieces, worth_it=len(self._pieces) > 1)
        price_move, imbalance = np.max(moves, axis=0)
        return price_move, imbalance * KW_PER_UNIT

    def tighten(self, steepening: float, cap: float) -> None:
        """Makes every penalty this many times steeper than at first, up to an exponent of `cap`."""
        steeper = penalties.steeper(self.penalties, steepening)
        steeper["max_exponent"], steeper["critical"] = cap, np.minimum(steeper["critical"], cap)
        self._table[self._has_limit] = steeper

    def raise_caps(self) -> None:
        """Lets hard limits' multipliers and the compensator's markup rise further."""
        self.highest_cap = min(self.highest_cap + penalties.CAP_RISE, penalties.HIGHEST_CAP)
        self.supply["highest_markup"] = FIRST_HIGHEST_MARKUP * np.exp(self.highest_cap - penalties.FIRST_CAP)
        if self._is_hard:
            self.penalties["max_exponent"] = self.highest_cap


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
def _play(piece: Piece, messages: Messages) -> tuple[float, float]:
    price_move = imbalance = 0.0
    for t in range(len(piece.nodes)):
        _play_branches(piece, messages, t)
        _gather(piece, messages, t)
        for j in range(len(piece.lines)):
            node = piece.nodes[t, j]
            price, flow = node.price, node.flow
            _play_bus(piece, messages, t, j)
            taken = pair(at(read(messages.devices_to_bus[t, j]), triple(node.price, 0.0)))
            move = largest(node.price - price) / max(largest(price), piece.price_scale)
            price_move = max(price_move, move if move < np.inf else np.inf)
            imbalance = max(imbalance, largest(node.flow - flow), largest(taken - piece.schedules[t, j]))
        _scatter(piece, messages, t)
    return price_move, imbalance


@part
def _play_branches(piece: Piece, messages: Messages, t: int) -> None:
    for j in range(1, len(piece.lines)):
        supply, demand = read(messages.parent_to_branch[t, j]), read(messages.bus_to_feeding_branch[t, j])
        penalty, rating, end = piece.penalties[j, OVERLOAD], piece.multipliers[t, j, OVERLOAD], piece.nodes[t, j]
        demand, supply = solve_branch(piece.lines[j], penalty, rating, end, supply, demand, piece.is_hard)
        last = read(messages.branch_to_parent[t, j])
        write(messages.branch_to_parent[t, j], plus(demand, plus(last, demand, -1.0), DAMPING))
        write(messages.branch_to_bus[t, j], supply)


@part
def _gather(piece: Piece, messages: Messages, t: int) -> None:
    """Each bus adds up the demand of its loads, its devices and the branches that it feeds."""
    totals = messages.bus_to_feeding_branch[t]
    for j in range(len(piece.lines)):
        write(
            totals[j],
            plus(inflexible_demand(piece.loads[t, j], piece.nodes[t, j]), read(messages.devices_to_bus[t, j])),
        )
    for j in range(1, len(piece.lines)):
        total = totals[piece.lines[j].parent]
        write(total, plus(read(total), read(messages.branch_to_parent[t, j])))


@part
def _play_bus(piece: Piece, messages: Messages, t: int, j: int) -> None:
    node, demand, supply = piece.nodes[t, j], messages.bus_to_feeding_branch[t, j], messages.branch_to_bus[t, j]
    if j == 0:
        own, source, scale = piece.substations[t], piece.supply[t], piece.price_scale
        write(supply, update_substation(own, node, source, piece.v_range, piece.scratch[0], read(demand), scale))
    else:
        write(
            demand,
            update_bus(node, piece.penalties[j], piece.multipliers[t, j], read(supply), read(demand), piece.is_hard),
        )


@part
def _scatter(piece: Piece, messages: Messages, t: int) -> None:
    """Each bus offers each branch that it feeds the supply that all its other demand leaves."""
    for j in range(1, len(piece.lines)):
        bus = piece.lines[j].parent
        others = plus(read(messages.bus_to_feeding_branch[t, bus]), read(messages.branch_to_parent[t, j]), -1.0)
        write(messages.parent_to_branch[t, j], closed_loop(read(messages.branch_to_bus[t, bus]), others))
