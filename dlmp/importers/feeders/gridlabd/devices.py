"""Says how much power is lost with the objects of GridLAB-D's other modules, which only a simulation can run."""

from collections import defaultdict
from contextlib import suppress

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Draft, figure, quoted
from dlmp.importers.feeders.gridlabd.objects import Object

_APPLIANCE = ("installed_power", "kW")
_RATINGS = {
    "ZIPload": [("base_power", "kW")],
    "waterheater": [("heating_element_capacity", "kW")],
    "evcharger_det": [("maximum_charge_rate", "W")],
    "inverter": [("P_Out", "W"), ("rated_power", "W")],
    "inverter_dyn": [("Pref", "W"), ("rated_power", "W")],
    "solar": [("rated_power", "W"), ("Rated_kVA", "kW")],
    "battery": [("rated_power", "W"), ("P_Max", "W")],
    "diesel_dg": [("Rated_VA", "W")],
    "windturb_dg": [("Rated_VA", "W")],
    "motor": [("base_power", "W")],
    **{kind: [_APPLIANCE] for kind in ("lights", "plugload", "microwave", "range", "dryer", "dishwasher", "evcharger")},
    "house": [],
    "office": [],
}
"""For each class that draws or gives power, the properties that may state its size, with their default units."""
_KW_PER_HOUSE = 1, 5
"""From the mean of a mild day to a peak with the heating or cooling on."""
_SILENT = ("recorder", "collector", "dump", "assert", "climate", "csv_reader", "histogram", "fault_check")


def list_left_out(draft: Draft, items: list[Object]) -> None:
    by_kind = defaultdict(list)
    for item in items:
        by_kind[item.kind].append(item)
    for kind, group in by_kind.items():
        if kind in _RATINGS:
            names = quoted(*(item.name for item in group), most=3)
            draft.warn(f"The power of {len(group):,} objects of the class {kind} is left out ({_size(group)}): {names}")
        elif kind.endswith(_SILENT):
            draft.warn("Objects that only record or check values are left out", kind)
        else:
            draft.warn("Objects of these classes are left out, with any power that they draw", f"{len(group)} {kind}")


def _size(group: list[Object]) -> str:
    if group[0].kind == "house":
        low, high = (len(group) * kw for kw in _KW_PER_HOUSE)
        return (
            f"the model does not state it; at {_KW_PER_HOUSE[0]} to {_KW_PER_HOUSE[1]} kW each, {low:,} to {high:,} kW"
        )
    sizes = [size for item in group if (size := _stated_kw(item))]
    if not sizes:
        return "the model does not state their size"
    unstated = f", and {len(group) - len(sizes):,} of no stated size" if len(sizes) < len(group) else ""
    return f"{figure(sum(sizes))} kW as stated{unstated}"


def _stated_kw(item: Object) -> float:
    for name, unit in _RATINGS[item.kind]:
        with suppress(InputError):
            if size := abs(item.number(name, unit)):
                return size if unit == "kW" else size / 1000
    return 0.0
