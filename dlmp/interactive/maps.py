"""A feeder as a Plotly figure."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from dlmp.errors import InputError
from dlmp.interactive.charts import BLUE, GREY, INK, VERMILION, by_connection, finished, plain
from dlmp.interactive.items import chosen, id_text
from dlmp.schema.case import Case
from dlmp.schema.network import Branch, Network
from dlmp.schema.result import LOADING_MARGIN, Result
from dlmp.schema.topology import walk

Places = dict[str, tuple[float, float]]
MOST_LETTERS = 120
"""Of all the buses' ids together. More would cover each other, and are shown only on hovering."""


class _Colouring(NamedTuple):
    title: str
    unit: str
    values: Mapping[str, float]
    details: Mapping[str, str]
    """What hovering over each bus tells."""
    full: Sequence[str] = ()
    """The branches that are at their rating, or beyond it."""


def feeder_map(case: Case, values: Any, period: int | None) -> go.Figure:
    network = case.network
    if isinstance(values, Result):
        colouring = _by_price(case, values, period)
    elif period is not None:
        raise InputError("`period` picks one of a result's periods. Give a result, or leave it out.")
    else:
        colouring = _by_values(case, {} if values is None else values)
    located = _located(network)
    places = located or _diagram(network)
    figure, full = go.Figure(), set(colouring.full)
    for name, line, branches in (
        ("Branch", {"color": GREY}, [it for it in network.branches if it.closed and it.id not in full]),
        ("Open", {"color": GREY, "dash": "dot"}, [it for it in network.branches if not it.closed]),
        ("At its rating", {"color": VERMILION, "width": 5}, [it for it in network.branches if it.id in full]),
    ):
        if branches:
            x, y = _strokes(branches, places)
            style = {"mode": "lines", "hoverinfo": "skip", "showlegend": name != "Branch"}
            figure.add_scatter(x=x, y=y, name=name, line=line, **style)
    _add_buses(figure, network, places, colouring)
    figure.update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x" if located else None)
    figure.update_layout(legend={"orientation": "h"}, height=550)
    return finished(figure, colouring.title, values if isinstance(values, Result) else None)


def _add_buses(figure: go.Figure, network: Network, places: Places, colouring: _Colouring) -> None:
    size = float(np.clip(120 / math.sqrt(len(places)), 4, 14))
    x, y = places[network.substation.bus]
    square = {"symbol": "square-open", "size": size + 8, "color": INK, "line_width": 2}
    figure.add_scatter(x=[x], y=[y], name="Substation", mode="markers", marker=square, hoverinfo="skip")
    # The highest are drawn last, so that they show where buses overlap.
    coloured = sorted(colouring.values, key=colouring.values.__getitem__)
    scale = {"colorscale": "Plasma", "colorbar_title": plain(colouring.unit)}
    for ids, marker in (
        ([id for id in places if id not in colouring.values], {"color": GREY if coloured else BLUE}),
        (coloured, {"color": [colouring.values[id] for id in coloured], **scale}),
    ):
        if ids:
            figure.add_scatter(
                x=[places[id][0] for id in ids],
                y=[places[id][1] for id in ids],
                name="Bus",
                mode="markers+text" if sum(map(len, places)) <= MOST_LETTERS else "markers",
                marker={"size": size, "line": {"width": 0.5, "color": INK}, **marker},
                text=list(map(plain, ids)),
                textposition="top center",
                hovertext=[f"Bus {plain(id)}<br>{colouring.details.get(id, '')}" for id in ids],
                hoverinfo="text",
                cliponaxis=False,
                showlegend=False,
            )


def _by_values(case: Case, values: Any) -> _Colouring:
    details = {bus.id: f"{bus.kv:g} kV {bus.phases or ''}" for bus in case.network.buses}
    way_out = "Give a result, or one number for each bus, such as `result.prices().max()`."
    if not hasattr(values, "items") or getattr(values, "ndim", 1) != 1:
        raise InputError(f"A map cannot be coloured by a {type(values).__name__}. {way_out}")
    numbers = {}
    for label, value in values.items():
        id = chosen(id_text(label), details, "bus")
        try:
            number = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f'The value for bus "{id}" is not a number. {way_out}') from None
        if math.isfinite(number):
            numbers[id] = number
            details[id] += f"<br>{number:,.6g}"
    return _Colouring(case.name, str(getattr(values, "name", None) or ""), numbers, details)


def _by_price(case: Case, result: Result, period: Any) -> _Colouring:
    if {bus.id for bus in result.buses} != {bus.id for bus in case.network.buses}:
        raise InputError("The result does not belong to the case, whose buses are others.")
    periods, unit = result.horizon.periods, f"{result.currency}/MWh"
    if period is None:
        period = int(np.max([bus.price for bus in result.buses], axis=0).argmax())
    elif not isinstance(period, Integral) or not 0 <= int(period) < periods:
        raise InputError(f"`period` should be a whole number from 0 to {periods - 1}, not {period}.")
    details = {
        bus.id: "<br>".join(
            f"{name} {at.price[period]:,.2f} {plain(unit)}, {at.v_pu[period]:.3f} pu".strip()
            for name, at in by_connection(bus).items()
        )
        for bus in result.buses
    }
    full = [it.id for it in result.branches if it.loading and it.loading[period] >= 1 - 2 * LOADING_MARGIN]
    prices = {bus.id: bus.price[period] for bus in result.buses}
    return _Colouring(f"Prices in {result.horizon.label(int(period))}", unit, prices, details, full)


def _strokes(branches: Sequence[Branch], places: Places) -> tuple[list[Any], list[Any]]:
    ends = [end for it in branches for end in (places[it.from_bus], places[it.to_bus], (None, None))]
    return [x for x, _ in ends], [y for _, y in ends]


def _located(network: Network) -> Places | None:
    """The buses' own coordinates, if most have them. One that has none stands where the nearest that has does."""
    places = {bus.id: (bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    if len(set(places.values())) < 2 or 2 * len(places) < len(network.buses):
        return None
    for step in walk(network.branches, *places):
        places[step.down] = places[step.up]
    return places


def _diagram(network: Network) -> Places:
    """The way to the most buses runs straight, and each lateral takes the nearest lane that clears the others."""
    root = network.substation.bus
    children: dict[str, list[str]] = defaultdict(list)
    size = dict.fromkeys((bus.id for bus in network.buses), 1)
    for step in reversed(walk(network.branches, root)):
        size[step.up] += size[step.down]
        children[step.up].append(step.down)
    for own in children.values():
        own.sort(key=size.__getitem__)
    places: Places = {}
    skyline = {side: np.zeros(len(size) + 1, dtype=int) for side in (1, -1)}

    def draw(first: str, column: int, sides: Sequence[int]) -> None:
        chain = [first]
        while children[chain[-1]]:
            chain.append(children[chain[-1]].pop())
        span, lane = slice(column, column + len(chain)), 0
        if first != root:
            side = min(sides, key=lambda side: skyline[side][span].max())
            skyline[side][span] = skyline[side][span].max() + 1
            lane, sides = side * int(skyline[side][column]), [side]
        for step, bus in reversed(list(enumerate(chain, column))):
            places[bus] = (step, lane)
            for lateral in children[bus]:
                draw(lateral, step + 1, sides)

    draw(root, 0, [1, -1])
    return places
