"""Bodies that may be a table in place of JSON."""

from collections.abc import Callable
from typing import Any

from dlmp.importers.tables.files import is_archive, unpack
from dlmp_app import apart
from dlmp_app.problems import check_limit, invalid
from dlmp_app.settings import Settings

_ROWS_BESIDES_DATA = 100
_LARGE_BYTES = 2**20


def or_table(openapi_extra: dict[str, Any], layout: str, example: str) -> dict[str, Any]:
    """Adds CSV to what a route takes. It is listed as a file, since client generators cannot send `text/csv`."""
    description = f"A CSV file, which may also be sent as `text/csv`: {layout}"
    schema = {"type": "string", "format": "binary", "description": description, "examples": [example]}
    openapi_extra["requestBody"]["content"]["application/octet-stream"] = {"schema": schema}
    # openapi-python-client 0.29 leaves out an import for a route with two bodies, unless it has an optional parameter.
    encoding = {"description": "Says that the body is compressed.", "schema": {"type": "string", "enum": ["gzip"]}}
    return openapi_extra | {"parameters": [{"name": "Content-Encoding", "in": "header", **encoding}]}


def is_table(content_type: str, body: bytes) -> bool:
    """By the stated type, or by the first character where that says nothing, as curl's default does not."""
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type.endswith(("json", "csv")):
        return media_type.endswith("csv")
    return body[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1] not in (b"", b"{", b"[")


def check_table_size(settings: Settings, body: bytes, most: int, what: str) -> None:
    """Before any row is read, since a row takes a hundred times its bytes in memory."""
    files = unpack(body).values()
    check_limit(settings, "max_request_bytes", sum(map(len, files)), "bytes after decompression", "")
    rows = sum(max(content.count(b"\n"), content.count(b"\r")) for content in files)
    if rows > most + _ROWS_BESIDES_DATA:
        raise invalid("", f"{rows:,} rows are over the limit of {most:,} {what}.")


def is_large(body: bytes) -> bool:
    """Whether reading it may take long or much memory. An archive's size says nothing of that."""
    return len(body) > _LARGE_BYTES or is_archive(body)


def read_guarded(read: Callable[[bytes, Any], Any], module: str, body: bytes, request: Any, settings: Settings) -> Any:
    """A large table is read by `module`, in a process of its own."""
    if is_large(body):
        return apart.read_apart(module, body, request, settings, "Send it in several parts.")
    return read(body, request)
