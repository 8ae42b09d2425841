"""Whole lists as CSV or Parquet, streamed."""

import codecs
import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

Columns = Mapping[str, type]
Rows = Iterable[Sequence[Any]]

_FORMAT = Query(description="`json` comes in pages. A file holds the whole list, whatever `limit` and `cursor` say.")
JsonOrCsv = Annotated[Literal["json", "csv"], _FORMAT]
JsonCsvOrParquet = Annotated[Literal["json", "csv", "parquet"], _FORMAT]

_MEDIA_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with a file."""
    schemas = {"csv": {"type": "string"}, "parquet": {"type": "string", "format": "binary"}}
    return {200: {"content": {_MEDIA_TYPES[format]: {"schema": schemas[format]} for format in formats}}}


def export(format: str, name: str, columns: Columns, rows: Rows, texts: Iterable[str]) -> Response:
    """`texts` are the ids and other words that the rows may hold."""
    body = _csv(columns, rows, texts) if format == "csv" else _parquet(columns, rows)
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return StreamingResponse(body, headers=headers, media_type=_MEDIA_TYPES[format])


def _csv(columns: Columns, rows: Rows, texts: Iterable[str]) -> Iterator[bytes]:
    # Excel reads UTF-8 only after this mark, but plain readers trip over it, so it is sent only where it matters.
    if not all(text.isascii() for text in texts):
        yield codecs.BOM_UTF8
    yield _lines([list(columns)])
    cells = [_CELLS.get(kind) for kind in columns.values()]
    for batch in _batches(rows, 5000):
        by_column = zip(cells, zip(*batch, strict=True), strict=True)
        yield _lines(zip(*(map(cell, values) if cell else values for cell, values in by_column), strict=True))


def _as_text(text: str | None) -> str | None:
    """A spreadsheet would run such text as a formula. With an apostrophe first it does not."""
    return f"'{text}" if text and text.lstrip("' ").startswith(_FORMULA_STARTS) else text


_CELLS: dict[type, Callable[[Any], str | None]] = {
    str: _as_text,
    datetime: datetime.isoformat,
    bool: lambda flag: str(flag).lower(),
}


def _lines(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _parquet(columns: Columns, rows: Rows) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {
        str: pa.string(),
        int: pa.int64(),
        float: pa.float64(),
        bool: pa.bool_(),
        datetime: pa.timestamp("us", tz="UTC"),
    }
    schema = pa.schema([(name, types[kind]) for name, kind in columns.items()])
    sink = _Sink()
    with pq.ParquetWriter(sink, schema) as writer:
        for batch in _batches(rows, 50_000):
            by_column = zip(columns.values(), zip(*batch, strict=True), strict=True)
            # Where PYARROW_IGNORE_TIMEZONE is set, as Spark and pandera set it, Arrow takes local times for UTC.
            arrays = [
                [at.astimezone(UTC) for at in values] if kind is datetime else values for kind, values in by_column
            ]
            writer.write_batch(pa.record_batch(arrays, schema=schema))
            yield sink.drain()
    yield sink.drain()


class _Sink(io.RawIOBase):
    """A file that forgets what has been sent."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def _batches(rows: Rows, size: int) -> Iterator[list[Sequence[Any]]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, size)):
        yield batch
