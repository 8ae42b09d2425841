"""What a device was last scheduled to do, from which its bid for the next market takes its state."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

HOUR = timedelta(hours=1)
LONGEST_STAY = timedelta(days=7)
"""What a device drew longer ago is not looked up."""

Progress = Callable[[float], float]
"""Grows with the hours into a period as a state moves over it, from 0."""


class Track(NamedTuple):
    """One bid in one published market."""

    start: datetime
    step: timedelta
    bid: Mapping[str, Any]
    """Empty if it is no longer stored."""
    schedule: Mapping[str, Any]

    @property
    def end(self) -> datetime:
        return self.start + self.step * len(self.schedule["kw"])


class Past:
    def __init__(self, tracks: Sequence[Track] = ()) -> None:
        """The last to be published comes first."""
        self._tracks = tracks

    def planned(self, state: str, initial: str, moment: datetime, progress: Progress = float) -> float | None:
        """A state of the schedule that leads up to a moment. `initial` is the bid's field for its first value."""
        for track in self._tracks:
            if state in track.schedule and track.start < moment <= track.end:
                values = [track.bid.get(initial, track.schedule[state][0]), *track.schedule[state]]
                period, into = divmod(moment - track.start, track.step)
                if not into:
                    return values[period]
                share = progress(into / HOUR) / progress(track.step / HOUR)
                return values[period] + share * (values[period + 1] - values[period])
        return None

    def reached(self, state: str, initial: str, moment: datetime, progress: Progress = float) -> float | None:
        """As `planned`. Failing that, what a schedule starts from then, or where the one before it ended."""
        if (value := self.planned(state, initial, moment, progress)) is not None:
            return value
        tracks = [track for track in self._tracks if state in track.schedule]
        if starting := [track for track in tracks if track.start == moment and initial in track.bid]:
            return starting[0].bid[initial]
        last = max((track for track in tracks if track.end < moment), key=lambda track: track.end, default=None)
        return last.schedule[state][-1] if last else None

    def drawn_kwh(self, arrive: datetime, depart: datetime, until: datetime) -> float:
        """Of a stay, up to a moment in it. A period's energy is drawn in the part of it that the stay covers."""
        inner = {edge for track in self._tracks for edge in (track.start, track.end) if arrive < edge < until}
        total = 0.0
        for start, end in pairwise(sorted({arrive, until, *inner})):
            track = next((track for track in self._tracks if track.start <= start < track.end), None)
            if track is None:
                continue
            for period in range((start - track.start) // track.step, -((track.start - end) // track.step)):
                since, till = track.start + period * track.step, track.start + (period + 1) * track.step
                share = (min(till, end) - max(since, start)) / (min(till, depart) - max(since, arrive))
                total += track.schedule["kw"][period] * (track.step / HOUR) * share
        return total
