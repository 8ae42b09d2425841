"""A folder of an agent's published schedules, from which each market's bids take their state."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import orjson

from dlmp.bids.past import Track
from dlmp.errors import InputError
from dlmp.files import write_whole
from dlmp.horizon import Horizon

LOOKS_BACK = timedelta(days=2)
_STAMP = "%Y%m%dT%H%MZ"


class Records:
    """Each file is named after its market's end. Agents of several auctions may share one folder."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        self._folder, self._read = folder, lru_cache(300)(lambda path: orjson.loads(path.read_bytes()))

    def add(self, market: dict[str, Any], offers: list[dict[str, Any]], schedules: list[dict[str, Any]]) -> None:
        record = {name: market[name] for name in ("horizon", "published_at")} | {"market_id": market["id"]}
        path = self._folder / f"{_stamp(Horizon.model_validate(market['horizon']).end)}-{market['id']}.json"
        write_whole(path, orjson.dumps(record | {"offers": offers, "bids": schedules}) + b"\n")

    def tracks(self, start: datetime) -> dict[str, list[Track]]:
        """Each bid's, the last to be published first. After a long stop, those of the last market before it."""
        paths = sorted(self._folder.glob("*Z-mkt_*.json"))
        recent = [path for path in paths if path.name >= _stamp(start - LOOKS_BACK)] or paths[-1:]
        found = defaultdict(list)
        for record in sorted(
            map(self._read, recent), key=lambda it: datetime.fromisoformat(it["published_at"]), reverse=True
        ):
            horizon = Horizon.model_validate(record["horizon"])
            for offer, schedule in zip(record["offers"], record["bids"], strict=True):
                step = timedelta(minutes=horizon.period_minutes)
                found[schedule["id"]].append(Track(horizon.start, step, offer, schedule))
        return found


def _stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime(_STAMP)
