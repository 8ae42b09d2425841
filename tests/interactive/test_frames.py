"""Frames hold what the documents hold, and a case's items come back from them whole."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dlmp
from dlmp.interactive.items import KINDS
from tests.cases import PARTS, line, reference
from tests.interactive.cases import VALLEY, VILLAGE, cleared
from tests.support import ROOT


@pytest.mark.parametrize("name", ["village", "valley"])
def test_frames_hold_the_results_numbers(name):
    result = cleared(name)
    for frame, items, field in (
        (result.prices(), result.buses, "price"),
        (result.prices(reactive=True), result.buses, "reactive_price"),
        (result.voltages(), result.buses, "v_pu"),
        (result.schedules(), result.bids, "kw"),
        (result.schedules("kvar"), result.bids, "kvar"),
        (result.schedules("stored_kwh"), [bid for bid in result.bids if bid.stored_kwh], "stored_kwh"),
        (result.flows("loading"), [branch for branch in result.branches if branch.loading], "loading"),
    ):
        assert items
        assert frame.to_dict("list") == {item.id: getattr(item, field) for item in items}
        assert list(frame.index) == [result.horizon.start_of(period) for period in range(result.horizon.periods)]
        assert str(frame.index.tz) == result.horizon.time_zone
    assert result.to_frame("bids")["payment"].to_dict() == {bid.id: bid.payment for bid in result.bids}
    assert result.to_frame("substation")["kw"].tolist() == result.substation.kw
    assert len(result.to_frame("history")) == len(result.history)


@pytest.mark.parametrize("options", [{}, {"reactive": True}, {"phases": True}, {"phases": "b", "reactive": True}])
def test_the_components_add_up_to_the_prices(options):
    result = cleared("valley")
    parts = result.prices(components=True, **options)
    pd.testing.assert_frame_equal(sum(parts[name] for name in PARTS), result.prices(**options), atol=1e-6)
    pd.testing.assert_frame_equal(parts["loss"], result.prices(components="loss", **options))


def test_phases_and_windings_get_columns_of_their_own():
    result = cleared("valley")
    every = {(bus.id, name): at for bus in result.buses for name, at in bus.phases.items()}
    assert result.voltages(phases=True).to_dict("list") == {key: at.v_pu for key, at in every.items()}
    assert result.prices(phases="a").to_dict("list") == {bus: at.price for (bus, on), at in every.items() if on == "a"}
    regulator = next(branch for branch in result.branches if branch.ratio)
    assert result.flows("ratio")[regulator.id].T.to_numpy().tolist() == regulator.ratio


def test_a_violation_has_its_time_and_a_result_that_did_not_clear_warns():
    case = dlmp.parse_case(line(kw=[10.0, 1500.0]))
    violations = dlmp.clear(case).to_frame("violations")
    assert set(violations["start"]) == {pd.Timestamp("2026-07-15T01:00-07:00")}
    with pytest.warns(UserWarning, match="is infeasible") as caught:
        dlmp.clear(case, "pda-opt").prices()
    assert caught[0].filename == __file__
    assert dlmp.clear(case).schedules().shape == (2, 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cleared("village").prices(phases=True), "balanced"),
        (lambda: cleared("valley").voltages(phases="x"), "Choose from a, b, c"),
        (lambda: cleared("village").prices(components="losses"), 'Did you mean "loss"'),
        (lambda: cleared("village").schedules("stored"), 'Did you mean "stored_kwh"'),
        (lambda: cleared("village").to_frame("violation"), 'Did you mean "violations"'),
        (lambda: VILLAGE.to_frame("branch"), 'Did you mean "branches"'),
        (lambda: VILLAGE.to_frame("loads", "kws"), 'Did you mean "kw"'),
        (lambda: VILLAGE.with_loads(VILLAGE.to_frame("loads").assign(kvars=np.nan)), 'Did you mean "kvar"'),
        (lambda: VILLAGE.with_loads(VILLAGE.to_frame("loads").assign(kw=np.nan)), "`kw` is required"),
        (lambda: VILLAGE.with_loads(VILLAGE.to_frame("loads")[["bus", "kw", "kw"]]), "more than once"),
        (lambda: VILLAGE.with_loads(pd.DataFrame({"bus": ["farm"], "kw": [1]})), "no ids"),
        (lambda: VILLAGE.with_bids(VILLAGE.to_frame("bids").assign(kva=5)), 'bid "pump": `kva` is an unknown'),
    ],
)
def test_a_wrong_request_is_refused(call, words):
    with pytest.raises(dlmp.InputError, match=words):
        call()


@pytest.mark.parametrize("name", ["village", "valley", "village-spring", "ieee13-hour", "ieee123-day"])
def test_every_item_comes_back_from_its_frame(name):
    case = {"village": VILLAGE, "valley": VALLEY}.get(name) or reference(name)
    for part in KINDS:
        frame = case.to_frame(part)
        assert getattr(case, f"with_{part}")(frame, replace_all=True) == case
        assert getattr(case, f"with_{part}")(frame.reset_index().convert_dtypes()) == case
    assert case.with_profiles(case.to_frame("profiles")) == case


def test_a_frame_can_be_edited_as_any_other():
    case = VILLAGE.with_loads({"id": 1, "bus": "farm", "kw": 5}, {"id": 2, "bus": "farm", "kw": np.arange(6)})
    loads = case.to_frame("loads")
    loads["kw"] = 3 * loads["kw"] / 2
    pd.testing.assert_frame_equal(case.with_loads(loads).to_frame("loads", "kw"), 1.5 * case.to_frame("loads", "kw"))

    buses = pd.read_csv(io.StringIO(case.to_frame("buses").to_csv()), index_col="id")
    buses.loc["farm", "v_min_pu"] = 0.9
    for given in (buses, buses.loc["farm"]):
        assert repr(case.with_buses(given).network.buses[-1]) == "Bus(id='farm', kv=0.4, v_min_pu=0.9)"

    bids = case.to_frame("bids")
    bids["arrive"] -= pd.Timedelta(hours=1)
    assert case.with_bids(bids).bids[4].arrive.isoformat() == "2026-07-15T15:00:00+02:00"


def test_without_pandas_only_frames_fail_and_they_say_why():
    script = """
import sys
sys.modules["pandas"] = None
import dlmp
assert "numpy" not in sys.modules
case = dlmp.read_case("examples/village.json")
assert not any(name.startswith(("plotly", "dlmp.interactive")) for name in sys.modules)
print(case.with_bids(case.bids[0]).moved_to("2026-08-01"), case.plot().layout.title.text)
case.to_frame("bids")
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "from 2026-08-01" in run.stdout
    assert run.stderr.splitlines()[-1].startswith("ImportError: Frames need pandas, which comes with the `notebook`")
