"""Solves a Pyomo model with IPOPT. No wheel holds its executable, so the model goes by an NL file to CasADi's copy."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.repn.plugins.nl_writer import NLWriter

from dlmp.memory import collector_paused

SETTINGS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_compl_inf_tol": 1e-7,
    "acceptable_dual_inf_tol": 1e-3,
    "honor_original_bounds": "yes",
    "bound_relax_factor": 1e-10,
    # Scaling by the largest gradient, which is a penalty's, would loosen the tolerance on prices by as much.
    "nlp_scaling_method": "none",
}


@dataclass(frozen=True)
class Solve:
    """How a solve ended. The model's variables hold its last point, whether or not that is a solution."""

    status: str
    seconds: float
    """IPOPT's own time, without building or passing the model."""
    residuals: list[tuple[float, float]]
    """After each iteration, the largest errors in optimality and in the constraints."""
    duals: ComponentMap
    """For each constraint, the objective's derivative by a constant added to its body."""

    @property
    def is_optimal(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


@cache
def load() -> None:
    casadi.load_nlpsol("ipopt")


@contextmanager
def _memory_errors() -> Iterator[None]:
    """CasADi passes on C++'s failure to allocate as any other error."""
    try:
        yield
    except RuntimeError as error:
        if "bad_alloc" in str(error):
            raise MemoryError from error
        raise


@_memory_errors()
def solve(model: Any, most_iterations: int, on_iteration: Callable[[], None] | None = None, **settings: Any) -> Solve:
    with TemporaryDirectory(prefix="dlmp-") as folder, collector_paused():
        path = Path(folder, "model.nl")
        with path.open("w") as file:
            layout = NLWriter().write(
                model, file, linear_presolve=False, scale_model=False, skip_trivial_constraints=True
            )
        problem = casadi.NlpBuilder()
        problem.import_nl(str(path))
    options: dict[str, Any] = {
        "ipopt": {**SETTINGS, "max_iter": most_iterations, **settings},
        "print_time": False,
        "expand": True,
        "show_eval_warnings": False,
        "calc_lam_p": False,
    }
    watcher = _Watcher(on_iteration) if on_iteration else None
    if watcher:
        options["iteration_callback"] = watcher
    functions = {"x": casadi.vertcat(*problem.x), "f": problem.f, "g": casadi.vertcat(*problem.g)}
    solver = casadi.nlpsol("dlmp", "ipopt", functions, options)
    started = time.perf_counter()
    found = solver(x0=problem.x_init, lbx=problem.x_lb, ubx=problem.x_ub, lbg=problem.g_lb, ubg=problem.g_ub)
    seconds = time.perf_counter() - started
    if watcher and watcher.error:
        raise watcher.error
    for variable, value in zip(layout.variables, _finite(found["x"]), strict=True):
        variable.set_value(value, skip_validation=True)
    stats = solver.stats()
    history = stats.get("iterations", {})
    residuals = list(zip(_finite(history.get("inf_du", [])), _finite(history.get("inf_pr", [])), strict=True))[1:]
    duals = ComponentMap(zip(layout.constraints, _finite(found["lam_g"]), strict=True))
    return Solve(stats["return_status"], seconds, residuals, duals)


def _finite(values: Any) -> list[float]:
    return np.nan_to_num(np.array(values, dtype=float).ravel(), posinf=1e30, neginf=-1e30).tolist()


class _Watcher(casadi.Callback):
    """Calls back after each iteration. An exception cannot cross IPOPT, so it stops the solve and is kept."""

    def __init__(self, on_iteration: Callable[[], None]) -> None:
        super().__init__()
        self._on_iteration = on_iteration
        self.error: BaseException | None = None
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, _: Any) -> list[int]:
        try:
            self._on_iteration()
        except BaseException as error:
            self.error = error
        return [int(self.error is not None)]
