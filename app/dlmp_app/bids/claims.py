"""What bids ask of the register of resources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlmp.bids.base import Bid, by_type
from dlmp.horizon import Timeline


class Claim(NamedTuple):
    """Where a bid is, and the most that it can take and give."""

    id: str
    bus: str
    phases: str | None
    import_kw: float
    export_kw: float


def most_kw(bids: Sequence[Bid], timeline: Timeline) -> list[list[float]]:
    """A list of what each bid can take, and one of what each can give."""
    powers = np.zeros((2, len(bids)))
    for kind, places, batch in by_type(bids, timeline.periods):
        envelope = kind.envelope(batch, timeline)
        powers[:, places] = envelope.max_kw, -envelope.min_kw
    return powers.clip(min=0).tolist()
