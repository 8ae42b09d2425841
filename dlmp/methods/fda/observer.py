"""The paper's last step, which tells whether to stop. It sees the whole feeder, and sends nothing back into it."""

import numpy as np

from dlmp.arrays import Pairs
from dlmp.methods import verdicts
from dlmp.methods.fda.messages import Network
from dlmp.network import walls
from dlmp.network.components import PriceParts, price_parts, sensitivity
from dlmp.network.flow import power_flow
from dlmp.network.grid import KW_PER_UNIT, Grid

TIE_STEEPNESS = 100.0
"""Times the usual."""


class Observation:
    """The power flow of the devices' present schedules, beside what the buses believe."""

    def __init__(self, grid: Grid, network: Network, is_hard: bool) -> None:
        self._grid, self._network, self._is_hard = grid, network, is_hard
        self.prices: Pairs = network.nodes["price"].copy()
        v = network.nodes["v"][:, 0]
        self.substation_v = np.where(np.isfinite(v), v, grid.supply["v_max"])
        self.flows, self.is_carried = power_flow(grid, network.schedules, self.substation_v)

    def price_error(self) -> float:
        """How far the prices are from the network's marginal costs at the schedules themselves.

        A hard limit that pushes from a distance, or too little, shows as an error too.
        """
        grid, network, supply, v = self._grid, self._network, self._grid.supply, self.substation_v
        exponent = walls.exponents(grid, network.walls, self.flows)
        costs = walls.marginal_costs(network.walls, exponent + self._is_hard * network.pushes["exponent"].clip(-50))
        marginal, v_cost = sensitivity(grid, self.flows, self.prices[:, 0], costs)
        is_held = np.where(v_cost > 0, v <= supply["v_min"] + 1e-9, v >= supply["v_max"] - 1e-9)
        v_level = grid.price_scale * max(np.abs(self.flows["flow"]).max(), 1e-3) + np.abs(costs.v).sum(axis=1)
        off_best_v = np.abs(np.where(is_held, 0.0, v_cost)) / v_level
        off_compensator = np.abs(self.flows["flow"][:, 0].imag - network.nodes["flow"][:, 0].imag) / supply["capacity"]
        error = np.max([grid.price_error(self.prices, marginal).max(axis=1), off_best_v, 10 * off_compensator])
        if self._is_hard:
            error = np.maximum(error, self._error_of_ties())
        return float(error) if self.is_carried.all() else np.inf

    def _error_of_ties(self) -> float:
        """Limits that nearly tie trade their multipliers slowly, and only a very steep wall shows it."""
        grid, network, believed = self._grid, self._network, self._network.pushes
        gap = TIE_STEEPNESS * network.walls["steepness"] * (believed["quantity"] - network.walls["limit"])
        drift = believed["cost"] * gap.clip(-1, 1)
        costs = walls.by_quantity(drift)
        return float(grid.price_error(self.prices + sensitivity(grid, self.flows, 0, costs)[0], self.prices).max())

    def unmet_limits(self) -> str | None:
        """What the schedules break of the limits that this method holds."""
        return verdicts.broken_hard_limits(self._grid, self.flows, self._is_hard)

    def filtered(self) -> PriceParts:
        """The paper's filter: the power flow's sensitivities, at the substation's prices and the limits' pushes."""
        cost = self._network.pushes["cost"]
        costs = walls.by_quantity(cost)
        return price_parts(self._grid, self.flows, self.prices[:, 0], costs)

    def unfiltered(self) -> PriceParts:
        """The same parts, stretched in proportion to their sizes so that they add up to the buses' own prices."""
        parts = self.filtered()
        values = np.stack(parts[1:]).view(float)
        sizes = np.abs(values)
        sizes[0] += 1e-12 * self._grid.price_scale
        values += (self.prices - parts.total()).view(float) * sizes / sizes.sum(axis=0)
        return PriceParts(parts.energy, *values.view(complex))

    def balance_kw(self) -> float:
        arriving = self.flows["flow"] - self._grid.lines["z"] * self._grid.squared_currents(self.flows)
        return float(np.abs((arriving - self._network.nodes["flow"]).view(float)).max()) * KW_PER_UNIT
