"""Errors, idempotency, limits, and what the service says about itself."""

import gzip
import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import update

from dlmp_app.store.tables import IdempotencyRow
from tests.service.deployment import Deployment, wait_for
from tests.service.trading import (
    PUMP,
    clear,
    every_item,
    finished,
    market_body,
    ok,
    open_market,
    pointers,
    publish,
    refused,
    small_case,
    submit,
)


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {"max_request_bytes": 4000, "max_buses": 3, "max_bids": 3, "max_periods": 6, "max_bus_periods": 15}
    with Deployment("embedded", tmp_path_factory.mktemp("tight"), **limits, max_bid_periods=12) as deployment:
        yield deployment.client("dso", "operator")


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"null", b"\xff\xfe\x00", b"[" * 100_000, b'{"name": "\\u0000"}'])
def test_a_body_that_makes_no_sense_is_422(operator, body):
    market = open_market(operator)
    assert pointers(operator.post("/v1/networks", content=body))
    assert pointers(operator.post("/v1/markets", content=body))
    assert pointers(operator.put(f"{market}/bids", content=body))


def test_every_error_is_a_problem(operator):
    for path in ("/nowhere", "/v1/markets/none", "/v1/markets/%00", "/v1/runs/%ff/result"):
        refused(operator.get(path), 404)
    refused(operator.delete("/v1/networks"), 405)
    assert pointers(operator.get("/v1/markets?limit=0")) == ["/query/limit"]
    assert pointers(operator.get("/v1/markets?cursor=!")) == ["/query/cursor"]


def test_no_repeated_parameter_is_dropped(tight):
    parameters = [
        (method, re.sub(r"{\w+}", "1", path), parameter["name"])
        for path, operations in ok(tight.get("/openapi.json"))["paths"].items()
        for method, operation in operations.items()
        for parameter in operation.get("parameters", ())
        if parameter["in"] == "query" and "'array'" not in str(parameter["schema"])
    ]
    assert len(parameters) > 40
    for method, path, name in [*parameters, ("post", "/v1/networks/import", "kv")]:
        problem = ok(tight.request(method, path, params={name: [1, 2]}), 400 if "openadr3" in path else 422)
        assert f'/query/{name}: "{name}" is given more than once' in problem["detail"]
    ok(tight.get("/v1/markets?limit=5&limit=5"))
    assert pointers(tight.post("/v1/networks/import?kv=1", data={"kv": 2}, files={"file": b"x"})) == ["/kv"]


def test_racing_requests_with_one_idempotency_key_make_one_run(operator):
    market, headers = open_market(operator), {"Idempotency-Key": "race"}
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(lambda _: operator.post(f"{market}/runs", headers=headers), range(6)))
    assert len({(response.status_code, response.text, response.headers["Location"]) for response in responses}) == 1
    assert len(every_item(operator, f"{market}/runs")) == 1
    assert pointers(operator.post(f"{market}/runs", headers=headers, json={"max_rounds": 9})) == [
        "/header/Idempotency-Key"
    ]

    run = responses[0].headers["Location"]
    finished(operator, run)
    first, again = (ok(operator.post(f"{run}/publish", headers={"Idempotency-Key": "publish"})) for _ in range(2))
    assert first == again


def test_a_quoted_and_a_bare_idempotency_key_are_one(service, operator):
    def create(key):
        return ok(operator.post("/v1/networks", json=small_case()["network"], headers={"Idempotency-Key": key}), 201)

    assert create('"first"') == create("first") != create("second") == create('"second"')
    assert create('a"b\\') == create(r'"a\"b\\"')
    assert create("k" * 255) == create(f'"{"k" * 255}"')
    made = create("old")
    with service.database.write() as session:  # As release 0.1.0 stored a quoted key.
        session.execute(update(IdempotencyRow).filter_by(key="old").values(key='"old"'))
    assert create('"old"') == create("old") == made


def test_head_works_wherever_get_does(service, operator):
    market = open_market(operator)
    run = publish(operator, market)
    streamed = [f"{run}/result", f"{market}/prices?format=csv", "/docs/static/swagger-ui-bundle.js"]
    for path in ["/health", "/ready", "/", "/docs", market, "/v1/markets/none", "/openadr3/events/none", *streamed]:
        head, get = operator.head(path, headers={"X-Request-Id": "head"}), operator.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("Content-Type", "Content-Length"):
            assert head.headers.get(name) == get.headers.get(name)
    assert service.client().head(market).status_code == 401
    assert operator.head(f"{run}/cancel").status_code == 405
    service.api.wait_for_log(lambda line: line["message"] == "HEAD /v1/runs/{run_id}/result")
    assert "_HeadIsSent" not in service.api.log_file.read_text()


def test_a_body_is_bounded_as_sent_chunked_and_unpacked(tight):
    network = json.dumps(small_case()["network"]).encode()
    padded, zipped = network + b" " * 4000, {"Content-Encoding": "gzip"}
    ok(tight.post("/v1/networks", content=gzip.compress(network), headers=zipped), 201)
    refused(tight.post("/v1/networks", content=gzip.compress(network)[:-9], headers=zipped), 400)
    for request in (
        {"content": padded},
        {"content": iter([padded])},
        {"content": gzip.compress(padded), "headers": zipped},
    ):
        assert "DLMP_MAX_REQUEST_BYTES" in refused(tight.post("/v1/networks", **request), 413)["detail"]


def test_each_limit_refuses_by_name(tight):
    def market_of(periods):
        horizon = small_case()["horizon"] | {"periods": periods}
        return tight.post("/v1/markets", json=market_body(tight, horizon=horizon, profiles={}, wholesale={"price": 1}))

    def third_and_fourth_bid(market, count):
        submit(tight, market, PUMP | {"id": "1"}, PUMP | {"id": "2"})
        return tight.put(f"{market}/bids", json={"bids": [PUMP | {"id": id} for id in "34"[:count]]})

    refusals = {
        "DLMP_MAX_BUSES": tight.post("/v1/networks", json={"buses": [{}] * 4}),
        "DLMP_MAX_PERIODS": market_of(7),
        "DLMP_MAX_BUS_PERIODS": market_of(6),
        "DLMP_MAX_BIDS": third_and_fourth_bid(market_of(1).headers["Location"], 2),
        "DLMP_MAX_BID_PERIODS": third_and_fourth_bid(market_of(5).headers["Location"], 1),
    }
    for name, response in refusals.items():
        assert name in refused(response, 422)["detail"]


def test_each_key_has_its_own_rate(tmp_path):
    with Deployment("embedded", tmp_path, max_requests_per_second=2) as deployment:
        eager, patient = deployment.client("eager"), deployment.client("patient")
        limited = wait_for(lambda: (response := eager.get("/v1/me")).status_code == 429 and response, seconds=20)
        assert limited.headers["Retry-After"] == "1"
        ok(patient.get("/v1/me"))


def test_health_readiness_and_docs_need_no_key(service):
    nobody = service.client()
    assert ok(nobody.get("/health"))["status"] == ok(nobody.get("/ready"))["status"] == "ok"
    page = nobody.get("/docs").text
    assert "https://" not in page
    assert nobody.get("/docs/static/swagger-ui-bundle.js").is_success


def test_metrics_count_runs_and_requests(operator):
    def scrape():
        families = text_string_to_metric_families(operator.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    market = open_market(operator)
    before = scrape()
    rounds = ok(operator.get(clear(operator, market)))["rounds"]
    growth = {key: value - before.get(key, 0) for key, value in scrape().items()}
    assert growth["dlmp_runs", "cleared"] == growth["dlmp_run_seconds_count",] == 1
    assert growth["dlmp_run_rounds_sum",] == rounds
    assert growth["dlmp_http_requests_total", "POST", "/v1/markets/{market_id}/runs", "202"] == 1
    assert before["dlmp_queue_depth",] == 0


def test_logs_carry_request_and_run_ids_but_no_bids(service, operator, acme):
    market = open_market(operator)
    headers = {"X-Request-Id": "trace-me"}
    response = acme.put(f"{market}/bids", json={"bids": [PUMP | {"id": "confidential"}]}, headers=headers)
    assert response.headers["X-Request-Id"] == "trace-me"
    line = service.api.wait_for_log(lambda line: line.get("request_id") == "trace-me")
    assert (line["account"], line["status"]) == ("acme", 200)

    run_id = clear(operator, market).rpartition("/")[2]
    worker = service.worker or service.api
    worker.wait_for_log(lambda line: line.get("run_id") == run_id and line.get("ending") == "stored")
    assert "confidential" not in service.api.log_file.read_text() + worker.log_file.read_text()
