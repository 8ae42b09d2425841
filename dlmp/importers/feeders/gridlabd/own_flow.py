"""The power flow that GridLAB-D itself finds, where its Python package is installed.

GridLAB-D would run programs and write files, so it never sees the model. It gets the nodes and links written anew,
under made-up names, with only the properties that were read and whose values are plain numbers or keywords.
"""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from dlmp.connections import Point, possible_connections
from dlmp.importers.feeders.draft import Draft, Remark, Solution
from dlmp.importers.feeders.gridlabd.objects import Object
from dlmp.importers.feeders.phasing import nominal_volts

MOST_SECONDS = 60
_PLAIN = re.compile(r"[-+*/.|()\w ]{1,100}", re.ASCII)
_ALSO = re.compile(
    r"phases|nominal_voltage|bustype|CT_phase|diameter|[cz][123]{2}|(power|current|impedance)_fraction_\w+"
)
_REFERENCES = re.compile(r"parent|from|to|configuration|spacing|conductor_[ABCN12]|sense_node|remote_sense")
_WIRES = {"a": 0, "b": 1, "c": 2, "1": 0, "2": 1}
_RUN = """
import json, sys, gridlabd
run = gridlabd.GridLabD()
if run.load("model.glm") or run.setup_after_load() or run.run():
    sys.exit(1)
parts = "measured_real_power", "measured_reactive_power"
found = [run.get_property(name, part)[1] for name in sys.argv[1:] for part in parts]
open("power.json", "w").write(json.dumps(found))
"""
_FRAME = """clock { timezone UTC0; starttime '2000-01-01 0:00:00'; stoptime '2000-01-01 0:06:00'; }
object voltdump { filename volts.csv; mode RECT; runtime '2000-01-01 0:05:00'; }
"""
"""Five minutes let the controls settle."""


def solve_in_gridlabd(draft: Draft, settings: Object, items: list[Object], bus_of: dict[Object, str]) -> None:
    if not find_spec("gridlabd"):
        return
    names = {item: f"n{number}" for number, item in enumerate(items)}
    heads = {item: bus for item, bus in bus_of.items() if bus in draft.sources and item.name == bus}
    meters = {names[item]: bus for item, bus in heads.items() if item.kind in ("meter", "node")}
    options = _properties(settings, ["solver_method", "line_capacitance", "nominal_frequency"], names)
    text = f"module powerflow {{ {options} }}\n{_FRAME}"
    for item, name in names.items():
        fields = [field for field in (*item.values, *item.nested) if field in item.asked or _ALSO.fullmatch(field)]
        kind, delay = (
            "meter" if name in meters else item.kind,
            "time_delay 1;" * item.kind.startswith(("regulator_", "cap")),
        )
        text += f"object {kind} {{ name {name}; {delay} {_properties(item, fields, names)} }}\n"
    try:
        with TemporaryDirectory(prefix="dlmp-") as scratch:
            Path(scratch, "model.glm").write_text(text)
            command = [sys.executable, "-c", _RUN, *meters]
            subprocess.run(command, cwd=scratch, capture_output=True, check=True, timeout=MOST_SECONDS)
            watts = json.loads(Path(scratch, "power.json").read_text())
            rows = [line.split(",") for line in Path(scratch, "volts.csv").read_text().splitlines()[2:]]
        volts = {row[0]: [complex(float(row[at]), float(row[at + 1])) for at in (1, 3, 5)] for row in rows}
        supplied = {bus: complex(*watts[2 * at : 2 * at + 2]) / 1000 for at, bus in enumerate(meters.values())}
    except (subprocess.SubprocessError, OSError, ValueError, TypeError, IndexError):
        draft.warn(Remark("GridLAB-D could not solve the model's nodes and links, so the case is not compared with it"))
        return
    means, each = {}, {}
    for item, id in bus_of.items():
        phasors, bus = volts.get(names[item], []), draft.buses[id]
        if item.name != id or not (
            live := [abs(v) for v in phasors[: 2 if "triplex" in item.kind else 3] if abs(v) > 1]
        ):
            continue
        means[id] = fmean(live) / nominal_volts(bus, "a")
        for connection in possible_connections(bus.phases, False) if draft.has_phases else ():
            first, second = (*(phasors[_WIRES[wire]] for wire in connection), 0)[:2]
            # GridLAB-D measures both legs the same way round.
            each[Point(id, connection)] = abs(first + second if connection == "12" else first - second) / nominal_volts(
                bus, connection
            )
    draft.tool, draft.solved = "GridLAB-D", Solution(supplied, means, each)


def _properties(item: Object, fields: list[str], names: dict[Object, str]) -> str:
    values = {}
    for field in fields:
        if _REFERENCES.fullmatch(field):
            values[field] = names.get(item.find(field) or item, "")
        elif field != "name" and re.fullmatch(r"[\w.]+", field, re.ASCII):
            values[field] = item.text(field)
    return " ".join(f"{field} {value};" for field, value in values.items() if _PLAIN.fullmatch(value))
