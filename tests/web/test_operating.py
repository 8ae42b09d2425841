"""An operator sets an auction up and bills it, and an aggregator follows it, all in the browser."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.service.auctions import Stage, at
from tests.service.deployment import Deployment, wait_for
from tests.service.receiver import LOOPBACK, receiver
from tests.service.trading import every_item, ok
from tests.support import ROOT
from tests.web.pages import card, fits_the_window, sign_in, traces, wait_for_plots

START = at("2031-06-02T00:00:00+02:00")
HOURS = [(START + timedelta(hours=hour)).isoformat() for hour in range(24)]


@pytest.fixture
def stage(tmp_path, monkeypatch):
    with Deployment("embedded", tmp_path, sweep_seconds=0.1, webhook_allow=LOOPBACK) as site:
        stage = Stage(site, monkeypatch)
        stage.jump("2031-06-01T11:00:00+02:00")
        site.start()
        yield stage


def go(page, section):
    page.get_by_role("navigation").get_by_role("link", name=section, exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(section)


def act(page, opener, verb, fields=None):
    """Fills a dialog in, with a file for each pair of a name and a text."""
    page.get_by_role("button", name=opener, exact=True).click()
    dialog = page.get_by_role("dialog")
    for label, value in (fields or {}).items():
        control = dialog.get_by_label(label, exact=True)
        if isinstance(value, tuple):
            control.set_input_files({"name": value[0], "mimeType": "text/plain", "buffer": value[1].encode()})
        elif control.evaluate("it => it.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)
    dialog.get_by_role("button", name=verb, exact=True).click()
    return page.locator(".news")


def table(header, cell):
    return "table.csv", "\n".join([header, *(cell.format(time=time, hour=hour) for hour, time in enumerate(HOURS))])


def switch(page, stage, key):
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, stage.site, key)


def test_from_a_feeder_to_a_statement_without_curl(page, stage):
    operator_key, page.expected_errors = stage.site.key("dso"), ["422"]
    page.clock.set_system_time(START - timedelta(hours=13))
    sign_in(page, stage.site, operator_key)
    expect(card(page, "Setting up")).to_contain_text("Create an auction")
    go(page, "Feeders")
    feeder = ("feeder.m", (ROOT / "examples/feeder.m").read_text())
    expect(act(page, "Upload a feeder", "Upload", {"File": feeder, "Name": "Hill"})).to_contain_text("Stored Hill")
    go(page, "Series")
    prices = table("time,price (ct/kWh)", "{time},{hour}")
    expect(act(page, "Load a series", "Load", {"Name": "price", "File": prices})).to_contain_text("times 10")
    expect(
        act(page, "Load a series", "Load", {"Name": "demand", "File": table("time,share", "{time},0.5")})
    ).to_contain_text("demand now has")

    go(page, "Auctions")
    fields = {"Feeder": "Hill", "Time zone": "Europe/Berlin", "First delivery starts": "2031-06-02T00:00"}
    fields |= {"Forecast of the loads": "demand", "Inflexible loads": "From a file"}
    act(page, "Create an auction", "Create", fields | {"File of loads": ("loads.csv", "bus,kw\nnowhere,40\n")})
    expect(page.get_by_role("dialog")).to_contain_text("nowhere")
    page.get_by_role("button", name="Not now").click()
    news = act(page, "Create an auction", "Create", fields | {"File of loads": ("loads.csv", "bus,kw\n3,40\n")})
    expect(news).to_contain_text("The auction is running")
    go(page, "Accounts")
    key = act(page, "Invite", "Create the account", {"Name": "volt"}).get_by_label("New key").input_value()

    switch(page, stage, key)
    go(page, "Resources")
    pump = {"Id": "pump", "Bus": "3", "Takes at most (kW)": "20", "Meter": "M-1"}
    expect(act(page, "Register a resource", "Register", pump)).to_contain_text("pending")
    switch(page, stage, operator_key)
    expect(card(page, "Needs attention")).to_contain_text("1 resource to be approved")
    page.get_by_role("link", name="Review").click()
    page.get_by_label("volt/pump", exact=True).check()
    expect(act(page, "Approve", "Approve it")).to_contain_text("Approved 1 resource")
    switch(page, stage, key)
    go(page, "Auctions")
    page.get_by_role("link", name="Day-ahead").click()
    bids = ("bids.csv", "id,type,bus,max_kw,value\npump,flexible_load,3,20,115\n")
    expect(act(page, "Upload bids", "Upload", {"File": bids})).to_contain_text("Added 1 standing bid")
    expect(card(page, "Your standing bids")).to_contain_text("pump")

    stage.jump("2031-06-01T12:00:00+02:00")
    wait_for(lambda: every_item(stage.dso, "/v1/markets", state="published"))
    switch(page, stage, operator_key)
    card(page, "Calendar").get_by_role("link", name="Day-ahead 2031-06-02 00:00: published").first.click()
    expect(card(page, "Settlement")).to_contain_text("Account volt pays")
    go(page, "Meters")
    expect(act(page, "Upload readings", "Upload", {"File": table("meter,start,kwh", "M-1,{time},5")})).to_contain_text(
        "Stored 24 readings"
    )
    page.goto(f"{stage.site.url}/#/statements/next?from=2031-06-02T00:00&to=2031-06-03T00:00")
    expect(act(page, "Issue statements", "Issue for good")).to_contain_text("Issued 1 statement")

    switch(page, stage, key)
    page.goto(f"{stage.site.url}/#/meters?from=2031-06-02T00:00&to=2031-06-03T00:00")
    wait_for_plots(page)
    drawn = traces(card(page, "Schedule and meter of pump"))
    assert (drawn["Scheduled"][:24], drawn["Metered"][:24]) == (pytest.approx([20] * 12 + [0] * 12, abs=0.01), [5] * 24)
    go(page, "Statements")
    page.get_by_role("link", name="Statement 1").click()
    [statement] = every_item(stage.dso, "/v1/statements")
    expect(page.locator(".totals")).to_contain_text(f"{float(statement['total']):.2f}")
    page.set_viewport_size({"width": 390, "height": 800})
    assert fits_the_window(page)


def test_the_first_page_says_what_needs_attention(page, stage):
    with receiver() as hooks:
        hooks.answers += [(500, {})] * 1000
        ok(stage.dso.post("/v1/webhooks", json={"url": hooks.url}), 201)
        stage.auction(START.isoformat(), name="Ahead", wholesale={"price": {"profile": "price"}})
        for moment, event in (("06-01T12", "market.held"), ("06-04T01", "market.missed")):
            stage.jump(f"2031-{moment}:00:00+02:00")
            wait_for(lambda event=event: stage.events(event))
        wait_for(lambda: every_item(stage.dso, "/v1/webhooks")[0]["state"] == "failing")
        page.clock.set_system_time(START + timedelta(days=2, hours=1))
        sign_in(page, stage.site, stage.site.key("auditor", "viewer"))
        for words in (
            "lacks some of this market's time",
            "missed in the last week",
            'The series "price"',
            "The answer was 500",
        ):
            expect(card(page, "Needs attention")).to_contain_text(words)
    for state in ("held", "missed", "open", "planned"):
        expect(card(page, "Calendar").locator(f".lane .{state}").first).to_be_visible()
    for section in (
        "Markets",
        "Auctions",
        "Series",
        "Resources",
        "Meters",
        "Statements",
        "Events",
        "Feeders",
        "Accounts",
    ):
        go(page, section)
        expect(page.locator("main button.primary")).to_have_count(0)
