"""Bids sent as a table, in the columns that `dlmp import bids` reads."""

from typing import Any

from dlmp_app.http import uploads

_LAYOUT = "a row for each bid and a column for each field. Times with no offset are in the market's zone."
_EXAMPLE = "id,type,bus,max_kw,value,value_at_max\npump,flexible_load,2,40,300,60\n"


def or_table(openapi_extra: dict[str, Any]) -> dict[str, Any]:
    return uploads.or_table(openapi_extra, _LAYOUT, _EXAMPLE)
