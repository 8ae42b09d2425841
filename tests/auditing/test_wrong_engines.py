"""The audit stands apart: it fails what an engine makes of a misread network, though all of it is consistent."""

import subprocess
import sys

import numpy as np
import pytest

import dlmp
from dlmp.auditing.circuit import Circuit
from tests.cases import line, tight


def scaled(items, factor, *fields):
    for item in items:
        item.update({field: item[field] * factor for field in fields if field in item})


def feeder():
    """Each of its numbers moves a price."""
    case = tight() | {"penalty": {"k1": 0.1, "k2": 5000, "k3": 5000, "k4": 500}}
    case["network"]["buses"][3] |= {"shunt_kw": 10, "penalty": {"k1": 0.3}}
    case["network"]["branches"][0]["ratio"] = 0.999
    return case


MISREADINGS = {
    "impedances": lambda case: scaled(case["network"]["branches"], 1.2, "r_ohm", "x_ohm"),
    "reactances by 0.1%": lambda case: scaled(case["network"]["branches"], 1.001, "x_ohm"),
    "a tap": lambda case: case["network"]["branches"][0].update(ratio=1.0),
    "a reversed tap": lambda case: case["network"]["branches"][-1].update(ratio=1 / 1.01),
    "a rating": lambda case: scaled(case["network"]["branches"], 1.01**2, "rating_kva"),
    "a capacitor": lambda case: scaled(case["network"]["buses"], -1, "shunt_kvar"),
    "a shunt's loss": lambda case: scaled(case["network"]["buses"], 0, "shunt_kw"),
    "load shares": lambda case: case["loads"][0].update(impedance_share=0.2, current_share=0.3),
    "a voltage limit": lambda case: case["network"]["buses"][3].update(v_min_pu=0.949),
    "the compensator": lambda case: scaled([case["wholesale"]], 1.2, "compensator_kva"),
}
PENALTIES = {
    "k1": lambda case: scaled([case["penalty"]], 1.2, "k1"),
    "k3": lambda case: scaled([case["penalty"]], 1.2, "k3"),
    "k4": lambda case: scaled([case["penalty"]], 1.2, "k4"),
    "a bus's own": lambda case: case["network"]["buses"][3].pop("penalty"),
}


@pytest.mark.parametrize(
    ("method", "misreading"),
    [*(("pda-svc", name) for name in MISREADINGS | PENALTIES), *(("pda-opt", name) for name in MISREADINGS)],
)
def test_an_engine_that_misreads_the_case_fails(method, misreading):
    document = feeder()
    (MISREADINGS | PENALTIES)[misreading](document)
    misread = dlmp.parse_case(document)
    result = dlmp.clear(misread, method)
    assert dlmp.audit(misread, result).passed
    assert not dlmp.audit(dlmp.parse_case(feeder()), result).passed


def test_an_engine_whose_penalty_turns_into_a_line_elsewhere_fails():
    case, misread = (dlmp.parse_case(line(kw=1500, penalty={"max_exponent": top})) for top in (8, 7.9))
    result = dlmp.clear(misread)
    assert dlmp.audit(misread, result).passed
    assert "/penalty" in [fault.pointer for fault in dlmp.audit(case, result).findings]


def test_the_audit_runs_with_no_engine_to_share_a_fault_with(tmp_path):
    case = dlmp.parse_case(feeder())
    dlmp.write_case(case, tmp_path / "case.json")
    dlmp.write_result(dlmp.clear(case), tmp_path / "result.json")
    program = """
import sys, dlmp
sys.modules.update(dict.fromkeys(["dlmp.network", "dlmp.methods", "dlmp.participants"]))
assert dlmp.audit(dlmp.read_case("case.json"), dlmp.read_result("result.json")).passed
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


@pytest.mark.parametrize("share", [0.1, 0.9, 0.9999, 1.0001])
def test_the_power_flow_finds_the_higher_voltage_up_to_collapse(share):
    """A resistance R delivers at most V²/4R, and a share s of that at (1 + √(1 − s))/2 pu."""
    document = line(buses=2, periods=1)
    document["network"]["branches"][0] |= {"r_ohm": 12.1, "x_ohm": 0}
    document["loads"][0] |= {"kw": 2500 * share, "kvar": 0}
    circuit = Circuit(dlmp.parse_case(document))
    voltage = circuit.power_flow(circuit.loads, np.ones(1), np.ones((1, 1)))[0, 1]
    assert np.isnan(voltage) if share > 1 else voltage == pytest.approx((1 + (1 - share) ** 0.5) / 2, abs=1e-11)


def test_schedules_that_collapse_the_feeder_are_named():
    result = dlmp.clear(dlmp.parse_case(line()))
    findings = dlmp.audit(dlmp.parse_case(line(kw=[300, 30_000])), result).findings
    assert "cannot carry its load in period 1 " in findings[-1].detail
