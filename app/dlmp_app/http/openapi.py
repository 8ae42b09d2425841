"""The OpenAPI document: what FastAPI finds, plus the bodies and the errors that it cannot see."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from dlmp_app.http.bodies import BODY_MODELS
from dlmp_app.http.errors import MEDIA_TYPE, Problem

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_MEANINGS = {
    400: "The body is not the gzip that it claims to be.",
    401: "No key, or one that is unknown or revoked.",
    403: "This key's role may not do this.",
    404: "There is no such object, or it is another account's.",
    409: "The object's state does not allow this; `code` says why.",
    413: "The body is too large.",
    415: "The body's encoding is not supported.",
    422: "The request is invalid; `errors` lists its faults.",
    429: "Too many requests with this key; wait for `Retry-After` seconds.",
    503: "The database or the broker is unavailable; try again.",
}
_PLAIN_EXAMPLES = {"string": "text", "number": 1.0, "integer": 1, "boolean": False}


def refuses(*statuses: int) -> dict[int | str, Schema]:
    """The `responses` of a route, for the errors that do not follow from its key, path and body."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def describe(app: FastAPI) -> Schema:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    models = [(model, "validation") for model in (Problem, *BODY_MODELS.values())]
    _, bodies = models_json_schema(models, ref_template=_SCHEMAS + "{model}")  # type: ignore[arg-type]
    schemas = document["components"]["schemas"] | bodies["$defs"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for schema in schemas.values():
        for example in schema.get("examples", ()):  # FastAPI drops their nulls.
            example |= {name: None for name in schema.get("required", ()) if name not in example}
    for schema in schemas.values():
        schema.setdefault("examples", [_example(schema, schemas)])
        for field in schema.get("properties", {}).values():
            field.pop("title", None)  # Generators would make a class of that name for each.
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    for path, operations in document["paths"].items():
        for method, operation in operations.items() if path.startswith(("/v1/", "/metrics")) else ():
            _add_errors(method, path, operation)
    return document


def _add_errors(method: str, path: str, operation: Schema) -> None:
    statuses = [401, 422, 429, 503] if method == "get" else [401, 403, 422, 429, 503]
    if "{" in path:
        statuses.append(404)
    if "requestBody" in operation or any(entry["in"] == "header" for entry in operation.get("parameters", ())):
        statuses += [400, 413, 415]
    if {"key": ["operator"]} in operation.get("security", ()):
        statuses.append(403)
        operation["security"] = [{"key": ["operator"]}]
    errors = {str(status): response for status, response in refuses(*statuses).items()}
    operation["responses"] = dict(sorted((operation["responses"] | errors).items()))


def _example(schema: Schema, schemas: Schema) -> Any:
    """A schema's own example, or one put together from those of its parts."""
    if "$ref" in schema:
        return _example(schemas[schema["$ref"].removeprefix(_SCHEMAS)], schemas)
    if values := schema.get("examples") or schema.get("enum"):
        return values[0]
    if "const" in schema:
        return schema["const"]
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return None if {"type": "null"} in choices else _example(choices[0], schemas)
    if schema.get("type") == "array":
        return [_example(schema["items"], schemas)]
    if schema.get("type") == "object":
        return {name: _example(schema["properties"][name], schemas) for name in schema.get("required", ())}
    return _PLAIN_EXAMPLES.get(schema.get("type", ""))
