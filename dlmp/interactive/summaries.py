"""A case or a result in a few lines, as text or HTML."""

from collections import Counter
from html import escape
from typing import NamedTuple

import numpy as np

from dlmp.analysis.unserved import unserved
from dlmp.connections import Point
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.case import Case
from dlmp.schema.result import PointResult, Result, by_point

LONGEST_LINE = 400


class Summary(NamedTuple):
    title: str
    lines: dict[str, str]

    def text(self) -> str:
        width = max(map(len, self.lines))
        return "\n".join([self.title, *(f"  {name:<{width}}  {line}" for name, line in self.lines.items())])

    def html(self) -> str:
        left = 'style="text-align: left"'
        rows = (f"<tr><th {left}>{name}</th><td {left}>{escape(line)}</td></tr>" for name, line in self.lines.items())
        head = f'<thead><tr><th colspan="2" {left}>{escape(self.title)}</th></tr></thead>'
        # Without these classes, a notebook would typeset whatever lies between two dollar signs.
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{"".join(rows)}</tbody></table>'


def of_case(case: Case) -> Summary:
    try:
        return Summary(_title("Case", case.name), _case_lines(case))
    except (AttributeError, KeyError, TypeError, ValueError):  # A debugger may show one that is not valid.
        return Summary("Case", {"fields": "not valid"})


def _case_lines(case: Case) -> dict[str, str]:
    network, timeline = case.network, Timeline(case.horizon, case.profiles)
    closed = sum(branch.closed for branch in network.branches)
    features = [
        _count(len(network.buses), "bus", "buses"),
        _count(len(network.branches), "branch", "branches"),
        "with phases" if network.has_phases else "balanced",
        "meshed" if closed >= len(network.buses) else "radial",
    ]
    chunks = (case.loads[first : first + 1000] for first in range(0, len(case.loads), 1000))
    load = sum(timeline.table([each.kw for each in chunk]).sum(axis=0) for chunk in chunks)
    types = Counter(bid.type for bid in case.bids)
    price = timeline.values(case.wholesale.price)
    lines = {
        "horizon": _periods(case.horizon),
        "network": ", ".join(features),
        "wholesale": f"{_range(price, ',.2f')} {case.currency}/MWh",
        "loads": f"{len(case.loads):,}, with a peak of {np.max(load):,.1f} kW" if case.loads else "none",
        "bids": ", ".join(f"{count:,} {name}" for name, count in types.most_common()) or "none",
    }
    return lines | {name: f"{len(items):,}" for name in ("sites", "curves") if (items := getattr(case, name, None))}


def of_result(result: Result) -> Summary:
    every = by_point(result)
    points = {point: each for point, each in every.items() if point.connection} or every
    lines = {
        "method": f"{result.method}, {_count(result.rounds, 'round', 'rounds')} in {result.seconds:.2f} s",
        "horizon": _periods(result.horizon),
        "size": f"{_count(len(result.buses), 'bus', 'buses')}, {_count(len(result.bids), 'bid', 'bids')}",
        "cost": f"{result.cost:,.2f} {result.currency}",
        "prices": _extremes(points, "price", ",.2f", f"{result.currency}/MWh", "highest"),
        "voltages": _extremes(points, "v_pu", ".3f", "pu", "lowest"),
        "violations": f"{len(result.violations):,}" if result.violations else "none",
        "message": result.message if len(result.message) <= LONGEST_LINE else result.message[:LONGEST_LINE] + "...",
    }
    if words := unserved(result.bids):
        lines["unserved"] = words
    return Summary(f"{_title('Result', result.name)}: {result.status}", lines)


def _extremes(points: dict[Point, PointResult], field: str, form: str, unit: str, end: str) -> str:
    series = {point: numbers for point, each in points.items() if (numbers := getattr(each, field))}
    if not series:
        return "none"
    ends = np.array([(min(numbers), max(numbers)) for numbers in series.values()])
    point = list(series)[ends[:, 1].argmax() if end == "highest" else ends[:, 0].argmin()]
    return f"{_range(ends, form)} {unit}, {end} at {point}"


def _title(kind: str, name: str) -> str:
    return f'{kind} "{name}"' if name else kind


def _periods(horizon: Horizon) -> str:
    periods, start = _count(horizon.periods, "period", "periods"), horizon.start_of(0).isoformat(" ", "minutes")
    return f"{periods} of {horizon.period_minutes} minutes from {start}"


def _range(numbers: np.ndarray, form: str) -> str:
    return " to ".join(dict.fromkeys((f"{numbers.min():{form}}", f"{numbers.max():{form}}")))


def _count(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
