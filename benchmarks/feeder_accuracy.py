"""Compares imported OpenDSS and GridLAB-D feeders with those tools' own three-phase power flows.

    python benchmarks/feeder_accuracy.py [MODEL ...]

Without models it takes the reference feeders. A `.glm` needs `pip install gridlabd`. Each model is also run by its
own tool, unchecked, so give only models that you trust.
"""

import csv
import re
import sys
from contextlib import chdir
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import dlmp

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COLUMNS = (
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


class Reference(NamedTuple):
    kw: float
    loss_kw: float
    volts: dict[str, list[float]]
    """From each live phase of each bus to ground."""


def solve_opendss(model: Path) -> Reference:
    import opendssdirect

    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.NewContext()
    engine.Text.Command(f'redirect "{model}"')
    engine.Text.Command("solve maxiterations=200")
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
    return Reference(watts / 1000, (watts - load_watts) / 1000, volts)


def compare(model: Path) -> list[str]:
    reference = solve_gridlabd(model) if model.suffix == ".glm" else solve_opendss(model)
    case = dlmp.import_feeder(model, v_min_pu=0.5, v_max_pu=1.5, ratings=False).case
    result = dlmp.clear(case)
    if result.status != "cleared":
        sys.exit(f"{model}: {result.message}")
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
        model.stem if model.stem != "Master" else model.parent.name,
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


def reference_models() -> list[Path]:
    rows = csv.DictReader((DATA / "opendss/expected.csv").read_text().splitlines())
    return [DATA / "opendss" / row["file"] for row in rows] + sorted((DATA / "pnnl").glob("*.glm"))


def main() -> None:
    print("|", " | ".join(COLUMNS), "|\n| --- |" + " ---: |" * (len(COLUMNS) - 1))
    for model in [Path(name).resolve() for name in sys.argv[1:]] or reference_models():
        print("|", " | ".join(compare(model)), "|", flush=True)


if __name__ == "__main__":
    main()
