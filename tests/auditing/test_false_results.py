"""A result with one thing wrong fails, and the audit names the place."""

from functools import reduce
from operator import getitem

import numpy as np
import pytest

import dlmp
from tests.auditing.markets import curtailable, day, edited, line, rebuilt, with_price_moved

PEAK, CONGESTED = 18, 21


def pointers(case, result):
    return [fault.pointer for fault in dlmp.audit(case, result).findings]


def place_of(case, type):
    return next(place for place, bid in enumerate(case.bids) if bid.type == type)


@pytest.mark.parametrize("kind", ["", "reactive_"])
@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_price_moved_by_3_percent_at_any_bus(method, kind):
    case, result = day(method)
    assert max(bus.components.voltage[PEAK] for bus in result.buses) > 1
    assert max(bus.components.congestion[CONGESTED] for bus in result.buses) > 1
    for place, bus in enumerate(result.buses):
        period, share = (PEAK, CONGESTED, PEAK, 3)[place % 4], (0.03, -0.03, -0.03)[place % 3]
        first = dlmp.audit(case, with_price_moved(case, result, place, period, kind, share)).findings[0]
        assert first.pointer == f"/buses/{place}/{kind}price/{period}"
        assert f'bus "{bus.id}" in period {period} ' in first.detail


def test_a_price_that_a_binding_rating_could_explain_is_caught_by_the_marginal_bid():
    """The bid is indifferent in all the other periods, which must not excuse this one."""
    document = line([curtailable(1, value_at_max=300, power_factor=1)], buses=2, prices=[50] * 48, load_kw=0)
    document["network"]["branches"][0] |= {"rating_kva": 900, "x_ohm": 0}
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, "pda-opt")
    assert pointers(case, result) == []
    assert "/bids/0/kw/20" in pointers(case, with_price_moved(case, result, 1, 20, "", 0.03))


def test_a_hard_limit_that_does_not_bind_has_no_price():
    tight, loose = line([curtailable(3)]), line([curtailable(3)])
    tight["network"]["buses"][3]["v_min_pu"] = 0.951
    result = dlmp.clear(dlmp.parse_case(tight), "pda-opt")
    assert pointers(dlmp.parse_case(loose), result)[0].startswith("/buses/3/")


def test_hard_limits_must_be_met():
    case = dlmp.parse_case(line([], load_kw=1200))
    assert "/method" in pointers(case, dlmp.clear(case).model_copy(update={"method": "pda-opt"}))


@pytest.mark.parametrize("field", ["kw", "kvar"])
@pytest.mark.parametrize("type", ["flexible_load", "generator", "capacitor", "pv", "ev", "battery", "hvac"])
def test_a_changed_schedule(type, field):
    case, result = day("pda-svc")
    place = place_of(case, type)

    def change(result):
        result["bids"][place][field][PEAK] += 0.5

    findings = dlmp.audit(case, edited(result, change)).findings
    assert f'"{case.bids[place].id}"' in findings[0].detail
    assert any(f'bus "{case.bids[place].bus}" in period {PEAK} ' in fault.detail for fault in findings[:6])


def test_a_worse_schedule_with_everything_else_made_to_match():
    case = dlmp.parse_case(line([curtailable(1, max_kw=300)]))
    result = dlmp.clear(case)
    assert pointers(case, rebuilt(case, result)) == []

    def change(result):
        for field in ("kw", "kvar"):
            result["bids"][0][field][1] *= 0.99

    assert pointers(case, rebuilt(case, edited(result, change))) == ["/bids/0/kw/1"]


def test_a_worse_substation_voltage_with_everything_else_made_to_match():
    document = line([])
    document["network"]["substation"] |= {"v_min_pu": 0.99, "v_max_pu": 1.03}
    case = dlmp.parse_case(document)
    findings = dlmp.audit(case, rebuilt(case, dlmp.clear(case), [1.03, 1.01])).findings
    assert [fault.pointer for fault in findings] == ["/substation/v_pu/1"]
    assert "higher voltage" in findings[0].detail
    assert pointers(case, rebuilt(case, dlmp.clear(case), [1.04, 1.03]))[0] == "/substation/v_pu/0"


@pytest.mark.parametrize(
    ("type", "tighter", "field"),
    [
        ("flexible_load", {"max_kw": 1}, "kw"),
        ("flexible_load", {"power_factor": 0.8}, "kvar"),
        ("generator", {"max_kvar": 1}, "kvar"),
        ("capacitor", {"max_kvar": 1}, "kvar"),
        ("pv", {"available_kw": 1}, "kw"),
        ("pv", {"kva": 1}, "kvar"),
        ("ev", {"energy_kwh": 1}, "kw"),
        ("ev", {"energy_kwh": 1000}, "shortfall_kwh"),
        ("ev", {"depart": "2026-08-12T22:30:00-07:00"}, "kw"),
        ("battery", {"capacity_kwh": 300}, "stored_kwh"),
        ("battery", {"final_kwh": 500}, "stored_kwh"),
        ("battery", {"charge_efficiency": 0.9}, "stored_kwh"),
        ("battery", {"discharge_kw": 10}, "discharge_kw"),
        ("battery", {"reactive": False}, "kvar"),
        ("hvac", {"cop": 3}, "indoor_c"),
    ],
)
def test_a_schedule_beyond_its_bid(type, tighter, field):
    case, result = day("pda-svc")
    document, place = case.model_dump(mode="json", exclude_none=True), place_of(case, type)
    document["bids"][place] |= tighter
    assert any(at.startswith(f"/bids/{place}/{field}") for at in pointers(dlmp.parse_case(document), result))


@pytest.mark.parametrize(
    "at",
    [
        "/cost",
        "/penalty",
        "/substation/kw/5",
        "/substation/kvar/5",
        "/buses/20/v_pu/5",
        "/buses/20/components/loss/5",
        "/buses/20/reactive_components/energy/5",
        "/branches/7/kw/5",
        "/branches/7/kvar/5",
        "/branches/7/loss_kw/5",
        "/branches/18/loading/5",
        "/bids/9/payment",
        "/bids/9/stored_kwh/5",
        "/bids/9/charge_kw/5",
    ],
)
def test_a_wrong_number(at):
    def change(result):
        *path, last = (int(step) if step.isdigit() else step for step in at[1:].split("/"))
        reduce(getitem, path, result)[last] += 0.5

    case, result = day("pda-svc")
    assert any(
        found.startswith("/bids/9/" if "charge_kw" in at else at) for found in pointers(case, edited(result, change))
    )


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_components_that_add_up_but_blame_the_wrong_limit(method):
    def change(result):
        parts = result["buses"][21]["components"]
        parts["voltage"][PEAK] += 5
        parts["congestion"][PEAK] -= 5

    case, result = day(method)
    wrong = {f"/buses/21/components/{name}/{PEAK}" for name in ("voltage", "congestion")}
    assert set(pointers(case, edited(result, change))) == wrong


def test_a_certificate_that_understates_the_regret():
    case = day("pda-svc")[0]
    early = dlmp.clear(case, max_rounds=3)
    assert pointers(case, early)[0] == "/status"
    assert "/certificate/regret" not in pointers(case, early)
    assert "/certificate/regret" in pointers(case, edited(early, lambda result: result["certificate"].update(regret=0)))
    assert pointers(case, early.model_copy(update={"status": "cleared"}))


@pytest.mark.parametrize(
    ("change", "at"),
    [
        (lambda listed: listed.pop(), "/violations"),
        (lambda listed: listed.insert(0, listed[0] | {"id": "1"}), "/violations/0"),
        (lambda listed: listed[1].update(value=0.949), "/violations/1"),
    ],
)
def test_wrong_violations(change, at):
    case = dlmp.parse_case(line([], load_kw=1200))
    result = dlmp.clear(case)
    assert pointers(case, result) == []
    assert pointers(case, edited(result, lambda result: change(result["violations"]))) == [at]


@pytest.mark.parametrize(
    ("change", "at", "words"),
    [
        (lambda r: r["bids"].pop(0), "/bids", 'lacks the case\'s "capacitor-3"'),
        (lambda r: r["buses"].append(r["buses"][4]), "/buses", '"5" more than once'),
        (lambda r: r["branches"].append(r["branches"][0] | {"id": "x"}), "/branches", '"x", which the case does not'),
        (lambda r: r["bids"][3]["kw"].pop(), "/bids/3/kw", "23 numbers for 24 periods"),
        (lambda r: r["buses"][2]["components"]["loss"].append(0), "/buses/2/components/loss", "25 numbers"),
        (lambda r: r["substation"].update(v_pu=[]), "/substation/v_pu", "0 numbers"),
        (lambda r: r["bids"][9].pop("stored_kwh"), "/bids/9/stored_kwh", "must have"),
        (lambda r: r["branches"][18].update(loading=None), "/branches/18/loading", "has a rating"),
        (lambda r: r["horizon"].update(period_minutes=30), "/horizon/period_minutes", "another case"),
        (lambda r: r.update(status="infeasible"), "/status", "infeasible"),
    ],
)
def test_a_result_of_the_wrong_shape(change, at, words):
    case, result = day("pda-svc")
    (fault,) = dlmp.audit(case, edited(result, change)).findings
    assert fault.pointer == at and words in fault.detail


@pytest.mark.parametrize("value", [0.0, -1e300, 1e300, np.nan])
@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_absurd_numbers_fail_without_a_crash(method, value):
    case, true = day(method)
    for collection, place, field in (("buses", 5, "price"), ("buses", 5, "v_pu"), ("bids", 9, "kvar")):
        items = list(getattr(true, collection))
        items[place] = items[place].model_copy(update={field: [value] * 24})
        assert not dlmp.audit(case, true.model_copy(update={collection: items})).passed
