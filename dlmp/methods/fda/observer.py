"""The paper's last step, which tells whether to stop. It sees the whole feeder, and changes no message."""

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Pairs
from dlmp.methods import verdicts
from dlmp.methods.fda.messages import Network
from dlmp.network import penalties
from dlmp.network.components import PriceParts, price_parts
from dlmp.network.limits import OVERLOAD
from dlmp.network.radial.model import RadialModel

TIE_STEEPNESS = 100.0
"""Times the usual: enough to show the gap between limits that nearly tie, and not that of rounding."""
LEAST_EXPONENT = -50
"""A multiplier that has fallen further still shows here if its limit comes to be broken."""
AT_BOUND = 1e-9
"""The substation's v counts as held at an end of its range when this near."""
LEAST_FLOW = 1e-3
"""1 kW. The bill of an empty feeder is no scale for the cost of its voltage."""
LEAST_LOSS_PART = 1e-12
"""Of the scale of prices. Where every part is zero, `loss` takes what is left over."""
COMPENSATOR_WEIGHT = 10
"""An error in the compensator's Q, as a share of its size, moves its price by up to about this many times as much."""


class Observation:
    """The power flow of the devices' present schedules, beside what the buses believe."""

    def __init__(self, model: RadialModel, network: Network, is_hard: bool) -> None:
        self._model, self._network, self._is_hard = model, network, is_hard
        self.prices: Pairs = network.nodes["price"].copy()
        v = network.nodes["v"][:, 0]
        self.settings = np.where(np.isfinite(v), v, model.controls.fallback)[:, None]
        self.flows = model.power_flow(network.schedules, self.settings)

    def price_error(self) -> float:
        """How far the prices are from the network's marginal costs at the schedules themselves.

        A hard limit with a multiplier while it is slack, or with too small a one, shows as an error too.
        """
        model, network, flows, v = self._model, self._network, self.flows, self.settings[:, 0]
        exponent = penalties.exponents(network.penalties, flows.quantities)
        exponent += self._is_hard * network.multipliers("exponent").clip(LEAST_EXPONENT)
        costs = penalties.marginal_costs(network.penalties, exponent)
        marginal, by_control = model.sensitivities(flows, self.prices[:, 0], costs)
        v_cost, (v_min, v_max) = by_control[:, 0], model.v_range
        is_held = np.where(v_cost > 0, v <= v_min + AT_BOUND, v >= v_max - AT_BOUND)
        bill = model.price_scale * max(np.abs(flows.states["flow"]).max(), LEAST_FLOW)
        v_level = bill + np.abs(costs[:, model.limits.kind != OVERLOAD]).sum(axis=1)
        off_best_v = np.abs(np.where(is_held, 0.0, v_cost)) / v_level
        off_compensator = np.abs(flows.supply.imag - network.nodes["flow"][:, 0].imag) / model.supply["capacity"]
        off_prices = model.price_error(self.prices, marginal).max(axis=1)
        error = np.max([off_prices, off_best_v, COMPENSATOR_WEIGHT * off_compensator])
        if self._is_hard:
            error = np.maximum(error, self._error_of_ties())
        return float(error) if flows.is_solved.all() else np.inf

    def _error_of_ties(self) -> float:
        """Limits that nearly tie trade their multipliers slowly, and only a very steep penalty shows it."""
        model, network = self._model, self._network
        gap = TIE_STEEPNESS * penalties.exponents(network.penalties, network.multipliers("quantity"))
        drift = model.sensitivities(self.flows, 0, network.multipliers("cost") * gap.clip(-1, 1)).by_demand
        return float(model.price_error(self.prices + drift, self.prices).max())

    def unmet_limits(self) -> str | None:
        """What the schedules break of the limits that this method holds."""
        return verdicts.broken_hard_limits(self._model, self.flows, self._is_hard)

    def filtered(self) -> PriceParts:
        """The paper's filter: the price components (29), at the substation's prices and the limits' multipliers."""
        return price_parts(self._model, self.flows, self.prices[:, 0], self._network.multipliers("cost"))

    def unfiltered(self) -> PriceParts:
        """The same parts, stretched in proportion to their sizes so that they add up to the buses' own prices."""
        parts = self.filtered()
        values = np.stack(parts[1:]).view(float)
        sizes = np.abs(values)
        sizes[0] += LEAST_LOSS_PART * self._model.price_scale
        values += (self.prices - parts.total()).view(float) * sizes / sizes.sum(axis=0)
        return PriceParts(parts.energy, *values.view(complex))

    def balance_kw(self) -> float:
        tree, nodes = self._model.tree, self.flows.states
        arriving = nodes["flow"] - tree.lines["z"] * tree.squared_currents(nodes)
        return float(np.abs((arriving - self._network.nodes["flow"]).view(float)).max()) * KW_PER_UNIT
