"""The five parts of a price (29), from the power flow's sensitivities with schedules and controls held."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.network.limits import OVERLOAD
from dlmp.network.model import Flows, NetworkModel


class PriceParts(NamedTuple):
    """The real part of each splits the price of real power, and the imaginary part that of reactive power."""

    energy: Pairs
    loss: Pairs
    reactive_loss: Pairs
    voltage: Pairs
    congestion: Pairs

    def total(self) -> Pairs:
        return self.energy + self.loss + self.reactive_loss + self.voltage + self.congestion


def price_parts(model: NetworkModel, flows: Flows, substation_price: Pairs, limit_costs: Floats) -> PriceParts:
    """Each part is a sensitivity of its own. A period with no power flow has only its energy part."""
    price, is_rating = substation_price[:, None], model.limits.kind == OVERLOAD

    def by_demand(supply_cost: complex, is_counted: Bools | bool) -> Pairs:
        return model.sensitivities(flows, supply_cost, np.where(is_counted, limit_costs, 0.0)).by_demand

    return PriceParts(
        energy=np.broadcast_to(price, model.shape),
        loss=price.real * (by_demand(1, False) - 1),
        reactive_loss=price.imag * (by_demand(1j, False) - 1j),
        voltage=by_demand(0, ~is_rating),
        congestion=by_demand(0, is_rating),
    )
