"""What `infeasible` rests on. A high price proves nothing, since a bid may be worth still more.

So the bids are asked what they could do at any price. A live agent cannot be asked, and counts as its last schedule.
"""

from collections.abc import Sequence

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.methods import verdicts
from dlmp.methods.solution import Share, demand_of
from dlmp.network.model import SUBSTATION, Flows, NetworkModel
from dlmp.participants.exchange import Posting

BEYOND_ANY_VALUE = 1e30
"""A series is a profile times a scale, and neither exceeds 10¹²."""
CURVATURE_ALLOWANCE = 2.0
"""The test is linear in the flows, so what the bids could remove counts this many times over."""
SHARES_TRIED = np.concatenate([[0.0], np.arange(1, 8) / 8, 1 - 0.5 ** np.arange(4, 24, 2), [1.0]])
"""Of the way to the bids' extremes. Most are near the end, where a bid far larger than its feeder comes to fit."""


def unmet_limits(
    model: NetworkModel, shares: Sequence[Share], flows: Flows, prices: Pairs, hard_limit_costs: Floats
) -> bool:
    """(36): whether the limits' excess, weighted by their multipliers, is more than bids and controls could remove.

    The compensator's size is such a limit, and its multiplier is the markup at the substation.
    """
    capacity, controls = model.supply["capacity"], model.controls
    markup = np.where(np.isfinite(capacity), (prices[:, SUBSTATION] - model.supply["price"]).imag, 0.0)

    def excess_of(flows: Flows) -> float:
        excess = (hard_limit_costs * (flows.quantities - model.limits.bounds())).sum()
        return excess + (markup * flows.supply.imag - np.abs(markup) * np.nan_to_num(capacity, posinf=0)).sum()

    by_demand, by_control = model.sensitivities(flows, 1j * markup, hard_limit_costs)
    excess = excess_of(flows)
    if not (excess > 0 and np.isfinite(by_demand).all()):
        return False
    now = demand_of(model, shares)
    move = _extreme_demand(model, shares, by_demand) - now
    turn = np.where(by_control > 0, controls.low, controls.high) - flows.settings
    removable = -(by_demand.conj() * move).real.sum() - (by_control * turn).sum()
    if not excess > CURVATURE_ALLOWANCE * removable:
        return False
    # Far beyond a limit, a voltage levels off, and its tangent says little of the way back.
    on_the_way = (model.power_flow(now + share * move, flows.settings + share * turn) for share in SHARES_TRIED[1:])
    return all(excess_of(each) > 0 for each in on_the_way if each.is_solved.all())


def collapse(model: NetworkModel, shares: Sequence[Share], prices: Pairs, is_suspect: Bools) -> str | None:
    """Names the suspect periods that have no power flow anywhere between the schedules and the bids' extremes.

    Those are what the bids would do for ever higher prices, ever lower ones, and ever more of the present ones.
    """
    now, is_collapsed = demand_of(model, shares), is_suspect.copy()
    settings = model.controls.fallback * np.ones((len(now), 1))
    for direction in (1 + 1j, -1 - 1j, np.nan_to_num(prices)):
        move = _extreme_demand(model, shares, np.where(is_collapsed[:, None], direction, np.zeros_like(now))) - now
        for share in SHARES_TRIED if move.any() else SHARES_TRIED[:1]:
            is_collapsed &= ~model.power_flow(now + share * move, settings).is_solved
            if not is_collapsed.any():
                return None
    return verdicts.collapse(model, is_collapsed)


def _extreme_demand(model: NetworkModel, shares: Sequence[Share], direction: Pairs) -> Pairs:
    """The demand that is cheapest at prices in these proportions, whatever the bids' own costs and values."""
    prices = direction / (np.abs(direction).max() or 1.0) * BEYOND_ANY_VALUE
    asked = [share.participant for share in shares if share.participant.agent is None]
    for participant in asked:
        own = prices.T[model.columns(participant.points)]
        participant.post(Posting.probe(own.real, own.imag, model.price_scale))
    answers = [Share(participant, *participant.answer()[:2]) for participant in asked]
    return demand_of(model, [*answers, *(share for share in shares if share.participant.agent is not None)])
