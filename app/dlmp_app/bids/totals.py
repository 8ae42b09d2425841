"""Holds all of an account's bids in a market, added up, to what the feeder can carry."""

from collections import defaultdict

from sqlalchemy import Executable, String, bindparam, func, null, select, union_all
from sqlalchemy.orm import Session

from dlmp.agents.portfolio import ENDS
from dlmp.network.capacity import Capacity
from dlmp.schema.network import Network
from dlmp_app.networks import storage as networks
from dlmp_app.problems import invalid
from dlmp_app.store.database import Among, execute
from dlmp_app.store.tables import AgentRow, BidRow

_CAPACITIES_KEPT = 16

Totals = dict[str, dict[str, float]]
_capacities: dict[str, Capacity] = {}

_TOTALS = {
    "must_run_kva": (
        "must_run_share",
        "would run {:,.0f} kVA whatever the price",
        "Lower `min_kw`, a battery's `final_kwh`, or a price or cost that comes to over half the cap",
    ),
    "size_kva": ("size_share", "and any live agent's ranges add up to {:,.0f} kVA", "Check that powers are in kW"),
}
"""For each column that adds up over an account's bids: its limit, the total in words, and the way out."""

_ID = bindparam("market", type_=String)
_RANGES = select(AgentRow.account, AgentRow.buses, null(), *(null() for _ in _TOTALS))
_SUMS = select(BidRow.account, null(), BidRow.bus, *(func.sum(getattr(BidRow, column)) for column in _TOTALS))
_BOTH: Executable = union_all(
    _RANGES.where(AgentRow.market_id == _ID, Among(AgentRow.account, "accounts")),
    _SUMS.where(BidRow.market_id == _ID, BidRow.removed_in.is_(None), Among(BidRow.account, "accounts")).group_by(
        BidRow.account, BidRow.bus
    ),
)


def capacity_of(session: Session, network_id: str) -> Capacity:
    """Networks never change, so those in use are kept."""
    capacity = _capacities.get(network_id)
    if capacity is None:
        if len(_capacities) >= _CAPACITIES_KEPT:
            _capacities.clear()
        capacity = Capacity(Network.model_validate(networks.find(session, network_id).document))
        _capacities[network_id] = capacity
    return capacity


def of_account(session: Session, market_id: str, account: str) -> Totals:
    return of_accounts(session, market_id, [account])[account]


def of_accounts(session: Session, market_id: str, accounts: list[str]) -> dict[str, Totals]:
    """For each column of `_TOTALS`, each account's kVA at each bus. Its size includes its live agent's ranges."""
    totals: dict[str, Totals] = {account: {column: defaultdict(float) for column in _TOTALS} for account in accounts}
    for account, ranges, bus, *sums in execute(session, _BOTH, market=market_id, accounts=accounts):
        for entry in ranges or ():
            totals[account]["size_kva"][entry["bus"]] += max(abs(entry[end]) for end in ENDS)
        for kva_at, kva in zip(totals[account].values(), sums, strict=True) if bus is not None else ():
            kva_at[bus] += kva
    return totals


def check(totals: Totals, limits: dict[str, float], capacity: Capacity, largest: dict[str, tuple[str, str]]) -> None:
    for column, (place, bid_id) in largest.items():
        limit, total, way_out = _TOTALS[column]
        kva_at = totals[column]
        if capacity.share(kva_at) > limits[limit]:
            # The share itself would tell an aggregator the feeder's impedances.
            detail = (
                f"this account's bids {total.format(sum(kva_at.values()))}, which is more than the feeder allows at "
                f'their buses (`bid_limits.{limit}`). Bid "{bid_id}" has the most in this request. {way_out}.'
            )
            raise invalid(place, detail)
