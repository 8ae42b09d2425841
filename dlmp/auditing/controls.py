"""What the DSO sets at no cost: the substation's voltage and the tap changers' ratios."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from dlmp.arrays import Floats
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.findings import PLACES_NAMED, ROUNDING
from dlmp.auditing.layout import rows_of, substation_row
from dlmp.errors import Fault, listing
from dlmp.schema.result import Result


class Controls:
    """As published, but within their ranges. The continuous ones are the substation, then each tap with no steps."""

    def __init__(self, circuit: Circuit, result: Result) -> None:
        wiring, source = circuit.wiring, circuit.case.network.substation
        self._source, self._substation = source, substation_row(result)
        changers = [(b, pairs) for b, pairs in zip(wiring.branches, wiring.pairs_of, strict=True) if b.ratio_min]
        self._rows = rows_of(result, "branches", [branch.id for branch, _ in changers])
        self._changers = [branch for branch, _ in changers]
        self.source_pu = np.clip(result.substation.v_pu, source.v_min_pu, source.v_max_pu)
        self.ratios = np.tile(wiring.ratio, (len(self.source_pu), 1))
        """For each period and pair of windings."""
        # How far each continuous control could fall and rise, in squared voltage.
        room = [(self.source_pu**2 - source.v_min_pu**2, source.v_max_pu**2 - self.source_pu**2)]
        self._named: list[tuple[int, int]] = []
        moved: list[range] = []
        for row, ((branch, pairs), given) in enumerate(zip(changers, self._rows.items, strict=True)):
            self.ratios[:, pairs] = np.clip(given.ratio, branch.ratio_min, branch.ratio_max).T
            for winding in () if branch.ratio_step else range(1 if branch.ganged else len(pairs)):
                ratio = self.ratios[:, pairs[winding]]
                room.append((2 * np.log(branch.ratio_max / ratio), 2 * np.log(ratio / branch.ratio_min)))
                moved.append(pairs if branch.ganged else pairs[winding : winding + 1])
                self._named.append((row, winding))
        self.room_below, self.room_above = np.array(room).transpose(1, 2, 0)
        self.taps = sparse.lil_matrix((len(moved), len(wiring.pairs)))
        for tap, pairs in enumerate(moved):
            self.taps[tap, list(pairs)] = 1
        self.taps = self.taps.tocsr()

    def notes(self) -> list[str]:
        stepped = listing(f'"{branch.id}"' for branch in self._changers if branch.ratio_step)
        note = f"The prices are checked at the published steps of {stepped}, but not that no other steps cost less."
        return [note] if stepped else []

    def range_faults(self) -> Iterator[Fault]:
        low, high, v_pu = self._source.v_min_pu, self._source.v_max_pu, self._substation.table("v_pu")
        yield from self._substation.faults(
            "v_pu",
            np.maximum(low - v_pu, v_pu - high) - ROUNDING,
            lambda at: f"`v_pu` is {v_pu[at]:.7g}, outside its range of {low:g} to {high:g}.",
        )
        yield from islice(self._ratio_faults(), 2 * PLACES_NAMED)

    def waste_faults(self, gains: Floats, excess: Floats) -> Iterator[Fault]:
        """Both have a row per continuous control. A gain is positive where raising the voltage would cost less."""
        yield from self._substation.faults(
            "v_pu", excess[:1], lambda at: f"a {'higher' if gains[at] > 0 else 'lower'} voltage would cost less."
        )
        for tap, t in np.argwhere(~(excess[1:] <= 0))[:PLACES_NAMED].tolist():
            row, winding = self._named[tap]
            detail = f"a {'lower' if gains[1 + tap, t] > 0 else 'higher'} ratio would cost less."
            yield self._rows.fault(f"ratio/{winding}", (row, t), detail)

    def _ratio_faults(self) -> Iterator[Fault]:
        for row, (branch, given) in enumerate(zip(self._changers, self._rows.items, strict=True)):
            ratio, low, high, step = np.array(given.ratio), branch.ratio_min or 0, branch.ratio_max, branch.ratio_step
            rules = {f"outside its range of {low:g} to {high:g}": np.clip(ratio, low, high)}
            if step:
                rules[f"which is not {low:g} plus whole steps of {step:g}"] = (
                    low + np.round((ratio - low) / step) * step
                )
            if branch.ganged:
                rules["unlike the first of the windings that it is ganged with"] = ratio[:1]
            for problem, allowed in rules.items():
                for winding, t in np.argwhere(np.abs(ratio - allowed) > ROUNDING / 10)[:1].tolist():
                    detail = f"`ratio` is {ratio[winding, t]:.8g}, {problem}."
                    yield self._rows.fault(f"ratio/{winding}", (row, t), detail)
