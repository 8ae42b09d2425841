"""Shares published bus totals out among an agent's bids, when it no longer has the schedules that made them.

Prices alone would not do, since a bid at its margin has many best schedules. So the fleet plays the same rounds
as in a market, against a network that takes exactly those totals.
"""

import numpy as np

from dlmp.arrays import Floats
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet

MOST_ROUNDS, ROUNDS_WITHOUT_GAIN = 3000, 200
CLOSE_ENOUGH = 1e-6
"""As a share of the largest total at the bus."""


def allocate(fleet: Fleet, kw: Floats, kvar: Floats, price: Floats, reactive_price: Floats) -> None:
    """Leaves a new fleet with the cheapest schedules that add up to the totals, or with the nearest that it finds."""
    scale, ones = max(float(np.abs(price).mean()), 1.0), np.ones(kw.shape[1])
    size = 1 + np.hypot(kw, kvar).max(axis=1, keepdims=True)
    least_slope = 1e-3 * size / scale  # Damps the price where no bid can move.
    least_miss, gained_in = np.inf, 0
    for number in range(1, MOST_ROUNDS + 1):
        fleet.post(Posting(number, price, reactive_price, scale, 1.0, ones, True))
        curves = fleet.answer()
        miss = (np.hypot(curves.kw - kw, curves.kvar - kvar) / size).max()
        if miss < 0.9 * least_miss:
            least_miss, gained_in = miss, number
        if (miss <= CLOSE_ENOUGH and curves.residual < 1e-3) or number > gained_in + ROUNDS_WITHOUT_GAIN:
            return
        excess, reactive_excess = curves.kw + curves.kw_shift - kw, curves.kvar + curves.kvar_shift - kvar
        pp, pq, qq = curves.slope_pp + least_slope, curves.slope_pq, curves.slope_qq + least_slope
        area = pp * qq - pq * pq
        price = price + (qq * excess - pq * reactive_excess) / area
        reactive_price = reactive_price + (pp * reactive_excess - pq * excess) / area
