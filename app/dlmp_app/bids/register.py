"""What the register lets an account trade in a market that is `registered_only`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import Point, point_at
from dlmp.errors import Fault
from dlmp_app.bids.claims import Claim
from dlmp_app.store.tables import BidRow, Json, MarketRow, ResourceRow

_ROUNDING = 1e-9
"""Of a profile times its scale, or of a sum of sizes."""


def bid_faults(session: Session, network_id: str, account: str, claims: Iterable[Claim]) -> Iterator[tuple[int, Fault]]:
    """The place in `claims` of each bid that the register does not allow, and why.

    The answer stays true while the account or the market is locked, since a change to the register locks both.
    """
    resources = {resource.id: resource for resource in _resources(session, account)}
    for index, claim in enumerate(claims):
        if misfit := _misfit(claim, resources.get(claim.id), network_id):
            yield index, Fault(f"/bids/{index}{misfit[0]}", f'bid "{claim.id}": {misfit[1]}')


def range_faults(
    session: Session, market: MarketRow, account: str, ranges: Sequence[Json], entering: Collection[str] = ()
) -> Iterator[Fault]:
    """A live agent has the approved resources at each point that have no sealed bid in the market."""
    sealed = set(
        session.scalars(select(BidRow.bid_id).filter_by(market_id=market.id, account=account, removed_in=None))
    )
    sealed.update(entering)
    sizes: dict[Point, list[tuple[float, float]]] = defaultdict(list)
    for resource in _resources(session, account):
        if resource.state == "approved" and resource.network_id == market.network_id and resource.id not in sealed:
            sizes[Point(resource.bus, resource.phases)].append((resource.max_import_kw, resource.max_export_kw))
    for index, entry in enumerate(ranges):
        point = point_at(entry["bus"], entry.get("phases"))
        if point not in sizes:
            yield Fault(f"/buses/{index}/bus", f"{point}: this account has no approved resource there without a bid.")
            continue
        most_in, most_out = map(sum, zip(*sizes[point], strict=True))
        for name, size, most in (("max_kw", entry["max_kw"], most_in), ("min_kw", -entry["min_kw"], most_out)):
            if _exceeds(size, most):
                detail = f"`{name}` is {entry[name]:g}, and the approved resources there without a bid have {most:g} kW"
                yield Fault(f"/buses/{index}/{name}", f"{point}: {detail}.")


def _resources(session: Session, account: str) -> Sequence[ResourceRow]:
    query = select(ResourceRow).filter_by(account=account, removed_at=None)
    return session.scalars(query.execution_options(populate_existing=True)).all()


def _misfit(claim: Claim, resource: ResourceRow | None, network_id: str) -> tuple[str, str] | None:
    if resource is None:
        return "/id", "this account has no resource of that id. Register it with `PUT /v1/resources`."
    if resource.state != "approved":
        return "/id", f"its resource is {resource.state}. The operator must approve it first."
    if resource.network_id != network_id:
        return "/id", f"its resource is registered on another network, {resource.network_id}."
    if (claim.bus, claim.phases) != (place := Point(resource.bus, resource.phases)):
        return "/bus" if claim.bus != resource.bus else "/phases", f"its resource is registered at {place}."
    for verb, size, name in (("take", claim.import_kw, "max_import_kw"), ("give", claim.export_kw, "max_export_kw")):
        if _exceeds(size, most := getattr(resource, name)):
            return "", f"it can {verb} {size:g} kW, over the `{name}` of its resource, {most:g}."
    return None


def _exceeds(size: float, most: float) -> bool:
    return size > most * (1 + _ROUNDING)
