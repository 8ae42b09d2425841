"""The most that a valid body can hold, worked out from its model, the settings and its market.

A list or mapping is as long as its `max_length` says. Without one, the fields in `_named` have their own limits,
a list of numbers has one for each period, and any other is as long as the list of bids may be.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from pydantic import BaseModel

from dlmp.fields import LONGEST_NAME
from dlmp_app.settings import Settings

_VALUE_BYTES = 160
"""A key and a number in full, on a line of their own, deeply indented and in UTF-16."""
_CHARACTER_BYTES = 12
"""JSON may write one character as two escapes."""


class MarketSize(NamedTuple):
    buses: int
    periods: int


class Length(NamedTuple):
    most: int
    source: str
    """What sets it, in words."""


class Bound(NamedTuple):
    """Of a JSON value and all that is inside it."""

    values: int
    bytes: int
    length: Length | None = None
    """With `item_values`, for a list or a mapping."""
    item_values: int = 0
    is_list: bool = False


class Bounds:
    """Of one model."""

    def __init__(self, model: type[BaseModel], settings: Settings, market: MarketSize | None) -> None:
        self._schema, self._settings = _schema_of(model), settings
        self._lengths = _named(settings, market)
        self._series = Length(settings.max_periods, "DLMP_MAX_PERIODS")
        if market:
            self._series = Length(market.periods, "this market's periods")
        self.fields = self._of_fields(self._schema)
        self.bytes = _together(self.fields.values()).bytes

    def _of_fields(self, schema: dict[str, Any]) -> dict[str, Bound]:
        return {name: self._of(field, name) for name, field in schema["properties"].items()}

    def _of(self, schema: dict[str, Any], name: str = "") -> Bound:
        if "$ref" in schema:
            return self._of(self._schema["$defs"][schema["$ref"].rpartition("/")[2]], name)
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            bounds = [self._of(choice, name) for choice in choices]
            return max(bounds, key=lambda bound: bound.values)._replace(bytes=max(bound.bytes for bound in bounds))
        if "properties" in schema:
            return _together(self._of_fields(schema).values())
        if "prefixItems" in schema:
            return _together(map(self._of, schema["prefixItems"]))
        if schema.get("type") in ("array", "object"):
            return self._of_many(schema, name)
        if schema.get("format") == "binary":
            return Bound(1, self._settings.max_request_bytes)
        characters = schema.get("maxLength", LONGEST_NAME) if schema.get("type") == "string" else 0
        return Bound(1, _VALUE_BYTES + _CHARACTER_BYTES * characters)

    def _of_many(self, schema: dict[str, Any], name: str) -> Bound:
        inner = schema.get("items") or schema.get("additionalProperties")
        inner = inner if isinstance(inner, dict) else {}
        if stated := schema.get("maxItems") or schema.get("maxProperties"):
            length = Length(stated, "this field's own")
        elif schema["type"] == "array" and inner.get("type") == "number":
            length = self._series
        else:
            length = self._lengths.get(name, Length(self._settings.max_bids, "DLMP_MAX_BIDS"))
        item, key_bytes = self._of(inner), _CHARACTER_BYTES * LONGEST_NAME * (schema["type"] == "object")
        size = _VALUE_BYTES + length.most * (key_bytes + item.bytes)
        return Bound(
            values=1 + length.most * item.values,
            bytes=size,
            length=length,
            item_values=item.values,
            is_list=schema["type"] == "array",
        )


def _named(settings: Settings, market: MarketSize | None) -> dict[str, Length]:
    bids = Length(settings.max_bids, "DLMP_MAX_BIDS")
    if market:
        bids = min(bids, Length(settings.max_bid_periods // market.periods, "DLMP_MAX_BID_PERIODS"))
    buses = Length(market.buses, "this market's buses") if market else Length(settings.max_buses, "DLMP_MAX_BUSES")
    branches = Length(2 * settings.max_buses, "twice DLMP_MAX_BUSES")
    return {"buses": buses, "branches": branches, "bids": bids, "sites": bids, "loads": bids}


def _together(parts: Iterable[Bound]) -> Bound:
    bounds = list(parts)
    return Bound(1 + sum(bound.values for bound in bounds), _VALUE_BYTES + sum(bound.bytes for bound in bounds))


@cache
def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()
