"""Bids sent as a table, in the columns that `dlmp import bids` reads."""

from typing import Any

_EXAMPLE = "id,type,bus,max_kw,value,value_at_max\npump,flexible_load,2,40,300,60\n"


def or_table(openapi_extra: dict[str, Any]) -> dict[str, Any]:
    """Adds CSV to what a route takes. It is listed as a file, since client generators cannot send `text/csv`."""
    description = (
        "A CSV file, which may also be sent as `text/csv`: a row for each bid and a column for each field. "
        "Times with no offset are in the market's zone."
    )
    schema = {"type": "string", "format": "binary", "description": description, "examples": [_EXAMPLE]}
    openapi_extra["requestBody"]["content"]["application/octet-stream"] = {"schema": schema}
    # openapi-python-client 0.29 leaves out an import for a route with two bodies, unless it has an optional parameter.
    encoding = {"description": "Says that the body is compressed.", "schema": {"type": "string", "enum": ["gzip"]}}
    return openapi_extra | {"parameters": [{"name": "Content-Encoding", "in": "header", **encoding}]}
