"""Bids behind one limit, against their Pyomo blocks and in every method."""

import numpy as np
import pyomo.environ as pyo
import pytest

import dlmp
from dlmp import ipopt
from dlmp.bids.site import members
from dlmp.horizon import Timeline
from dlmp.participants.group import Group, cut
from dlmp.participants.slopes import ITERATE, Prices
from tests.cases import as_document, line, price_error
from tests.random_cases import BID_TYPES, START, random_bid, with_real_fields

PERIODS, MINUTES = 8, 30
HOME = [
    {"id": "roof", "type": "pv", "available_kw": [20, 0], "kva": 20},
    {
        "id": "store",
        "type": "battery",
        "capacity_kwh": 30,
        "initial_kwh": 0,
        "charge_kw": 6,
        "discharge_kw": 9,
        "kva": 9,
    },
]


def home(**changes):
    bids = [bid | {"bus": "2", "site": "home"} for bid in HOME]
    return line(price=[60, 50], bids=bids, sites=[{"id": "home", "max_export_kw": 10}]) | changes


def random_sites(rng):
    """Those of thirty that can keep their limits."""
    horizon = {"start": START.isoformat(), "period_minutes": MINUTES, "periods": PERIODS}
    case = dlmp.parse_case(line(periods=PERIODS) | {"horizon": horizon})
    for id in range(30):
        fields = (
            random_bid(rng, str(type), 10.0, PERIODS, MINUTES) for type in rng.choice(BID_TYPES, rng.integers(1, 6))
        )
        bids = [
            with_real_fields(rng, bid, PERIODS, MINUTES) | {"id": f"{id}.{n}", "bus": "1", "site": id}
            for n, bid in enumerate(fields)
        ]
        limits = {"max_import_kw": rng.uniform(2, 15, PERIODS).tolist(), "max_export_kw": float(rng.choice([0, 3, 9]))}
        try:
            case = case.with_sites({"id": id, **limits}, bids=bids)
        except dlmp.InputError as error:
            assert "their own hard limits" in str(error)
    assert len(case.sites) > 20
    return case


@pytest.mark.parametrize("seed", range(3))
def test_a_sites_best_response_gains_as_much_as_its_blocks_optimum(seed):
    rng = np.random.default_rng(seed)
    case = random_sites(rng)
    timeline, [places] = Timeline(case.horizon, {}), cut(case.bids, np.zeros(len(case.bids), int), PERIODS)
    bids = [case.bids[place] for place in places]
    iterates = np.zeros((len(bids), timeline.periods), ITERATE)
    group = Group(bids, np.zeros(len(bids), int), timeline, {site.id: site for site in case.sites}, iterates)
    prices = Prices(rng.normal(50, 80, (1, PERIODS)), rng.normal(0, 30, (1, PERIODS)), 50.0)
    group.respond_exactly(prices)
    best = group.schedule()
    found = group.batch.cost(best) + group.payments(best, prices)

    model = pyo.ConcreteModel()
    model.bid, model.site = pyo.Block(range(len(bids))), pyo.Block(range(len(case.sites)))
    totals, real, reactive = [], prices.real[0].tolist(), prices.reactive[0].tolist()
    for bid, block in zip(bids, model.bid.values(), strict=True):
        bid.formulate(block, timeline)
        bill = sum(real[t] * block.kw[t] + reactive[t] * block.kvar[t] for t in range(PERIODS))
        totals.append(block.cost + timeline.hours / 1000 * bill)
    for site, block in zip(case.sites, model.site.values(), strict=True):
        site.formulate(block, [model.bid[row] for row in members(bids)[site.id]], timeline)
    model.objective = pyo.Objective(expr=1000 * sum(totals))
    assert ipopt.solve(model, 500).is_optimal
    for site in case.sites:
        rows = members(bids)[site.id]
        assert found[rows].sum() == pytest.approx(sum(pyo.value(totals[row]) for row in rows), abs=1e-4), site.id
        assert (best.kw[rows].sum(axis=0) <= np.array(site.max_import_kw) + 1e-5).all()
        assert (-best.kw[rows].sum(axis=0) <= site.max_export_kw + 1e-5).all()


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt", "c-svc", "c-opt", "fda-svc", "fda-opt"])
def test_an_export_limit_fills_the_battery_and_curtails_the_rest(method):
    case = dlmp.parse_case(home())
    result = dlmp.clear(case, method)
    roof, store = result.bids
    assert (roof.kw, store.kw) == (pytest.approx([-16, 0], abs=0.02), pytest.approx([6, -6 * 0.95**2], abs=0.02))
    assert dlmp.audit(case, result).findings == []


def test_the_audit_sees_a_site_that_was_ignored_or_made_up():
    limited, free = dlmp.parse_case(home()), dlmp.parse_case(home(sites=[{"id": "home"}]))
    assert "`max_export_kw` is 10" in dlmp.audit(limited, dlmp.clear(free)).findings[0].detail
    assert 'its site "home" would gain' in dlmp.audit(free, dlmp.clear(limited)).findings[0].detail


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"site": "hom"}, "/bids/2/site", "unknown site"),
        ({"bus": "1"}, "/bids/2/bus", "one bus"),
        ({"min_kw": [0, 30]}, "/sites/0/max_import_kw", "01:00"),
    ],
)
def test_a_site_that_cannot_be_is_refused(change, pointer, words):
    document = home(sites=[{"id": "home", "max_import_kw": 20}])
    document["bids"].append(
        {"id": "kiln", "type": "flexible_load", "bus": "2", "site": "home", "max_kw": 30, "value": 9} | change
    )
    with pytest.raises(dlmp.InputError, match=words) as raised:
        dlmp.parse_case(document)
    assert [fault.pointer for fault in raised.value.faults] == [pointer]


def test_a_table_gives_a_sites_limits_in_any_of_its_rows(tmp_path):
    header = "id,type,bus,max_kw,value,site,site_max_import_kw (W)\n"
    (tmp_path / "bids.csv").write_text(header + "a,flexible_load,2,9,90,7,\nb,flexible_load,2,9,90,7,12000\n")
    case = dlmp.import_bids(tmp_path / "bids.csv", dlmp.parse_case(home()))
    assert {site.id: site.max_import_kw for site in case.sites} == {"7": 12, "home": None}
    (tmp_path / "bids.csv").write_text(header + "a,flexible_load,2,9,90,7,11000\nb,flexible_load,2,9,90,7,12000\n")
    with pytest.raises(dlmp.InputError, match=r"row 3.*differs"):
        dlmp.import_bids(tmp_path / "bids.csv", case)


def test_generated_homes_use_every_field_and_agree_with_ipopt():
    case = dlmp.generate(buses=8, bids=60, seed=1, homes=0.5)
    assert sum(bid.site is not None for bid in case.bids) == pytest.approx(30, abs=3)
    assert {"use_kw", "self_discharge", "gain_kw", "site"} <= {
        name for bid in as_document(case)["bids"] for name in bid
    }
    result = dlmp.clear(case)
    assert dlmp.audit(case, result).findings == []
    assert price_error(result, dlmp.clear(case, "c-svc")) <= 1e-3


def test_unserved_energy_is_stated_with_a_warning_when_the_default_decided_it():
    van = {"type": "ev", "bus": "2", "arrive": "2026-07-15T00:00-07:00", "depart": "2026-07-15T02:00-07:00"}
    van |= {"energy_kwh": 12, "max_kw": 7, "kva": 7}
    case = dlmp.parse_case(line(price=15_000, bids=[van | {"id": "van"}, van | {"id": "bus", "shortfall_cost": 1e5}]))
    assert "1 bid goes without 12.0 kWh: van (12.0 kWh). Warning: for van, the default" in repr(dlmp.clear(case))
