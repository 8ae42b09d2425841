"""Tells the user how an imported feeder stands: against its own tool's power flow, and against its limits."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from dlmp.connections import Point
from dlmp.importers.feeders.draft import Draft, Remark, Solution
from dlmp.schema.case import Case
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN
from dlmp.schema.topology import walk
from dlmp.text import shown

CLOSE = 0.001, 0.005
"""In pu and as a share of its power. A case that is further from the model's own tool has lost something."""
CLOSE_FOR_AN_EQUIVALENT = 0.01, 0.01
NOTICEABLE_PRICE = 200.0
"""What limits that are only just met must add to a price, per MWh, to be worth a warning."""
ROOM_PU = 0.003
"""Between a voltage and the limit that is advised for it, at which the penalty adds nothing to a price."""


class _Pressed(NamedTuple):
    excess: float
    """Negative while the limit is met."""
    value: float
    limit: float
    id: str
    connection: str | None
    price: float
    """Roughly what its penalty adds to the price there."""


def compare_with_source(draft: Draft, root: str, solution: Solution) -> None:
    if draft.solved is None:
        return
    found, expected = _voltages(solution), _voltages(draft.solved)
    if not draft.solved.by_connection:
        expected = {point: draft.solved.v_pu[point.bus] for point in found if point.bus in draft.solved.v_pu}
    gaps = {point: abs(v_pu - expected[point]) for point, v_pu in found.items() if point in expected}
    if not gaps:
        return
    worst, kw, own = max(gaps, key=gaps.__getitem__), solution.by_source[root].real, draft.solved.by_source.get(root)
    most_pu, most_share = CLOSE_FOR_AN_EQUIVALENT if draft.is_equivalent else CLOSE
    is_close = gaps[worst] <= most_pu and (own is None or abs(kw - own.real) <= most_share * abs(own) + 0.05)
    text = f"{'This equivalent' if draft.is_equivalent else 'The case'} draws {kw:,.1f} kW"
    if own is not None:
        text += f" where the model draws {own.real:,.1f} kW in its own tool, {draft.tool}"
    text += f". Its voltages differ from {draft.tool}'s"
    text += " mean of a bus's phases" if draft.is_equivalent else ""
    text += f" by at most {gaps[worst]:.5f} pu, at {_place(*worst)}"
    if is_close:
        draft.warn(Remark(text))
    elif draft.is_equivalent:
        draft.warn(f"{text}. That difference is large: import the model with --phases")
    else:
        draft.warn(f"{text}. That difference is large: the case lacks something of the model")


def report_limits(draft: Draft, case: Case, solution: Solution) -> None:
    """Each kind of limit that will put a penalty into the prices, with its worst place and the flag that lifts it."""
    start, cost = "At the file's own loads,", "Prices will carry a steep penalty"
    cost += " unless the bids relieve that" if draft.offered else ""
    has_regulators = any(branch.reach for branch in draft.branches)
    for sign, side, flag in ((-1, "lower", "--v-min"), (1, "upper", "--v-max")):
        if pressed := _felt(list(_voltage_limits(case, solution, sign)), VOLTAGE_MARGIN):
            worst, farthest = pressed[0], max(sign * each.value for each in pressed)
            verb = "break their limits" if worst.excess > VOLTAGE_MARGIN else "touch their limits"
            advice = f"{flag} {sign * math.ceil(100 * (farthest + ROOM_PU)) / 100:.2f} widens the limits enough"
            advice += ", and --taps lets the market set the regulators" if has_regulators else ""
            draft.warn(
                f"{start} voltages {verb}: {_place(worst.id, worst.connection)} is at {worst.value:.3f} pu, against "
                f"its {side} limit of {worst.limit:g}. {cost}"
                + (" unless the taps relieve that" if any(b.taps for b in draft.branches) and not draft.offered else "")
                + f". {advice}. The buses are",
                *(each.id for each in pressed),
            )
    if pressed := _felt(list(_ratings(case, solution)), LOADING_MARGIN):
        verb = "over" if pressed[0].excess > LOADING_MARGIN else "at"
        draft.warn(
            f"{start} branches are {verb} their ratings: {shown(pressed[0].id)} carries {pressed[0].value:.0%} of its "
            f"{pressed[0].limit:,.0f} kVA. {cost}. --no-ratings lifts the ratings. The branches are",
            *(each.id for each in pressed),
        )


def _felt(limits: list[_Pressed], margin: float) -> list[_Pressed]:
    """The worst first."""
    if not any(each.excess > margin for each in limits) and sum(each.price for each in limits) < NOTICEABLE_PRICE:
        return []
    return sorted((each for each in limits if each.excess > -margin), key=lambda each: -each.excess)


def _voltage_limits(case: Case, solution: Solution, sign: int) -> Iterator[_Pressed]:
    network, rule, voltages = case.network, case.penalty, _voltages(solution)
    buses, pu_per_mw = {bus.id: bus for bus in network.buses}, {network.substation.bus: 0.0}
    for branch, up, down in walk(network.branches, network.substation.bus):
        pu_per_mw[down] = pu_per_mw[up] + abs(branch.self_ohms) / buses[branch.to_bus].kv ** 2
        bus = buses[down]
        limit, steepness = (bus.v_max_pu, rule.k2) if sign > 0 else (bus.v_min_pu, rule.k3)
        for connection in bus.own_connections if bus.phases else [None]:
            v_pu = voltages[Point(down, connection)]
            slope = rule.k1 * steepness * math.exp(min(steepness * sign * (v_pu**2 - limit**2), rule.max_exponent))
            yield _Pressed(sign * (v_pu - limit), v_pu, limit, down, connection, slope * 2 * pu_per_mw[down])


def _ratings(case: Case, solution: Solution) -> Iterator[_Pressed]:
    rule = case.penalty
    for branch in case.network.branches:
        if branch.rating_kva and (loading := solution.loading.get(branch.id)):
            slope = rule.k1 * rule.k4 * math.exp(min(rule.k4 * (loading**2 - 1), rule.max_exponent))
            yield _Pressed(loading - 1, loading, branch.rating_kva, branch.id, None, slope * 2000 / branch.rating_kva)


def _voltages(solution: Solution) -> dict[Point, float]:
    return dict(solution.by_connection) or {Point(bus): v_pu for bus, v_pu in solution.v_pu.items()}


def _place(bus: str, connection: str | None) -> str:
    return shown(bus) + (f" on {connection}" if connection else "")
