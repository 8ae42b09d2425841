"""Turns a request's body into checked bids. It needs no database, so a large body can be checked in another process."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from email.message import Message
from functools import partial
from itertools import accumulate, chain, islice, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import orjson
from pydantic import Field

from dlmp.bids import AnyBid
from dlmp.bids.base import Bid
from dlmp.bids.limits import Limits
from dlmp.bids.site import Site
from dlmp.compiled import cores
from dlmp.errors import Fault, InputError
from dlmp.fields import Document
from dlmp.horizon import Horizon, Timeline
from dlmp.importers.items.reading import Rows
from dlmp.importers.tables.reading import Context, Overrides
from dlmp.memory import collector_paused
from dlmp.schema.checks import Checker, Connections
from dlmp_app import apart
from dlmp_app.bids.claims import Claim, most_kw
from dlmp_app.http.bulk import read_json, size_of, validate_bulk
from dlmp_app.http.outline import halves
from dlmp_app.http.uploads import check_table_size, is_large, is_table
from dlmp_app.problems import MOST_FAULTS, check_limit
from dlmp_app.settings import Settings

_SETTINGS_USED = {"max_bids", "max_bid_periods", "max_request_bytes"}
WORTH_HALVING_BYTES = 4 * 2**20


class BidBatch(Document):
    """Bids to add, or to replace by id."""

    bids: list[AnyBid]
    """Each id once. A series may name one of the market's profiles."""
    sites: list[Site] = Field(default_factory=list)
    """Sites to add, or to replace by id. One is kept for as long as a bid of yours names it."""


class Rules(NamedTuple):
    """What one account's bids in one market are checked against, as plain data."""

    horizon: dict[str, Any]
    profiles: dict[str, list[float]]
    buses: Connections
    bid_limits: dict[str, float]
    longest_id: int
    currency: str | None = None
    overrides: dict[str, Any] | None = None
    """How to read a table."""


class Entry(NamedTuple):
    """The columns of a bid's row that are its own."""

    bid_id: str
    bus: str
    phases: str | None
    size_kva: float
    must_run_kva: float
    site: str | None
    document: str


class Checked(NamedTuple):
    entries: list[Entry]
    largest: dict[str, tuple[str, str]]
    """For `size_kva` and `must_run_kva`, the place and the id of the bid with the most, if any has some."""
    reading: dict[str, Any] | None
    """How a table was read."""
    import_kw: list[float]
    export_kw: list[float]
    sites: list[dict[str, Any]]

    @property
    def claims(self) -> Iterator[Claim]:
        sizes = zip(self.entries, self.import_kw, self.export_kw, strict=True)
        return (Claim(entry.bid_id, entry.bus, entry.phases, taken, given) for entry, taken, given in sizes)


def check(settings: Settings, rules: Rules, content_type: str, body: bytes) -> Checked:
    if not is_large(body):
        return _check(settings, rules, content_type, body)
    with collector_paused():
        is_worth_halving = len(body) > WORTH_HALVING_BYTES and cores() > 1 and not is_table(content_type, body)
        if is_worth_halving and (bodies := halves(body, "bids")):
            with suppress(InputError):  # A check of the whole then gives each fault its place.
                return _check_halves(settings, rules, bodies)
        return _check_apart(settings, rules, content_type, body)


def check_each(settings: Settings, requests: Sequence[tuple[Rules, str, bytes]]) -> list[Checked | None]:
    """Small bodies for one market, with None for any that has a fault."""
    with suppress(InputError):
        if len(requests) > 1 and (checked := _check_as_one(settings, requests)):
            return list(checked)

    def alone(request: tuple[Rules, str, bytes]) -> Checked | None:
        with suppress(InputError):
            return _check(settings, *request)
        return None

    return list(map(alone, requests))


def _check_as_one(settings: Settings, requests: Sequence[tuple[Rules, str, bytes]]) -> list[Checked] | None:
    """A few bids take hardly longer than one. None unless each body is a plain list of them under the same rules."""
    rules, lists = min((own for own, _, _ in requests), key=attrgetter("longest_id")), []
    for own, content_type, body in requests:
        document: Any = None if own.profiles != rules.profiles or is_table(content_type, body) else read_json(body)
        if not size_of(document, "bids") or len(document) > 1:
            return None
        lists.append(document["bids"])
    whole = check_document(settings, rules, Horizon.model_validate(rules.horizon), {"bids": list(chain(*lists))})
    parts = (slice(*ends) for ends in pairwise(accumulate(map(len, lists), initial=0)))
    return [_of_json(whole.entries[part], whole.import_kw[part], whole.export_kw[part], []) for part in parts]


def _of_json(
    entries: list[Entry], import_kw: list[float], export_kw: list[float], sites: list[dict[str, Any]]
) -> Checked:
    return Checked(entries, largest_of(dict(enumerate(entries))), None, import_kw, export_kw, sites)


def _check_halves(settings: Settings, rules: Rules, bodies: tuple[bytes, bytes]) -> Checked:
    """By two processes at once, which share the limits of one."""
    halved = {"max_import_seconds": settings.max_import_seconds / 2}
    halved["max_import_megabytes"] = settings.max_import_megabytes // 2
    check_half = partial(_check_apart, settings.model_copy(update=halved), rules, "application/json")
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(check_half, bodies)
    entries = first.entries + second.entries
    if not (first.entries and second.entries) or len({entry.bid_id for entry in entries}) < len(entries):
        raise InputError("The halves do not make a valid whole.")
    return _of_json(entries, first.import_kw + second.import_kw, first.export_kw + second.export_kw, first.sites)


def _check_apart(settings: Settings, rules: Rules, content_type: str, body: bytes) -> Checked:
    request = [settings.model_dump(include=_SETTINGS_USED), list(rules), content_type]
    entries, *rest = apart.read_apart(__name__, body, request, settings, "Send it in several requests.")
    return Checked(list(map(Entry._make, entries)), *rest)


def check_count(settings: Settings, periods: int, count: int) -> None:
    check_limit(settings, "max_bids", count, "bids in one market", "/bids")
    check_limit(settings, "max_bid_periods", count * periods, "bid-periods", "/bids")


def _check(settings: Settings, rules: Rules, content_type: str, body: bytes) -> Checked:
    horizon = Horizon.model_validate(rules.horizon)
    with collector_paused():
        if not is_table(content_type, body):
            return check_document(settings, rules, horizon, read_json(body))
        context = Context(Overrides(**rules.overrides or {}), horizon, rules.currency)
        rows = read_table(settings, context, rules.profiles, rules.buses, content_type, body)
        with rows.faults_placed():
            checked = check_document(settings, rules, horizon, {"bids": rows.documents, "sites": rows.sites})
    placed = {column: (rows.placed(place), id) for column, (place, id) in checked.largest.items()}
    return checked._replace(largest=placed, reading=context.reading.model_dump())


def read_table(
    settings: Settings, context: Context, profiles: Collection[str], buses: Connections, content_type: str, body: bytes
) -> Rows:
    check_table_size(settings, body, settings.max_bids, "bids (DLMP_MAX_BIDS)")
    header = Message()
    header["Content-Type"] = content_type
    rows = Rows(body, "bids", profiles, context, header.get_content_charset())
    rows.match_buses(buses)
    return rows


def check_document(settings: Settings, rules: Rules, horizon: Horizon, document: Any) -> Checked:
    """Each bid and each site by itself, since a site may have other bids than these."""
    check_count(settings, horizon.periods, size_of(document, "bids"))
    checker = Checker(horizon, rules.profiles, rules.buses)
    batch = validate_bulk(BidBatch, document, ["bids", "sites"], partial(own_faults, checker), horizon.periods)
    bids = batch.bids

    limits = Limits(rules.bid_limits, horizon, rules.profiles)
    faults = list(islice(limits.faults(bids), MOST_FAULTS))
    for part in ("bids", "sites"):
        too_long = (at for at, item in enumerate(getattr(batch, part)) if len(item.id) > rules.longest_id)
        faults += [
            Fault(f"/{part}/{at}/id", f"`id` should have at most {rules.longest_id} characters.") for at in too_long
        ]
    if faults:
        raise InputError(faults)
    entries = [
        Entry(bid.id, *bid.point, size_kva, must_run_kva, bid.site, without_id(as_stored(sent, bid)))
        for bid, sent, (size_kva, must_run_kva) in zip(bids, document["bids"], limits.powers(bids), strict=True)
    ]
    import_kw, export_kw = most_kw(bids, Timeline(horizon, rules.profiles))
    return _of_json(entries, import_kw, export_kw, sites_in(document, batch.sites))


def own_faults(checker: Checker, batch: Any) -> Iterator[Fault]:
    yield from checker.bid_faults(batch.bids or ())
    yield from checker.site_faults(batch.sites or ())


def as_stored(sent: dict[str, Any], bid: Bid) -> dict[str, Any]:
    """An id may have been sent as a number."""
    fields = sent | {"id": bid.id, "bus": bid.bus, "site": bid.site}
    if bid.site is None:
        del fields["site"]
    return fields


def sites_in(document: Any, sites: Sequence[Site]) -> list[dict[str, Any]]:
    return [sent | {"id": site.id} for sent, site in zip(document.get("sites", ()), sites, strict=True)]


def largest_of(entries: Mapping[int, Entry]) -> dict[str, tuple[str, str]]:
    largest = {}
    for column in ("must_run_kva", "size_kva"):
        powers = {place: getattr(entry, column) for place, entry in entries.items()}
        if any(powers.values()):
            place = max(powers, key=powers.__getitem__)
            largest[column] = f"/bids/{place}", entries[place].bid_id
    return largest


def without_id(bid: dict[str, Any]) -> str:
    fields = dict(bid)
    del fields["id"]
    return orjson.dumps(fields).decode()


def _check_for_parent(body: bytes, request: Any) -> Checked:
    settings, rules, content_type = request
    return _check(Settings(**settings), Rules(*rules), content_type, body)


if __name__ == "__main__":
    apart.answer(_check_for_parent)
