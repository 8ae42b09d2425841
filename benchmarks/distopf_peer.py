"""distopf's nonlinear three-phase optimal power flow against pda-opt, on the IEEE 123 case that distopf ships.

Both choose the reactive power of its solar inverters to draw the least at the substation, hour by hour and with fixed
taps. The case's batteries are left out. distopf holds the angles between currents at those of a first power flow, so
the two differ a little. It is given the same IPOPT as `c-opt`.
"""

import time

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus

import dlmp
from dlmp import ipopt
from tests.cases import START

NAME, HOURS, KV, KW = "ieee123_30der", range(0, 24, 3), 4.16, 1000
TAP_STEP = 0.00625


@pyo.SolverFactory.register("bundled_ipopt", doc="CasADi's IPOPT")
class BundledIpopt:
    """distopf asks Pyomo for a solver by name, and no wheel holds IPOPT's executable."""

    def __init__(self, **_):
        self.options = {}

    def solve(self, model, **_):
        model.solve = ipopt.solve(model, 300, tol=1e-8, nlp_scaling_method="gradient-based")
        results = SolverResults()
        results.solver.status = SolverStatus.ok if model.solve.is_optimal else SolverStatus.error
        return results


def their_hour(hour):
    import distopf

    return distopf.create_case(distopf.CASES_DIR / "csv" / NAME, start_step=hour, ignore_bat=True)


def our_case(theirs):
    """Their tables are in per unit of 1 MVA on each phase."""
    shapes = {"load": theirs.schedules["default"], "sun": theirs.schedules["PV"]}
    taps = {row["tb"]: row for row in theirs.reg_data.to_dict("records")}
    buses, branches, loads, shunts, bids = [], [], [], [], []

    def on_phases(table):
        for row in table.to_dict("records"):
            for phase in row["phases"]:
                yield row, phase, {"id": f"{row['id']}{phase}", "bus": str(row["id"]), "phases": phase}

    def following(profile, per_unit):
        return {"profile": profile, "scale": KW * per_unit}

    for row in theirs.bus_data.to_dict("records"):
        limits = {"v_min_pu": row["v_min"], "v_max_pu": row["v_max"]}
        buses.append({"id": str(row["id"]), "kv": KV, "phases": row["phases"], **limits})
    for row in theirs.branch_data.query("status != 'OPEN'").to_dict("records"):
        phases, ends = row["phases"], {"from_bus": str(row["fb"]), "to_bus": str(row["tb"])}
        ohms = {
            f"{part}_ohm": [[row[f"{part}_{min(a, b)}{max(a, b)}"] * KV**2 / 3 for b in phases] for a in phases]
            for part in "rx"
        }
        wiring = {"phases": phases}
        if tap := taps.get(row["tb"]):
            ratios = [1 / (1 + TAP_STEP * tap[f"tap_{phase}"]) for phase in phases]
            wiring = {"from_phases": list(phases), "to_phases": list(phases), "ratio": ratios}
        branches.append({"id": f"{row['fb']}-{row['tb']}", **ends, **ohms, **wiring})
    for row, phase, place in on_phases(theirs.bus_data):
        if row[f"pl_{phase}"]:
            power = {"kw": following("load", row[f"pl_{phase}"]), "kvar": following("load", row[f"ql_{phase}"])}
            loads.append(place | power)
    for row, phase, place in on_phases(theirs.cap_data):
        shunts.append(place | {"kvar": -KW * row[f"q_{phase}"]})
    for row, phase, place in on_phases(theirs.gen_data):
        # Their inverters cannot curtail, and at this cost ours do not.
        size = {"kva": KW * row[f"s_{phase}_max"], "available_kw": following("sun", row[f"p_{phase}"])}
        bids.append(place | size | {"id": f"pv-{place['id']}", "type": "pv", "reactive": True, "cost": -1000})
    source = theirs.bus_data.query("bus_type == 'SWING'").iloc[0]
    substation = {"bus": str(source["id"]), "v_min_pu": float(source["v_a"]), "v_max_pu": float(source["v_a"])}
    return dlmp.parse_case(
        {
            "horizon": {"start": START, "period_minutes": 60, "periods": len(HOURS)},
            "profiles": {name: shape[list(HOURS)].tolist() for name, shape in shapes.items()},
            "wholesale": {"price": 50},
            "network": {"substation": substation, "buses": buses, "branches": branches, "shunts": shunts},
            "loads": loads,
            "bids": bids,
        }
    )


def compare():
    case = our_case(their_hour(0))
    ours = dlmp.clear(case, "pda-opt")
    assert ours.status == "cleared", ours.message
    seconds, in_ipopt, gaps = 0.0, 0.0, []
    for period, hour in enumerate(HOURS):
        theirs, began = their_hour(hour), time.perf_counter()
        try:
            model = theirs.run_opf("substation", formulation="branchflow", solver="bundled_ipopt").model
        except ValueError:  # It found no solution.
            continue
        seconds, in_ipopt = seconds + time.perf_counter() - began, in_ipopt + model.solve.seconds
        voltages = {(bus.id, name): at.v_pu[period] for bus in ours.buses for name, at in bus.phases.items()}
        gap = max(abs(v.value**0.5 - voltages[str(bus), phase]) for (bus, phase, _), v in model.v2.items())
        gaps.append((abs(KW * pyo.value(model.objective) / ours.substation.kw[period] - 1), gap))
    if not gaps:
        return f"distopf solved none of {len(HOURS)} hours of its case {NAME}."
    power, voltage = np.max(gaps, axis=0)
    return (
        f"distopf solved {len(gaps)} of {len(HOURS)} hours of its case {NAME}. Each took {seconds / len(gaps):.2g} s, "
        f"{in_ipopt / len(gaps):.2g} s of that in IPOPT, and pda-opt took {ours.seconds / len(HOURS):.2g} s. "
        f"The substation's power differs by at most {power:.3%}, and a voltage by {voltage:.4f} pu."
    )
