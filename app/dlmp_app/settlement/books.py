"""Settles a result: each party pays the prices at its bus, the DSO pays the wholesale bill and keeps the rest."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp_app.settlement.money import Charge, decimal, units
from dlmp_app.settlement.positions import Holding, Holdings, Supply


@dataclass(frozen=True)
class Books:
    loads: Charge
    wholesale: Charge
    holders: Sequence[Holding] = ()
    """The rest have an entry for each."""
    kwh: Sequence[float] = ()
    kvarh: Sequence[float] = ()
    real: Sequence[int] = ()
    reactive: Sequence[int] = ()

    def totals(self) -> dict[str, Any]:
        """The fields of a `Settlement` that are sums. None is rounded again, so they balance exactly."""
        real, reactive = Counter[str](), Counter[str]()
        for holder, for_kwh, for_kvarh in zip(self.holders, self.real, self.reactive, strict=True):
            real[holder.account] += for_kwh
            reactive[holder.account] += for_kvarh
        accounts = {name: Charge(real[name], reactive[name]) for name in real}
        total = sum(charge.total for charge in accounts.values())
        return {
            "total": decimal(total),
            "accounts": [{"account": name, **_amounts(charge)} for name, charge in sorted(accounts.items())],
            "loads": _amounts(self.loads),
            "wholesale": _amounts(self.wholesale),
            "surplus": decimal(total + self.loads.total - self.wholesale.total),
        }


NO_BOOKS = Books(Charge(), Charge())
"""Those of a cancelled market."""


def settle(case: Case, points: Iterable[Point], prices: Floats, holdings: Holdings, supply: Supply) -> Books:
    """Charges these quantities at the real and reactive `prices`, which are by point and period."""
    hours = case.horizon.hours
    per_kw = prices * hours / 1000
    wholesale = Timeline(case.horizon, case.profiles).table([case.wholesale.price, case.wholesale.reactive_price])
    row_of = {point: row for row, point in enumerate(points)}
    rows = [row_of[holder.point] for holder in holdings.holders]
    # A connection that only an earlier market had a load on has no price here, and so takes its bus's.
    load_rows = [row_of.get(point, row_of[Point(point.bus)]) for point in supply.loads]
    loads = np.array(list(supply.loads.values())).reshape(len(load_rows), 2, case.horizon.periods)
    real, reactive = np.einsum("kht,kht->kh", holdings.power, per_kw[:, rows]).tolist()
    kwh, kvarh = (holdings.power.sum(axis=2) * hours).tolist()
    return Books(
        holders=holdings.holders,
        kwh=kwh,
        kvarh=kvarh,
        real=list(map(units, real)),
        reactive=list(map(units, reactive)),
        loads=Charge.rounded(*np.einsum("hkt,kht->k", loads, per_kw[:, load_rows]).tolist()),
        wholesale=Charge.rounded(*(supply.substation * wholesale * hours / 1000).sum(axis=1).tolist()),
    )


def _amounts(charge: Charge) -> dict[str, str]:
    return dict(zip(("real_payment", "reactive_payment", "total"), charge.texts(), strict=True))
