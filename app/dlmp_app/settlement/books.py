"""Settles a result: each party pays the prices at its bus, the DSO pays the wholesale bill and keeps the rest."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp_app.settlement.money import Charge, decimal
from dlmp_app.settlement.positions import Holding, Holdings, Supply


class Line(NamedTuple):
    holder: Holding
    kwh: float
    kvarh: float
    charge: Charge


@dataclass(frozen=True)
class Books:
    lines: list[Line]
    loads: Charge
    wholesale: Charge

    def totals(self) -> dict[str, Any]:
        """The fields of a `Settlement` that are sums. None is rounded again, so they balance exactly."""
        accounts: dict[str, Charge] = defaultdict(Charge)
        for line in self.lines:
            accounts[line.holder.account] = accounts[line.holder.account].plus(line.charge)
        total = sum(charge.total for charge in accounts.values())
        return {
            "total": decimal(total),
            "accounts": [{"account": name, **_amounts(charge)} for name, charge in sorted(accounts.items())],
            "loads": _amounts(self.loads),
            "wholesale": _amounts(self.wholesale),
            "surplus": decimal(total + self.loads.total - self.wholesale.total),
        }


NO_BOOKS = Books([], Charge(), Charge())
"""Those of a cancelled market."""


def settle(case: Case, prices: Floats, holdings: Holdings, supply: Supply) -> Books:
    """Charges these quantities at the real and reactive `prices`, which are by bus in the case's order."""
    hours = case.horizon.hours
    per_kw = prices * hours / 1000
    wholesale = Timeline(case.horizon, case.profiles).table([case.wholesale.price, case.wholesale.reactive_price])
    position = {bus.id: index for index, bus in enumerate(case.network.buses)}
    buses = [position[holder.bus] for holder in holdings.holders]
    amounts = np.einsum("kht,kht->hk", holdings.power, per_kw[:, buses]).tolist()
    energies = (holdings.power.sum(axis=2).T * hours).tolist()
    return Books(
        lines=[
            Line(holder, kwh, kvarh, Charge.rounded(*amount))
            for holder, (kwh, kvarh), amount in zip(holdings.holders, energies, amounts, strict=True)
        ],
        loads=Charge.rounded(*(supply.loads * per_kw).sum(axis=(1, 2)).tolist()),
        wholesale=Charge.rounded(*(supply.substation * wholesale * hours / 1000).sum(axis=1).tolist()),
    )


def _amounts(charge: Charge) -> dict[str, str]:
    return dict(zip(("real_payment", "reactive_payment", "total"), charge.texts(), strict=True))
