"""A result in a few lines for a person."""

import textwrap

import numpy as np

from dlmp.schema.result import Result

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
        rows |= {
            "Cost": f"{result.cost:,.2f} {money}{penalty}",
            "Energy": f"{bought:,.0f} kWh from the substation, {lost:,.0f} kWh lost",
            "Price": _range(result, "price", f"{money}/MWh", ",.2f"),
            "Reactive": _range(result, "reactive_price", f"{money}/Mvarh", ",.2f"),
            "Voltage": _range(result, "v_pu", "pu", ".4f"),
            "Peak": _peak(result),
        }
        if result.scarce:
            rows["Scarcity"] = f"A market would publish and settle no price beyond ±{result.scarcity_price:,.10g}."
    lines = (
        textwrap.fill(text, 100, initial_indent=f"{label:<10}", subsequent_indent=" " * 10)
        for label, text in rows.items()
    )
    return "\n".join([result.name, *lines] if result.name else lines)


def _range(result: Result, field: str, unit: str, style: str) -> str:
    values = np.array([getattr(bus, field) for bus in result.buses])
    low, high = (np.unravel_index(pick(values), values.shape) for pick in (np.argmin, np.argmax))
    return f"{values[low]:{style}} {_place(result, *low)} to {values[high]:{style}} {unit} {_place(result, *high)}"


def _peak(result: Result) -> str:
    """The parts of the highest price."""
    prices = np.array([bus.price for bus in result.buses])
    row, period = np.unravel_index(np.argmax(prices), prices.shape)
    parts = {PART_NAMES.get(name, name): values[period] for name, values in result.buses[row].components}
    terms = [f"{value:,.2f} {name}" for name, value in parts.items() if abs(value) >= 0.005 or name == "energy"]
    return f"{prices[row, period]:,.2f} = {' + '.join(terms).replace('+ -', '− ')}"


def _place(result: Result, row: np.intp, period: np.intp) -> str:
    return f"(bus {result.buses[row].id}, {result.horizon.start_of(int(period)):%H:%M})"
