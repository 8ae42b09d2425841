"""What power costs at the substation, in per unit."""

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.wiring import BASE_KVA


class Tariff:
    def __init__(self, circuit: Circuit) -> None:
        wholesale, values = circuit.case.wholesale, circuit.timeline.values
        self.price = values(wholesale.price) + 1j * values(wholesale.reactive_price)
        self.compensator = (wholesale.compensator_kva or np.inf) / BASE_KVA
        self._opportunity_price = values(wholesale.opportunity_price or 0.0)
        self.price_scale = max(float(np.abs(self.price.real).mean()), 1.0)

    def error_scales(self, prices: Pairs) -> Pairs:
        """What each price's error is relative to."""
        return np.maximum(np.abs(prices.view(float)), self.price_scale).view(complex)

    def cost_per_hour(self, supply: Pairs) -> Floats:
        bill, size = self.price.real * supply.real + self.price.imag * supply.imag, self.compensator
        if size == np.inf:
            return bill
        return bill + self._opportunity_price * (size - np.sqrt(np.maximum(size**2 - supply.imag**2, 0)))

    def markup(self, period: int, share: float) -> float:
        """The compensator's marginal cost at a signed share of its size. At the whole, it may be anything."""
        if abs(share) >= 1:
            return float(np.copysign(np.inf, share))
        return self._opportunity_price[period] * share / np.sqrt(1 - share**2)
