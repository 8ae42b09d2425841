"""A feeder with phases, a loop and a tap changer, in the commands' summaries, the report and the dashboard."""

from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import dlmp
from dlmp.schema.result import by_point
from dlmp_app.cli import cli
from dlmp_app.cli.summary import summary
from dlmp_app.overviews.whole import overview
from tests.cases import as_document
from tests.service.deployment import wait_for
from tests.service.trading import every_item, open_market, publish, submit
from tests.support import ROOT
from tests.web.pages import card, fits_the_window, shown, sign_in, traces, wait_for_plots
from tests.web.test_report import write_report

VALLEY = ROOT / "examples/valley.json"


@cache
def valley():
    case = dlmp.read_case(VALLEY)
    return case, dlmp.clear(case)


def test_the_commands_name_connections_loops_and_taps():
    assert "12 buses (28 connections, 1 loop, 1 tap changer)" in CliRunner().invoke(cli, ["check", str(VALLEY)]).output
    case, result = valley()
    rows, found = dict(line.split(None, 1) for line in summary(result).splitlines()), by_point(result)
    (bus, connection), dearest = max(found.items(), key=lambda item: max(item[1].price))
    assert f"to {max(dearest.price):.2f} USD/MWh (bus {bus} on {connection}, " in rows["Price"]
    limited = [min(found[bus.id, name].v_pu) for bus in case.network.buses for name in bus.own_connections]
    assert rows["Voltage"].startswith(f"{min(limited):.4f} ")
    assert min(found["orchard", "bc"].v_pu) < min(limited)
    assert f"of {np.min(result.branches[1].ratio):.4f} to" in rows["Taps"]


def test_every_closed_branch_is_drawn_once_with_its_flow():
    case, result = valley()
    feeder = overview(case, result)["feeder"]
    (tie,) = feeder["ties"]["branch"]
    assert sorted([*feeder["branch"][1:], tie]) == sorted(branch.id for branch in case.network.branches)
    flow = next(branch for branch in result.branches if branch.id == tie)
    assert feeder["ties"]["kva"][0] == pytest.approx(np.hypot(flow.kw, flow.kvar), abs=0.06)


def test_the_report_follows_the_phase_and_shows_voltages_by_phase_and_the_taps(page, tmp_path):
    case, result = valley()
    found, bus, feeder = by_point(result), card(page, "Bus"), page.locator("canvas")
    page.goto(write_report(tmp_path, case, result))
    wait_for_plots(page)
    page.get_by_role("slider").press("End")
    page.get_by_label("Find a bus").fill("bridge")
    page.keyboard.press("Enter")
    picture = feeder.evaluate("canvas => canvas.toDataURL()")
    page.get_by_label("Phase", exact=True).select_option("b")
    expect(bus.get_by_role("heading")).to_have_text("Bus bridge on b")
    wait_for(lambda: feeder.evaluate("canvas => canvas.toDataURL()") != picture, what="new colours")
    wait_for(lambda: traces(bus)["Total"] == pytest.approx(found["bridge", "b"].price, abs=1e-3))
    expect(bus.get_by_role("button", name="On c")).to_contain_text(shown(found["bridge", "c"].price[-1]))

    last = round(found["bridge", "a"].v_pu[-1], 5)
    wait_for(lambda: last in traces(card(page, "Voltage profile"))["Phase a"], seconds=20, what="the last period")
    profile = traces(card(page, "Voltage profile"))
    for phase, far_end in (("a", ("cabin", "2")), ("b", ("orchard", "b")), ("c", ("creek", "c"))):
        for point in (("bridge", phase), far_end):
            assert round(found[point].v_pu[-1], 5) in profile[f"Phase {phase}"]
    taps = traces(card(page, "Tap positions"))
    assert [taps[f"taps on {phase}"] for phase in "abc"] == pytest.approx(np.array(result.branches[1].ratio))
    step = round((result.branches[1].ratio[2][-1] - 0.9) / 0.00625)
    expect(card(page, "Tap positions").get_by_role("row", name="taps on c")).to_contain_text(f"{step} of 32")
    page.set_viewport_size({"width": 340, "height": 700})
    assert fits_the_window(page)


def test_an_aggregator_begins_at_its_own_connection_and_an_operator_sees_the_taps(page, site):
    document, operator, acme = as_document(valley()[0]), site.client("dso", "operator"), site.client("acme")
    market = open_market(operator, document | {"bids": []})
    submit(
        acme, market, {"id": "pump", "type": "flexible_load", "bus": "mill", "phases": "ca", "max_kw": 9, "value": 99}
    )
    publish(operator, market)
    sign_in(page, site, site.key("acme"), market)
    expect(card(page, "Your settlement")).to_contain_text("mill on ca")
    wait_for_plots(page)
    expect(card(page, "Bus").get_by_role("heading")).to_have_text("Bus mill on ca")
    card(page, "Bus").get_by_role("button", name="On b").click()
    prices = [row["price"] for row in every_item(acme, f"{market}/prices", bus="mill", phases="b")]
    wait_for(lambda: traces(card(page, "Bus"))["Total"] == pytest.approx(prices, abs=1e-3))
    expect(page.locator("canvas, .taps")).to_have_count(0)

    page.get_by_role("button", name="Sign out").click()
    sign_in(page, site, site.key("dso"), market)
    expect(card(page, "Tap positions")).to_contain_text("taps on b")
