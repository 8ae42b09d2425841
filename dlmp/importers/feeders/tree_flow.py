"""A plain power flow of a draft that is a balanced tree, which spares most imports the loading of compiled code."""

import numpy as np

from dlmp.importers.feeders.draft import Branch, Draft, Solution
from dlmp.schema.topology import walk

MOST_SWEEPS, MOST_ADJUSTMENTS = 300, 60
"""Both converge linearly, and need this many only close to voltage collapse."""
SETTLED_PU, SETTLED_KVAR = 1e-10, 1e-4
"""Far below the digits that any source gives."""


class TreeFlow:
    """Backward and forward sweeps, in per unit of 1 kVA."""

    def __init__(self, draft: Draft, root: str, v_pu: float) -> None:
        self._draft, self._root, self._v_pu = draft, root, v_pu
        self.steps = walk(draft.branches, root)
        self._voltage = dict.fromkeys([root, *(step.down for step in self.steps)], complex(v_pu))
        self.held_kvar = [0.0] * len(draft.holders)

    def solve(self) -> Solution | None:
        """None if the feeder cannot carry its load."""
        try:
            return self._hold_voltages() if self._draft.holders else self._sweep()
        except (ArithmeticError, np.linalg.LinAlgError):
            return None

    def _hold_voltages(self) -> Solution | None:
        holders = self._draft.holders
        feeding = {step.down: step for step in self.steps}
        paths = []
        for holder in holders:
            path, bus = {}, holder.bus
            while bus in feeding:
                path[bus], bus = self._impedance(feeding[bus].branch).imag, feeding[bus].up
            paths.append(path)
        # A kvar at one bus lifts another by about the reactance that their paths to the root share.
        kvar_per_pu = np.linalg.pinv([[sum(a[bus] for bus in a.keys() & b.keys()) for b in paths] for a in paths])
        for _ in range(MOST_ADJUSTMENTS):
            if (solution := self._sweep()) is None:
                break
            change = kvar_per_pu @ [holder.v_pu - solution.v_pu[holder.bus] for holder in holders]
            if np.abs(change).max() < SETTLED_KVAR:
                return solution
            self.held_kvar = (self.held_kvar + change).tolist()
        return None

    def _sweep(self) -> Solution | None:
        voltage, demand = self._voltage, self._demand()
        ladder = [(up, down, *self._two_port(branch, up)) for branch, up, down in self.steps]
        for _ in range(MOST_SWEEPS):
            current = {}
            for bus, (fixed, linear, square) in demand.items():
                size = abs(voltage[bus])
                current[bus] = ((fixed + size * (linear + size * square)) / voltage[bus]).conjugate()
            for up, down, gain, _ in reversed(ladder):
                current[up] += gain * current[down]
            moved = 0.0
            for up, down, gain, impedance in ladder:
                new = gain * voltage[up] - impedance * current[down]
                moved += abs(new - voltage[down])
                voltage[down] = new
            if moved < SETTLED_PU * len(voltage):
                return self._solution(current)
        return None

    def _solution(self, current: dict[str, complex]) -> Solution:
        """From what enters each bus from upstream, in kVA at 1 pu."""
        regulated, loading = {}, dict[str, float]()
        for branch, up, down in self.steps:
            is_forward = up == branch.from_bus
            if branch.taps:
                regulated[branch.id] = [self._voltage[down] * current[down].conjugate() * (1 if is_forward else -1)]
            carried = abs(current[down]) * (1 if is_forward else branch.ratio)
            if branch.rating_kva:
                loading[branch.id] = max(carried / branch.rating_kva, loading.get(branch.id, 0.0))
        return Solution(
            by_source={self._root: self._v_pu * current[self._root].conjugate()},
            v_pu={bus: abs(phasor) for bus, phasor in self._voltage.items()},
            regulated_kva=regulated,
            loading=loading,
        )

    def _demand(self) -> dict[str, list[complex]]:
        """Each bus's kVA, as a polynomial in its voltage."""
        demand = {bus: [0j, 0j, self._draft.buses[bus].shunt_kva] for bus in self._voltage}
        for _, bus, kva, (impedance, current), _ in self._draft.loads:
            for power, share in enumerate((1 - impedance - current, current, impedance) if bus in demand else ()):
                demand[bus][power] += kva * share
        for holder, kvar in zip(self._draft.holders, self.held_kvar, strict=True):
            demand[holder.bus][0] -= complex(holder.kw, kvar)
        return demand

    def _two_port(self, branch: Branch, up: str) -> tuple[float, complex]:
        """The voltage gain going down, and the impedance as seen from below."""
        if up == branch.from_bus:
            return 1 / branch.ratio, self._impedance(branch)
        return branch.ratio, self._impedance(branch) * branch.ratio**2

    def _impedance(self, branch: Branch) -> complex:
        return branch.ohm * self._draft.siemens_per_kva(branch.to_bus)
