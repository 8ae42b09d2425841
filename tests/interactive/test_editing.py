"""A case's methods return a changed copy, or say why they cannot."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import dlmp
from tests.cases import line
from tests.interactive.cases import VILLAGE

BANK = dlmp.Capacitor(id="bank", bus="farm", max_kvar=5)
DEMAND = VILLAGE.to_frame("loads", "kw")


def ids(items):
    return [item.id for item in items]


def test_an_item_takes_the_place_of_one_with_its_id_and_others_follow():
    before = VILLAGE.model_dump()
    more = ({"id": id, "type": "capacitor", "bus": "lane", "max_kvar": 1} for id in np.arange(2))
    case = VILLAGE.with_bids(BANK, more)
    assert ids(case.bids) == [*ids(VILLAGE.bids), "0", "1"]
    assert case.bids[2] == BANK
    assert ids(case.with_bids({**dict(BANK), "id": 1}).bids) == ids(case.bids)
    assert VILLAGE.with_bids(BANK, replace_all=True).bids == [BANK]
    assert VILLAGE.model_dump() == before


def test_a_frame_of_series_goes_back_by_its_columns_names():
    some = DEMAND.iloc[:, [3, 0]].tz_convert("UTC")
    case = VILLAGE.with_series("loads", kw=2 * some, kvar=some)
    pd.testing.assert_frame_equal(case.to_frame("loads", "kw"), DEMAND * [2, 1, 1, 2])
    assert case.loads[3].kvar == DEMAND.iloc[:, 3].tolist()
    assert case.loads[1:3] == VILLAGE.loads[1:3]


def test_a_bus_comes_and_goes_with_its_branch():
    bus, branch = dlmp.Bus(id=9, kv=0.4), dlmp.Branch(id="new", from_bus="farm", to_bus=9, r_ohm=0.1, x_ohm=0)
    case = VILLAGE.with_buses(bus, branches=branch).with_shunts(dlmp.Shunt(id="s", bus=9, kvar=-1))
    assert (case.network.buses[-1], case.network.branches[-1]) == (bus, branch)
    assert case.without(buses=9, branches=branch, shunts=case.to_frame("shunts")) == VILLAGE
    with pytest.raises(dlmp.InputError, match="island"):
        VILLAGE.with_buses(bus)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda case: case.with_bids(BANK, BANK), 'the id "bank"'),
        (lambda case: case.with_bids(case.loads), "not Load"),
        (lambda case: case.with_loads("homes"), "not str"),
        (lambda case: case.with_bids(BANK.model_copy(update={"bus": "frm"})), 'bid "bank" .* Did you mean "farm"'),
        (lambda case: case.with_branches({"id": "x", "from_bus": "farm", "to_bus": "lane"}), 'branch "x": `r_ohm`'),
        (lambda case: case.with_wholesale(prices=3), 'Did you mean "price"'),
        (lambda case: case.with_profiles([1, 2]), "by name"),
        (lambda case: case.with_loads(DEMAND), "with_series"),
        (lambda case: case.with_series("loads", kW=DEMAND), 'Did you mean "kw"'),
        (lambda case: case.with_series("loads", kw=DEMAND["homes-farm"]), "by id"),
        (lambda case: case.with_series("loads", kw=DEMAND.shift(freq="D")), "has the time 2026-07-16"),
        (lambda case: case.with_series("loads", kw=DEMAND.shift(1)), "finite"),
        (lambda case: case.with_series("loads", kw=DEMAND.iloc[:, [0, 0]]), "same name"),
        (lambda case: case.with_series("bids", max_kw=DEMAND), 'no bid "homes-square"'),
        (lambda case: case.with_series("bids", cost={"pump": 3}), 'bid "pump": `cost` is an unknown field'),
        (lambda case: case.without(bids="vann"), 'no bid "vann". Did you mean "van"'),
        (lambda case: case.without(bid="van"), 'Did you mean "bids"'),
        (lambda case: case.without(buses="farm"), 'unknown bus "farm"'),
        (lambda case: case.moved_to("1 May"), "such as 2026-07-15"),
        (lambda case: case.moved_to("2026-05-01T06:00"), "no time"),
        (lambda case: case.moved_to("2026-10-25"), "240 minutes do not fill"),
    ],
)
def test_a_wrong_change_is_refused(change, words):
    with pytest.raises(dlmp.InputError, match=words):
        change(VILLAGE)


@pytest.mark.parametrize(
    "day", ["2026-12-01", date(2026, 12, 1), pd.Timestamp("2026-12-01"), np.datetime64("2026-12-01")]
)
def test_a_case_moves_to_another_day_with_its_evs(day):
    case = VILLAGE.moved_to(day)
    van = next(bid for bid in case.bids if bid.id == "van")
    times = [moment.isoformat() for moment in (case.horizon.start, van.arrive, van.depart)]
    assert times == ["2026-12-01T00:00:00+01:00", "2026-12-01T16:00:00+01:00", "2026-12-02T00:00:00+01:00"]
    assert case.moved_to("2026-07-15") == VILLAGE


def test_series_keep_their_times_of_day_when_the_clocks_change():
    horizon = dlmp.Horizon(start="2026-07-15T00:00+02:00", period_minutes=60, periods=24, time_zone="Europe/Berlin")
    case = dlmp.parse_case(line(horizon=horizon, price=pd.Series(range(24), index=horizon.to_index())))
    for day, periods in (("2026-03-29", 23), ("2026-10-25", 25)):
        price = case.moved_to(day).to_frame("wholesale")["price"]
        assert (len(price), price.tolist()) == (periods, price.index.hour.tolist())


def test_a_horizon_that_leaves_every_ev_behind_is_warned_of():
    horizon = VILLAGE.horizon.model_copy(update={"start": "2026-08-01T00:00+02:00"})
    with pytest.warns(UserWarning, match="moved_to") as caught:
        VILLAGE.model_copy(update={"horizon": horizon})
    assert caught[0].filename == __file__
