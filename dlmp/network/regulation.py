"""Sets the substation's voltage and the taps to keep the voltage limits, as a DSO would with no market."""

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Records
from dlmp.network.limits import OVERLOAD
from dlmp.network.loads import LOAD
from dlmp.network.model import SUBSTATION, Flows, NetworkModel

MOST_PASSES = 6
"""Each is a power flow and a linear program, and leaves about a tenth of the error."""
PROBE = 1e-3
INSIDE = 2e-4
"""How far inside its bound a voltage is aimed, so that the passes come to an end."""
ALIKE = 0.25
"""Limits whose slopes round to the same multiples of this form a group, of which only the worst counts.
A smaller slope is left to the next pass, or a limit that cannot be met would drag taps that barely reach it."""
UPPER_WEIGHT, MOVE_WEIGHT = 100.0, 0.02
"""Beside 1 for a lower limit: no voltage is raised past its limit to help another, and nothing moves for a trifle."""


class Regulator:
    """Works in logarithms, in which voltages follow the settings almost in a line, whatever the load."""

    def __init__(self, model: NetworkModel) -> None:
        self._model, controls = model, model.controls
        self._is_voltage = model.limits.kind != OVERLOAD
        self._sign = model.limits.sign[self._is_voltage]
        self.neutral = self._on_steps(np.clip(1.0, controls.low, controls.high))
        """The substation at its highest, and each ratio as near to 1 as it goes."""
        self.neutral[SUBSTATION] = controls.high[SUBSTATION]
        probes = self.neutral * np.exp(PROBE * np.eye(len(self.neutral) + 1, len(self.neutral), -1))
        shape = len(probes), len(model.points)
        idle = model.power_flow(np.zeros(shape, dtype=complex), probes, np.zeros(shape, LOAD))
        levels = self._levels(idle.quantities)
        self._slopes = (levels[1:] - levels[0]).T / PROBE * idle.is_solved.all()
        """Of each limit's excess, by each setting."""
        self._slopes[np.abs(self._slopes) < ALIKE] = 0
        kinds = np.column_stack([self._sign, np.round(self._slopes / ALIKE) + 0.0])
        groups = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        self._groups = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        # Rounding to steps must not undo a move.
        self._margins = INSIDE + np.abs(self._slopes) @ (controls.step / controls.low / 2)

    def flows(self, demand: Pairs, loads: Records, settings: Floats, bounds: Floats) -> Flows:
        """Moves `settings` only in periods in which a limit's quantity, if a voltage, is beyond its `bounds`."""
        model, settings, bounds = self._model, settings.copy(), self._levels(bounds)
        for _ in range(MOST_PASSES):
            flows, last = model.power_flow(demand, settings, loads), settings.copy()
            for t, excess in enumerate(self._levels(flows.quantities) - bounds):
                if not flows.is_solved[t]:
                    settings[t] = self._on_steps(model.controls.fallback)
                elif excess.max(initial=0) > 0:
                    settings[t] = self._on_steps(self._moved(settings[t], excess + self._margins))
            if np.abs(settings - last).max() < INSIDE / 10:
                break
        return flows

    def _moved(self, settings: Floats, excess: Floats) -> Floats:
        """The unknowns are each setting's rise and fall, and what is left of each group's excess."""
        from scipy.optimize import linprog

        controls, count = self._model.controls, len(settings)
        worst = [group[excess[group].argmax()] for group in self._groups]
        slopes, room = self._slopes[worst], np.log([controls.high / settings, settings / controls.low]).clip(0)
        moves = linprog(
            np.append(np.full(2 * count, MOVE_WEIGHT), np.where(self._sign[worst] > 0, UPPER_WEIGHT, 1.0)),
            A_ub=np.hstack([slopes, -slopes, -np.eye(len(worst))]),
            b_ub=-excess[worst],
            bounds=[(0, most) for most in (*room.ravel(), *[None] * len(worst))],
        ).x
        return settings if moves is None else settings * np.exp(moves[:count] - moves[count : 2 * count])

    def _on_steps(self, settings: Floats) -> Floats:
        low, high, step = self._model.controls.low, self._model.controls.high, self._model.controls.step
        size = np.where(step > 0, step, 1.0)
        steps = np.minimum(np.round((settings - low) / size), np.floor((high - low) / size + 1e-9))
        return np.where(step > 0, low + steps * step, settings)

    def _levels(self, quantities: Floats) -> Floats:
        """Signed, so that a level above its bound's is beyond the limit."""
        return self._sign * np.log(np.maximum(quantities[..., self._is_voltage], 1e-6))
