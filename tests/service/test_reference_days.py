"""Reference cases go in over HTTP, and their prices come back out of the database."""

from decimal import Decimal

import pytest

from tests.cases import price_error, solved_day
from tests.service.trading import (
    every_item,
    ok,
    open_market,
    publish,
    soon,
    submit,
    wait_until_published,
)


def test_the_832_bus_day_has_the_reference_prices(operator, acme):
    case, expected = solved_day("pnnl832-day")
    market = open_market(operator, case)
    assert submit(acme, market, *case["bids"])["added"] == 1500
    run = publish(operator, market)
    assert price_error(every_item(acme, f"{market}/prices", limit=7000), expected) < 1e-3
    assert ok(operator.get(run))["summary"]["cost"] == pytest.approx(expected["cost"], rel=5e-3)


@pytest.mark.parametrize("name", ["example", "sce47-day"])
def test_two_aggregators_trade_a_day_through_gate_closure(operator, acme, zenith, name):
    case, expected = solved_day(name)
    market = open_market(operator, case, gate_closure=soon(3600))
    submit(acme, market, *case["bids"][::2])
    submit(zenith, market, *case["bids"][1::2])
    ok(operator.patch(market, json={"gate_closure": soon(0.2)}))
    wait_until_published(acme, market)

    assert price_error(every_item(zenith, f"{market}/prices"), expected) < 1e-3
    run = ok(operator.get(f"/v1/runs/{ok(operator.get(market))['published_run_id']}"))
    assert run["summary"]["cost"] == pytest.approx(expected["cost"], rel=5e-3)
    totals = [Decimal(ok(client.get(f"{market}/settlement"))["total"]) for client in (acme, zenith, operator)]
    assert totals[0] + totals[1] == totals[2] != 0
