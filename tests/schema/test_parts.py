"""The parts of a case are public, and no way of making or changing one skips validation."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pydantic
import pytest

import dlmp
from dlmp.documents import Part
from dlmp.examples import one_of_each
from tests.cases import line

CASE = dlmp.parse_case(line(periods=3))
TIMES = CASE.horizon.to_index()
KW = pd.Series([10.0, 20.0, 30.0], index=TIMES)


def parts_in(value):
    if isinstance(value, pydantic.BaseModel):
        yield value
        value = list(vars(value).values())
    for each in value if isinstance(value, list) else ():
        yield from parts_in(each)


PARTS = list({type(part): part for part in parts_in(one_of_each())}.values())


def test_every_model_in_a_case_is_a_public_part():
    for name in dlmp.Case.model_json_schema()["$defs"]:
        assert issubclass(getattr(dlmp, name), Part), name


@pytest.mark.parametrize("part", PARTS, ids=lambda part: type(part).__name__)
def test_no_path_takes_a_misspelt_field_or_a_wrong_value(part):
    name = max(type(part).model_fields, key=len)
    for change, words in (({name + "s": 1}, f'Did you mean "{name}"'), ({name: object()}, name)):
        for attempt in (
            lambda change: part.model_copy(update=change),
            lambda change: type(part)(**dict(part) | change),
            lambda change: setattr(part, *next(iter(change.items()))),
        ):
            with pytest.raises(dlmp.InputError, match=words):
                attempt(change)
    assert type(part)(**dict(part)) == part == copy.deepcopy(part) == pickle.loads(pickle.dumps(part))


def test_the_deprecated_copy_validates_too():
    with pytest.raises(dlmp.InputError, match="kv"), pytest.deprecated_call():
        CASE.network.buses[0].copy(update={"kv": -1})


def test_a_refusal_is_still_the_error_that_pydantic_raises():
    with pytest.raises(pydantic.ValidationError) as caught:
        dlmp.Case(**line() | {"name": 3})
    assert [(error["loc"], error["type"]) for error in caught.value.errors()] == [(("name",), "string_type")]
    assert pickle.loads(pickle.dumps(caught.value)).faults == [("/name", "`name` should be text, not 3.")]
    with pytest.raises(pydantic.ValidationError, match="model_copy"):
        CASE.name = "other"


def test_a_bids_class_supplies_its_type_but_a_document_must_give_it(tmp_path):
    case = CASE.with_bids(dlmp.Capacitor(id="bank", bus=1, max_kvar=5))
    dlmp.write_case(case, tmp_path / "case.json")
    assert dlmp.read_case(tmp_path / "case.json") == case
    assert inspect.signature(dlmp.Capacitor).parameters["type"].default == "capacitor"
    with pytest.raises(dlmp.InputError, match="`type` is required"):
        CASE.with_bids({"id": "bank", "bus": 1, "max_kvar": 5})


def test_parsing_calls_no_constructor(monkeypatch):
    monkeypatch.setattr(Part, "_implied", None)
    assert dlmp.parse_case(line(periods=3)) == CASE


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (lambda case: case.bids.append(dlmp.Capacitor(id="bank", bus="far", max_kvar=5)), "/bids/0/bus"),
        (lambda case: case.loads.append({"id": "more", "bus": "1", "kww": 1}), "/loads/1/kww"),
        (lambda case: case.network.branches.pop(), "/network/buses/2"),
        (lambda case: case.profiles["sun"].append(1.0), "/profiles/sun"),
        (lambda case: case.profiles.update(sun=np.ones(5)), "/profiles/sun"),
    ],
)
def test_a_case_that_was_spoilt_in_place_is_not_cleared(change, place):
    case = dlmp.parse_case(line(profiles={"sun": [0, 1]}))
    change(case)
    with pytest.raises(dlmp.InputError) as caught:
        dlmp.clear(case)
    assert place in [fault.pointer for fault in caught.value.faults]


def test_a_series_that_was_spoilt_in_place_is_not_cleared():
    case = dlmp.parse_case(line(kw=[1.0, 2.0]))
    case.loads[0].kw[1] = np.nan
    with pytest.raises(dlmp.InputError, match="/loads/0/kw/1"):
        dlmp.clear(case)


def test_a_sound_change_in_place_counts():
    case = dlmp.parse_case(line())
    case.bids.append(dlmp.Capacitor(id="bank", bus=2, max_kvar=5))
    assert [bid.id for bid in dlmp.clear(case, max_rounds=np.int64(50)).bids] == ["bank"]
    assert len(case.model_copy(update={"name": "other"}).bids) == 1


def test_numpy_and_pandas_values_become_plain_ones():
    start = pd.Timestamp("2026-10-25 01:30", tz="UTC").tz_convert("Europe/Berlin")
    horizon = dlmp.Horizon(start=start, period_minutes=np.int32(60), periods=np.float64(3))
    bus = dlmp.Bus(id=np.int64(7), kv=np.float32(0.5), phases=np.int8(12), three_wire=np.False_)
    load = dlmp.Load(id=np.str_("a"), bus=np.float64(7), kw=np.arange(3), kvar=pd.Series([1, 2, 3], dtype="Int64"))
    assert repr(bus) == "Bus(id='7', kv=0.5, phases='12', three_wire=False)"
    assert repr(load) == "Load(id='a', bus='7', kw=[0.0, 1.0, 2.0], kvar=[1.0, 2.0, 3.0])"
    assert horizon == dlmp.Horizon(start="2026-10-25T02:30+01:00", period_minutes=60, periods=3)
    assert not isinstance(horizon.start, pd.Timestamp)


@pytest.mark.parametrize("start", [pd.NaT, np.datetime64("2026-07-15T00:00"), pd.Timestamp("2026-07-15")])
def test_a_time_with_no_zone_is_refused(start):
    with pytest.raises(dlmp.InputError, match="such as 2026"):
        dlmp.Horizon(start=start, period_minutes=60, periods=1)


WAYS_IN = [
    lambda kw: CASE.with_loads(dlmp.Load(id="load", bus=2, kw=kw).model_copy(update={"kvar": 1})).loads[0].kw,
    lambda kw: CASE.with_bids(dlmp.Pv(id="pv", bus=2, kva=9, available_kw=kw)).bids[0].available_kw,
    lambda kw: CASE.with_wholesale(price=kw).wholesale.price,
    lambda kw: CASE.with_profiles({"shape": kw}).profiles["shape"],
    lambda kw: dlmp.parse_case(line(periods=3, price=kw)).model_dump(mode="json")["wholesale"]["price"],
]


@pytest.mark.parametrize("way_in", WAYS_IN)
def test_a_series_is_taken_at_the_horizons_own_times_or_with_none(way_in):
    for kw in (KW, KW.tz_convert("Asia/Tokyo"), KW.tz_localize(None), KW.set_axis([7, 8, 9]), KW.to_numpy()):
        assert way_in(kw) == [10, 20, 30]


@pytest.mark.parametrize("way_in", WAYS_IN)
def test_a_series_at_other_times_is_refused(way_in):
    late = KW.shift(1, freq="D")
    for kw in (
        late,
        KW[::-1],
        KW.tz_convert(None),
        KW.set_axis(pd.date_range(TIMES[0], periods=3, freq="30min")),
        late.set_axis(late.index.astype(str)),
        late.set_axis(late.index.astype(object)),
        late.tz_localize(None).to_period(),
        pd.concat({2026: late}),
    ):
        with pytest.raises(dlmp.InputError, match=r"has the time .* for period \d, which starts at"):
            way_in(kw)
    for kw, words in (
        (KW[:2], "has 2 numbers"),
        (KW.where(KW < 30), "finite"),
        (pd.DataFrame(np.eye(3)), "one column"),
    ):
        with pytest.raises(dlmp.InputError, match=words):
            way_in(kw)


def test_the_hour_that_the_clocks_repeat_is_told_apart():
    horizon = {"start": "2026-10-25T01:00+02:00", "period_minutes": 60, "periods": 3, "time_zone": "Europe/Berlin"}
    case = dlmp.parse_case(line(horizon=horizon))
    price = KW.set_axis(pd.date_range("2026-10-24 23:00", periods=3, freq="h", tz="UTC").tz_convert("Europe/Berlin"))
    assert case.with_wholesale(price=price).wholesale.price == [10, 20, 30]
    with pytest.raises(dlmp.InputError, match="for period 1"):
        case.with_wholesale(price=price.iloc[[0, 2, 1]])
