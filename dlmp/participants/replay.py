"""A live agent's last demand curves, standing in for it when its run is cleared again."""

from collections import defaultdict
from collections.abc import Sequence

from dlmp.arrays import Floats
from dlmp.horizon import Timeline
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.schema.market import AgentCurve


class Replay:
    """A `Participant` that always answers with the same line."""

    def __init__(self, curves: Sequence[AgentCurve], timeline: Timeline) -> None:
        self.agent, self.points = curves[0].agent, [curve.point for curve in curves]
        fields = AgentCurve.model_fields.keys() - {"agent", "bus", "phases"}
        self._line = {name: timeline.table([getattr(curve, name) for curve in curves]) for name in fields}

    def post(self, posting: Posting) -> None:
        self._posting = posting

    def answer(self) -> Curves:
        line, posting = self._line, self._posting
        rise, reactive_rise = posting.price - line["price"], posting.reactive_price - line["reactive_price"]
        pp, pq, qq = line["slope_pp"], line["slope_pq"], line["slope_qq"]
        kw, kvar = line["kw"] - pp * rise - pq * reactive_rise, line["kvar"] - pq * rise - qq * reactive_rise
        held = Curves.held(kw, kvar)
        return held._replace(slope_pp=pp, slope_pq=pq, slope_qq=qq) if posting.proximal else held

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        return Outcome()


def replays(curves: Sequence[AgentCurve], timeline: Timeline) -> list[Replay]:
    by_agent = defaultdict(list)
    for curve in curves:
        by_agent[curve.agent].append(curve)
    return [Replay(own, timeline) for own in by_agent.values()]
