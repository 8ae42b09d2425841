"""A result in a few lines for a person."""

import textwrap

import numpy as np

from dlmp.analysis.unserved import unserved
from dlmp.connections import Point
from dlmp.errors import listing
from dlmp.schema.result import PointResult, Result, by_point

Points = list[tuple[Point, PointResult]]

PART_NAMES = {
    "loss": "losses",
    "reactive_loss": "reactive losses",
    "voltage": "voltage limits",
    "congestion": "ratings",
}


def summary(result: Result) -> str:
    horizon, money = result.horizon, result.currency
    periods = f"{horizon.periods} × {horizon.period_minutes} min"
    rows = {
        "Case": f"{len(result.buses):,} buses, {len(result.bids):,} bids, {periods}",
        "Status": f"{result.status} by {result.method} in {result.seconds:.2f} s. {result.message}",
    }
    if result.status != "infeasible":
        bought = sum(result.substation.kw) * horizon.hours
        lost = sum(sum(branch.loss_kw) for branch in result.branches) * horizon.hours
        penalty = f", plus {result.penalty:,.2f} of penalty" if result.method.endswith("-svc") else ""
        # A bus with phases has only the means of its connections.
        points = [(at, own) for at, own in by_point(result).items() if not getattr(own, "phases", None)]
        rows |= {
            "Cost": f"{result.cost:,.2f} {money}{penalty}",
            "Energy": f"{bought:,.0f} kWh from the substation, {lost:,.0f} kWh lost",
            "Price": _range(result, points, "price", f"{money}/MWh", ",.2f"),
            "Reactive": _range(result, points, "reactive_price", f"{money}/Mvarh", ",.2f"),
            "Voltage": _range(result, _limited(points), "v_pu", "pu", ".4f"),
            "Peak": _peak(points),
        }
        if changers := [branch for branch in result.branches if branch.ratio]:
            ratios = np.concatenate([np.ravel(branch.ratio or []) for branch in changers])
            rows["Taps"] = f"ratios of {ratios.min():.4f} to {ratios.max():.4f} at {listing(b.id for b in changers)}"
        if words := unserved(result.bids):
            rows["Unserved"] = words
        if result.scarce:
            rows["Scarcity"] = f"A market would publish and settle no price beyond ±{result.scarcity_price:,.10g}."
    lines = (
        textwrap.fill(text, 100, initial_indent=f"{label:<10}", subsequent_indent=" " * 10)
        for label, text in rows.items()
    )
    return "\n".join([result.name, *lines] if result.name else lines)


def _limited(points: Points) -> Points:
    """Where voltage limits hold: between two conductors only at a bus that has no neutral."""
    earthed = {at.bus for at, _ in points if len(at.connection or "") == 1}
    return [(at, own) for at, own in points if len(at.connection or "") < 2 or at.bus not in earthed]


def _range(result: Result, points: Points, field: str, unit: str, style: str) -> str:
    values = np.array([getattr(own, field) for _, own in points])
    low, high = (np.unravel_index(pick(values), values.shape) for pick in (np.argmin, np.argmax))
    first, last = (_place(result, points[row][0], int(period)) for row, period in (low, high))
    return f"{values[low]:{style}} {first} to {values[high]:{style}} {unit} {last}"


def _peak(points: Points) -> str:
    """The parts of the highest price."""
    prices = np.array([own.price for _, own in points])
    row, period = np.unravel_index(np.argmax(prices), prices.shape)
    parts = {PART_NAMES.get(name, name): values[period] for name, values in points[row][1].components}
    terms = [f"{value:,.2f} {name}" for name, value in parts.items() if abs(value) >= 0.005 or name == "energy"]
    return f"{prices[row, period]:,.2f} = {' + '.join(terms).replace('+ -', '− ')}"


def _place(result: Result, point: Point, period: int) -> str:
    connection = f" on {point.connection}" if point.connection else ""
    return f"(bus {point.bus}{connection}, {result.horizon.start_of(period):%H:%M})"
