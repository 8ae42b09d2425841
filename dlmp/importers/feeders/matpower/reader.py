"""MATPOWER case files, of format version 1 or 2."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Branch, Bus, Choices, Draft, VoltageHolder, arithmetic_of, fault
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.matpower.matlab import Script

Row = dict[str, float]

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
PIECEWISE_LINEAR, POLYNOMIAL = 1, 2

_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
_BRANCH = (
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX PF QF PT QT MU_SF MU_ST "
    "MU_ANGMIN MU_ANGMAX"
)
_GEN = (
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 "
    "RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
)
_MAY_BE_INFINITE = {"QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "RATE_B", "RATE_C", "VMAX"}
_READ = {"version", "baseMVA", "bus", "gen", "branch", "gencost"}


def _outputs(columns: str, *order: slice) -> dict[str, int]:
    """An idx_ function's outputs, which are not always in the order of their columns."""
    numbered = [(name, number) for number, name in enumerate(columns.split(), start=1)]
    return dict(pair for part in order or [slice(None)] for pair in numbered[part])


_INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": PQ, "PV": PV, "REF": REFERENCE, "NONE": ISOLATED, **_outputs(_BUS)},
    "idx_brch": _outputs(_BRANCH, slice(11), slice(13, 19), slice(11, 13), slice(19, None)),
    "idx_gen": _outputs(_GEN, slice(10), slice(21, None), slice(10, 21)),
    "idx_cost": {"PW_LINEAR": 1, "POLYNOMIAL": 2, **_outputs("MODEL STARTUP SHUTDOWN NCOST COST")},
}


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    script = Script(folder.text(entry), _INDEX_FUNCTIONS)
    script.run()
    prefix = "" if script.output.startswith("[") else f"{script.output}."
    fields = {name.removeprefix(prefix): value for name, value in script.variables.items() if name.startswith(prefix)}
    base = fields.get("baseMVA")
    if not isinstance(base, np.ndarray) or base.size != 1 or not 0 < base.item() < math.inf:
        raise InputError("The case needs mpc.baseMVA, as one positive number.")

    draft = Draft()
    for name in sorted(fields.keys() - _READ) if prefix else ():
        draft.warn("Fields that are left out", prefix + name)
    buses = _rows(fields, "bus", _BUS, 13)
    kinds = _add_buses(draft, buses, choices)
    for number, row in enumerate(_rows(fields, "branch", _BRANCH, 11), start=1):
        with arithmetic_of(place := f"mpc.branch, row {number}"):
            _add_branch(draft, row, base.item() * 1000, kinds, place)
    _add_generators(draft, _rows(fields, "gen", _GEN, 10), fields.get("gencost"), kinds)
    for row in buses:
        if row["BUS_TYPE"] == REFERENCE and (bus := _id(row["BUS_I"])) not in draft.sources:
            draft.sources[bus] = row["VM"]
            draft.warn("A reference bus with no generator in service is held at its Vm", bus)
    return draft


def _rows(fields: dict[str, Any], name: str, columns: str, width: int) -> list[Row]:
    matrix = fields.get(name)
    if not isinstance(matrix, np.ndarray):
        raise InputError(f"The case has no matrix mpc.{name}; the file may be cut off.")
    if matrix.size and matrix.shape[1] < width:
        raise fault(f"mpc.{name}", f"has {matrix.shape[1]} columns, but needs at least {width}.")
    names, values = columns.split()[:width], matrix[:, :width].astype(float) if matrix.size else np.zeros((0, width))
    is_wrong = np.isnan(values) | (np.isinf(values) & [column not in _MAY_BE_INFINITE for column in names])
    if is_wrong.any():
        row, at = np.argwhere(is_wrong)[0]
        raise fault(f"mpc.{name}, row {row + 1}", f"{names[at]} is {values[row, at]}. Give a finite number.")
    return [dict(zip(names, row, strict=True)) for row in values.tolist()]


def _id(number: float) -> str:
    return f"{number:.15g}"


def _known_bus(number: float, kinds: dict[str, float], place: str) -> str:
    if _id(number) not in kinds:
        raise fault(place, f"bus {_id(number)} is not in mpc.bus.")
    return _id(number)


def _add_buses(draft: Draft, rows: list[Row], choices: Choices) -> dict[str, float]:
    """Returns each bus's type."""
    kinds = {}
    for number, row in enumerate(rows, start=1):
        bus, place = _id(row["BUS_I"]), f"mpc.bus, row {number}"
        if bus in kinds:
            raise fault(place, f"bus {bus} is given twice. Give each bus its own number.")
        if row["BUS_TYPE"] not in (PQ, PV, REFERENCE, ISOLATED):
            raise fault(place, f"the type of bus {bus} is {row['BUS_TYPE']:g}, but should be 1, 2, 3 or 4.")
        kinds[bus] = row["BUS_TYPE"]
        if not row["BASE_KV"] and choices.kv is None:
            draft.warn("Buses with no baseKV are put at 1 kV, which changes no price; --kv gives another", bus)
        v_min, v_max = (row["VMIN"], min(row["VMAX"], 100.0)) if row["VMAX"] else (None, None)
        shunt_kva = complex(row["GS"], -row["BS"]) * 1000
        draft.buses[bus] = Bus(row["BASE_KV"] or choices.kv or 1.0, v_min, v_max, shunt_kva)
        draft.add_load(f"load {bus}", bus, complex(row["PD"], row["QD"]) * 1000)
    return kinds


def _add_branch(draft: Draft, row: Row, base_kva: float, kinds: dict[str, float], place: str) -> None:
    start, end = _known_bus(row["F_BUS"], kinds, place), _known_bus(row["T_BUS"], kinds, place)
    branch = Branch(
        f"{start}-{end}",
        start,
        end,
        complex(row["BR_R"], row["BR_X"]) / base_kva / draft.siemens_per_kva(end),
        ratio=row["TAP"] or 1.0,
        rating_kva=row["RATE_A"] * 1000 if 0 < row["RATE_A"] < math.inf else None,
        closed=row["BR_STATUS"] != 0 and ISOLATED not in (kinds[start], kinds[end]),
        shift_degrees=row["SHIFT"],
    )
    draft.branches.append(branch)
    if branch.closed:
        draft.buses[start].shunt_kva -= 0.5j * row["BR_B"] * base_kva / branch.ratio**2
        draft.buses[end].shunt_kva -= 0.5j * row["BR_B"] * base_kva
    if branch.shift_degrees:
        draft.warn("Phase shifts are left out, as they change no flow unless they differ round a loop", branch.id)


def _add_generators(draft: Draft, rows: list[Row], costs: Any, kinds: dict[str, float]) -> None:
    costs = costs.astype(float).tolist() if isinstance(costs, np.ndarray) else []
    if len(costs) > len(rows):
        draft.warn("The costs of reactive power in mpc.gencost are left out")
    for index, row in enumerate(rows):
        name, bus = f"gen {index + 1}", _known_bus(row["GEN_BUS"], kinds, f"mpc.gen, row {index + 1}")
        if row["GEN_STATUS"] <= 0:
            draft.warn("Generators that are out of service are left out", name)
        elif kinds[bus] == REFERENCE:
            draft.sources.setdefault(bus, row["VG"])
            draft.warn("The wholesale market takes the place of a source's generator, with its limits and cost", name)
        elif index < len(costs) and 0 <= row["PMIN"] <= row["PMAX"] < math.inf:
            with arithmetic_of(place := f"mpc.gencost, row {index + 1}"):
                _add_offer(draft, name, bus, row, _marginal_costs(draft, name, row, costs[index], place))
        elif kinds[bus] == PV:
            draft.holders.append(VoltageHolder(name, bus, row["PG"] * 1000, row["VG"]))
        else:
            draft.add_load(name, bus, -complex(row["PG"], row["QG"]) * 1000)
            draft.warn("Generators with no cost or range to offer become loads, fixed at their Pg and Qg", name)


def _add_offer(draft: Draft, name: str, bus: str, row: Row, costs: tuple[float, float]) -> None:
    columns = {"min_kw": "PMIN", "max_kw": "PMAX", "min_kvar": "QMIN", "max_kvar": "QMAX"}
    ranges = {field: max(-1e6, min(row[column], 1e6)) * 1000 for field, column in columns.items()}
    draft.bids.append(
        {"id": name, "type": "generator", "bus": bus, **ranges, "cost": costs[0], "cost_at_max": costs[1]}
    )
    draft.warn("Generators with a cost become bids, which follow prices and not their Pg or Vg", name)


def _marginal_costs(draft: Draft, name: str, generator: Row, row: list[float], place: str) -> tuple[float, float]:
    """At no output and at the most."""
    model, count = (row[0], row[3]) if len(row) > 4 else (0, 0)
    width = count * (2 if model == PIECEWISE_LINEAR else 1)
    if model not in (PIECEWISE_LINEAR, POLYNOMIAL) or count % 1 or not 3 - model <= count <= width <= len(row) - 4:
        raise fault(place, "should hold a model of 1 or 2, two start-up costs, n, and then n points or coefficients.")
    numbers = row[4 : 4 + int(width)]
    if model == POLYNOMIAL:
        first, last = np.polyval(np.polyder([0.0, *numbers]), [0.0, generator["PMAX"]]).tolist()
    else:
        points = zip(numbers[::2], numbers[1::2], strict=True)
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
        first, last = slopes[0], slopes[-1]
    if count > (3 if model == POLYNOMIAL else 2) or last < first:
        draft.warn("Marginal costs are straightened into a rising line from no output to the most", name)
    return first, max(first, last)
