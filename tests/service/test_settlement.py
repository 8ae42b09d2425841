from decimal import Decimal

import pytest

import dlmp
from dlmp_app.settlement.money import Charge, decimal
from dlmp_app.settlement.positions import Supply
from tests.service.trading import (
    PUMP,
    ROOF,
    every_item,
    market_body,
    ok,
    open_market,
    pointers,
    publish,
    small_case,
    submit,
)

FIXED = PUMP | {"id": "fixed", "min_kw": [10, 20, 30, 40], "max_kw": [10, 20, 30, 40], "power_factor": 0.8}


@pytest.fixture(scope="module")
def day_ahead(operator, acme, zenith):
    market = open_market(operator)
    submit(acme, market, PUMP, ROOF, FIXED)
    submit(zenith, market, FIXED)
    return market, ok(operator.get(f"{publish(operator, market)}/result"))


def assert_balanced(books):
    items = books["items"]
    assert all(Decimal(i["real_payment"]) + Decimal(i["reactive_payment"]) == Decimal(i["payment"]) for i in items)
    total = Decimal(books["total"])
    assert total == sum(Decimal(item["payment"]) for item in items)
    assert total == sum(Decimal(account["total"]) for account in books["accounts"])
    assert total + Decimal(books["loads"]["total"]) == Decimal(books["wholesale"]["total"]) + Decimal(books["surplus"])


def test_money_is_rounded_once_and_to_even():
    assert Charge.rounded(0.03125, -0.09375).texts() == ("0.0312", "-0.0938", "-0.0626")
    assert (decimal(Charge.rounded(-1e-9, 0).real), decimal(10**22 + 1)) == ("0.0000", "1000000000000000000.0001")


def test_a_load_of_constant_current_is_billed_for_its_voltage():
    case = dlmp.parse_case(small_case(loads=[{"id": "works", "bus": "c", "kw": 900, "current_share": 1}]))
    result = dlmp.clear(case)
    [(kw, _)] = Supply.of(case, result, 1).loads.values()
    losses = [sum(each) for each in zip(*(branch.loss_kw for branch in result.branches), strict=True)]
    assert (kw + losses).tolist() == pytest.approx(result.substation.kw)


def test_the_books_follow_the_result_and_balance_exactly(operator, day_ahead):
    market, result = day_ahead
    books = ok(operator.get(f"{market}/settlement"))
    assert_balanced(books)
    paid = {item["id"]: float(item["payment"]) for item in books["items"]}
    assert paid == pytest.approx({bid["id"]: bid["payment"] for bid in result["bids"]}, abs=1e-4)

    bus, substation = result["buses"][2], result["substation"]
    by_period = zip(bus["v_pu"], bus["price"], bus["reactive_price"], strict=True)
    houses = sum((0.6 + 0.4 * v**2) * (400 * price + 120 * reactive) for v, price, reactive in by_period) / 1000
    by_period = zip([30, 45, -5, 80], substation["kw"], substation["kvar"], strict=True)
    bill = sum(price * kw + 2 * kvar for price, kw, kvar in by_period) / 1000
    assert float(books["loads"]["total"]) == pytest.approx(houses, abs=1e-4)
    assert float(books["wholesale"]["total"]) == pytest.approx(bill, abs=1e-4)


def test_an_aggregator_sees_its_own_schedules_and_total_on_every_page(service, acme, day_ahead):
    market, result = day_ahead
    schedules = every_item(acme, f"{market}/schedules", limit=2)
    assert [(item["id"], item["kw"]) for item in schedules] == [
        (bid["id"][5:], bid["kw"]) for bid in result["bids"][:3]
    ]
    page = ok(acme.get(f"{market}/settlement", params={"limit": 1}))
    assert set(page) == {"items", "next", "currency", "settles_against", "against", "version", "total"}
    assert Decimal(page["total"]) == sum(Decimal(item["payment"]) for item in every_item(acme, f"{market}/settlement"))
    assert ok(service.client("idle").get(f"{market}/settlement"))["total"] == "0.0000"


def test_real_time_charges_only_the_differences(operator, acme, zenith, day_ahead):
    earlier = ok(operator.get(day_ahead[0]))
    horizon = {"start": "2026-07-15T18:30:00Z", "period_minutes": 15, "periods": 4}  # Half of periods 1 and 2 each.
    case = small_case(horizon=horizon, profiles={}, wholesale={"price": [60, 70, 80, 90]})
    market = open_market(operator, case, network_id=earlier["network_id"], settles_against=earlier["id"])
    submit(zenith, market, FIXED | {"min_kw": [20, 20, 30, 30], "max_kw": [20, 20, 30, 30]})
    submit(acme, market, *(FIXED | {"id": id, "min_kw": 50, "max_kw": 50} for id in ("fixed", "new")))
    result = ok(operator.get(f"{publish(operator, market)}/result"))

    books = ok(operator.get(f"{market}/settlement"))
    assert_balanced(books)
    items = {item["id"]: item for item in books["items"]}
    assert items["zenith/fixed"]["payment"] == "0.0000"
    pump = day_ahead[1]["bids"][0]["kw"]
    differences = {"acme/fixed": [30, 30, 20, 20], "acme/new": [50] * 4, "acme/pump": [-pump[1]] * 2 + [-pump[2]] * 2}
    for id, kw in differences.items():
        due = sum(map(float.__mul__, result["buses"][1]["price"], map(float, kw))) / 4000
        assert float(items[id]["real_payment"]) == pytest.approx(due, abs=1e-4)

    before = [day_ahead[1]["substation"]["kw"][period] for period in (1, 1, 2, 2)]
    by_period = zip([60, 70, 80, 90], result["substation"]["kw"], before, strict=True)
    bill = sum(price * (kw - earlier_kw) for price, kw, earlier_kw in by_period) / 4000
    assert float(books["wholesale"]["total"]) == pytest.approx(bill, abs=1e-4)
    assert abs(float(books["loads"]["total"])) < 0.1  # The same houses, at nearly the same voltage.


def test_a_market_settles_only_against_a_fitting_one(operator, day_ahead):
    earlier = ok(operator.get(day_ahead[0]))
    fits = {"network_id": earlier["network_id"], "settles_against": earlier["id"]}
    for unfit in (
        {"currency": "EUR"},
        {"settles_against": "last"},
        {"network_id": market_body(operator)["network_id"]},
        {"settles_against": open_market(operator, network_id=earlier["network_id"]).rpartition("/")[2]},
    ):
        assert pointers(operator.post("/v1/markets", json=market_body(operator, **fits | unfit))) == [
            "/settles_against"
        ]
