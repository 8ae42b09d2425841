"""Plotly figures of a result."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from dlmp.errors import InputError
from dlmp.horizon import Horizon
from dlmp.interactive.items import chosen, id_text
from dlmp.schema.result import BusResult, PointResult, Result

# Okabe and Ito's colours, as in the dashboard: they stay apart under colour blindness.
BLUE, SKY, GREEN, AMBER, VERMILION, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
GREY, INK = "#aab4c6", "#1b2437"
_LINES = [VERMILION, BLUE, GREEN, AMBER, PINK, SKY]
_COLOUR_OF_PART = {"energy": GREY, "loss": BLUE, "reactive_loss": SKY, "voltage": AMBER, "congestion": VERMILION}
MOST_MARKERS = 100


def plain(text: str) -> str:
    """Plotly reads tags, and a notebook typesets what lies between dollar signs."""
    return escape(text, quote=False).replace("$", "&#36;")


def finished(figure: go.Figure, title: str, result: Result | None = None) -> go.Figure:
    if result and result.status != "cleared":
        title += f" ({result.status})"
    return figure.update_layout(title=plain(title), template="plotly_white", colorway=_LINES, margin={"t": 60})


def prices(result: Result, buses: Sequence[Any], reactive: bool) -> go.Figure:
    field, parts, noun, unit = _names(result, reactive)
    named = [_bus(result, id) for each in buses for id in ([each] if np.ndim(each) == 0 else each)]
    every = {label: getattr(at, field) for bus in result.buses for label, at in _connections(bus).items()}
    figure = go.Figure(layout={"yaxis_title": unit})
    if result.horizon.periods == 1:
        _add_prices_by_bus(figure, named or result.buses, field)
        return finished(figure, f"{noun} at {result.horizon.start_of(0):%Y-%m-%d %H:%M}", result)
    times, table = _time_axis(figure, result.horizon), np.array(list(every.values()))

    def add_steps(numbers: Any, name: str, line: dict[str, Any], **style: Any) -> None:
        steps = [*numbers, numbers[-1]]
        figure.add_scatter(x=times, y=steps, name=plain(name), mode="lines", line={"shape": "hv", **line}, **style)

    add_steps(table.min(axis=0), "Lowest", {"width": 0, "color": GREY}, showlegend=False, legendgroup="range")
    shade = {"fill": "tonexty", "fillcolor": "rgba(170, 180, 198, 0.4)", "legendgroup": "range"}
    add_steps(table.max(axis=0), "Lowest to highest", {"width": 0, "color": GREY}, **shade)
    energy = getattr(result.buses[0], parts).energy
    add_steps(energy, "Substation", {"color": INK, "dash": "dot"})
    labels = [label for bus in named for label in _connections(bus)]
    for place, label in enumerate(labels or [list(every)[np.abs(table - energy).sum(axis=1).argmax()]]):
        add_steps(every[label], label, {"color": _LINES[place % len(_LINES)]})
    return finished(figure, f"{noun}s over the feeder", result)


def _add_prices_by_bus(figure: go.Figure, buses: Sequence[BusResult], field: str) -> None:
    found: dict[str, dict[str, float]] = {}
    for bus in buses:
        for name, at in by_connection(bus).items():
            found.setdefault(name, {})[plain(bus.id)] = getattr(at, field)[0]
    for name, values in sorted(found.items()):
        figure.add_scatter(x=list(values), y=list(values.values()), name=name or "Price", mode="markers")
    order = [plain(bus.id) for bus in buses]
    figure.update_xaxes(title="Bus", type="category", categoryorder="array", categoryarray=order)


def components(result: Result, id: Any, reactive: bool, phases: Any) -> go.Figure:
    field, parts, noun, unit = _names(result, reactive)
    bus = _bus(result, id)
    at: PointResult = bus
    title = f'{noun} at bus "{bus.id}"'
    if phases is not None:
        if not bus.phases:
            raise InputError("The network is balanced, so its result has no phases. Leave `phases` out.")
        name = chosen(id_text(phases), bus.phases, f'connection at bus "{bus.id}" called')
        at, title = bus.phases[name], f"{title} on {name}"
    figure = go.Figure(layout={"barmode": "relative", "yaxis_title": unit})
    times, numbers = _time_axis(figure, result.horizon), getattr(at, field)
    bars = {"x": times[:-1], "offset": 0, "width": result.horizon.period_minutes * 60_000, "marker_line_width": 0}
    for part, values in getattr(at, parts):
        figure.add_bar(y=values, name=part.replace("_", " ").capitalize(), marker_color=_COLOUR_OF_PART[part], **bars)
    figure.add_scatter(x=times, y=[*numbers, numbers[-1]], name=noun, mode="lines", line={"shape": "hv", "color": INK})
    return finished(figure, title, result)


def convergence(result: Result) -> go.Figure:
    if not result.history:
        raise InputError(f"This result of {result.method} has no rounds to plot.")
    figure = make_subplots(rows=2, shared_xaxes=True, vertical_spacing=0.06)
    rounds = [each.round for each in result.history]
    mode = "lines+markers" if len(rounds) <= MOST_MARKERS else "lines"
    for row, (field, name) in enumerate(
        {"price_residual": "Price residual", "balance_kw": "Imbalance (kW)"}.items(), 1
    ):
        residuals = [getattr(each, field) for each in result.history]
        figure.add_scatter(x=rounds, y=residuals, name=name, mode=mode, line_color=BLUE, row=row, col=1)
        figure.update_yaxes(title=name, type="log" if any(residuals) else "linear", exponentformat="power", row=row)
    figure.update_xaxes(title="Round", row=2).update_layout(showlegend=False, hovermode="x unified")
    return finished(figure, f"Convergence of {result.method}", result)


def _names(result: Result, reactive: bool) -> tuple[str, str, str, str]:
    """The fields of a price and of its parts, what it is called, and its unit."""
    if reactive:
        return "reactive_price", "reactive_components", "Reactive price", plain(f"{result.currency}/Mvarh")
    return "price", "components", "Price", plain(f"{result.currency}/MWh")


def _bus(result: Result, id: Any) -> BusResult:
    buses = {bus.id: bus for bus in result.buses}
    return buses[chosen(id_text(id), buses, "bus")]


def by_connection(bus: BusResult) -> Mapping[str, PointResult]:
    """In a balanced network, the bus itself under no name."""
    return {**bus.phases} if bus.phases else {"": bus}


def _connections(bus: BusResult) -> dict[str, PointResult]:
    return {f"Bus {bus.id}" + (name and f" on {name}"): at for name, at in by_connection(bus).items()}


def _time_axis(figure: go.Figure, horizon: Horizon) -> list[Any]:
    """The periods' edges. Plotly knows no zones, so the first offset is kept, and no hour is drawn twice."""
    start = horizon.start_of(0)
    figure.update_layout(xaxis_title=f"Time ({start.tzname()})", hovermode="x unified", yaxis_hoverformat=",.2f")
    step = timedelta(minutes=horizon.period_minutes)
    return [start.replace(tzinfo=None) + period * step for period in range(horizon.periods + 1)]
