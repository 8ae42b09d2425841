"""How a file was read, and what its user may say otherwise."""

from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from dlmp.errors import InputError, listing
from dlmp.fields import Document
from dlmp.horizon import Horizon
from dlmp.importers.intervals import zone_of
from dlmp.importers.tables.table import Column, key
from dlmp.importers.tables.times import parse_time
from dlmp.importers.tables.zones import STANDARD, abbreviations, find_zone, standard_time
from dlmp.text import shown

Marks = Literal["start", "end", "within"]

_LINES_OF_COLUMNS = 8


class ColumnReading(Document):
    """What one column became."""

    name: str
    """The profile or field that it became, or `price`."""
    column: str
    """Its header."""
    rows: str | None = None
    """The node, meter or channel whose rows were taken."""
    unit: str | None = None
    """The unit that its numbers were taken to be in."""
    conversion: str | None = None
    """What was done to them, if anything."""

    def __str__(self) -> str:
        source = f"column {shown(self.column)}" + (f" of {shown(self.rows)}" if self.rows else "")
        return f"{self.name}: " + ", ".join(filter(None, (source, self.unit and f"in {self.unit}", self.conversion)))


class Reading(BaseModel):
    """How a table was read. As text it is a few lines, without the warnings."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    layout: str = "plain"
    """The publisher's layout that was recognised."""
    columns: list[ColumnReading] = []
    """The columns that were used, apart from those that time a series."""
    unused: list[str] = []
    """The headers of the columns that were not used."""
    currency: str | None = None
    """That of the prices or the bids."""
    time_columns: list[str] = []
    """The headers of the columns that gave the times."""
    time_zone: str | None = None
    """The zone that times were read in. Null where each states its offset, or where there are none."""
    times: Marks | None = None
    """Whether a time is the `start` of its interval, its `end`, or lies `within` it."""
    interval_minutes: float | None = None
    """The usual length of an interval."""
    warnings: list[str] = []
    """What was assumed, changed or left out."""

    def __str__(self) -> str:
        lines, as_named = [], []
        for it in self.columns:
            if key(it.name) == key(it.column) and not (it.rows or it.unit):
                as_named.append(shown(it.column))
            else:
                lines.append(str(it))
        if len(lines) > _LINES_OF_COLUMNS:
            lines[_LINES_OF_COLUMNS:] = [f"and {len(lines) - _LINES_OF_COLUMNS:,} more columns"]
        if as_named:
            lines.append(f"as they are: {listing(as_named, most=20)}")
        if self.time_columns:
            verb = {"start": "begin", "end": "end", "within": "lie within"}.get(self.times or "")
            role = f" {verb} intervals of {self.interval_minutes or 0:g} minutes" if verb else ""
            zone = f"in {self.time_zone}" if self.time_zone else "with their own offsets"
            lines.append(f"times: {listing(map(shown, self.time_columns))}{role}, {zone}")
        elif self.times:
            lines.append("times: none, so each row is one of the case's periods")
        lines += [f"currency: {self.currency}"] if self.currency else []
        lines += [f"unused: {listing(map(shown, self.unused))}"] if self.unused else []
        return "\n  ".join([f"Read in the {self.layout} layout:", *lines])


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _pairs(value: Any) -> Any:
    """Flags and queries write NAME=TEXT. A text with no name has the empty one."""
    if isinstance(value := _listed(value), (list, tuple)):
        parts = (str(text).split("=", 1) for text in value)
        return {part[0] if part[1:] else "": part[-1] for part in parts}
    return value


def _named(value: Any) -> Any:
    """A header with no name is its own."""
    if isinstance(value := _listed(value), (list, tuple)):
        return _pairs([text if "=" in str(text) else f"{text}={text}" for text in value])
    return value


class Overrides(Document):
    """What the user says of a file. docs/importing.md explains each."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    layout: str | None = None
    columns: Annotated[dict[str, str], BeforeValidator(_named)] = Field(default_factory=dict)
    unused: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    fill: Annotated[dict[str, str], BeforeValidator(_pairs)] = Field(default_factory=dict)
    unit: Annotated[dict[str, str], BeforeValidator(_pairs)] = Field(default_factory=dict)
    currency: str | None = None
    node: str | None = None
    sequence: int | None = None
    day: date | str | None = None
    day_first: bool | None = None
    time_columns: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    time_zone: str | None = None
    file_zone: str | None = None
    times: Marks | None = None
    interval_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None


@dataclass
class Context:
    """What is known from outside a file, from the user or from the case, and the reading so far."""

    given: Overrides = field(default_factory=Overrides)
    horizon: Horizon | None = None
    currency: str | None = None
    reading: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        given = self.given
        self.zone, self.file_zone = (find_zone(name) if name else None for name in (given.time_zone, given.file_zone))
        try:
            self.day = None if given.day is None else parse_time(str(given.day), given.day_first).date()
        except ValueError:
            raise InputError(f"The day {shown(str(given.day))} should be a date such as 2026-07-15.") from None

    def warn(self, text: str) -> None:
        if text not in self.reading.warnings:
            self.reading.warnings.append(text)

    def unit_of(self, *names: str) -> str | None:
        """The unit that the user gave under one of these names, or for every column."""
        units = {key(name): unit for name, unit in self.given.unit.items()}
        return next((units[key(name)] for name in (*names, "") if key(name) in units), None)

    def zone_for(self, column: Column, stated: tzinfo | str | None) -> tzinfo:
        """The zone of times with no offset. `stated` is the file's word on it: text where that is no single zone."""
        zone = self.file_zone or (stated if isinstance(stated, tzinfo) else self._local_zone(column, stated))
        if zone is stated and self.zone and str(zone) not in ("UTC", str(self.zone)):
            self.warn(f"The file's times are in {zone}, and are read so. --file-zone overrides that.")
        self.reading.time_zone = str(zone)
        return zone

    def _local_zone(self, column: Column, stated: str | None) -> tzinfo:
        zone = self.zone or (zone_of(self.horizon) if self.horizon else None)
        if zone is None or (stated not in (None, STANDARD, *abbreviations(zone)) and not self.zone):
            cause = f"are in the unclear zone {shown(stated)}" if stated else "have no offset from UTC"
            detail = f"The times in column {shown(column.header)} {cause}."
            raise column.table.error(f"{detail} Give their time zone, such as --time-zone Europe/Berlin.")
        if not self.zone and self.horizon and self.horizon.time_zone is None:
            self.warn(f"Times without an offset are read as {zone}, like the case's start. --time-zone gives another.")
        return standard_time(zone) if stated in (STANDARD, "CST") else zone
