"""A stored bid carries its site's limits. So a site is in every snapshot with its bids, and goes with the last."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import orjson
from pydantic import TypeAdapter

from dlmp.bids import AnyBid
from dlmp.bids.site import CARRIED, Site
from dlmp.errors import Fault, listing
from dlmp.schema.checks import Checker
from dlmp_app.store.database import json_text
from dlmp_app.store.documents import with_id
from dlmp_app.store.tables import Json

_BIDS, _SITES = TypeAdapter(list[AnyBid]), TypeAdapter(list[Site])


def carrying(bid: Json, site: Json) -> Json:
    return bare(bid) | {key: site[name] for key, name in CARRIED.items() if site.get(name) is not None}


def site_of(bid: Json) -> Json:
    return {"id": bid["site"], **{name: bid[key] for key, name in CARRIED.items() if key in bid}}


def apart(bids: Sequence[Json]) -> Json:
    """As a request gives them. Where two bids of a site disagree about its limits, the first is right."""
    sites = {bid["site"]: site_of(bid) for bid in reversed(bids) if "site" in bid}
    return {"bids": [bare(bid) if "site" in bid else bid for bid in bids], "sites": list(reversed(sites.values()))}


def bare(bid: Json) -> Json:
    return {name: value for name, value in bid.items() if name not in CARRIED}


class Listing:
    """Turns stored bids into those that a reader sees, and collects their sites."""

    def __init__(self, id_of: Callable[[str, str], str]) -> None:
        self._id_of = id_of
        self.sites: dict[str, Json] = {}

    def bid(self, account: str, bid_id: str, document: str) -> str:
        if '"site":' in document and (bid := orjson.loads(document)).get("site"):
            bid["site"] = self._id_of(account, bid["site"])
            self.sites.setdefault(bid["site"], site_of(bid))
            document = json_text(bare(bid))
        return with_id(self._id_of(account, bid_id), document)

    def field(self) -> bytes:
        """To follow the list of bids in an object, once all of them are listed."""
        return b',"sites":%b' % orjson.dumps(list(self.sites.values())) if self.sites else b""


class Clash(NamedTuple):
    """What is wrong with a site's bids together."""

    site: str
    bid_id: str | None
    field: str
    """The bid's, or else the site's."""
    detail: str


def clashes(checker: Checker, bids: Iterable[Json]) -> Iterator[Clash]:
    """`bids` are all those of some sites, each valid by itself."""
    batch = apart(list(bids))
    own, sites = _BIDS.validate_python(batch["bids"]), _SITES.validate_python(batch["sites"])
    for pointer, detail in checker.shared_faults(own, sites):
        _, part, place, field = pointer.split("/")
        if part == "bids":
            yield Clash(str(own[int(place)].site), own[int(place)].id, field, detail)
        else:
            yield Clash(sites[int(place)].id, None, field, detail)


def revised(
    checker: Checker | None,
    sent: Mapping[int, Json],
    sites: Sequence[Json],
    stored: Sequence[Json],
    replaced: Sequence[Json],
) -> tuple[dict[str, Json], list[Fault]]:
    """The bids of the sites that a request touches, by id and with those sites' limits; and the request's faults.

    `sent` are its bids that name a site, by their places. `stored` are those sites' other bids.
    Without a `checker`, the bids are not tried together.
    """
    limits = {bid["site"]: site_of(bid) for bid in (*replaced, *stored)} | {site["id"]: site for site in sites}
    if unknown := {place: bid for place, bid in sent.items() if bid["site"] not in limits}:
        words = 'bid "{id}" names the unknown site "{site}". Send it in `sites`, beside `bids`.'
        return {}, [Fault(f"/bids/{place}/site", words.format_map(bid)) for place, bid in unknown.items()]
    bids = {bid["id"]: carrying(bid, limits[bid["site"]]) for bid in (*stored, *sent.values())}
    place_of = {bid["id"]: f"/bids/{place}/" for place, bid in sent.items()}
    site_at = {site["id"]: f"/sites/{place}/" for place, site in enumerate(sites)}
    named_at = defaultdict(lambda: "/bids", {bid["site"]: f"/bids/{place}/site" for place, bid in sent.items()})

    def pointer(clash: Clash) -> str:
        start = place_of.get(clash.bid_id) if clash.bid_id else site_at.get(clash.site)
        return start + clash.field if start else named_at[clash.site]

    return bids, [
        Fault(pointer(clash), clash.detail) for clash in (clashes(checker, bids.values()) if checker and bids else ())
    ]


def unused(sites: Sequence[Json], bids: Iterable[Json]) -> list[str]:
    """A warning, if there are any."""
    named = {bid["site"] for bid in bids}
    ids = [f'"{site["id"]}"' for site in sites if site["id"] not in named]
    return [f"None of your bids names the site {listing(ids)}, so it is not kept."] if ids else []
