"""Request bodies.

FastAPI would parse a body on the event loop, before it has checked the key. So a route takes the bytes as `Body`,
parses them in its own thread, and names its model with `takes`. That model is documented, and it bounds `Body`:
a route never gets more than a valid body could hold.
"""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Request
from pydantic import BaseModel
from sqlalchemy import select

from dlmp.schema.validation import Model
from dlmp_app.http.bounds import Bounds, MarketSize
from dlmp_app.http.bulk import read_json, validate_bulk
from dlmp_app.http.intake import intake_of
from dlmp_app.http.outline import SPARE_VALUES, check_outline
from dlmp_app.http.service import Service, service_of
from dlmp_app.problems import found
from dlmp_app.store.tables import MarketRow, NetworkRow

BODY_MODELS: dict[str, type[BaseModel]] = {}


async def _body(request: Request) -> bytes:
    intake = intake_of(request.scope)
    if intake.is_within(2 * SPARE_VALUES):  # A value takes two bytes at least.
        return await request.body()
    bounds = await to_thread.run_sync(_bounds, service_of(request), request)
    intake.allow(bounds.bytes)
    body = await request.body()
    await to_thread.run_sync(check_outline, body, bounds.fields)
    return body


Body = Annotated[bytes, Depends(_body)]


class _Nothing(BaseModel):
    """The body of a route that takes none."""


def _bounds(service: Service, request: Request) -> Bounds:
    market = None
    if market_id := request.path_params.get("market_id"):
        query = select(NetworkRow.bus_count, MarketRow.horizon).join(MarketRow).where(MarketRow.id == market_id)
        with service.database.read() as session:
            buses, horizon = found(session.execute(query).first(), "market", market_id)
        market = MarketSize(buses, horizon["periods"])
    return Bounds(_model_of(request.scope["route"].openapi_extra or {}), service.settings, market)


def _model_of(openapi_extra: dict[str, Any]) -> type[BaseModel]:
    for content in openapi_extra.get("requestBody", {}).get("content", {}).values():
        if reference := content["schema"].get("$ref"):
            return BODY_MODELS[reference.rpartition("/")[2]]
    return _Nothing


def takes(model: type[BaseModel], *, required: bool = True) -> dict[str, Any]:
    """The `openapi_extra` of a route whose body is this model."""
    BODY_MODELS[model.__name__] = model
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": required, "content": {"application/json": {"schema": schema}}}}


def parse(model: type[Model], body: bytes) -> Model:
    """An empty body counts as `{}`."""
    return validate_bulk(model, read_json(body) if body.strip() else {}, (), lambda _: ())
