"""One period of any network model as a Pyomo block, with the substation's cost and the limits."""

from collections.abc import Sequence
from math import exp, isfinite
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from dlmp.arrays import Floats
from dlmp.compiled import Records
from dlmp.network.model import NetworkModel

Enforcement = Literal["soft", "hard", "elastic"]
"""`elastic` limits may be broken at a high price, which shows where hard ones cannot be met."""

LEAST_EXPONENT = -40
"""A penalty is nothing here, and the bound keeps IPOPT from running down its flat side."""
FIRST_EXPONENT, FIRST_REAL_SHARE = -5, 0.9
"""Where IPOPT starts: a little inside each limit."""
ELASTIC_MARKUP = 1e4
"""Breaking a limit then costs about this many times the scale of prices, which IPOPT can still balance."""


class Periods:
    """Writes periods into Pyomo blocks, and reads them back. The objective must be in currency per hour."""

    def __init__(self, model: NetworkModel, penalties: Records, enforcement: Enforcement) -> None:
        self._model, self._penalties, self._enforcement = model, penalties, enforcement
        self._steepness = penalties["steepness"] if enforcement == "soft" else model.limits.sign / model.limits.base

    def formulate(self, block: Any, t: int, real: Sequence[Any], reactive: Sequence[Any]) -> None:
        """Given the flexible demand at each point. Sets `block.supply_cost` and `block.limit_cost`, per hour."""
        flow, supply = self._model.formulate(block, t, real, reactive), self._model.supply[t]
        price, capacity = complex(supply["price"]), float(supply["capacity"])
        compensation = _compensator(block, flow.reactive_supply, capacity, float(supply["opportunity_price"]))
        block.supply_cost = price.real * flow.real_supply + price.imag * flow.reactive_supply + compensation
        block.limit_cost = self._add_limits(block, flow.quantities)

    def read(self, block: Any, duals: Any) -> tuple[Records, Floats]:
        """The period's state, and the marginal cost of each limit's quantity."""
        multipliers = np.zeros(len(self._penalties))
        for index, constraint in block.limit.items():
            multipliers[index] = duals[constraint]
        return self._model.read_state(block, duals), multipliers * self._steepness

    def _add_limits(self, block: Any, quantities: Sequence[Any]) -> Any:
        """(6) or (7). Returns their cost."""
        penalties, steepness = self._penalties, self._steepness.tolist()
        limits, k1 = np.flatnonzero(penalties["base_cost"]).tolist(), (penalties["base_cost"] / steepness).tolist()
        bound, top = penalties["bound"].tolist(), penalties["max_exponent"].tolist()

        def excess(k: int) -> Any:
            return steepness[k] * (quantities[k] - bound[k])

        if self._enforcement == "hard":
            block.limit = pyo.Constraint(limits, rule=lambda _, k: excess(k) <= 0)
            return 0.0
        block.beyond = pyo.Var(limits, bounds=(0, None), initialize=0)
        if self._enforcement == "elastic":
            block.limit = pyo.Constraint(limits, rule=lambda m, k: excess(k) - m.beyond[k] <= 0)
            return ELASTIC_MARKUP * sum(k1[k] * block.beyond[k] for k in limits)
        # NL files with an `if` do not load, so the exponent is split into its part on the curve and its part beyond.
        block.curved = pyo.Var(limits, bounds=lambda _, k: (LEAST_EXPONENT, top[k]), initialize=FIRST_EXPONENT)
        block.limit = pyo.Constraint(limits, rule=lambda m, k: excess(k) - m.curved[k] - m.beyond[k] <= 0)
        return sum(k1[k] * (pyo.exp(block.curved[k]) + exp(top[k]) * block.beyond[k]) for k in limits)


def _compensator(block: Any, reactive: Any, capacity: float, opportunity_price: float) -> Any:
    """The last term of (5). A variable stands for √(1 − (Q/C)²), whose own derivative is infinite at full output."""
    if not isfinite(capacity):
        return 0.0
    if opportunity_price == 0:
        reactive.bounds = -capacity, capacity
        return 0.0
    block.real_share = pyo.Var(initialize=FIRST_REAL_SHARE)
    block.compensator = pyo.Constraint(expr=block.real_share**2 + (reactive / capacity) ** 2 <= 1)
    return opportunity_price * capacity * (1 - block.real_share)
