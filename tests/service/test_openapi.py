import json

from jsonschema import Draft202012Validator

from dlmp_app.api import routed_app
from tests.support import ROOT

DOCUMENT = json.loads(json.dumps(routed_app().openapi()))
SCHEMAS = DOCUMENT["components"]["schemas"]


def test_the_committed_document_is_fresh():
    is_fresh = json.loads((ROOT / "openapi/openapi.json").read_text()) == DOCUMENT
    assert is_fresh, "Run `make openapi`."


def test_every_schema_and_field_is_described():
    bare = [name for name, schema in SCHEMAS.items() if not schema.get("description")]
    for name, schema in SCHEMAS.items():
        fields = schema.get("properties", {}).items()
        bare += [f"{name}.{key}" for key, field in fields if not field.keys() & {"description", "$ref"}]
    assert not bare


def test_every_example_fits_its_schema():
    for name, schema in SCHEMAS.items():
        validator = Draft202012Validator({"$ref": f"#/components/schemas/{name}", "components": DOCUMENT["components"]})
        validator.validate(schema["examples"][0])


def test_operation_ids_are_unique_method_names():
    ids = [operation["operationId"] for path in DOCUMENT["paths"].values() for operation in path.values()]
    assert len(set(ids)) == len(ids)
    assert all(name.isidentifier() and name.islower() and "v1" not in name for name in ids)
