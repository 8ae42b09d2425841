"""Readings as the API takes and shows them."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from dlmp.fields import Document, Id, Time, example, optional
from dlmp.horizon import MOST_PERIODS
from dlmp.importers.tables.reading import Reading
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page

LARGEST_KWH = 1e9
_EXAMPLE = {"start": "2026-07-15T07:00:00Z", "period_minutes": 15, "kwh": [1.2, 1.1, -0.4, -0.5]}


def _on_a_minute(moment: datetime) -> datetime:
    if moment.second or moment.microsecond:
        raise ValueError("should be on a whole minute")
    return moment


Energies = Annotated[
    list[Annotated[float, Field(strict=True, ge=-LARGEST_KWH, le=LARGEST_KWH)] | None],
    Field(min_length=1, max_length=MOST_PERIODS),
]


class NewReading(Document):
    """One resource's energy in consecutive periods."""

    model_config = example(resource="acme/battery", **_EXAMPLE)

    resource: Id
    """As `ACCOUNT/ID`."""
    start: Annotated[Time, AfterValidator(_on_a_minute)]
    """When the first period begins."""
    period_minutes: Annotated[int, Field(strict=True, ge=1, le=1440)]
    """The length of each period, in minutes. It need not be that of any market."""
    kwh: Energies
    """The real energy in each period, in kWh. Consumption is positive. Null says that a period has no valid reading."""
    kvarh: Energies | None = None
    """The reactive energy in each period, in kvarh. Without it, that counts as scheduled."""


class ReadingBatch(Document):
    """Readings to store. Each replaces any that was sent earlier for the same resource and time."""

    readings: list[NewReading]
    """No two for the same resource and time."""


class ReadingReceipt(Answer):
    """Says that all of a request's readings are stored."""

    model_config = example(resources=12, periods=1152, warnings=[])

    resources: int
    """How many resources they are of."""
    periods: int
    """How many periods they have in all."""
    warnings: list[str]
    """What may be wrong, such as a reading far above a resource's size, and what was assumed in reading a table."""
    reading: Reading | None = optional()
    """How a table was read."""


class MeterReading(Answer):
    """One resource's energy in consecutive periods, as it was sent."""

    model_config = example(
        resource="battery", **_EXAMPLE, kvarh=None, received_at="2026-07-16T03:00:00Z", replaced_periods=[]
    )

    resource: str
    """The resource. An operator sees `ACCOUNT/ID`."""
    start: datetime
    """When the first period begins."""
    period_minutes: int
    """The length of each period, in minutes."""
    kwh: list[float | None]
    """The real energy in each period, in kWh. Consumption is positive."""
    kvarh: list[float | None] | None
    """The reactive energy in each period, in kvarh."""
    received_at: datetime
    """When it was stored."""
    replaced_periods: list[int]
    """The periods, counted from 0, that a later reading has replaced wholly or in part."""


class ReadingPage(Page[MeterReading]):
    """Readings, in the order of their arrival."""
