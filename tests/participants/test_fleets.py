import os
import shutil
import subprocess
import sys

import pytest

import dlmp
from dlmp import clearing
from dlmp.clearing import first_prices
from dlmp.compiled import Threads
from dlmp.examples import sce47_day
from dlmp.horizon import Timeline, periods_in
from dlmp.network.choice import model_of
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from tests.cases import as_document, cut_into_shares, line, price_error, with_bids_changed
from tests.support import ROOT


@pytest.fixture(scope="module")
def day():
    case = sce47_day()
    return case, dlmp.clear(case, tolerance=1e-5)


def test_a_tight_tolerance_is_met(day):
    case, result = day
    assert result.status == "cleared"
    assert price_error(result, dlmp.clear(case, "c-svc")) < 1e-5


def test_cutting_bids_into_shares_leaves_the_prices(day):
    case, whole = day
    result = dlmp.clear(dlmp.parse_case(cut_into_shares(as_document(case), 30)))
    assert len(result.bids) == 30 * len(case.bids)
    assert price_error(result, whole) < 1e-3
    assert result.cost == pytest.approx(whole.cost, rel=1e-4)


def test_the_result_does_not_depend_on_the_threads():
    case = dlmp.generate(bids=1200, seed=1, buses=160)
    one, three = (dlmp.clear(case, threads=threads, max_rounds=12) for threads in (1, 3))
    assert one.model_dump(exclude={"seconds"}) == three.model_dump(exclude={"seconds"})


def test_bids_may_be_split_between_participants(day):
    case, whole = day
    ours, theirs = case.model_copy(update={"bids": case.bids[:20]}), case.bids[20:]
    other = Fleet(theirs, Timeline(case.horizon, case.profiles), Threads(1))
    result = clearing.run(ours, Options(), participants=[other])
    assert [bid.id for bid in result.bids] == [bid.id for bid in case.bids]
    assert price_error(result, whole) < 1e-3


def test_a_warm_start_is_nearer_after_the_same_rounds_and_ends_at_the_same_prices(day):
    case, earlier = day
    changed = dlmp.parse_case(with_bids_changed(as_document(case), 0.05))
    wanted = dlmp.clear(changed, tolerance=1e-5)
    cold, warm = (price_error(dlmp.clear(changed, max_rounds=3, warm_start=start), wanted) for start in (None, earlier))
    assert warm < cold / 2
    assert price_error(dlmp.clear(changed, warm_start=earlier), wanted) < 1e-3


def test_a_warm_start_of_another_length_is_refused(day):
    with pytest.raises(dlmp.InputError, match="24 periods"):
        dlmp.clear(dlmp.parse_case(line()), warm_start=day[1])


def test_kernels_are_cached_when_the_package_is_read_only(tmp_path):
    shutil.copytree(ROOT / "dlmp", tmp_path / "dlmp", ignore=shutil.ignore_patterns("__pycache__"))
    program = (
        "import os; os.access = lambda *_: False\n"  # Permissions would not bind the root user.
        "from dlmp.participants.slopes import add_rows; import numpy as np\n"
        "add_rows(np.zeros((1, 1, 7)), np.zeros(1, dtype=int), np.zeros((7, 1, 1)))\n"
        "print(len(add_rows.stats.cache_hits))"
    )
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    hits = [subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]
    assert not list((tmp_path / "dlmp").rglob("*.nbi"))


def test_a_warm_start_follows_a_window_that_has_rolled_on(day):
    case, earlier = day
    later = case.horizon.model_copy(update={"start": case.horizon.start_of(2)})
    tomorrow = case.horizon.model_copy(update={"start": case.horizon.end})
    assert periods_in(earlier.horizon, later).tolist() == [*range(2, 24), 23, 23]
    assert periods_in(earlier.horizon, tomorrow).tolist() == list(range(24))
    prices = first_prices(model_of(case.model_copy(update={"horizon": later})), earlier)
    assert prices[:22, 0].real.tolist() == earlier.buses[0].price[2:]
