"""Every true result passes, however it was found."""

import pytest

import dlmp
from dlmp import clearing
from dlmp.auditing import capabilities, multipliers
from dlmp.bids import BID_TYPES
from dlmp.compiled import Threads
from dlmp.examples import one_of_each
from dlmp.network.choice import model_of
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from tests.auditing.markets import curtailable, day, edited, line, rebuilt, with_price_moved
from tests.support import shared

METHODS = ["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"]


def passes(case, result, **options):
    assert result.status == "cleared", result.message
    audit = dlmp.audit(case, result, **options)
    assert audit.findings == []
    return audit


def test_every_bid_type_has_its_rules():
    assert capabilities.RULES.keys() == BID_TYPES.keys()


@pytest.mark.parametrize("method", METHODS)
def test_each_method_on_each_bid_type(method):
    passes(one_of_each(), dlmp.clear(one_of_each(), method))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_with_taps_a_rating_negative_prices_and_a_free_substation(method):
    engine = {"id": "engine", "type": "generator", "bus": "3", "max_kw": 300, "cost": 90, "max_kvar": 100}
    document = line([curtailable(2), curtailable(3), engine], prices=(-15, 0, 70))
    document["wholesale"] |= {"reactive_price": 2, "compensator_kva": 3000, "opportunity_price": 30}
    network = document["network"]
    network["substation"] |= {"v_min_pu": 0.97, "v_max_pu": 1.02}
    network["branches"][1] |= {"from_bus": "2", "to_bus": "1", "ratio": 1.01, "rating_kva": 2200}
    network["branches"].append({"id": "tie", "from_bus": "0", "to_bus": "3", "r_ohm": 1, "x_ohm": 1, "closed": False})
    network["buses"][2] |= {"shunt_kvar": -100}
    document["loads"][0] |= {"impedance_share": 0.4, "current_share": 0.3}
    case = dlmp.parse_case(document)
    passes(case, dlmp.clear(case, method))


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_day_with_binding_limits(method):
    audit = passes(*day(method))
    assert audit and audit.price_gap < 1e-3 and audit.notes == []


@pytest.mark.parametrize("name", ["sce47", "sce47-overloaded", "village-spring"])
def test_reference_cases(name):
    case = dlmp.read_case(shared(f"cases/{name}/case.json"))
    passes(case, dlmp.clear(case))


def test_the_papers_update():
    case = dlmp.parse_case(line([curtailable(2), curtailable(3)], penalty={"k1": 0.5, "k2": 300, "k3": 300}))
    passes(case, dlmp.clear(case, update="average"))


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_wide_tolerance_passes_only_if_the_audit_is_told(method):
    case = day(method)[0]
    result = dlmp.clear(case, method, tolerance=0.1)
    passes(case, result, tolerance=0.1)
    assert not dlmp.audit(case, result, tolerance=1e-5).passed


@pytest.mark.parametrize("buses", [1, 3])
@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_no_bids(buses, method):
    case = dlmp.parse_case(line([], buses=buses))
    passes(case, dlmp.clear(case, method))


def test_the_order_of_the_lists_does_not_matter():
    def reverse(result):
        for name in ("buses", "branches", "bids"):
            result[name].reverse()

    case, result = day("pda-opt")
    passes(case, edited(result, reverse))


@pytest.mark.parametrize("kw", [[7, 0], [0, 7], [2.5, 4.5]])
def test_any_of_several_best_schedules(kw):
    stay = {"arrive": "2026-07-15T00:00:00Z", "depart": "2026-07-15T02:00:00Z"}
    van = {"id": "van", "type": "ev", "bus": "0", "energy_kwh": 7, "max_kw": 7, "kva": 7, "reactive": False, **stay}
    case = dlmp.parse_case(line([van], prices=(50, 50)))
    passes(case, rebuilt(case, edited(dlmp.clear(case), lambda result: result["bids"][0].update(kw=kw))))


@pytest.mark.parametrize("limits_at_once", [1, 120])
def test_any_of_several_right_prices(limits_at_once, monkeypatch):
    """Buses 3 and 4 are at their limit together, so any split of the multiplier between them is right."""
    monkeypatch.setattr(multipliers, "LIMITS_AT_ONCE", limits_at_once)
    document = line([curtailable(3)], buses=5, prices=(50,))
    document["loads"].pop()
    document["network"]["branches"][-1]["x_ohm"] = 0
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, "c-opt")
    assert result.buses[4].price[0] > 1.06 * result.buses[3].price[0]
    for share in (-0.03, 0, 0.03):
        passes(case, with_price_moved(case, result, 4, 0, "", share))
    assert not dlmp.audit(case, with_price_moved(case, result, 4, 0, "", -0.3)).passed


def test_a_live_agents_totals_are_taken_as_given():
    case, whole = dlmp.parse_case(line([curtailable(2)])), dlmp.parse_case(line([curtailable(3)]))

    class Agent(Fleet):
        agent = "acme"

        def finish(self, price, reactive_price):
            return type(super().finish(price, reactive_price))()

    with Threads(1) as threads:
        result = clearing.run(case, Options(), participants=[Agent(whole.bids, model_of(whole).timeline, threads)])
    assert "acme" in passes(case, result).notes[0]
    overpaid = edited(result, lambda result: result["agents"][0].update(payment=1.0))
    assert [fault.pointer for fault in dlmp.audit(case, overpaid).findings] == ["/agents/0/payment"]


def test_an_agents_totals_are_held_to_its_curves():
    curve = {"agent": "acme", "bus": "3", "kw": 500, "price": 50, "slope_pp": 2, "slope_pq": 0.5, "slope_qq": 1}
    case = dlmp.parse_case(line([curtailable(2)], curves=[curve]))
    result = dlmp.clear(case)
    assert passes(case, result).notes == []
    other = dlmp.parse_case(line([curtailable(2)], curves=[curve | {"kw": 520}]))
    assert dlmp.audit(other, result).findings[0].pointer.startswith("/agents/0/kw/")
    assert "acme" in dlmp.audit(case, result.model_copy(update={"agents": []})).findings[0].detail


@pytest.mark.parametrize(("offset_pu", "is_near"), [(3e-5, True), (1e-3, False)])
def test_right_prices_with_a_free_substation_slightly_off_its_best(offset_pu, is_near):
    """Between an upper and a lower limit, the offset changes both penalties' slopes by a third."""
    document = line([curtailable(3, max_kw=4000)], prices=[50])
    document["network"]["substation"] |= {"v_min_pu": 0.9, "v_max_pu": 1.15}
    case = dlmp.parse_case(document)
    true = dlmp.clear(case, "c-svc")
    moved = rebuilt(case, true, [true.substation.v_pu[0] + offset_pu])
    buses = [bus.model_copy(update={"v_pu": new.v_pu}) for bus, new in zip(true.buses, moved.buses, strict=True)]
    assert dlmp.audit(case, moved.model_copy(update={"buses": buses, "bids": true.bids})).passed == is_near
