"""The dashboard in a browser, against a running service."""

import csv
import re

import pytest
from playwright.sync_api import expect

from dlmp_app.runs import lifecycle
from tests.service.deployment import Deployment, wait_for
from tests.service.trading import (
    ENDLESS,
    KILN,
    PUMP,
    ROOF,
    clear,
    close_gate,
    every_item,
    ok,
    open_endless_market,
    open_market,
    publish,
    rated_case,
    refused,
    small_case,
    start_run,
    submit,
)
from tests.web.pages import MARKUP, card, fits_the_window, shown, sign_in, traces, wait_for_plots


@pytest.fixture
def operator(site):
    return site.client("dso", "operator")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


@pytest.fixture(scope="module")
def link(tmp_path_factory):
    """What a running demo has printed: the whole link, and its token. It outlives the page, which may still call."""
    folder = tmp_path_factory.mktemp("demo")
    with Deployment("embedded", folder) as place:
        place.environment |= {"PYTHONUNBUFFERED": "1", "TMPDIR": str(folder)}
        demo = place.spawn("demo", "--port", "0")
        yield wait_for(lambda: re.search(r"Dashboard +(\S+#sign-in=(\S+))\n", demo.log_file.read_text()))


def test_the_demos_link_signs_in_once_and_shows_a_running_auction(page, link):
    page.goto(link[1])
    expect(card(page, "Needs attention")).to_contain_text("1 resource to be approved")
    expect(card(page, "Calendar").locator(".lane .open").first).to_be_visible()
    card(page, "Calendar").locator(".lane .published").last.click()
    expect(card(page, "In brief")).to_contain_text("The feeder is tight")
    expect(card(page, "Settlement")).to_contain_text("The DSO's surplus")
    wait_for_plots(page)
    assert link[2] not in page.url
    assert {url.split("/")[2] for url in page.requested if url.startswith("http")} == {link[1].split("/")[2]}

    press(page, "Sign out")
    expect(page.get_by_label("Key")).to_be_focused()
    page.expected_errors.append("401")
    page.goto(link[1])
    expect(page.get_by_role("alert")).to_contain_text("This link has been used")


def test_an_operator_clears_compares_publishes_and_downloads_by_keyboard(page, site, operator):
    market, key = open_market(operator, small_case(name=MARKUP)), site.key("dso")
    submit(site.client("acme"), market, PUMP)
    sign_in(page, site, key, "#/markets")
    page.get_by_role("link", name=MARKUP).press("Enter")
    expect(page.get_by_text("This market holds 1 bid.")).to_be_visible()
    expect(page.get_by_text("15 Jul 2026, 10:00")).to_be_visible()
    press(page, "Start a run")
    expect(card(page, "Convergence and certificate")).to_contain_text("cleared")

    ok(operator.patch(market, json={"wholesale": {"price": [30, 45, -5, 180], "reactive_price": 2}}))
    page.expected_errors.append("409")
    press(page, "Publish")
    press(page, "Publish for good")
    expect(page.get_by_role("alert")).to_contain_text("Run it again")
    press(page, "Start a run")
    page.get_by_label("Compare with").select_option(index=1)
    runs = every_item(operator, f"{market}/runs")
    before, after = (ok(operator.get(f"/v1/runs/{run['id']}/result"))["buses"][2]["price"] for run in runs)
    expect(
        page.get_by_text(f"bus c at 13:00, where Run 2 is {shown(after[3] - before[3])} USD/MWh above")
    ).to_be_visible()
    wait_for_plots(page)
    assert traces(card(page, "Price in both runs"))["Run 1"] == pytest.approx(before, abs=1e-3)

    press(page, "Publish")
    press(page, "Publish for good")
    expect(page.locator(".heading .pill")).to_have_text("published")
    assert ok(operator.get(market))["published_run_id"] == runs[1]["id"]
    page.get_by_text("Download").press("Enter")
    with page.expect_download() as download:
        page.get_by_role("link", name="Prices (CSV)").press("Enter")
    rows = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["price"]) for row in rows if row["bus"] == "c"] == pytest.approx(after)

    page.set_viewport_size({"width": 340, "height": 700})
    assert fits_the_window(page)
    assert key not in f"{page.requested} {page.context.storage_state()} {site.api.log_file.read_text()}"


def test_violations_must_be_accepted_before_publishing(page, site, operator):
    market = open_market(operator, small_case(loads=[{"id": "works", "bus": "c", "kw": 3000}]))
    clear(operator, market)
    sign_in(page, site, site.key("dso"), market)
    expect(card(page, "In brief")).to_contain_text("1 limit is broken.")
    press(page, "Publish")
    press(page, "Publish for good")
    assert ok(operator.get(market))["state"] == "open"
    page.get_by_label("I accept its 4 violations").check()
    press(page, "Publish for good")
    expect(page.locator(".heading .pill")).to_have_text("published")
    expect(card(page, "Settlement")).to_contain_text(ok(operator.get(f"{market}/settlement"))["surplus"][-7:])


def test_an_operator_puts_a_held_market_right_corrects_it_and_cancels_it(page, site, operator):
    market = open_market(operator, rated_case())
    submit(site.client("acme"), market, KILN, PUMP)
    close_gate(operator, market)
    sign_in(page, site, site.key("dso"), market)
    expect(page.locator(".heading .pill")).to_have_text("held")
    expect(page.get_by_role("alert").filter(has_text="waits for you")).to_contain_text('rating of branch "bc"')
    expect(card(page, "In brief")).to_contain_text("The market is short.")
    expect(card(page, "In brief")).not_to_contain_text("No limit is broken")
    expect(card(page, "What publishing would settle")).to_contain_text("Account acme pays")

    press(page, "Withdraw a bid")
    expect(page.get_by_label("Bid, as")).to_have_value("acme/kiln")
    page.get_by_label("Reason").fill(MARKUP)
    press(page, "Withdraw")
    expect(page.get_by_text("so it cannot be published")).to_be_visible()
    press(page, "Start a run")
    expect(card(page, "In brief")).to_contain_text("The feeder has room")
    press(page, "Publish")
    press(page, "Publish for good")

    press(page, "Correct")
    page.get_by_label("Reason").fill(MARKUP)
    page.expected_errors.append("422")
    for prices, words in (("1,5", "is not a price"), ("1 2", "4 periods")):
        page.get_by_label("Wholesale prices").fill(prices)
        press(page, "Clear it again")
        expect(page.get_by_role("dialog")).to_contain_text(words)
    page.get_by_label("Wholesale prices").fill("10 20 30 40.5")
    loads = b'{"loads": [{"id": "few", "bus": "c", "kw": 9}]}'
    page.get_by_label("Loads").set_input_files({"name": "case.json", "mimeType": "application/json", "buffer": loads})
    press(page, "Clear it again")
    expect(card(page, "What publishing would settle")).to_be_visible()
    press(page, "Publish")
    press(page, "Publish for good")
    expect(card(page, "Versions")).to_contain_text(MARKUP)
    now = ok(operator.get(market))
    assert (now["version"], now["wholesale"]["price"], now["loads"][0]["id"]) == (2, [10, 20, 30, 40.5], "few")
    assert now["wholesale"]["reactive_price"] == 2

    press(page, "Cancel market")
    page.get_by_label("Reason").fill("The wrong feeder.")
    press(page, "Cancel for good")
    expect(page.locator(".heading .pill")).to_have_text("cancelled")
    expect(card(page, "Versions")).to_contain_text("The wrong feeder.")


def test_an_aggregator_is_told_of_capped_prices_and_of_a_cancellation(page, site, operator):
    market = open_market(operator, rated_case())
    submit(site.client("acme"), market, KILN)
    publish(operator, market)
    sign_in(page, site, site.key("acme"), market)
    expect(page.get_by_text("capped at the scarcity price of ±5,000 USD")).to_be_visible()
    expect(card(page, "In brief")).to_contain_text("5,000.00")
    expect(card(page, "Your settlement")).to_contain_text("You pay 2,500.0000 USD")
    ok(operator.post(f"{market}/cancel", json={"reason": "A test."}))
    expect(page.get_by_role("alert")).to_contain_text("has been cancelled")
    expect(card(page, "Your settlement")).to_have_count(0)


def test_an_aggregator_sees_published_prices_and_only_its_own(page, site, operator):
    market, acme = open_market(operator), site.client("acme")
    submit(acme, market, *(PUMP | {"id": f"{MARKUP}{n}", "max_kw": 10 + n} for n in range(10)))
    submit(site.client("zenith"), market, ROOF)
    overview = market.replace("/v1", "/dashboard")
    run = clear(operator, market)
    refused(acme.get(overview), 409, "not_published")
    sign_in(page, site, site.key("acme"), market)
    expect(page.get_by_text("Not published yet")).to_be_visible()
    ok(operator.post(f"{run}/publish"))
    page.reload()

    total, schedules = ok(acme.get(f"{market}/settlement"))["total"], every_item(acme, f"{market}/schedules")
    expect(card(page, "Your settlement")).to_contain_text(f"You pay {total} USD")
    press(page, "Next")
    press(page, f"{MARKUP}9")
    wait_for_plots(page)
    wait_for(lambda: traces(card(page, "One bid's schedule"))["Real power"] == schedules[9]["kw"])
    own = traces(card(page, "Your schedules by bid type"))
    assert own.keys() == {"Flexible loads (10)", "Wholesale price"}
    assert own["Flexible loads (10)"][0] == pytest.approx(sum(bid["kw"][0] for bid in schedules), abs=1e-2)
    prices = every_item(acme, f"{market}/prices", bus="b")
    assert traces(card(page, "Bus"))["Losses"] == pytest.approx([row["components"]["loss"] for row in prices], abs=1e-3)
    expect(page.locator("canvas, select")).to_have_count(0)

    heading = {"name", "currency", "bus_count", "period_minutes", "time_zone", "edges"}
    sent = ok(acme.get(overview))
    assert sent.keys() == heading | {"buses", "schedules", "own_buses", "capped", "unserved"}
    assert sent["buses"].keys() == {"id", "price", "reactive_price", "components", "reactive_components"}
    assert sent["own_buses"] == ["b"]
    assert ok(site.client("bystander").get(overview))["schedules"] == []


def test_failures_say_what_to_do(page, site, operator):
    page.expected_errors += ["401", "404", "ERR_INTERNET_DISCONNECTED"]
    market = open_market(operator)
    publish(operator, market)
    page.goto(site.url)
    for key, words in (("clé", "That is not a key"), ("dlmp_wrong", "unknown or has been revoked")):
        page.get_by_label("Key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text(words)
    issued = ok(operator.post("/v1/accounts", json={"name": "brief", "role": "operator"}), 201)
    sign_in(page, site, issued["key"], "#/markets/mkt_none")
    expect(page.get_by_role("alert")).to_contain_text("There is no market")

    page.context.set_offline(True)
    page.get_by_role("link", name="See all markets").click()
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    page.context.set_offline(False)
    press(page, "Try again")
    page.get_by_label("State").select_option("closed")
    expect(page.get_by_text("No closed market")).to_be_visible()

    ok(operator.delete(f"/v1/accounts/brief/keys/{issued['key_id']}"), 204)
    page.get_by_label("State").select_option("open")
    expect(page.get_by_role("alert")).to_contain_text("Your sign-in has ended")


def test_a_run_shows_its_progress_and_can_be_cancelled(page, site, operator):
    market = open_endless_market(operator, site.client("acme"))
    run = start_run(operator, market, **ENDLESS)
    sign_in(page, site, site.key("dso"), market)
    progress = card(page, "Run in progress")
    expect(progress.locator("[aria-current]")).to_have_text("Clearing")
    wait_for(lambda: progress.locator(".main-svg").count() and len(traces(progress)["This run"]) > 1)
    press(page, "Cancel run")
    expect(page.get_by_text("Cancelled by dso.")).to_be_visible()
    assert ok(operator.get(run))["status"] == "cancelled"

    with site.database.write() as session:
        lifecycle.end(session, lifecycle.lock(session, run.rpartition("/")[2]), "failed", f"Out of memory. {MARKUP}")
    page.reload()
    expect(page.locator(".blank")).to_have_text(f"This run failedOut of memory. {MARKUP}")
