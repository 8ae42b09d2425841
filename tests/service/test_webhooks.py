"""Events and their webhooks. Signatures are checked by the standardwebhooks package, and only loopback is called."""

from ipaddress import ip_address, ip_network

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from dlmp_app.webhooks import addresses
from tests.service.history import clear_here
from tests.service.metering import approve, register, resource
from tests.service.receiver import LOOPBACK, receiver
from tests.service.trading import PUMP, every_item, ok, open_market, pointers, submit

PUBLIC = ["8.8.8.8", "2606:4700::1111", "::ffff:8.8.8.8"]
NOT_PUBLIC = ["127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"]
NOT_PUBLIC += ["::1", "::", "fe80::1", "fd00::1", "::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::", "ff02::1"]


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_the_guard_refuses_a_host_with_any_address_that_is_not_public(address):
    found = [ip_address(PUBLIC[0]), ip_address(address)]
    with pytest.raises(addresses.Forbidden, match="not public"):
        addresses.check("https", found, [ip_network("192.0.2.0/24")])


def test_the_guard_asks_for_https_outside_the_allowed_ranges():
    addresses.check("https", list(map(ip_address, PUBLIC)), [])
    addresses.check("http", [ip_address("10.1.2.3")], [ip_network("10.0.0.0/8")])
    with pytest.raises(addresses.Forbidden, match="https"):
        addresses.check("http", [ip_address(PUBLIC[0])], [ip_network("10.0.0.0/8")])


@pytest.fixture
def site(deploy):
    return deploy(webhook_allow=LOOPBACK, webhook_retry_seconds=0.001, webhook_seconds=2)


def deliver(site, times=1):
    for _ in range(times):
        for sender in site.app.state.courier.dispatch():
            sender.join()


def test_events_are_signed_and_sent_in_order_to_those_who_may_see_them(site):
    dso, acme, zenith = site.client("dso", "operator"), site.client("acme"), site.client("zenith")
    with receiver() as hooks:
        secret = ok(acme.post("/v1/webhooks", json={"url": f"{hooks.url}/acme"}), 201)["secret"]
        ok(zenith.post("/v1/webhooks", json={"url": f"{hooks.url}/zenith", "types": ["resource.approved"]}), 201)
        market = open_market(dso)
        register(acme, resource("pump", ok(dso.get(market))["network_id"]))
        approve(dso, "acme/pump")
        submit(acme, market, PUMP)
        ok(dso.post(f"{clear_here(site, market)}/publish"))
        deliver(site)
    assert {path for path, _, _ in hooks.requests} == {"/acme"}
    received = [Webhook(secret).verify(body, headers) for _, headers, body in hooks.requests]
    assert received == every_item(acme, "/v1/events")
    assert [event["type"] for event in received][-2:] == ["resource.approved", "market.published"]
    assert "resource.approved" not in [event["type"] for event in every_item(zenith, "/v1/events")]
    assert every_item(acme, "/v1/events", cursor=received[-2]["id"]) == received[-1:]
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(hooks.requests[0][2] + b" ", hooks.requests[0][1])
    assert secret not in acme.get("/v1/webhooks").text


def test_an_event_is_sent_again_until_it_is_taken_and_no_redirect_is_followed(site):
    dso = site.client("dso", "operator")
    with receiver() as hooks:
        hooks.answers += [(500, {}), (307, {"Location": f"{hooks.url}/elsewhere"})]
        made = dso.post("/v1/webhooks", json={"url": hooks.url, "types": ["market.cancelled"]})
        ok(dso.post(f"{open_market(dso)}/cancel", json={"reason": "A test."}))
        while len(hooks.requests) < 2:
            deliver(site)
        failing = ok(dso.get(made.headers["Location"]))
        assert (failing["state"], failing["failures"]) == ("failing", 2)
        assert "Redirects are not followed" in failing["last_error"]
        while len(hooks.requests) < 3:
            deliver(site)
        assert {(path, headers["webhook-id"]) for path, headers, _ in hooks.requests} == {
            ("/", hooks.requests[0][1]["webhook-id"])
        }
        assert ok(dso.get(made.headers["Location"]))["state"] == "active"

        hooks.answers.append((410, {}))
        for _ in range(2):
            ok(dso.post(f"{open_market(dso)}/cancel", json={"reason": "A test."}))
        deliver(site, times=3)
        assert (len(hooks.requests), ok(dso.get(made.headers["Location"]))["state"]) == (4, "gone")


def test_loopback_is_refused_unless_it_is_allowed(deploy):
    acme = deploy().client("acme")
    with receiver() as hooks:
        for url in (hooks.url, hooks.url.replace("http", "https"), "ftp://127.0.0.1/", "127.0.0.1"):
            assert pointers(acme.post("/v1/webhooks", json={"url": url})) == ["/url"]
    assert (hooks.requests, every_item(acme, "/v1/webhooks")) == ([], [])
