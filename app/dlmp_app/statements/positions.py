"""One item's last schedule beside its meter, to plot."""

import numpy as np

from dlmp.arrays import Floats
from dlmp_app.settlement.positions import BidKey
from dlmp_app.statements.feeder import NONE, feeders_of, periods_of
from dlmp_app.statements.lines import Span
from dlmp_app.statements.meters import meters_of, periods_read
from dlmp_app.statements.slices import Slices
from dlmp_app.statements.sources import Sources


def schedule_and_meter(sources: Sources, span: Span, bid: BidKey) -> tuple[Floats, Floats, Floats]:
    """The edges of slices, in seconds since 1970, and each slice's scheduled and metered kW. NaN is none."""
    markets, readings = sources.markets(span), sources.readings(span)
    slices = Slices(span, (), [*map(periods_of, markets), *map(periods_read, readings)])
    feeders = feeders_of(sources, markets, slices)
    scheduled, metered = np.full((2, slices.count), np.nan)
    for feeder, meters in meters_of(sources, feeders, readings, slices).items():
        np.copyto(scheduled, feeder.power[0, feeder.row(bid)], where=feeder.source[feeder.row(bid)] != NONE)
        if meter := meters.get(bid):
            np.copyto(metered, meter.power[0], where=meter.is_used)
    edges = span.start.timestamp() + 3600 * np.r_[0, slices.hours.cumsum()]
    return edges if markets else edges[:0], scheduled, metered
