"""Checks an account's bids for one market, and tells those that may enter from those that may not."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlalchemy.orm import Session

from dlmp.errors import Fault, InputError
from dlmp.horizon import Horizon
from dlmp.network.capacity import Capacity
from dlmp.scarcity.cap import LEAST_DEFAULT
from dlmp.schema.checks import Checker
from dlmp_app.bids import checking, register, sites, submission, totals
from dlmp_app.bids.checking import Entry, Rules
from dlmp_app.markets.storage import default_bid_limits
from dlmp_app.settings import Settings
from dlmp_app.store.tables import AuctionRow, Json

_PLACE = re.compile(r"/(bids|sites)/(\d+)(.*)", re.DOTALL)


def bid_limits(settings: Settings, auction: AuctionRow) -> dict[str, float]:
    given = {name: value for name, value in auction.rules["bid_limits"].items() if value is not None}
    return default_bid_limits(settings) | {"price_cap": auction.rules["scarcity_price"] or LEAST_DEFAULT} | given


@dataclass
class Verdict:
    """Both are by the bids' places. A fault's pointer starts from its bid."""

    entries: dict[int, Entry] = field(default_factory=dict)
    faults: dict[int, list[Fault]] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    settings: Settings
    network_id: str
    capacity: Capacity
    horizon: Horizon
    bid_limits: dict[str, float]
    registered_only: bool

    def judge(self, session: Session, account: str, documents: Mapping[int, Json]) -> Verdict:
        """The bids name no series, and carry their sites' limits. A bid's own fault keeps out no other."""
        horizon, buses = self.horizon.model_dump(mode="json"), self.capacity.connections
        rules = Rules(horizon, {}, buses, self.bid_limits, submission.longest_id(account))
        verdict = Verdict()
        while places := [place for place in documents if place not in verdict.faults]:
            batch = sites.apart([documents[place] for place in places])
            try:
                checked = checking.check_document(self.settings, rules, self.horizon, batch)
            except InputError as error:
                _blame(verdict, places, batch, error.faults)
                continue
            faults = []
            if self.registered_only:
                faults = [fault for _, fault in register.bid_faults(session, self.network_id, account, checked.claims)]
            sent = {at: bid for at, bid in enumerate(batch["bids"]) if "site" in bid}
            if not faults:
                in_sites, faults = sites.revised(Checker(self.horizon, {}, None), sent, batch["sites"], (), ())
            if faults:
                _blame(verdict, places, batch, faults)
                continue
            for place, entry in zip(places, checked.entries, strict=True):
                document = checking.without_id(in_sites[entry.bid_id]) if entry.site else entry.document
                verdict.entries[place] = entry._replace(document=document)
            break
        return verdict

    def check_totals(self, entries: Mapping[int, Entry], besides: totals.Totals | None = None) -> None:
        """Raises if one account's bids are too much together."""
        sums = besides or {column: {} for column in ("must_run_kva", "size_kva")}
        for column, kva_at in sums.items():
            for entry in entries.values():
                kva_at[entry.bus] = kva_at.get(entry.bus, 0) + getattr(entry, column)
        totals.check(sums, self.bid_limits, self.capacity, checking.largest_of(entries))


def _blame(verdict: Verdict, places: list[int], batch: Json, faults: list[Fault]) -> None:
    """A site's fault is that of all its bids."""
    members = defaultdict(list)
    for place, bid in zip(places, batch["bids"], strict=True):
        members[bid.get("site")].append(place)
    for fault in faults:
        blamed, pointer = places, ""
        if own := _PLACE.fullmatch(fault.pointer):
            is_bid, index = own[1] == "bids", int(own[2])
            blamed, pointer = ([places[index]], own[3]) if is_bid else (members[batch["sites"][index]["id"]], "/site")
        for place in blamed:
            verdict.faults.setdefault(place, []).append(Fault(pointer, fault.detail))
