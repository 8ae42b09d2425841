"""Schemathesis sends what the OpenAPI document allows, and what it nearly does. The seed is fixed."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.service.auctions import distant_auction, send
from tests.service.deployment import Deployment
from tests.service.history import clear_here
from tests.service.metering import SMALL_DAY, approve, issue, read, reading, register, resource
from tests.service.receiver import LOOPBACK, receiver
from tests.service.trading import PUMP, ROOF, ok, open_market, submit
from tests.support import ROOT

EXAMPLES = int(os.environ.get("DLMP_TEST_EXAMPLES", "10"))
SEED = int(os.environ.get("DLMP_TEST_SEED", "1"))
SCHEMA = schemathesis.openapi.from_path(ROOT / "openapi/openapi.json")
OPERATIONS = {result.ok().definition.raw["operationId"]: result.ok() for result in SCHEMA.get_all_operations()}
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """On PostgreSQL, which refuses more values than SQLite does. It has no worker."""
    with (
        receiver() as hooks,
        Deployment("production", tmp_path_factory.mktemp("fuzzing"), webhook_allow=LOOPBACK) as site,
    ):
        dso, acme = site.client("dso", "operator"), site.client("acme")
        published = open_market(dso)
        submit(acme, published, PUMP, ROOF)
        run = clear_here(site, published)
        ok(dso.post(f"{run}/publish"))
        auction = distant_auction(dso)
        submit(acme, auction, PUMP)
        send(dso, "spare", "2031-06-01T00:00:00Z", [1, 2], shared=True)
        register(acme, resource("pump", ok(dso.get(published))["network_id"], meter="M-1042"))
        approve(dso, "acme/pump")
        read(dso, reading("acme/pump", [70, 60, 80, 0]))
        site.hooks, site.url = hooks, site.serve().url
        site.ids = {
            "market_id": [published.rpartition("/")[2]],
            "network_id": [ok(dso.get(published))["network_id"]],
            "run_id": [run.rpartition("/")[2]],
            "auction_id": [auction.rpartition("/")[2]],
            "bid_id": ["pump"],
            "resource_id": ["pump", "acme/pump"],
            "statement_id": [issue(dso)[0]["id"]],
            "webhook_id": [ok(acme.post("/v1/webhooks", json={"url": hooks.url}), 201)["id"]],
            "name": ["spare"],
        }
        site.key("spare")
        yield site


def with_real_ids(body, ids):
    if isinstance(body, dict):
        return {key: ids.get(key) or with_real_ids(value, ids) for key, value in body.items()}
    return [with_real_ids(item, ids) for item in body] if isinstance(body, list) else body


@pytest.mark.parametrize("name", OPERATIONS)
def test_no_request_gets_a_500_or_an_undocumented_answer(site, name):
    operation = OPERATIONS[name]
    keys = [site.key("dso")] * 3 + [site.key("acme")]
    market = open_market(site.client("dso"))  # A new one, since a request may close its gate.
    submit(site.client("dso"), market, PUMP)
    real = site.ids | {"market_id": [market.rpartition("/")[2], *site.ids["market_id"]]}

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]), st.randoms())
    def send(case, random):
        for parameter, ids in real.items():  # A made-up id would get no further than 404.
            if parameter in (case.path_parameters or {}) and random.random() < 0.9:
                case.path_parameters[parameter] = random.choice(ids)
        if random.random() < 0.9:
            known = {"bus": "b", "network_id": site.ids["network_id"][0], "resource": "acme/pump", "ids": ["acme/pump"]}
            case.body = with_real_ids(case.body, known)
            case.headers.pop("Content-Encoding", None)
        if name == "create_webhook" and isinstance(case.body, dict) and isinstance(case.body.get("url"), str):
            case.body["url"] = f"{site.hooks.url}/{case.body['url']}"  # The service would look up a made-up host.
        if name == "preview_statement" and random.random() < 0.5:
            case.query = (case.query or {}) | SMALL_DAY
        if name == "get_round":
            case.query = {"wait": 0}
        headers = {"Authorization": f"Bearer {random.choice(keys)}"}
        case.call_and_validate(base_url=site.url, headers=headers, checks=CHECKS, timeout=180, allow_redirects=False)

    send()
