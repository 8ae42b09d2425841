"""Walks every route of the OpenAPI document with no key, the wrong role and another aggregator's key."""

import re

import pytest

from dlmp_app.api import routed_app
from tests.service.auctions import distant_auction, send
from tests.service.trading import PUMP, clear, ok, open_market, publish, refused, submit

OPERATIONS = [(method.upper(), path) for path, methods in routed_app().openapi()["paths"].items() for method in methods]
OPEN = {("GET", "/health"), ("GET", "/ready"), ("GET", "/")}
OPEN |= {("GET", "/openadr3/auth/server"), ("POST", "/openadr3/auth/token")}

# The contract's list. A route that is not here must refuse aggregators, so a new one is private until it is added.
FOR_AGGREGATORS = {
    ("GET", "/v1/me"),
    ("GET", "/v1/auctions"),
    ("GET", "/v1/auctions/{auction_id}"),
    ("PUT", "/v1/auctions/{auction_id}/bids"),
    ("GET", "/v1/auctions/{auction_id}/bids"),
    ("DELETE", "/v1/auctions/{auction_id}/bids/{bid_id}"),
    ("GET", "/v1/series"),
    ("PUT", "/v1/series/{name}"),
    ("GET", "/v1/series/{name}"),
    ("GET", "/v1/markets"),
    ("GET", "/v1/markets/{market_id}"),
    ("GET", "/v1/markets/{market_id}/buses"),
    ("PUT", "/v1/markets/{market_id}/bids"),
    ("GET", "/v1/markets/{market_id}/bids"),
    ("DELETE", "/v1/markets/{market_id}/bids/{bid_id}"),
    ("DELETE", "/v1/markets/{market_id}/bids"),
    ("GET", "/v1/markets/{market_id}/versions"),
    ("GET", "/v1/markets/{market_id}/prices"),
    ("GET", "/v1/networks/{network_id}/prices"),
    ("GET", "/v1/markets/{market_id}/schedules"),
    ("GET", "/v1/markets/{market_id}/settlement"),
    ("PUT", "/v1/markets/{market_id}/agent"),
    ("GET", "/v1/markets/{market_id}/agent"),
    ("DELETE", "/v1/markets/{market_id}/agent"),
    ("GET", "/v1/markets/{market_id}/round"),
    ("PUT", "/v1/markets/{market_id}/rounds/{round}"),
    ("PUT", "/v1/resources"),
    ("GET", "/v1/resources"),
    ("GET", "/v1/resources/{resource_id}"),
    ("DELETE", "/v1/resources/{resource_id}"),
    ("GET", "/v1/readings"),
    ("GET", "/v1/statements/preview"),
    ("GET", "/v1/statements"),
    ("GET", "/v1/statements/{statement_id}"),
    ("GET", "/v1/events"),
    ("POST", "/v1/webhooks"),
    ("GET", "/v1/webhooks"),
    ("GET", "/v1/webhooks/{webhook_id}"),
    ("DELETE", "/v1/webhooks/{webhook_id}"),
    ("GET", "/openadr3/programs"),
    ("GET", "/openadr3/programs/{program_id}"),
    ("GET", "/openadr3/events"),
    ("GET", "/openadr3/events/{event_id}"),
    ("GET", "/openadr3/notifiers"),
}
KEYED = [operation for operation in OPERATIONS if operation not in OPEN]
SECRET_BID = PUMP | {"id": "hush-hush", "max_kw": 77.125}
NOT_FOR_OTHERS = ("hush-hush", "77.125", "acme", "r_ohm", "houses", "wholesale", "surplus", "run_6", "bid_count")


@pytest.fixture(scope="module", params=["unpublished", "published"])
def ids(request, operator, acme, zenith):
    """Real objects for every path, in a market where acme has a bid."""
    market = open_market(operator)
    submit(acme, market, SECRET_BID)
    submit(zenith, market, PUMP)
    run = (publish if request.param == "published" else clear)(operator, market)
    auction = distant_auction(operator)
    submit(acme, auction, SECRET_BID)
    send(acme, "acme", "2031-06-01T00:00:00Z", [77.125])
    return {
        "auction_id": auction.rpartition("/")[2],
        "market_id": market.rpartition("/")[2],
        "network_id": ok(operator.get(market))["network_id"],
        "program_id": ok(operator.get(market))["network_id"],
        "event_id": market.rpartition("/")[2] + "-1",
        "run_id": run.rpartition("/")[2],
        "bid_id": "hush-hush",
        "name": "acme",
        "key_id": ok(acme.get("/v1/me"))["keys"][0]["id"],
    }


def call(client, method, path, ids, **arguments):
    return client.request(method, re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "1"), path), **arguments)


def test_the_list_names_only_real_routes():
    assert set(OPERATIONS) >= FOR_AGGREGATORS


@pytest.mark.parametrize("authorization", [None, "Bearer dlmp_unknown", "Basic YTpi"])
def test_no_key_is_401_before_anything_else(service, ids, authorization):
    nobody, headers = service.client(), {"Authorization": authorization} if authorization else {}
    for method, path in KEYED:
        response = call(nobody, method, path, ids, headers=headers, params={"limit": "x"}, content=b"{")
        assert response.status_code == 401, (method, path)
        assert response.headers["WWW-Authenticate"].startswith("Bearer")


def test_the_wrong_role_is_403(acme, ids):
    for method, path in set(KEYED) - FOR_AGGREGATORS:
        assert call(acme, method, path, ids, content=b"{").status_code == 403, (method, path)


def test_another_aggregator_sees_and_changes_nothing_of_acmes(acme, zenith, ids):
    searched = set()
    for method, path in FOR_AGGREGATORS:
        for format in ("json", "csv"):
            response = call(zenith, method, path, ids, params={"format": format})
            assert response.status_code in (200, 204, 404, 409, 422), (method, path)
            if response.is_success:
                assert not [word for word in NOT_FOR_OTHERS if word in response.text], (method, path)
                searched.add(path.rpartition("/")[2])
    is_published = ok(acme.get(f"/v1/markets/{ids['market_id']}"))["state"] == "published"
    assert searched >= ({"bids", "prices", "schedules", "settlement"} if is_published else {"bids"})
    bids = f"/v1/markets/{ids['market_id']}/bids"
    for name in ("hush-hush", "acme/hush-hush"):
        assert zenith.delete(f"{bids}/{name}").status_code in (404, 409)
    assert ok(acme.get(bids))["items"] == [SECRET_BID]
    assert ok(acme.get(f"/v1/auctions/{ids['auction_id']}/bids"))["items"] == [SECRET_BID]


def test_a_viewer_reads_what_an_operator_does_and_changes_nothing(service, operator, ids):
    viewer, compared = service.client("auditor", "viewer"), 0
    for method, path in KEYED:
        if method != "GET":
            refused(call(viewer, method, path, ids, content=b"{"), 403, "read_only")
        elif path not in ("/v1/me", "/metrics", "/v1/audit", "/v1/events"):
            seen, wanted = (call(client, method, path, ids, params={"limit": 3}) for client in (viewer, operator))
            assert seen.status_code == wanted.status_code, path
            if wanted.is_success and wanted.headers["content-type"] == "application/json":
                assert seen.json() == wanted.json(), path
                compared += 1
    assert compared > 20
    assert all(viewer.get(path).is_success for path in ("/v1/me", "/metrics", "/v1/audit", "/v1/events"))


def test_a_key_can_be_rotated_and_revoked(service, operator):
    def status(key):
        return service.client().get("/v1/me", headers={"Authorization": f"Bearer {key['key']}"}).status_code

    first = ok(operator.post("/v1/accounts", json={"name": "rotating", "role": "aggregator"}), 201)
    keys = "/v1/accounts/rotating/keys"
    second = ok(operator.post(f"{keys}/{first['key_id']}/rotate", json={"grace_seconds": 600}), 201)
    assert (status(first), status(second)) == (200, 200)
    third = ok(operator.post(f"{keys}/{second['key_id']}/rotate"), 201)
    ok(operator.delete(f"{keys}/{first['key_id']}"), 204)
    assert (status(first), status(second), status(third)) == (401, 401, 200)
    refused(operator.post("/v1/accounts", json={"name": "rotating", "role": "operator"}), 409, "name_taken")


def test_a_key_is_shown_once_and_kept_nowhere(service, operator):
    request = {"json": {"name": "once", "role": "aggregator"}, "headers": {"Idempotency-Key": "once"}}
    key = ok(operator.post("/v1/accounts", **request), 201)["key"]
    assert ok(operator.post("/v1/accounts", **request), 201)["key"] is None
    ok(service.client().get("/v1/me", headers={"Authorization": f"Bearer {key}"}))
    with service.database.read() as session:
        for table in ("keys", "audit", "idempotency"):
            assert key not in str(session.connection().exec_driver_sql(f"SELECT * FROM {table}").all())
    assert key not in service.api.log_file.read_text()


def test_the_audit_log_says_who_changed_what(operator, acme):
    market = open_market(operator)
    submit(acme, market, SECRET_BID, PUMP)
    ok(acme.delete(f"{market}/bids/pump"), 204)
    ok(operator.patch(market, json={"wholesale": {"price": 40}}))
    publish(operator, market)
    response = operator.get("/v1/audit", params={"subject": market.rpartition("/")[2]})
    assert [(entry["account"], entry["action"]) for entry in ok(response)["items"]] == [
        ("dso", "market.created"),
        ("acme", "bids.submitted"),
        ("acme", "bid.withdrawn"),
        ("dso", "market.changed"),
        ("dso", "run.created"),
        ("dso", "run.published"),
    ]
    assert "77.125" not in response.text
