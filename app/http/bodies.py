"""Request bodies.

FastAPI would parse a body on the event loop, before it has checked the key. So a route takes the bytes as `Body`,
parses them in its own thread, and names its model for the OpenAPI document with `takes`.
"""

from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel

from app.http.bulk import validate_bulk
from dlmp.case.validation import Model
from dlmp.errors import InputError
from dlmp.text import parse_json

BODY_MODELS: list[type[BaseModel]] = []


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]


def takes(model: type[BaseModel], *, required: bool = True) -> dict[str, Any]:
    """The `openapi_extra` of a route whose body is this model."""
    BODY_MODELS.append(model)
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": required, "content": {"application/json": {"schema": schema}}}}


def read_json(body: bytes) -> Any:
    """Parsed JSON. Each `{}` takes 25 times its bytes in memory, and no valid body is so dense with them."""
    containers = body.count(b"{") + body.count(b"[")
    if containers > max(2_000_000, len(body) // 16):
        raise InputError(f"The body holds {containers:,} objects and lists, far more than a valid one of its size.")
    return parse_json(body)


def parse(model: type[Model], body: bytes) -> Model:
    """An empty body counts as `{}`."""
    return validate_bulk(model, read_json(body) if body.strip() else {}, (), lambda _: ())


def size_of(document: Any, field: str) -> int:
    """The length of a list in a document not yet validated, so that a limit can refuse it before any work."""
    items = document.get(field) if isinstance(document, dict) else None
    return len(items) if isinstance(items, list) else 0
