"""Compares imported OpenDSS and GridLAB-D feeders with those tools' own three-phase power flows.

    python benchmarks/feeder_accuracy.py [balanced|phases|replay] [MODEL ...]

`balanced` and `phases` compare the two kinds of import. `replay` clears OpenDSS models with bids and tap changers, runs
the schedules and taps in OpenDSS, and checks prices by finite differences there. By default it does all three.
Without models it takes the reference feeders. A `.glm` needs `pip install gridlabd`. Each model is also run by its
own tool, unchecked, so give only models that you trust.
"""

import cmath
import csv
import re
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import dlmp
from benchmarks.opendss_replay import NO_CUT_OFF, NODES, Gaps, OpenDSS, nominal_kv, replayed

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
WIDE: dict[str, Any] = {"v_min_pu": 0.5, "v_max_pu": 1.5, "ratings": False}
BALANCED = (
    "Feeder",
    "Buses",
    "Substation kW",
    "Difference",
    "Loss kW",
    "Imported",
    "Mean ΔV",
    "Largest ΔV",
    "Lowest phase",
    "Imported",
)
PHASES = ("Feeder", "Connections", "Substation kW", "Difference", "Largest ΔV")
REPLAY = ("Feeder", "Difference in kW", "Largest ΔV", "Price error")


class Reference(NamedTuple):
    kw: float
    loss_kw: float
    volts: dict[str, list[float]]
    """From each live phase of each bus to ground."""
    phasors: dict[str, list[complex]] | None = None
    """GridLAB-D's, for phases A, B and C, or for legs 1 and 2."""


def solve_opendss(model: Path) -> Reference:
    engine = OpenDSS(model).engine
    volts = {}
    for bus in engine.Circuit.AllBusNames():
        engine.Circuit.SetActiveBus(bus)
        volts[bus] = [size for size in engine.Bus.VMagAngle()[::2] if size > 1]
    return Reference(-engine.Circuit.TotalPower()[0], engine.Circuit.Losses()[0] / 1000, volts)


def solve_gridlabd(model: Path) -> Reference:
    """After five minutes, when the controls have settled. The model needs a meter at its head, and fixed loads."""
    import gridlabd

    text = re.sub(r"object recorder[^}]*\};?|#set profiler.*|//.*", "", model.read_text())
    text = re.sub(r"stoptime[^;]*;", "stoptime '2000-01-01 0:06:00';", text)
    with TemporaryDirectory() as folder, chdir(folder):  # It writes a checkpoint where it runs.
        dump, copy = Path(folder, "volts.csv"), Path(folder, "model.glm")
        copy.write_text(f"{text}\nobject voltdump {{ filename {dump}; mode POLAR; runtime '2000-01-01 0:05:00'; }}\n")
        simulation = gridlabd.GridLabD()
        if simulation.load(str(copy)) or simulation.setup_after_load() or simulation.run():
            sys.exit(f"GridLAB-D could not run {model}.")
        watts = max(meter["measured_real_power"] for meter in simulation.get_all_objects("meter"))
        rows = list(csv.reader(dump.read_text().splitlines()[2:]))
    load_watts = sum(complex(va).real for va in re.findall(r"(?:constant_power_[ABC]|power_12)\s+([^;]+);", text))
    volts = {row[0]: [abs(float(size)) for size in row[1::2] if abs(float(size)) > 1] for row in rows}
    phasors = {row[0]: [cmath.rect(float(row[at]), float(row[at + 1])) for at in (1, 3, 5)] for row in rows}
    return Reference(watts / 1000, (watts - load_watts) / 1000, volts, phasors)


def cleared(model: Path, **choices: Any) -> tuple[dlmp.Case, dlmp.Result]:
    case = dlmp.import_feeder(model, **WIDE, **choices).case
    result = dlmp.clear(case)
    if result.status != "cleared":
        sys.exit(f"{model}: {result.message}")
    return case, result


def compare_balanced(model: Path) -> list[str]:
    reference = solve_gridlabd(model) if model.suffix == ".glm" else solve_opendss(model)
    case, result = cleared(model)
    v_pu = {bus.id: bus.v_pu[0] for bus in result.buses}
    phases = {
        bus.id: [volts * 3**0.5 / 1000 / bus.kv for volts in reference.volts[bus.id]]
        for bus in case.network.buses
        if reference.volts.get(bus.id)
    }
    gaps = [abs(v_pu[bus] - fmean(own)) for bus, own in phases.items()]
    kw = result.substation.kw[0]
    iron_kw = sum(bus.shunt_kw * v_pu[bus.id] ** 2 for bus in case.network.buses)
    return [
        f"{len(v_pu):,}",
        f"{reference.kw:,.1f}",
        f"{kw / reference.kw - 1:+.2%}",
        f"{reference.loss_kw:,.2f}",
        f"{iron_kw + sum(branch.loss_kw[0] for branch in result.branches):,.2f}",
        f"{fmean(gaps):.4f}",
        f"{max(gaps):.4f}",
        f"{min(map(min, phases.values())):.3f}",
        f"{min(v_pu.values()):.3f}",
    ]


def compare_phases(model: Path) -> list[str]:
    case, result = cleared(model, phases=True)
    if model.suffix != ".glm":
        opendss = OpenDSS(model)
        kw, gaps = opendss.kw(), opendss.gaps(case, result)
    else:
        kw, _, _, phasors = solve_gridlabd(model)
        assert phasors
        found = []
        for bus, own in zip(case.network.buses, result.buses, strict=True):
            for connection in bus.own_connections:
                first, second = (*(phasors[bus.id][NODES[name] - 1] for name in connection), 0)[:2]
                v_pu = abs(first - second) / nominal_kv(bus, connection) / 1000
                found.append(abs((own.phases or {})[connection].v_pu[0] - v_pu))
        gaps = Gaps(result.substation.kw[0] / kw - 1, max(found), len(found))
    return [f"{gaps.connections:,}", f"{kw:,.1f}", f"{gaps.kw_share:+.3%}", f"{gaps.v_pu:.6f}"]


def compare_replay(model: Path) -> list[str]:
    with TemporaryDirectory() as folder:
        same_loads = Path(folder, "same.dss")
        same_loads.write_text(f'redirect "{model}"\n{NO_CUT_OFF}\n')
        gaps, price_error = replayed(same_loads, bids=30, prices=6, v_min_pu=0.9, v_max_pu=1.06)
    return [f"{gaps.kw_share:+.3%}", f"{gaps.v_pu:.6f}", f"{price_error:.4%}"]


def reference_models() -> list[Path]:
    rows = csv.DictReader((DATA / "opendss/expected.csv").read_text().splitlines())
    files = [*(row["file"] for row in rows), "ieee34/ieee34Mod2.dss", "ieee8500/Master-unbal.dss"]
    return [DATA / "opendss" / file for file in files] + sorted((DATA / "pnnl").glob("*.glm"))


def main() -> None:
    tables = {
        "balanced": (BALANCED, compare_balanced),
        "phases": (PHASES, compare_phases),
        "replay": (REPLAY, compare_replay),
    }
    warnings.simplefilter("ignore", dlmp.InputWarning)
    models = [Path(name).resolve() for name in sys.argv[1:] if name not in tables] or reference_models()
    for table in [name for name in sys.argv[1:] if name in tables] or tables:
        columns, compare = tables[table]
        print("\n|", " | ".join(columns), "|\n| --- |" + " ---: |" * (len(columns) - 1))
        for model in models:
            if table != "replay" or model.suffix != ".glm":
                name = model.parent.name if model.stem in ("Master", "Master-unbal") else model.stem
                print("|", " | ".join([name, *compare(model)]), "|", flush=True)


if __name__ == "__main__":
    main()
