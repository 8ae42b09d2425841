"""An agent's registered ranges, as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import points_at


class Ranges:
    """Each array has a row per point and one column, so that it broadcasts over periods."""

    def __init__(self, registered: Sequence[dict[str, Any]]) -> None:
        self.points = points_at(registered)
        self.low, self.high = (
            {unit: np.array([[entry[f"{end}_{unit}"]] for entry in registered], float) for unit in ("kw", "kvar")}
            for end in ("min", "max")
        )
        self.size: Floats = np.abs([*self.low.values(), *self.high.values()]).max(axis=0)
