"""MATPOWER case files, of format version 1 or 2."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Branch, Bus, Choices, Draft, VoltageHolder, arithmetic_of, fault
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.matpower.matlab import Script
from dlmp.importers.feeders.offers import Step, add_offer, flat_steps, polynomial_steps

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
    if isinstance(lines := fields.get("dcline"), np.ndarray) and lines.size and lines.shape[1] > 4:
        carried = [mw * 1000 for row in lines.astype(float).tolist() if row[2] > 0 for mw in (row[3], -row[4])]
        draft.warn(
            "The DC lines of mpc.dcline are left out, as in a power flow that does not turn them on", kva=carried
        )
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
        drawn, is_load = -complex(row["PG"], row["QG"]) * 1000, row["PMIN"] < 0 and row["PMAX"] <= 0
        if row["GEN_STATUS"] <= 0:
            draft.warn("Generators that are out of service are left out", name, kva=[drawn])
            continue
        if kinds[bus] == REFERENCE and not is_load:
            draft.sources.setdefault(bus, row["VG"])
            text = "The wholesale market takes the place of a source's generator, with its limits and cost"
            draft.warn(text, name, kva=[drawn] if drawn else [])
            continue
        if index < len(costs) and -math.inf < row["PMIN"] <= row["PMAX"] < math.inf:
            with arithmetic_of(place := f"mpc.gencost, row {index + 1}"):
                _add_offer(draft, name, bus, row, _steps(row, costs[index], place))
        if kinds[bus] == PV and not is_load:
            kvar_range = row["QMIN"] * 1000, row["QMAX"] * 1000
            draft.holders.append(VoltageHolder(name, bus, row["PG"] * 1000, row["VG"], kvar_range))
            continue
        draft.add_load(name, bus, drawn)
        if name not in draft.offered:
            text = "Generators with no cost or finite range to offer become loads, fixed at their Pg and Qg"
            draft.warn(text, name, kva=[drawn])


def _add_offer(draft: Draft, name: str, bus: str, row: Row, steps: list[Step]) -> None:
    """A dispatchable load keeps the power factor of its Pmin and of the one limit of its kvar that is not zero."""
    kvar_range, limit = (row["QMIN"] * 1000, row["QMAX"] * 1000), row["QMIN"] + row["QMAX"]
    if not (row["PMIN"] < 0 and row["PMAX"] == 0) or all(kvar_range) or math.isinf(limit):
        add_offer(draft, name, bus, steps, kvar_range)
        return
    if limit > 0:
        text = "Dispatchable loads with a leading power factor lose their kvar"
        draft.warn(text, name, kva=[-1000j * limit])
    add_offer(draft, name, bus, steps, (0.0, 0.0), -row["PMIN"] / math.hypot(row["PMIN"], min(limit, 0)))


def _steps(generator: Row, row: list[float], place: str) -> list[Step]:
    model, count = (row[0], row[3]) if len(row) > 4 else (0, 0)
    width = count * (2 if model == PIECEWISE_LINEAR else 1)
    if model not in (PIECEWISE_LINEAR, POLYNOMIAL) or count % 1 or not 3 - model <= count <= width <= len(row) - 4:
        raise fault(place, "should hold a model of 1 or 2, two start-up costs, n, and then n points or coefficients.")
    numbers, ends = row[4 : 4 + int(width)], (generator["PMIN"] * 1000, generator["PMAX"] * 1000)
    if not all(map(math.isfinite, numbers)):
        raise fault(place, "holds a cost that is not a finite number.")
    if model == POLYNOMIAL:
        return polynomial_steps(numbers, *ends)
    points = list(zip(numbers[::2], numbers[1::2], strict=True))
    if any(x1 <= x0 for (x0, _), (x1, _) in pairwise(points)):
        raise fault(place, "its points should be in order of rising power.")
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    return flat_steps([mw * 1000 for mw, _ in points[1:-1]], slopes, *ends)
