"""The case's network in complex voltages V and branch currents I. Nothing here assumes a tree, or balanced phases.

C gives the connections' voltages U = C·V. A has a row for each pair of windings: the voltage of the one at `to_bus`,
less that of the one at `from_bus` over its ratio. Y holds the shunts and the charging.

    Aᵀ·I − Y·V − Cᵀ·conj(S(|U|) / U) = 0    the currents at each node balance what it draws         (1)
    A·V + Z·I = E                           each pair's voltage drop; Z may be zero                  (2)

The substation adds a last pair for each conductor, from an ideal source: their E is its voltage, and all others are 0.
A state is V and then I, in the units of `wiring.py`. Its `view(float)` is the real state, with real and imaginary parts
in turn, for which the Jacobian is written.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.wiring import BASE_KVA, Wiring
from dlmp.connections import Point
from dlmp.horizon import Timeline
from dlmp.schema.case import Case

SETTLED_PU = 1e-13
"""The fixed point stops at this change in voltage. The steepest penalty multiplies an error in it by 10⁸."""
MOST_ITERATIONS = 60
"""Of either method. A fixed point that needs more is near collapse, where Newton's method is quicker."""
LAST_NEWTON_STEP_PU = 1e-9
"""What is left after such a step is about its square."""
LARGEST_NEWTON_STEP = 0.25
"""As a share of each voltage, so that no step jumps to the low-voltage solution."""


class Draw(NamedTuple):
    """S(|U|) = constant + current·|U| + impedance·|U|² on each connection. Fields have a row per period, or are one."""

    constant: Pairs
    current: Pairs
    impedance: Pairs

    def at(self, magnitude: Floats) -> Pairs:
        return self.constant + (self.current + self.impedance * magnitude) * magnitude

    def during(self, periods: Any) -> "Draw":
        return Draw(*(part[periods] for part in self))


class Circuit:
    """`ratios` has one for each pair of windings, and a row per period wherever `draw` has."""

    def __init__(self, case: Case, used: Iterable[Point] = ()) -> None:
        self.case, self.timeline = case, Timeline(case.horizon, case.profiles)
        self.wiring = wiring = Wiring(case.network, [*(load.point for load in case.loads), *used])
        self.loads = self._loads()
        first_source = wiring.nodes + len(wiring.pairs)
        self.size = first_source + len(wiring.source_nodes)
        self.voltages, self.currents = slice(wiring.nodes), slice(wiring.nodes, first_source)
        self.sources = slice(first_source, None)
        self.terminals = sparse.hstack(
            [wiring.terminals, sparse.csr_matrix((len(wiring.connections), self.size - wiring.nodes))], format="csr"
        )
        """C, for a whole state."""
        self._real_terminals = _as_real(self.terminals)
        self._kept: tuple[Floats, Any, Any] | None = None

    def across(self, states: Pairs) -> Pairs:
        """U."""
        return (self.terminals @ states.T).T

    def supply(self, states: Pairs) -> Pairs:
        """The power that the substation delivers."""
        return (states[..., self.wiring.source_nodes] * states[..., self.sources].conj()).sum(axis=-1)

    def power_flow(self, draw: Draw, source_pu: Floats, ratios: Floats) -> Pairs:
        """A state for each period, which is NaN where there is no solution."""
        sources = np.zeros((len(source_pu), self.size), dtype=complex)
        sources[:, self.sources] = np.outer(source_pu, self.wiring.source_phasors)
        states, alike = np.full_like(sources, np.nan), defaultdict(list)
        for t, row in enumerate(ratios):
            alike[row.tobytes()].append(t)
        for periods in alike.values():
            with suppress(RuntimeError):  # Singular: nothing decides some voltage or current.
                states[periods] = self._fixed_point(draw.during(periods), sources[periods], ratios[periods[0]])
        return states

    def jacobian(self, draw: Draw, state: Pairs, ratios: Floats) -> Any:
        """Of (1) and (2) in one period. The current drawn on a connection changes by a·dU + b·conj(dU)."""
        voltage = self.across(state)
        magnitude = np.abs(voltage)
        a = (draw.current / (2 * magnitude) + draw.impedance).conj()
        b = a * voltage / voltage.conj() - (draw.at(magnitude) / voltage**2).conj()
        blocks = np.stack([(a + b).real, (b - a).imag, (a + b).imag, (a - b).real], axis=1).reshape(-1, 2, 2)
        drawn = sparse.bsr_matrix((blocks, np.arange(len(voltage)), np.arange(len(voltage) + 1))).tocsc()
        return self._linear_part(ratios)[1] - (self._real_terminals.T @ (drawn @ self._real_terminals)).tocsc()

    def _fixed_point(self, draw: Draw, sources: Pairs, ratios: Floats) -> Pairs:
        """The currents drawn at the last voltages give the next ones, through one factorisation for these periods."""
        solve = _solver(self._linear_part(ratios)[0])
        unloaded = solve(sources.T).T
        states, unsettled = unloaded.copy(), np.arange(len(sources))
        for _ in range(MOST_ITERATIONS):
            last = self.across(states[unsettled])
            states[unsettled] = now = solve(sources[unsettled].T + self._drawn(draw.during(unsettled), last)).T
            unsettled = unsettled[~(np.abs(self.across(now) - last).max(axis=1) <= SETTLED_PU)]
            if not unsettled.size:
                break
        for t in unsettled:
            states[t] = self._newton(draw.during(t), sources[t], unloaded[t], ratios)
        return states

    def _drawn(self, draw: Draw, voltage: Pairs) -> Pairs:
        """The current from each node, with a column per period."""
        return self.terminals.T @ (draw.at(np.abs(voltage)) / voltage).conj().T

    def _newton(self, draw: Draw, source: Pairs, state: Pairs, ratios: Floats) -> Pairs:
        for _ in range(MOST_ITERATIONS):
            voltage = self.across(state)
            residual = self._linear_part(ratios)[0] @ state - source - self._drawn(draw, voltage)
            try:
                step = _solver(self.jacobian(draw, state, ratios))(residual.view(float)).view(complex)
            except RuntimeError:  # Singular, as at the very point of collapse.
                break
            size = np.abs(self.across(step) / voltage).max()
            if not np.isfinite(size):
                break
            state = state - step * LARGEST_NEWTON_STEP / max(size, LARGEST_NEWTON_STEP)
            if size < LAST_NEWTON_STEP_PU:
                return state
        return np.full(self.size, np.nan, dtype=complex)

    def _linear_part(self, ratios: Floats) -> tuple[Any, Any]:
        """For the complex state and for the real one. It is kept until a tap moves."""
        if self._kept is None or not np.array_equal(ratios, self._kept[0]):
            wiring = self.wiring
            source = sparse.identity(wiring.nodes, format="csr")[wiring.source_nodes]
            incidence = sparse.vstack([wiring.secondary - sparse.diags(1 / ratios) @ wiring.primary, source])
            z = sparse.block_diag([wiring.z, sparse.csr_matrix((source.shape[0],) * 2)])
            linear = sparse.bmat([[-wiring.shunts, incidence.T], [incidence, z]], format="csc", dtype=complex)
            linear.eliminate_zeros()
            self._kept = ratios, linear, _as_real(linear)
        return self._kept[1:]

    def _loads(self) -> Draw:
        loads, table = self.case.loads, self.timeline.table
        kva = table([load.kw for load in loads]) + 1j * table([load.kvar for load in loads])
        current = np.array([load.current_share for load in loads])
        impedance = np.array([load.impedance_share for load in loads])
        falls_on = self.wiring.shares[self.wiring.columns(load.point for load in loads)].T
        parts = (falls_on @ (share[:, None] * kva) for share in (1 - current - impedance, current, impedance))
        return Draw(*(np.ascontiguousarray(part.T / BASE_KVA) for part in parts))


def _solver(matrix: Any) -> Any:
    """A feeder's factors have no dense blocks, so SuperLU is quicker if it looks for none."""
    return splu(matrix, relax=1, panel_size=1).solve


def _as_real(matrix: Any) -> Any:
    real = (sparse.kron(matrix.real, np.eye(2)) + sparse.kron(matrix.imag, np.array([[0, -1], [1, 0]]))).tocsc()
    real.eliminate_zeros()
    return real


class Adjoint:
    """How a cost of the state moves in one period, with all other demand, the source's voltage and the taps held.

    With Jᵀ·λ the cost's gradient, one more unit of demand on a connection costs conj(C·λ / U), for the λ of (1).
    """

    def __init__(self, circuit: Circuit, draw: Draw, state: Pairs, ratios: Floats, taps: Any) -> None:
        """Each row of `taps` marks the pairs of windings whose ratios move as one."""
        self._circuit, self._state, self._across = circuit, state, circuit.across(state)
        self._solve = _solver(circuit.jacobian(draw, state, ratios))
        # Minus the derivatives of (1) and (2) by each control.
        wiring = circuit.wiring
        self._by_source = wiring.source_phasors / (2 * abs(state[wiring.source_nodes[0]]))
        self._by_taps = sparse.csr_matrix((0, circuit.size))
        if taps.shape[0]:
            halves = taps @ sparse.diags(0.5 / ratios)
            by_nodes = halves @ sparse.diags(state[circuit.currents]) @ wiring.primary
            by_pairs = halves @ sparse.diags(wiring.primary @ state[circuit.voltages])
            rest = sparse.csr_matrix((taps.shape[0], len(wiring.source_nodes)))
            self._by_taps = sparse.hstack([by_nodes, by_pairs, rest], format="csr")

    def supply_gradient(self, price: complex) -> Pairs:
        """Of the substation's bill, at a real and a reactive price."""
        gradient, nodes, sources = np.zeros_like(self._state), self._circuit.wiring.source_nodes, self._circuit.sources
        gradient[nodes], gradient[sources] = price * self._state[sources], price.conjugate() * self._state[nodes]
        return gradient

    def marginal_costs(self, gradients: Pairs) -> tuple[Pairs, Floats]:
        """For each row of gradients: by the demand on each connection, and by each control.

        The controls are the source's squared voltage, and then the logarithm of each tap's 1/ratio².
        """
        circuit = self._circuit
        multipliers = np.ascontiguousarray(self._solve(gradients.view(float).T, "T").T).view(complex)
        by_demand = (circuit.across(multipliers) / self._across).conj()
        by_source = (multipliers[:, circuit.sources].conj() * self._by_source).real.sum(axis=1)
        by_taps = (self._by_taps.conj() @ multipliers.T).real.T if self._by_taps.shape[0] else by_demand.real[:, :0]
        return np.ascontiguousarray(by_demand), np.column_stack([by_source, by_taps])
