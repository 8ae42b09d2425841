"""The case's network in complex voltages V and branch currents I, from its own ohms. Nothing here assumes a tree.

With A the incidence matrix, which has 1 at a branch's `to_bus` and −1/ratio at its `from_bus`:

    Aᵀ·I − conj(S(|V|) / V) = 0    the currents at each bus balance what it draws         (1)
    A·V + Z·I = E                  each branch's voltage drop; Z may be zero               (2)

The substation is one more branch, the last, from an ideal source: its E is the source's voltage, and all others are 0.
A state is V and then I, in per unit of 1 MVA and each bus's nominal voltage. Its `view(float)` is the real state, with
real and imaginary parts in turn, for which the Jacobian is written.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.horizon import Timeline
from dlmp.schema.case import Case

BASE_KVA = 1000.0
"""At 1 MVA an ohm is 1/kV² per unit, and a price per MWh needs no factor."""
SETTLED_PU = 1e-13
"""The fixed point stops at this change in voltage. The steepest penalty multiplies an error in it by 10⁸."""
MOST_ITERATIONS = 60
"""Of either method. A fixed point that needs more is near collapse, where Newton's method is quicker."""
LAST_NEWTON_STEP_PU = 1e-9
"""What is left after such a step is about its square."""
LARGEST_NEWTON_STEP = 0.25
"""As a share of each voltage, so that no step jumps to the low-voltage solution."""


class Draw(NamedTuple):
    """S(|V|) = constant + current·|V| + impedance·|V|² at each bus. Each field has a row per period, or is one row."""

    constant: Pairs
    current: Pairs
    impedance: Pairs

    def at(self, magnitude: Floats) -> Pairs:
        return self.constant + (self.current + self.impedance * magnitude) * magnitude

    def during(self, periods: Any) -> "Draw":
        return Draw(*(part[periods] for part in self))


class Circuit:
    """Buses and closed branches are in the case's order."""

    def __init__(self, case: Case) -> None:
        self.case, self.timeline = case, Timeline(case.horizon, case.profiles)
        self.buses = case.network.buses
        self.branches = [branch for branch in case.network.branches if branch.closed]
        self._column_of = {bus.id: column for column, bus in enumerate(self.buses)}
        self.substation = self._column_of[case.network.substation.bus]
        self.start = self.columns(branch.from_bus for branch in self.branches)
        self.end = self.columns(branch.to_bus for branch in self.branches)
        self.ratio = np.array([branch.ratio for branch in self.branches])
        ohms = np.array([branch.self_ohms for branch in self.branches], dtype=complex)
        self.z = ohms / np.array([bus.kv for bus in self.buses])[self.end] ** 2
        self.loads = self._loads()
        self.size = len(self.buses) + len(self.branches) + 1
        self.voltages, self.currents = slice(len(self.buses)), slice(len(self.buses), -1)
        self._linear = self._linear_part()
        self._real_linear = _as_real(self._linear)

    def columns(self, bus_ids: Iterable[str]) -> Ints:
        return np.array([self._column_of[bus] for bus in bus_ids], dtype=np.int64)

    def path_impedances(self) -> Floats:
        """The sum of |z| from the substation to each bus."""
        lengths = np.maximum(np.abs(self.z), np.finfo(float).tiny)  # A length of zero would be no edge at all.
        graph = sparse.csr_matrix((lengths, (self.start, self.end)), shape=(len(self.buses),) * 2)
        return dijkstra(graph, directed=False, indices=self.substation)

    def supply(self, states: Pairs) -> Pairs:
        """The power that the substation delivers."""
        return states[..., self.substation] * states[..., -1].conj()

    def power_flow(self, draw: Draw, source_pu: Floats) -> Pairs:
        """A state for each period, which is NaN where there is no solution.

        The currents drawn at the last voltages give the next ones, through one factorisation for all periods.
        """
        solve, buses = _solver(self._linear), self.voltages
        sources = np.zeros((len(source_pu), self.size), dtype=complex)
        sources[:, -1] = source_pu
        unloaded = solve(sources.T).T
        states, unsettled = unloaded.copy(), np.arange(len(sources))
        for _ in range(MOST_ITERATIONS):
            last, known = states[unsettled, buses], sources[unsettled]
            known[:, buses] = (draw.during(unsettled).at(np.abs(last)) / last).conj()
            states[unsettled] = solve(known.T).T
            unsettled = unsettled[~(np.abs(states[unsettled, buses] - last).max(axis=1) <= SETTLED_PU)]
            if not unsettled.size:
                break
        for t in unsettled:
            states[t] = self._newton(draw.during(t), sources[t], unloaded[t])
        return np.ascontiguousarray(states)

    def jacobian(self, draw: Draw, state: Pairs) -> Any:
        """Of (1) and (2) in one period. The current drawn at a bus changes by a·dV + b·conj(dV)."""
        voltage = state[self.voltages]
        magnitude = np.abs(voltage)
        a = (draw.current / (2 * magnitude) + draw.impedance).conj()
        b = a * voltage / voltage.conj() - (draw.at(magnitude) / voltage**2).conj()
        blocks = np.stack([(a + b).real, (b - a).imag, (a + b).imag, (a - b).real], axis=1).reshape(-1, 2, 2)
        rows = np.minimum(np.arange(self.size + 1), len(voltage))
        drawn = sparse.bsr_matrix((blocks, np.arange(len(voltage)), rows), shape=self._real_linear.shape)
        return self._real_linear - drawn.tocsc()

    def _newton(self, draw: Draw, source: Pairs, state: Pairs) -> Pairs:
        for _ in range(MOST_ITERATIONS):
            voltage, residual = state[self.voltages], self._linear @ state - source
            residual[self.voltages] -= (draw.at(np.abs(voltage)) / voltage).conj()
            try:
                step = _solver(self.jacobian(draw, state))(residual.view(float)).view(complex)
            except RuntimeError:  # Singular, as at the very point of collapse.
                break
            size = np.abs(step[self.voltages] / voltage).max()
            if not np.isfinite(size):
                break
            state = state - step * LARGEST_NEWTON_STEP / max(size, LARGEST_NEWTON_STEP)
            if size < LAST_NEWTON_STEP_PU:
                return state
        return np.full(self.size, np.nan, dtype=complex)

    def _linear_part(self) -> Any:
        lines = np.arange(len(self.branches))
        entries = np.concatenate([-1 / self.ratio, np.ones(len(lines) + 1)])
        places = np.concatenate([lines, lines, [len(lines)]]), np.concatenate([self.start, self.end, [self.substation]])
        incidence = sparse.coo_matrix((entries, places), shape=(len(lines) + 1, len(self.buses)))
        return sparse.bmat([[None, incidence.T], [incidence, sparse.diags(np.append(self.z, 0))]], format="csc")

    def _loads(self) -> Draw:
        loads, table = self.case.loads, self.timeline.table
        kva = table([load.kw for load in loads]) + 1j * table([load.kvar for load in loads])
        current = np.array([load.current_share for load in loads])
        impedance = np.array([load.impedance_share for load in loads])
        at = self.columns(load.bus for load in loads), np.arange(len(loads))
        parts = [
            (sparse.csr_matrix((share, at), shape=(len(self.buses), len(loads))) @ kva).T
            for share in (1 - current - impedance, current, impedance)
        ]
        parts[2] = parts[2] + [complex(bus.shunt_kw, bus.shunt_kvar) for bus in self.buses]
        return Draw(*(np.ascontiguousarray(part / BASE_KVA) for part in parts))


def _solver(matrix: Any) -> Any:
    """A feeder's factors have no dense blocks, so SuperLU is quicker if it looks for none."""
    return splu(matrix, relax=1, panel_size=1).solve


def _as_real(matrix: Any) -> Any:
    real = (sparse.kron(matrix.real, np.eye(2)) + sparse.kron(matrix.imag, np.array([[0, -1], [1, 0]]))).tocsc()
    real.eliminate_zeros()
    return real


class Adjoint:
    """How a cost of the state moves in one period, with all other demand and the source's voltage held.

    With Jᵀ·λ the cost's gradient, one more unit of demand at a bus costs conj(λ / V), for the λ of its balance (1).
    """

    def __init__(self, circuit: Circuit, draw: Draw, state: Pairs) -> None:
        self._circuit, self._state = circuit, state
        self._solve = _solver(circuit.jacobian(draw, state))

    def supply_gradient(self, price: complex) -> Pairs:
        """Of the substation's bill, at a real and a reactive price."""
        gradient, substation = np.zeros_like(self._state), self._circuit.substation
        gradient[substation], gradient[-1] = price * self._state[-1], price.conjugate() * self._state[substation]
        return gradient

    def marginal_costs(self, gradients: Pairs) -> tuple[Pairs, Floats]:
        """For each row of gradients: by the demand at each bus, and by the source's squared voltage."""
        circuit, state = self._circuit, self._state
        multipliers = np.ascontiguousarray(self._solve(gradients.view(float).T, "T").T).view(complex)
        by_demand = (multipliers[:, circuit.voltages] / state[circuit.voltages]).conj()
        return np.ascontiguousarray(by_demand), multipliers[:, -1].real / (2 * state[circuit.substation].real)
