"""What a market was worth: its outcome beside that of the same bids answering the wholesale price alone."""

from typing import Any

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Pairs
from dlmp.compiled import Threads
from dlmp.connections import Point
from dlmp.network.limits import OVERVOLTAGE, UNDERVOLTAGE
from dlmp.network.model import SUBSTATION, Flows, NetworkModel
from dlmp.network.regulation import Regulator
from dlmp.network.substation import supply_cost_per_hour
from dlmp.participants.fleet import GROUPS_WORTH_THREADS
from dlmp.participants.group import Group, cut
from dlmp.participants.slopes import ITERATE, Prices
from dlmp.schema.result import Result, by_point

Outcome = dict[str, Any]

REGULATING_STEPS = 4
"""Every voltage follows the substation's nearly one for one, so each step leaves a few percent of the error."""


def market_outcome(model: NetworkModel, result: Result) -> Outcome:
    supply = np.array(result.substation.kw) + 1j * np.array(result.substation.kvar)
    loss_kw = sum(sum(branch.loss_kw) for branch in result.branches)
    found = by_point(result)
    v_pu = np.array([found[point].v_pu for point in _own_points(model)]).T
    return _outcome(model, result.cost, supply, loss_kw, v_pu, len(result.violations))


def wholesale_outcome(model: NetworkModel, result: Result) -> Outcome:
    """Live agents, whose bids are unknown, keep the result's totals."""
    demand, cost = _at_wholesale_prices(model)
    for total in result.agents:
        demand[:, model.column_of[total.point]] += np.array(total.kw) + 1j * np.array(total.kvar)
    demand /= KW_PER_UNIT

    if len(model.controls.ids) > 1:
        settings = np.clip(model.settings_of(result), model.controls.low, model.controls.high)
        flows = Regulator(model).flows(demand, model.loads, settings, model.limits.bounds())
    else:
        flows = _regulated_flow(model, demand, np.square(result.substation.v_pu))
    cost += supply_cost_per_hour(model.supply, flows.supply).sum() * model.timeline.hours
    loss_kw = model.branch_flows(flows).loss.sum() * KW_PER_UNIT
    violations = len(model.limits.violations(flows.quantities))
    v_pu = np.sqrt(flows.v[:, model.columns(_own_points(model))])
    return _outcome(model, cost, flows.supply * KW_PER_UNIT, loss_kw, v_pu, violations)


def _at_wholesale_prices(model: NetworkModel) -> tuple[Pairs, float]:
    """The bids' demand in kVA, and their cost. Each group is let go once it has answered, which spares memory."""
    bids, periods, sites = model.case.bids, model.shape[0], {site.id: site for site in model.case.sites}
    columns = np.array([model.column_of[bid.point] for bid in bids], dtype=np.int64)
    price = model.supply["price"][None]
    prices = Prices(price.real.copy(), price.imag.copy(), float(model.price_scale))

    def answer(places: list[int]) -> tuple[Pairs, float]:
        iterates, rows = np.zeros((len(places), periods), ITERATE), np.zeros(len(places), dtype=np.int64)
        group = Group([bids[place] for place in places], rows, model.timeline, sites, iterates)
        group.respond_exactly(prices)
        schedule = group.schedule()
        return schedule.kw + 1j * schedule.kvar, group.batch.cost(schedule).sum()

    groups, demand = list(cut(bids, columns, periods)), np.zeros(model.shape, dtype=complex)
    with Threads() as threads:
        answers = threads.map(answer, groups, worth_it=len(groups) > GROUPS_WORTH_THREADS)
    for places, (power, _) in zip(groups, answers, strict=True):
        np.add.at(demand.T, columns[places], power)
    return demand, sum(cost for _, cost in answers)


def _own_points(model: NetworkModel) -> list[Point]:
    network = model.case.network
    if not network.has_phases:
        return [Point(bus.id) for bus in network.buses]
    return [Point(bus.id, name) for bus in network.buses for name in bus.own_connections]


def _regulated_flow(model: NetworkModel, demand: Pairs, substation_v: Floats) -> Flows:
    """Even with no market, a DSO would move the substation's voltage within its range to keep the limits."""
    controls, kind = model.controls, model.limits.kind
    settings = np.tile(controls.fallback, (len(demand), 1))
    for _ in range(REGULATING_STEPS):
        settings[:, SUBSTATION] = np.clip(substation_v, controls.low[SUBSTATION], controls.high[SUBSTATION])
        flows = model.power_flow(demand, settings)
        room = model.limits.bounds() - flows.quantities
        least_rise = room[:, kind == UNDERVOLTAGE].max(axis=1, initial=-1.0)
        most_rise = room[:, kind == OVERVOLTAGE].min(axis=1, initial=1.0)
        rise = np.where(least_rise <= most_rise, np.clip(0, least_rise, most_rise), (least_rise + most_rise) / 2)
        substation_v = np.where(flows.is_solved, settings[:, SUBSTATION] + rise, controls.fallback[SUBSTATION])
    return flows


def _outcome(
    model: NetworkModel, cost: float, supply_kva: Pairs, loss_kw: float, v_pu: Floats, violations: int
) -> Outcome:
    """Where the voltage collapses there are no flows, and so there are no totals for the horizon."""
    hours, is_carried = model.timeline.hours, v_pu.min(axis=1) > 0
    totals = {
        "cost": float(cost),
        "purchases": float((model.supply["price"] * supply_kva.conj()).real.sum() * hours / KW_PER_UNIT),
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
