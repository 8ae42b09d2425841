"""The service under a path prefix behind nginx, and called from the pages of other origins."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

import dlmp
from dlmp_app.settings import Settings
from tests.service.deployment import Deployment
from tests.service.proxy import proxy
from tests.service.trading import PUMP, finished, market_body, ok, open_market, publish, small_case
from tests.web.pages import sign_in, wait_for_plots

FETCH = """async ([url, options]) => {
  try {
    const response = await fetch(url, options);
    return [response.status, response.headers.get("Location")];
  } catch {
    return "blocked";
  }
}"""


@pytest.fixture(scope="module", params=["header", "setting", "setting, not stripped"])
def front(request, site):
    """Each way of telling the prefix. A second API process with the setting shares the site's database."""
    upstream = site.url
    if request.param != "header":
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(site.environment, "DLMP_ROOT_PATH", "/dlmp/")
            upstream = site.serve().url
    with proxy(upstream, strips="not" not in request.param, sends_prefix=request.param == "header") as url:
        headers = {"Authorization": f"Bearer {site.key('dso', 'operator')}"}
        with httpx.Client(base_url=url.removesuffix("/dlmp"), headers=headers, timeout=180, trust_env=False) as host:
            yield SimpleNamespace(url=url, host=host, upstream=upstream)


def test_the_addresses_that_the_service_gives_lead_through_the_proxy(site, front):
    host, direct = front.host, site.client("dso", "operator")
    request = {"json": market_body(direct), "headers": {"Idempotency-Key": front.url}}
    market = direct.post("/v1/markets", **request).headers["Location"]
    assert host.post("/dlmp/v1/markets", **request).headers["Location"] == f"/dlmp{market}"
    assert host.get(f"/dlmp{market}/?a=1").headers["Location"] == f"/dlmp{market}?a=1"
    assert ok(host.get("/dlmp/openapi.json"))["servers"] == [{"url": "/dlmp"}]
    assert "servers" not in ok(direct.get("/openapi.json"))

    token_url = ok(host.get("/dlmp/openadr3/auth/server"))["tokenURL"]
    assert token_url == f"{front.url}/openadr3/auth/token"
    ok(host.post(token_url, data={"grant_type": "client_credentials"}, auth=("dso", site.key("dso"))))
    assert host.get("/dlmp/openadr3/events?limit=x").status_code == 400
    ok(httpx.get(f"{front.upstream}/health", trust_env=False))


def test_an_agent_trades_through_the_proxy(site, front):
    market = open_market(site.client("dso", "operator"))
    arguments = {"url": f"{front.url}/", "market": market.rpartition("/")[2], "key": site.key("hermit")}
    with ThreadPoolExecutor() as pool, dlmp.Agent([PUMP], **arguments) as agent:
        agent.join()
        running = pool.submit(agent.run)
        run = front.host.post(f"/dlmp{market}/runs").headers["Location"]
        finished(front.host, run)
        ok(front.host.post(f"{run}/publish"))
        assert running.result(60)[0].kw[2] == pytest.approx(PUMP["max_kw"])


def test_the_dashboard_and_the_docs_stay_under_the_prefix(site, front, page):
    operator = site.client("dso", "operator")
    publish(operator, market := open_market(operator))
    host = front.url.removesuffix("/dlmp")
    page.context.add_cookies([{"name": "dlmp_sign_in", "value": "of-a-service-at-the-root", "url": host}])
    sign_in(page, front, site.key("dso"), market)
    wait_for_plots(page)
    assert sorted(cookie["path"] for cookie in page.context.cookies()) == ["/", "/dlmp/"]
    with page.expect_download() as download:
        page.locator("a[href$='prices?format=csv']").evaluate("link => link.click()")
    assert download.value.path().read_text().startswith("market_id,")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Key")).to_be_visible()
    assert [cookie["path"] for cookie in page.context.cookies()] == ["/"]

    page.get_by_role("link", name="API").click()
    page.get_by_text("Get Health").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{front.url}/health") as response:
        page.get_by_role("button", name="Execute").click()
    assert response.value.json()["status"] == "ok"
    assert [url for url in page.requested if url.startswith("http") and not url.startswith(f"{front.url}/")] == []


@pytest.mark.parametrize("prefix", ["//elsewhere.example", "/a/../b", '/"><script>', "/a;b", "a"])
def test_a_forwarded_prefix_can_name_only_a_path(site, prefix):
    client = site.client()
    assert client.get("/docs", headers={"X-Forwarded-Prefix": prefix}).text == client.get("/docs").text


def test_a_listed_origin_may_use_a_key_and_never_the_cookie(site, page, tmp_path):
    page.expected_errors += ["CORS", "Failed to load resource"]
    with proxy(site.url) as listed, proxy(site.url) as unlisted:
        origins = f"https://app.example, {listed.removesuffix('dlmp')}"
        with Deployment("embedded", tmp_path, cors_origins=origins).start() as service:
            key = service.key("dso", "operator")
            sign_in(page, service, key)
            headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json", "Idempotency-Key": "a"}
            body = httpx.Request("POST", "/", json=small_case()["network"]).read().decode()
            networks, post = f"{service.url}/v1/networks", {"method": "POST", "body": body}

            page.goto(listed.removesuffix("dlmp"))
            with_cookie = {"credentials": "include"}
            for options in (
                with_cookie,
                post | with_cookie,
                post | with_cookie | {"headers": {"X-Requested-With": "dlmp"}},
            ):
                assert page.evaluate(FETCH, [networks, options]) == "blocked"
            assert ok(service.client("dso").get("/v1/networks"))["items"] == []
            assert page.evaluate(FETCH, [networks, {}]) == [401, None]
            status, location = page.evaluate(FETCH, [networks, post | {"headers": headers}])
            assert (status, location[:17]) == (201, "/v1/networks/net_")

            assert page.evaluate(FETCH, [f"{site.url}/health", {}]) == "blocked"  # It is off by default.
            page.goto(unlisted.removesuffix("dlmp"))
            assert page.evaluate(FETCH, [networks, {"headers": headers}]) == "blocked"


def test_a_prefix_and_origins_are_checked_and_written_as_browsers_write_them():
    settings = Settings(root_path="a/b/", cors_origins="HTTPS://App.example:443/ http://localhost:8080")
    assert (settings.root_path, settings.cors_origins) == ("/a/b", "https://app.example,http://localhost:8080")
    for name, value in (("root_path", "https://dso.example/dlmp"), ("cors_origins", "app.example")):
        with pytest.raises(ValueError, match="such as"):
            Settings(**{name: value})
