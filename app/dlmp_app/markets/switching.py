"""A market's changes to its network's branches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dlmp.errors import Fault, suggestion
from dlmp.fields import ScaledProfile
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.checks import network_faults
from dlmp.schema.network import Network
from dlmp_app.markets.models import Switch
from dlmp_app.store.tables import Json

Profiles = Mapping[str, Sequence[float]]


def switched(network: Json, switching: Sequence[Json], horizon: Horizon, profiles: Profiles) -> Json:
    """A later entry wins. A branch has one rating in a case, so of a series it takes the lowest."""
    changes: dict[str, Json] = {}
    timeline = Timeline(horizon, profiles)
    for switch in map(Switch.model_validate, switching):
        change = changes.setdefault(switch.branch, {})
        if switch.closed is not None:
            change["closed"] = switch.closed
        if switch.rating_kva is not None:
            change["rating_kva"] = float(timeline.values(switch.rating_kva).min())
    return network | {"branches": [branch | changes.get(branch["id"], {}) for branch in network.get("branches", ())]}


def entry_faults(
    network: Json, switching: Sequence[Any], periods: int | None, profiles: Profiles | None
) -> Iterator[Fault]:
    """What is None is not checked against, and an entry's fields are None where they are invalid."""
    branches = {branch["id"] for branch in network.get("branches", ())}
    for index, switch in enumerate(switching):
        at, rating = f"/switching/{index}", switch.rating_kva
        if switch.branch is not None and switch.branch not in branches:
            way_out = suggestion(switch.branch, branches) if index < 10 else ""
            yield Fault(f"{at}/branch", f'the network has no branch "{switch.branch}".{way_out}')
        if isinstance(rating, ScaledProfile):
            if profiles is not None and rating.profile not in profiles:
                yield Fault(
                    f"{at}/rating_kva/profile", f'there is no profile "{rating.profile}". Add it to `profiles`.'
                )
            rating = [rating.scale * value for value in (profiles or {}).get(rating.profile) or [1]]
        elif isinstance(rating, list) and periods is not None and len(rating) != periods:
            yield Fault(f"{at}/rating_kva", f"has {len(rating)} numbers, and a market has {periods} periods.")
        if rating is not None and min(rating if isinstance(rating, list) else [rating], default=1) <= 0:
            yield Fault(f"{at}/rating_kva", "should be above 0. To open a branch, give `closed`: false.")


def topology_faults(network: Json, switching: Mapping[int, Any]) -> Iterator[Fault]:
    """Of the network with these entries in force, which are given by their places in their list."""
    places = {switch.branch: place for place, switch in switching.items() if switch.closed is not None}
    if not places:
        return
    branches = [
        branch | {"closed": switching[places[branch["id"]]].closed} if branch["id"] in places else branch
        for branch in network.get("branches", ())
    ]
    if fault := next(network_faults(Network.model_validate(network | {"branches": branches})), None):
        place = min(places.values(), key=lambda place: switching[place].closed)
        yield Fault(f"/switching/{place}/closed", f"with this switching the network cannot be cleared: {fault.detail}")


def faults(network: Json, switching: Sequence[Any], periods: int | None, profiles: Profiles | None) -> list[Fault]:
    """Of one market's list."""
    found = list(entry_faults(network, switching, periods, profiles))
    return found or list(topology_faults(network, dict(enumerate(switching))))
