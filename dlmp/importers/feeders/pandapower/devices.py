"""Under `--bids`, static generators and storage become devices that answer prices, controllable or not."""

from typing import Any

from dlmp.importers.feeders.draft import Draft, fault
from dlmp.importers.feeders.pandapower.tables import Element

ASSUMED_HOURS = 2
"""How long a battery of unknown capacity lasts at full power, as is usual for those on feeders."""


def is_solar(row: Element) -> bool:
    return any(word in row.text("type").casefold() for word in ("pv", "solar"))


def add_pv(draft: Draft, row: Element, bus: str, given_kva: complex) -> None:
    kva = max(row.number("sn_mva", 0) * 1000, abs(given_kva))
    _add(draft, row, bus, {"type": "pv", "available_kw": given_kva.real, "kva": kva, "reactive": bool(given_kva.imag)})
    draft.warn("PV becomes bids, which follow prices up to their present output", row.id, kva=[-given_kva])


def add_battery(draft: Draft, row: Element, bus: str, drawn_kva: complex) -> bool:
    """False if nothing says how large it is."""
    size = max(row.number("sn_mva", 0) * 1000, abs(drawn_kva))
    charge_kw = max(row.number("max_p_mw", size / 1000) * 1000, 0.0)
    discharge_kw = max(-row.number("min_p_mw", -size / 1000) * 1000, 0.0)
    if not (kw := max(charge_kw, discharge_kw)):
        return False
    if (capacity := row.number("max_e_mwh", 0) * 1000) <= 0:
        capacity = ASSUMED_HOURS * kw
        draft.warn(f"Storage with no `max_e_mwh` is taken to last {ASSUMED_HOURS} hours at full power", row.id)
    if row.optional("soc_percent") is None:
        draft.warn("Storage with no `soc_percent` starts half full", row.id)
    reserve, share = row.number("min_e_mwh", 0) * 1000, row.number("soc_percent", 50) / 100
    if not (0 <= share <= 1 and 0 <= reserve <= capacity):
        raise fault(row.place, "`soc_percent` should be from 0 to 100, and `min_e_mwh` from 0 to `max_e_mwh`.")
    energy = {"capacity_kwh": capacity, "min_kwh": reserve, "initial_kwh": share * capacity}
    power = {"charge_kw": charge_kw, "discharge_kw": discharge_kw, "kva": max(size, kw)}
    _add(draft, row, bus, {"type": "battery", **energy, **power, "reactive": bool(drawn_kva.imag)})
    words = "Storage becomes batteries, which follow prices in place of their set power, 95% efficient each way"
    draft.warn(words, row.id, kva=[drawn_kva])
    return True


def _add(draft: Draft, row: Element, bus: str, fields: dict[str, Any]) -> None:
    draft.bids.append({"id": row.id, "bus": bus, **fields})
    draft.offered.add(row.id)
