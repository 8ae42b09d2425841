"""`dlmp report` in a browser. The dashboard draws a result with the same scripts."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import dlmp
from dlmp.errors import InputError
from dlmp.examples import sce47_day
from dlmp.files import write_case, write_result
from dlmp.schema.result import Violation
from dlmp_app.cli import cli
from tests.cases import barely_overloaded
from tests.service.deployment import wait_for
from tests.service.trading import PUMP, small_case
from tests.web.pages import MARKUP, card, fits_the_window, shown, traces, wait_for_plots


def write_report(folder, case, result, out="report.html"):
    write_case(case, folder / "case.json")
    write_result(result, folder / "result.json")
    paths = [str(folder / name) for name in ("case.json", "result.json", out)]
    assert CliRunner().invoke(cli, ["report", *paths[:2], "--out", paths[2]], catch_exceptions=False).exit_code == 0
    return (folder / out).as_uri()


@pytest.fixture
def open_report(page, tmp_path):
    def open_it(document, **options):
        case = dlmp.parse_case(document) if isinstance(document, dict) else document
        result = dlmp.clear(case, **options)
        page.goto(write_report(tmp_path, case, result))
        wait_for_plots(page)
        return result

    return open_it


def test_a_day_says_where_when_and_why_and_follows_mouse_and_keyboard(page, open_report):
    result = open_report(sce47_day())
    assert [url for url in page.requested if not url.startswith("data:")] == [page.url]

    peak = max(result.buses, key=lambda bus: max(bus.price))
    period, bus = int(np.argmax(peak.price)), card(page, "Bus")
    expect(card(page, "In brief")).to_contain_text("The feeder is tight 17:00–22:00")
    expect(card(page, "In brief")).to_contain_text("the rating of branch 4-20. No limit is broken.")
    expect(bus).to_contain_text(f"peaks at {shown(peak.price[period])} USD/MWh at {period}:00, because the lower volt")
    expect(bus).to_contain_text(f"adds {shown(peak.components.voltage[period])} to the wholesale price")
    expect(bus).to_contain_text("Local time (America/Los_Angeles)")
    assert traces(bus)["Congestion"] == pytest.approx(peak.components.congestion, abs=1e-3)
    assert traces(bus)["Bus voltage"] == pytest.approx(peak.v_pu, abs=1e-4)
    expect(card(page, "What the market was worth")).to_contain_text(shown(result.cost))
    expect(card(page, "Convergence and certificate")).to_contain_text(f"{result.rounds} rounds")
    rated = next(branch for branch in result.branches if branch.loading)
    assert traces(card(page, "Branch loading"))[rated.id] == pytest.approx(100 * np.array(rated.loading), abs=0.01)

    feeder, heading = page.locator("canvas"), bus.get_by_role("heading")
    picture = feeder.evaluate("canvas => canvas.toDataURL()")
    page.get_by_role("slider").press("Home")
    expect(bus).to_contain_text(f"At 00:00{shown(peak.price[0])}")
    wait_for(lambda: feeder.evaluate("canvas => canvas.toDataURL()") != picture, what="new colours")
    for key, id in (("Home", "1"), ("ArrowRight", "2"), ("ArrowDown", "13"), ("ArrowLeft", "2")):
        feeder.press(key)
        expect(heading).to_have_text(f"Bus {id}")
    page.get_by_label("Find a bus").fill("39")
    page.keyboard.press("Enter")
    page.get_by_role("radio", name="Price", exact=True).press("ArrowRight")
    expect(bus).to_contain_text(f"The reactive price peaks at {shown(max(result.buses[38].reactive_price))} USD/Mvarh")

    heat = page.locator(".heat .nsewdrag")
    heat.click(position={"x": heat.bounding_box()["width"] * 12.5 / 24, "y": 2}, force=True)
    expect(heading).to_have_text("Bus 1")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "12:00–13:00")

    page.set_viewport_size({"width": 340, "height": 700})
    assert fits_the_window(page)


def test_markup_stays_text_and_coordinates_place_the_buses(page, open_report):
    document = small_case(name=MARKUP, currency="<i>€</i>", bids=[PUMP | {"bus": "c", "max_kw": 3000}])
    document["network"]["branches"][0] |= {"id": f"line {MARKUP}", "rating_kva": 5000}
    for bus, (x, y) in zip(document["network"]["buses"], [(0, 0), (0, 10), (5, 5)], strict=True):
        bus |= {"x": x, "y": y}
    open_report(json.loads(json.dumps(document).replace('"c"', json.dumps(MARKUP)).replace('"b"', '"<b>b</b>"')))

    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(card(page, "Bus")).to_contain_text(f"the lower voltage limit at bus {MARKUP} adds")
    expect(card(page, "Bus").locator(".y2title")).to_have_text("<i>€</i>/MWh")
    expect(page.locator(".heat .ytick").nth(1)).to_have_text("<b>b</b>")
    for plot, text in ((".heat", f"Bus {MARKUP} at"), (".loading", f"line {MARKUP}")):
        area = page.locator(f"{plot} .nsewdrag")
        area.hover(position={"x": 30, "y": area.bounding_box()["height"] - 10}, force=True)
        expect(page.locator(f"{plot} .hoverlayer")).to_contain_text(text)
    expect(page.locator("main img, main b, main i")).to_have_count(0)

    # North is up, and a unit is as long across as down: the substation is at the bottom, left of the middle.
    size = page.locator("canvas").bounding_box()
    unit = (size["height"] - 68) / 10
    page.locator("canvas").click(position={"x": size["width"] / 2 - 2.5 * unit, "y": size["height"] / 2 + 5 * unit})
    expect(card(page, "Bus").get_by_role("heading")).to_have_text("Bus a")
    page.set_viewport_size({"width": 340, "height": 700})
    assert fits_the_window(page)


def test_an_hour_that_comes_twice_is_told_apart(page, open_report):
    start = {"start": "2026-11-01T07:00:00Z", "time_zone": "America/Los_Angeles"}
    open_report(small_case(horizon=small_case()["horizon"] | start))
    page.get_by_text("As a table").click()
    starts = card(page, "Bus").locator("td:first-child")
    expect(starts).to_have_text(["00:00", "01:00 (UTC-07:00)", "01:00 (UTC-08:00)", "02:00"])
    expect(card(page, "In brief")).to_contain_text("The feeder has room throughout.")
    expect(card(page, "Schedules by bid type")).to_contain_text("No schedules")


def test_a_collapse_is_not_passed_off_as_a_market(page, open_report):
    open_report(small_case(loads=[{"id": "works", "bus": "c", "kw": [400, 90_000, 4000, 400]}]), max_rounds=20)
    expect(page.get_by_role("alert")).to_contain_text("these are not market prices")
    expect(card(page, "In brief")).to_contain_text("The feeder cannot carry its load 11:00–12:00.")
    expect(card(page, "Limits reached")).to_contain_text("violated")
    assert "NaN" not in page.locator("main").inner_text()


def test_one_bus_for_one_period_is_drawn(page, open_report):
    network = {"substation": {"bus": "a"}, "buses": [{"id": "a", "kv": 0.4}]}
    horizon = small_case()["horizon"] | {"periods": 1}
    open_report({"horizon": horizon, "wholesale": {"price": 50}, "network": network, "bids": [PUMP | {"bus": "a"}]})
    expect(card(page, "Bus")).to_contain_text("peaks at 50.00 USD/MWh at 10:00, which is the wholesale price")


def test_bad_input_is_named_and_nothing_is_overwritten(tmp_path):
    case = dlmp.parse_case(small_case(bids=[PUMP]))
    result = dlmp.clear(case)
    with pytest.raises(InputError, match='/bids: has "pump", which the case does not'):
        write_report(tmp_path, dlmp.parse_case(small_case()), result)
    stray = Violation(kind="overload", id="c", period=0, value=2, limit=1)
    with pytest.raises(InputError, match="/violations/0"):
        write_report(tmp_path, case, result.model_copy(update={"violations": [stray]}))
    with pytest.raises(InputError, match="it is also the input"):
        write_report(tmp_path, case, result, out="result.json")
    assert not (tmp_path / "report.html").exists()


def test_a_short_result_says_so_and_names_the_limit_and_its_causes(page, open_report):
    open_report(barely_overloaded())
    expect(page.get_by_role("alert")).to_contain_text('the rating of branch "1-2", at 100.9%')
    expect(card(page, "In brief")).to_contain_text("The market is short.")
    expect(page.get_by_text("What presses most on the limits, whatever the price: load.")).to_be_visible()
