"""Whether a site's bids can keep its limits and their own hard ones together."""

from collections.abc import Iterator, Sequence

import numpy as np

from dlmp.arrays import Bools, Floats, Ints
from dlmp.bids.base import Bid, BidFault, by_type
from dlmp.bids.site import Site, kw_limits
from dlmp.bids.store import Stores
from dlmp.horizon import Timeline

LEAST_KW, ROUNDING = 5e-7, 1e-9
"""A smaller excess, in kW and as a share of the limit, is within what a site's response allows itself."""
SLOTS_IN_A_PROGRAM = 2000
"""Small sites share a linear program, since starting one takes longer than solving it."""


def unreachable(sites: Sequence[Site], bids: Sequence[Bid], timeline: Timeline) -> Iterator[BidFault]:
    """A fault for each site that no schedule of its bids fits. `bids` are all of these sites' bids, and no others."""
    row_of = {site.id: row for row, site in enumerate(sites)}
    site = np.array([row_of[str(bid.site)] for bid in bids])
    least, most = kw_limits(sites, timeline)
    slack = LEAST_KW + ROUNDING * np.nan_to_num([most, -least], posinf=0)
    found: list[tuple[Ints, Stores]] = []
    for kind, places, batch in by_type(bids, timeline.periods):
        if isinstance(limits := kind.hard_limits(batch, timeline), Stores):
            found.append((site[places], limits))
        else:  # What is left is the room for the site's stores.
            np.subtract.at(most, site[places], limits[0])
            np.subtract.at(least, site[places], limits[1])
    excess = np.stack([-most, least])
    if found:
        owner = np.concatenate([rows for rows, _ in found])
        stores = Stores._make(map(np.vstack, zip(*(own for _, own in found), strict=True)))
        doubtful = np.unique(owner[~_plainly_fit(stores, owner, least, most, timeline.hours)])
        size = max(SLOTS_IN_A_PROGRAM // timeline.periods, 1)
        for rows in (doubtful[first : first + size] for first in range(0, len(doubtful), size)):
            own = np.flatnonzero(np.isin(owner, rows))
            room = least[rows], most[rows]
            excess[:, rows] = _least_excess(stores.only(own), np.searchsorted(rows, owner[own]), *room, timeline.hours)
    is_over = excess > slack
    for row in np.flatnonzero(is_over.any(axis=(0, 2))).tolist():
        t = int(is_over[:, row].any(axis=0).argmax())
        side = int(is_over[:, row, t].argmax())
        field, verb = (("max_import_kw", "draw"), ("max_export_kw", "give"))[side]
        need = f"its bids must {verb} {excess[side, row, t]:.4g} kW more than `{field}` by {timeline.horizon.label(t)}"
        way_out = "Raise it, or lower a bid's `min_kw`, `min_kwh`, `final_kwh` or `use_kw`."
        yield row, field, f"to keep their own hard limits, {need}. {way_out}"


def _plainly_fit(stores: Stores, owner: Ints, least: Floats, most: Floats, hours: float) -> Bools:
    """True for a store that need never give or take power for its site, and keeps its floor on a share of the room."""
    is_needy = stores.is_below_floor(stores.fullest(0.0, hours)).any(axis=1, keepdims=True)
    claim, claims = np.minimum(stores.charge_kw, stores.kva) * is_needy, np.zeros_like(most)
    np.add.at(claims, owner, claim)
    granted = np.divide(most, claims, out=np.zeros_like(most), where=claims > 0).clip(0, 1)
    is_free = np.asarray(((least <= 0) & (most >= 0)).all(axis=1))
    return is_free[owner] & ~stores.is_below_floor(stores.fullest(claim * granted[owner], hours)).any(axis=1)


def _least_excess(stores: Stores, owner: Ints, least: Floats, most: Floats, hours: float) -> Floats:
    """By how much the stores' sum must go above `most` and below `least`, as late as can be: a linear program."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    shape, periods = stores.floor_kwh.shape, most.shape[1]

    def flat(values: Floats | float) -> Floats:
        return np.broadcast_to(values, shape).ravel()

    def times(values: Floats | float) -> sparse.dia_array:
        return sparse.diags_array(flat(values))

    one, over = times(1.0), sparse.eye_array(most.size)
    before = times(stores.decay) @ sparse.kron(sparse.eye_array(shape[0]), sparse.eye_array(periods, k=-1))
    total = sparse.kron(sparse.coo_array(owner == np.arange(len(most))[:, None]), sparse.eye_array(periods))
    gain = -hours * stores.use_kw + stores.decay * stores.initial_kwh * (np.arange(periods) == 0)
    charging, discharging = times(-hours * stores.charge_efficiency), times(hours / stores.discharge_efficiency)
    turns = flat(stores.charge_kw * stores.discharge_kw)
    # The columns are charge, discharge, energy, and the excess above and below.
    rows = [
        ([charging, discharging, one - before, None, None], flat(gain), flat(gain)),
        ([times(stores.discharge_kw), times(stores.charge_kw), None, None, None], flat(-np.inf), turns),
        ([one, -one, None, None, None], -flat(stores.kva), flat(stores.kva)),
        ([total, -total, None, -over, over], least.ravel(), most.ravel()),
    ]
    blocks, low, high = zip(*rows, strict=True)
    floors = np.r_[flat(0.0), flat(0.0), flat(stores.floor_kwh), np.zeros(2 * most.size)]
    tops = np.r_[flat(stores.charge_kw), flat(stores.discharge_kw), flat(stores.capacity_kwh), [np.inf] * 2 * most.size]
    cost = np.r_[np.zeros(3 * one.shape[0]), np.tile(np.linspace(2, 1, periods), 2 * len(most))]
    constraints = LinearConstraint(sparse.block_array(blocks), np.concatenate(low), np.concatenate(high))
    solved = milp(cost, constraints=constraints, bounds=Bounds(floors, tops))
    # Each store fits alone, so only extreme numbers fail. A run then ends as not converged if the site cannot be kept.
    return solved.x[-2 * most.size :].reshape(2, *most.shape) if solved.success else np.zeros((2, *most.shape))
