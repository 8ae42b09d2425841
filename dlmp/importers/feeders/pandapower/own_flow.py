"""The power flow that pandapower itself finds, where it is installed. It gets only plain tables, never the file."""

import logging
import math
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from dlmp.connections import Point
from dlmp.importers.feeders.draft import Draft, Remark, Solution
from dlmp.importers.feeders.pandapower.tables import Net

LARGEST_INDEX = 10_000_000
"""pandapower makes arrays as long as the largest index."""
_OPTIONS = (
    "enforce_q_lims",
    "enforce_p_lims",
    "voltage_depend_loads",
    "trafo_model",
    "trafo3w_losses",
    "switch_rx_ratio",
)
_NOT_ELECTRICAL = ("res_", "_", "controller", "measurement", "group", "characteristic", "pwl_cost", "poly_cost")


def solve_in_pandapower(net: Net, draft: Draft, *, by_phase: bool) -> None:
    if not find_spec("pandapower"):
        return
    log = logging.getLogger("pandapower")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            draft.tool, draft.solved = "pandapower", _solution(_rebuilt(net), net, by_phase)
    except Exception as error:  # It has no error type of its own for a network that it cannot use.
        draft.warn(
            Remark(f"pandapower finds no power flow ({type(error).__name__}), so the case is not compared with it")
        )
    finally:
        log.setLevel(level)


def _rebuilt(net: Net) -> Any:
    pandapower, pandas = import_module("pandapower"), import_module("pandas")
    built = pandapower.create_empty_network(
        f_hz=net.setting("f_hz", 50), sn_mva=net.setting("sn_mva", 1), add_stdtypes=False
    )
    for name in net.table_names():
        is_known = isinstance(built.get(name), pandas.DataFrame) or name.endswith("_characteristic_table")
        if not is_known or name.startswith(_NOT_ELECTRICAL) or not (rows := net.rows(name)):
            continue
        index = [int(row.index) for row in rows]
        if max(map(abs, index)) > LARGEST_INDEX:
            raise OverflowError
        cells = [{key: cell for key, cell in row.cells.items() if isinstance(cell, (str, int, float))} for row in rows]
        frame = pandas.DataFrame(cells, index=index, columns=list(rows[0].cells))
        for column, kind in built[name].dtypes.items() if name in built else ():
            if column in frame and (kind.kind == "O" or frame[column].notna().all()):
                frame[column] = frame[column].astype(kind)
        built[name] = frame
    if isinstance(version := net.fields.get("version"), str):
        built.version, built.format_version = version, str(net.fields.get("format_version") or version)
        pandapower.convert_format(built, donot_open_newer=False)
    return built


def _solution(built: Any, net: Net, by_phase: bool) -> Solution:
    pandapower, options = (
        import_module("pandapower"),
        {name: net.options[name] for name in _OPTIONS if name in net.options},
    )
    if not by_phase:
        pandapower.runpp(built, numba=False, **options)
        voltages = {"": built.res_bus.vm_pu}
        supplies = [(built.ext_grid, built.res_ext_grid, [""]), (built.gen[built.gen.slack], built.res_gen, [""])]
    else:
        pandapower.runpp_3ph(built, numba=False, **options)
        voltages = {phase: built.res_bus_3ph[f"vm_{phase}_pu"] for phase in "abc"}
        supplies = [(built.ext_grid, built.res_ext_grid_3ph, ["_a", "_b", "_c"])]
    each = {
        Point(str(bus), phase): v_pu
        for phase, column in voltages.items()
        for bus, v_pu in column.items()
        if math.isfinite(v_pu)
    }
    means, supplied = dict[str, float](), dict[str, complex]()
    for point, v_pu in each.items():
        means[point.bus] = means.get(point.bus, 0.0) + v_pu / len(voltages)
    for sources, results, phases in supplies:
        for index, bus in sources.bus[sources.in_service].items():
            mva = sum(
                complex(results.at[index, f"p{phase}_mw"], results.at[index, f"q{phase}_mvar"]) for phase in phases
            )
            supplied[str(bus)] = supplied.get(str(bus), 0j) + mva * 1000
    if not means:
        raise ArithmeticError
    return Solution(supplied, means, each if by_phase else {})
