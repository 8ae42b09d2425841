"""The cookie, the link and the overviews' access, on both databases and with no browser."""

from datetime import timedelta

import pytest

from dlmp_app.accounts import sign_ins
from dlmp_app.web.sign_in import link
from tests.service.deployment import MODES, Deployment
from tests.service.trading import ok, refused, small_case

OWN_PAGE = {"X-Requested-With": "dlmp", "Sec-Fetch-Site": "same-origin"}
SIGN_IN = "/dashboard/sign-in"


@pytest.fixture(scope="module", params=MODES)
def service(request, tmp_path_factory):
    with Deployment(request.param, tmp_path_factory.mktemp("sign-in")) as deployment:
        yield deployment


def offer(client, secret, path=SIGN_IN, **headers):
    return client.post(path, headers=OWN_PAGE | {"Authorization": f"Bearer {secret}"} | headers)


def signed_in(service, name, role="operator"):
    client = service.client()
    assert ok(offer(client, service.key(name, role))) == {"account": name, "role": role}
    return client


def key_id(service, name):
    return ok(service.client(name, "operator").get("/v1/me"))["keys"][0]["id"]


def test_the_cookie_is_guarded_and_is_not_the_key(service):
    key = service.key("dso", "operator")
    cookie = offer(service.client(), key).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
    assert key not in cookie
    assert "Secure" in offer(service.client(), key, Origin="https://testserver").headers["Set-Cookie"].split("; ")

    token = cookie.partition(";")[0].partition("=")[2]
    refused(service.client().get("/v1/me", headers={"Authorization": f"Bearer {token}"}), 401)
    with service.database.read() as session:
        assert token not in str(session.connection().exec_driver_sql("SELECT * FROM sign_ins").all())


def test_only_the_dashboards_own_page_can_use_the_cookie(service):
    client, network = signed_in(service, "dso"), small_case()["network"]
    for headers in ({}, OWN_PAGE | {"Sec-Fetch-Site": "cross-site"}, OWN_PAGE | {"Sec-Fetch-Site": "same-site"}):
        refused(client.post("/v1/networks", json=network, headers=headers), 403, "cross_site")
        refused(client.delete(SIGN_IN, headers=headers), 403, "cross_site")
    refused(client.get("/v1/markets", headers={"Sec-Fetch-Site": "same-site"}), 403, "cross_site")
    ok(client.post("/v1/networks", json=network, headers=OWN_PAGE), 201)


def test_a_key_in_the_header_outranks_the_cookie(service):
    client = signed_in(service, "dso")
    assert ok(client.get("/v1/me", headers={"Authorization": f"Bearer {service.key('acme')}"}))["name"] == "acme"
    refused(client.get("/v1/me", headers={"Authorization": "Bearer dlmp_unknown"}), 401)
    refused(client.post(SIGN_IN, headers=OWN_PAGE), 401)


def test_a_sign_in_ends_on_signing_out_with_its_key_and_in_time(service, monkeypatch):
    client = signed_in(service, "leaving")
    copy = {"Cookie": f"{sign_ins.COOKIE}={client.cookies[sign_ins.COOKIE]}"}
    ok(service.client().get("/v1/me", headers=copy))
    ok(client.delete(SIGN_IN, headers=OWN_PAGE), 204)
    refused(service.client().get("/v1/me", headers=copy), 401)

    client = signed_in(service, "leaving")
    ok(client.delete(f"/v1/accounts/leaving/keys/{key_id(service, 'leaving')}", headers=OWN_PAGE), 204)
    refused(client.get("/v1/me"), 401)
    assert ok(client.get(SIGN_IN)) is None

    monkeypatch.setattr(sign_ins, "LIFETIME", timedelta(0))
    refused(signed_in(service, "dso").get("/v1/me"), 401)


def test_a_link_works_once_and_is_no_cookie(service):
    token = link(service.database, "", key_id(service, "dso")).removeprefix("/#sign-in=")
    refused(service.client().get("/v1/me", headers={"Cookie": f"{sign_ins.COOKIE}={token}"}), 401)
    client = service.client()
    ok(offer(client, token, f"{SIGN_IN}/link"))
    assert ok(client.get("/v1/me"))["name"] == "dso"
    refused(offer(service.client(), token, f"{SIGN_IN}/link"), 401)
    refused(offer(service.client(), client.cookies[sign_ins.COOKIE], f"{SIGN_IN}/link"), 401)


def test_the_page_is_open_and_its_data_is_not(service):
    nobody = service.client()
    page = nobody.get("/")
    assert "script-src 'self';" in page.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert nobody.get("/", headers={"If-None-Match": page.headers["ETag"]}).status_code == 304
    assert nobody.get("/", headers={"Accept-Encoding": "identity"}).text == page.text
    refused(nobody.get("/dashboard/static/routes.py"), 404)
    refused(nobody.get("/dashboard/runs/run_1"), 401)
    refused(nobody.get("/dashboard/markets/mkt_1"), 401)
    refused(signed_in(service, "acme", "aggregator").get("/dashboard/runs/run_1"), 403, "operator_only")
