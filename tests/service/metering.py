"""The steps from the register to a statement, over HTTP."""

from tests.service.trading import ok

START = "2026-07-15T10:00:00-07:00"
END = "2026-07-15T14:00:00-07:00"
SMALL_DAY = {"from": START, "to": END}
"""The horizon of `small_case`."""


def resource(id, network, bus="b", **fields):
    return {"id": id, "network_id": network, "bus": bus, "max_import_kw": 100, "max_export_kw": 100} | fields


def register(client, *resources):
    return ok(client.put("/v1/resources", json={"resources": resources}))


def approve(operator, *ids):
    return ok(operator.post("/v1/resources/approve", json={"ids": ids}))


def reading(resource, kwh, start=START, period_minutes=60, **more):
    return {"resource": resource, "start": start, "period_minutes": period_minutes, "kwh": kwh, **more}


def read(operator, *readings):
    return ok(operator.put("/v1/readings", json={"readings": readings}))


def issue(operator, span=SMALL_DAY):
    return ok(operator.post("/v1/statements", json=span), 201)["items"]


def preview(client, span=SMALL_DAY, **more):
    return ok(client.get("/v1/statements/preview", params=span | more))
