"""Series as the API takes and shows them."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from dlmp.fields import Document, Flag, Number, Time, example, optional
from dlmp.horizon import MOST_PERIODS, PeriodMinutes
from dlmp.importers.tables.reading import Reading
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page

_VALUES = {"start": "2026-07-15T07:00:00Z", "period_minutes": 60, "values": [31.2, 27.9]}
_SUMMARY = {
    "name": "price",
    "account": "dso",
    "shared": False,
    "start": "2026-07-15T07:00:00Z",
    "end": "2026-07-15T09:00:00Z",
    "updated_at": "2026-07-14T17:30:00Z",
    "stale": False,
    "stale_since": None,
}


class NewValues(Document):
    """Values for equal periods. They replace whatever the series had for that time."""

    model_config = example(**_VALUES)

    start: Time
    """When the first period begins."""
    period_minutes: PeriodMinutes
    """The length of each period, in minutes."""
    values: Annotated[list[Number], Field(min_length=1, max_length=MOST_PERIODS)]
    """A number for each period."""
    shared: Flag | None = None
    """Whether every account may read it and name it in bids. Operators only. It stays as it is if left out."""


class SeriesSummary(Answer):
    """A named quantity over time."""

    model_config = example(**_SUMMARY)

    name: str
    """What a `profile` calls it."""
    account: str
    """Whose it is."""
    shared: bool
    """Whether every account may read it and name it in bids."""
    start: datetime | None
    """When its values begin. Null if a market has asked for it and it has none."""
    end: datetime | None
    """When its values end."""
    updated_at: datetime | None
    """When values were last sent."""
    stale: bool
    """Whether a market's gate has found some of its time missing, since values were last sent."""
    stale_since: datetime | None
    """When that first happened."""
    warnings: list[str] = Field(default_factory=list, exclude_if=lambda warnings: not warnings)
    """What was assumed in reading a table, if anything."""
    reading: Reading | None = optional()
    """How a table was read."""


class SeriesPage(Page[SeriesSummary]):
    """Series, by account and name."""


class SeriesValues(SeriesSummary):
    """A series with its values from `start` to `end`."""

    model_config = example(**_SUMMARY | _VALUES)

    period_minutes: int
    """The longest period that splits all of this time's values evenly."""
    values: list[float | None]
    """A number for each period, or null where there is none."""
