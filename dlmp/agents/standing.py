"""An agent's standing bids, made into those of one market."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from pydantic import Field

from dlmp.bids.past import Past, Track
from dlmp.bids.site import Site
from dlmp.bids.standing import AnyStandingBid, by_time_of_day
from dlmp.errors import InputError
from dlmp.fields import Document, Profiles, ScaledProfile
from dlmp.horizon import Horizon, Timeline

Json = dict[str, Any]
_DAY_MINUTES = 1440


class Standing(Document):
    bids: list[AnyStandingBid] = Field(min_length=1)
    sites: list[Site] = Field(default_factory=list)
    profiles: Profiles = Field(default_factory=dict)
    horizon: Horizon | None = None
    """That of a case whose bids these are. It is not used."""

    def shapes(self, horizon: Horizon, fetch: Callable[..., Json]) -> dict[str, list[float]]:
        """Its own profiles, and for any other name the service's series, which `fetch` gets."""
        names = {it.profile for item in (*self.bids, *self.sites) for _, it in item if isinstance(it, ScaledProfile)}
        own = {name: _fitted(shape, horizon) for name, shape in self.profiles.items() if name in names}
        span = {"from": (horizon.start - timedelta(days=1)).isoformat(), "to": horizon.end.isoformat()}
        return own | {name: _means(name, fetch(name, **span), horizon) for name in sorted(names - own.keys())}

    def for_market(
        self, horizon: Horizon, shapes: dict[str, list[float]], tracks: Mapping[str, Sequence[Track]]
    ) -> Json:
        def fitted(item: Any) -> Any:
            lists = {name: _fitted(value, horizon) for name, value in item if isinstance(value, list)}
            return item.model_copy(update=lists) if lists else item

        timeline = Timeline(horizon, shapes)
        bids = [
            bid.carried(bid.model_dump(mode="json", exclude_unset=True), timeline, Past(tracks.get(bid.id, ())))
            for bid in map(fitted, self.bids)
        ]
        return {"bids": bids, "sites": list(map(fitted, self.sites)), "profiles": shapes}


def _fitted(values: list[float], horizon: Horizon) -> list[float]:
    """A list of another length is left for validation to name, unless only a change of the clocks makes it so."""
    shift = horizon.start_of(horizon.periods).utcoffset(), horizon.start_of(0).utcoffset()
    usual = horizon.periods + ((shift[0] or timedelta()) - (shift[1] or timedelta())) / timedelta(
        minutes=horizon.period_minutes
    )
    return by_time_of_day(values, horizon) if horizon.periods != len(values) == usual else values


def _means(name: str, series: Json, horizon: Horizon) -> list[float]:
    """By the minute, from the day before the horizon, which fills any gap."""
    minutes = np.full(_DAY_MINUTES + horizon.periods * horizon.period_minutes, np.nan)
    if series["values"]:
        values = np.repeat(np.array(series["values"], dtype=float), series["period_minutes"])
        start = datetime.fromisoformat(series["start"])
        places = _DAY_MINUTES + (start - horizon.start) // timedelta(minutes=1) + np.arange(len(values))
        is_within = (places >= 0) & (places < len(minutes))
        minutes[places[is_within]] = values[is_within]
    own = np.where(np.isnan(minutes[_DAY_MINUTES:]), minutes[:-_DAY_MINUTES], minutes[_DAY_MINUTES:])
    if np.isnan(own).any():
        raise InputError(f'The series "{name}" lacks some of this market\'s time, and the day before too.')
    return own.reshape(horizon.periods, -1).mean(axis=1).tolist()
