import csv

import numpy as np
import pytest

import dlmp
from dlmp.importers.feeders.matpower.matlab import Script
from tests.importers.feeders.support import WIDE, cleared, model, refusal, supplied_kva, upload, voltages, warning
from tests.support import shared

MESHED, SEVERAL_SOURCES = ("case9.m", "case14.m"), ("case16ci.m", "case70da.m")
GENERATOR = ("1\t10\t0;\n];", "1\t10\t0;\n\t40 0.3 0.1 0.5 -0.4 1.03 100 1 0.8 0.1;\n];")


def test_every_radial_case_matches_matpower():
    rows = csv.DictReader(shared("data/matpower/expected.csv").read_text().splitlines())
    radial = [row for row in rows if row["file"] not in MESHED + SEVERAL_SOURCES]
    assert len(radial) == 27
    for row in radial:
        path = shared(f"data/matpower/{row['file']}")
        cleared(dlmp.import_feeder(path).case)
        result = cleared(dlmp.import_feeder(path, **WIDE).case)
        (lowest,) = (bus for bus in result.buses if bus.id == row["lowest_bus"])
        assert len(result.buses) == int(row["buses"]), path
        assert min(voltages(result).values()) == pytest.approx(float(row["lowest_v_pu"]), abs=1e-5), path
        assert lowest.price[0] / 50 == pytest.approx(float(row["price_factor"]), abs=1e-3), path
        assert result.substation.kw[0] == pytest.approx(float(row["load_kw"]) + float(row["loss_kw"]), abs=0.05), path


@pytest.mark.parametrize("name", MESHED)
def test_a_meshed_case_keeps_its_loops(name):
    text = shared(f"data/matpower/{name}").read_text()
    assert len(cleared(upload(text).case).bids) > 1
    # With no costs its generators hold their voltages, as in MATPOWER's power flow.
    result = cleared(upload(text.replace("mpc.gencost", "costs"), **WIDE).case)
    (row,) = (
        r for r in csv.DictReader(shared("data/matpower/expected.csv").read_text().splitlines()) if r["file"] == name
    )
    assert voltages(result)[row["lowest_bus"]] == pytest.approx(float(row["lowest_v_pu"]), abs=1e-6)
    assert sum(branch.loss_kw[0] for branch in result.branches) == pytest.approx(float(row["loss_kw"]), abs=0.05)


def test_the_format_says_that_it_has_no_phases_or_regulators():
    imported = upload(model("hill.m"), phases=True, taps=True)
    assert imported.case == upload(model("hill.m")).case
    assert warning(imported, "has no phases") and warning(imported, "no tap changer")


def test_several_sources_are_refused_until_one_is_picked():
    data = shared("data/matpower/case16ci.m").read_bytes()
    assert '"1", "2", "3"' in refusal(data)
    imported = upload(data, substation="2", **WIDE)
    assert "13,600.0 kW" in warning(imported, "no closed path")
    assert voltages(cleared(imported.case))["12"] == pytest.approx(0.981127, abs=1e-5)


def test_of_two_sources_the_one_that_is_picked_feeds_its_own_buses():
    opened = "0.006\t0\t0\t0\t0\t0\t1", "0.006\t0\t0\t0\t0\t0\t0"
    text = model("hill.m", GENERATOR, ("\t40\t1\t", "\t40\t3\t"), opened)
    assert '"10", "40"' in refusal(text)
    imported = upload(text, substation="40", **WIDE)
    assert "1,200.0 kW" in warning(imported, "no closed path")
    far = 1.03
    for _ in range(50):  # Bus 50 is behind the tap, with half of the branch's charging.
        far = 1.03 - (0.3 + 1.5j) * (np.conj((0.012 + 0.004j) / far) + 0.001j * far)
    assert voltages(cleared(imported.case)) == pytest.approx({"40": 1.03, "50": 1.02 * abs(far)}, abs=1e-7)


@pytest.mark.parametrize("is_tied", [False, True])
def test_taps_shunts_charging_and_loops_match_a_nodal_power_flow(is_tied):
    """The oracle is MATPOWER's branch model, written as an admittance matrix."""
    at = {"10": 0, "20": 1, "30": 2, "40": 3, "50": 4}
    admittance = np.diag([0, 0.002, 0.04j, 0, 0])
    for start, end, z, b, tap in (
        (0, 1, 0.005 + 0.06j, 0, 0.975 * np.exp(1j * np.pi / 6)),
        (1, 2, 0.09 + 0.07j, 0.004, 1),
        (3, 2, 0.12 + 0.08j, 0.006, 1),
        (4, 3, 0.3 + 1.5j, 0.002, 1.02),
        *[(1, 3, 0.2 + 0.2j, 0.01, 1)] * is_tied,
    ):
        own = 1 / z + 0.5j * b
        admittance[np.ix_([start, end], [start, end])] += [
            [own / abs(tap) ** 2, -1 / z / np.conj(tap)],
            [-1 / z / tap, own],
        ]
    demand, v = np.array([300 + 100j, 900 - 150j, 700 + 250j, 120 + 40j]) / 1e4, np.ones(4)
    for _ in range(100):
        v = np.linalg.solve(admittance[1:, 1:], -np.conj(demand / v) - admittance[1:, 0] * 1.02)
    v = np.r_[1.02, v]

    case = upload(model("hill.m", ("0\t0\t-360", f"0\t{is_tied:d}\t-360"))).case
    result = cleared(case)
    assert voltages(result) == pytest.approx({bus: abs(v[index]) for bus, index in at.items()}, abs=1e-7)
    assert supplied_kva(result) == pytest.approx(1.02 * np.conj(admittance[0] @ v) * 1e4, rel=1e-6)
    assert [(b.id, b.rating_kva) for b in case.network.branches if b.rating_kva or not b.closed] == [
        ("10-20", 8000),
        *[("20-40", None)] * (not is_tied),
    ]
    assert (case.network.buses[3].v_min_pu, case.network.buses[3].v_max_pu) == (0.92, 1.08)


def test_a_voltage_controlled_generator_becomes_a_bid_that_holds_its_voltage():
    imported = upload(model("hill.m", GENERATOR, ("\t40\t1\t", "\t40\t2\t")))
    assert "gen 2" in warning(imported, "Voltage-controlled")
    assert [(bid.type, bid.bus, bid.max_kw) for bid in imported.case.bids] == [("generator", "40", 300)]
    assert voltages(cleared(imported.case))["40"] == pytest.approx(1.03, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "steps"),
    [
        ("2 0 0 3 5 30 7 0 0 0", [(100, 800, 30, 38)]),
        ("1 0 0 3 0 0 0.5 10 1 25", [(100, 500, 20, 20), (0, 300, 30, 30)]),
    ],
)
def test_a_generator_with_a_cost_offers_its_range(row, steps):
    bids = upload(model("hill.m", GENERATOR) + f"mpc.gencost = [2 0 0 2 20 0 0 0 0 0; {row}];").case.bids
    assert [(bid.min_kw, bid.max_kw, bid.cost, bid.cost_at_max) for bid in bids] == list(map(pytest.approx, steps))
    assert (bids[0].min_kvar, bids[0].max_kvar) == (-400, 500)


def test_format_version_one_is_read():
    old = model("hill.m", ("function mpc", "function [baseMVA, bus, gen, branch]"), ("mpc.", ""))
    assert upload(old).case == upload(model("hill.m")).case


def test_a_substation_further_down_keeps_the_voltages_below_it():
    whole = voltages(cleared(upload(model("hill.m")).case))
    imported = upload(model("hill.m"), substation="30")
    assert '"10", "20"' in warning(imported, "above the substation")
    assert voltages(cleared(imported.case)) == pytest.approx({bus: whole[bus] for bus in ("30", "40", "50")})


def test_loads_in_the_wrong_unit_are_pointed_out():
    assert warning(upload(model("hill.m", (" / 1e3", ""))), "Check the units")


@pytest.mark.parametrize(
    ("statements", "value"),
    [
        ("a = [1 -2, 3 - 1 4-1 +5]", [[1, -2, 2, 3, 5]]),
        ("a = [-2^2 2^-1 2^3^2 1/2*4 (1 -2)]", [[-4, 0.5, 64, 2, -1]]),
        ("b = 2; a = [b (3) b' ...\n 1.e1 .5]", [[2, 3, 2, 10, 0.5]]),
        ("a = [1 2 % one; two]\n 3 4]'; a(end, :) = a(1, :) .* [10 100]", [[1, 3], [10, 300]]),
        ("a = [1 5; 2 6; 3 7]; a(a(:, 1) >= 2, 2) = 0; a(1, :) = []", [[2, 0], [3, 0]]),
        ("a = 1;\n%{\na = 2;\n%}\na = [a; 5:-2:5]; return\na = 3", [[1], [5]]),
        ("names = {'it''s; %', \"x\"}; a = 2./[1 2] + zeros(1, size([1 2], 2))", [[2, 1]]),
    ],
)
def test_arithmetic_follows_matlab(statements, value):
    script = Script(statements, {})
    script.run()
    assert script.variables["a"].tolist() == value


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch made');",
        "mpc = scale_load(2, mpc);",
        "for k = 1:3",
        "if true, mpc.baseMVA = 1; end",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.bus = mpc.bus * mpc.bus;",
        "big = ones(1e6, 1e6);",
        "big = 1:1e12;",
        "deep = " + "(" * 5000,
    ],
    ids=lambda statement: statement[:20],
)
def test_a_statement_that_cannot_be_interpreted_is_refused_by_its_line(statement):
    text = model("hill.m")
    assert refusal(f"{text}{statement}\n").startswith(f"line {len(text.splitlines()) + 1}:")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("900\t-150\t0", "900\t-150", "line 10: this row has 12 numbers"),
        ("\t50\t40\t", "\t51\t40\t", "mpc.branch, row 4: bus 51 is not in mpc.bus"),
        ("\t50\t1\t", "\t40\t1\t", "bus 40 is given twice"),
        ("900", "NaN", "mpc.bus, row 3: PD is nan"),
        ("0.09", "-0.09", "20-30"),
        ("\t10\t3\t", "\t10\t1\t", "no source"),
    ],
)
def test_faulty_data_is_refused_with_its_place(old, new, message):
    assert message in refusal(model("hill.m", (old, new)))
