"""Request bodies.

FastAPI would parse a body on the event loop, before it has checked the key. So a route takes the bytes as `Body`,
parses them in its own thread, and names its model for the OpenAPI document with `takes`.
"""

from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel

from dlmp.schema.validation import Model
from dlmp_app.http.bulk import read_json, validate_bulk

BODY_MODELS: list[type[BaseModel]] = []


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]


def takes(model: type[BaseModel], *, required: bool = True) -> dict[str, Any]:
    """The `openapi_extra` of a route whose body is this model."""
    BODY_MODELS.append(model)
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": required, "content": {"application/json": {"schema": schema}}}}


def parse(model: type[Model], body: bytes) -> Model:
    """An empty body counts as `{}`."""
    return validate_bulk(model, read_json(body) if body.strip() else {}, (), lambda _: ())
