"""What a market was worth: its outcome beside that of the same bids answering the wholesale price alone."""

from typing import Any

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Records, Threads
from dlmp.methods import verdicts
from dlmp.network.flow import power_flow
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.network.substation import supply_cost_per_hour
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.result import Result

Outcome = dict[str, Any]

REGULATING_STEPS = 4


def market_outcome(grid: Grid, result: Result) -> Outcome:
    supply = np.array(result.substation.kw) + 1j * np.array(result.substation.kvar)
    loss_kw = sum(sum(branch.loss_kw) for branch in result.branches)
    v_pu = np.array([bus.v_pu for bus in result.buses]).T
    return _outcome(grid, result.cost, supply, loss_kw, v_pu, len(result.violations))


def wholesale_outcome(grid: Grid, result: Result) -> Outcome:
    """Live agents, whose bids are unknown, keep the result's totals."""
    with Threads(1) as pool:
        fleet = Fleet(grid.case.bids, grid.timeline, pool)
        prices = np.tile(grid.supply["price"], (len(fleet.buses), 1))
        fleet.post(Posting(1, prices.real, prices.imag, grid.price_scale, 0.0, np.ones(grid.shape[0]), proximal=False))
        answer = fleet.answer()
    demand = np.zeros(grid.shape, dtype=complex)
    demand[:, grid.columns(fleet.buses)] = (answer.kw + 1j * answer.kvar).T
    for total in result.agents:
        demand[:, grid.column_of[total.bus]] += np.array(total.kw) + 1j * np.array(total.kvar)
    demand /= KW_PER_UNIT

    nodes = _regulated_flow(grid, demand, np.square(result.substation.v_pu))
    supply = nodes["flow"][:, 0]
    cost = supply_cost_per_hour(grid.supply, supply).sum() * grid.timeline.hours
    cost += sum(group.batch.cost(group.schedule()).sum() for group in fleet.groups)
    loss_kw = (grid.lines["z"].real * grid.squared_currents(nodes)).sum() * KW_PER_UNIT
    violations = len(verdicts.violations(grid, nodes))
    return _outcome(grid, cost, supply * KW_PER_UNIT, loss_kw, np.sqrt(nodes["v"]), violations)


def _regulated_flow(grid: Grid, demand: Pairs, substation_v: Floats) -> Records:
    """Even with no market, a DSO would move the substation's voltage within its range to keep the limits."""
    low, high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in grid.buses]).T[:, 1:] ** 2
    for _ in range(REGULATING_STEPS):
        substation_v = np.clip(substation_v, grid.supply["v_min"], grid.supply["v_max"])
        nodes, is_carried = power_flow(grid, demand, substation_v)
        least_rise = (low - nodes["v"][:, 1:]).max(axis=1, initial=-1.0)
        most_rise = (high - nodes["v"][:, 1:]).min(axis=1, initial=1.0)
        rise = np.where(least_rise <= most_rise, np.clip(0, least_rise, most_rise), (least_rise + most_rise) / 2)
        substation_v = np.where(is_carried, substation_v + rise, grid.supply["v_max"])
    return nodes


def _outcome(grid: Grid, cost: float, supply_kva: Pairs, loss_kw: float, v_pu: Floats, violations: int) -> Outcome:
    """Where the voltage collapses there are no flows, and so there are no totals for the horizon."""
    hours, is_carried = grid.timeline.hours, v_pu.min(axis=1) > 0
    totals = {
        "cost": float(cost),
        "purchases": float((grid.supply["price"] * supply_kva.conj()).real.sum() * hours / KW_PER_UNIT),
        "loss_kwh": round(float(loss_kw * hours), 6),
        "peak_kw": float(supply_kva.real.max()),
        "lowest_v_pu": float(v_pu.min()),
        "highest_v_pu": float(v_pu.max()),
        "violations": violations,
    }
    return {
        **(totals if is_carried.all() else dict.fromkeys(totals)),
        "collapsed": np.flatnonzero(~is_carried).tolist(),
        "kw": np.where(is_carried, supply_kva.real, np.nan).round(3),
    }
