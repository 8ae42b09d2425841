"""The names that a feeder's tables may give their columns, and the units in those names."""

from collections.abc import Iterable
from typing import NamedTuple

from dlmp.importers.tables.table import Column, Table, key
from dlmp.text import shown

BUS = ("bus", "bus_id", "node", "node_id", "bus_no", "bus_number", "bus_i", "bus_name", "id", "name")
NAME = ("id", "name", "branch", "branch_id", "line", "line_id", "branch_no", "line_no")
FROM = ("from_bus", "from", "from_node", "fbus", "bus1", "sending_bus", "sending_node", "sending_end", "start")
TO = ("to_bus", "to", "to_node", "tbus", "bus2", "receiving_bus", "receiving_node", "receiving_end", "end")
CLOSED = ("closed", "status", "in_service")
KIND = ("type", "bus_type")
SOURCE = ("substation", "slack", "source")
POWER_FACTOR = ("power_factor", "pf", "cos_phi")


class Quantity(NamedTuple):
    """A header is one of the stems followed by one of the units: "r_ohm", "R (Ω)", "Load [MW]"."""

    stems: tuple[str, ...]
    units: dict[str, float]
    """Each unit's size in that of the case."""

    def names(self) -> dict[str, float]:
        return {key(stem + unit): size for stem in self.stems for unit, size in self.units.items() if stem + unit}


_MILE_KM, _FOOT_KM = 1.609344, 0.0003048
_KM = {"km": 1.0, "m": 0.001, "mi": _MILE_KM, "mile": _MILE_KM, "miles": _MILE_KM, "ft": _FOOT_KM, "kft": 0.3048}
_OHM = dict.fromkeys(("ohm", "ohms", "Ω"), 1.0)
_OHM_PER_KM = {f"{ohm}{per}{unit}": 1 / km for ohm in _OHM for per in ("per", "/") for unit, km in _KM.items()}
_KW, _KVAR, _KVA = {"kw": 1.0, "mw": 1e3}, {"kvar": 1.0, "mvar": 1e3}, {"kva": 1.0, "mva": 1e3}
_PU = {"": 1.0, "pu": 1.0}
_SIZES = ("", "load", "demand", "peak", "nameplate", "size")

R, X = Quantity(("r", "resistance"), _OHM), Quantity(("x", "reactance"), _OHM)
R_PER_KM, X_PER_KM = Quantity(R.stems, _OHM_PER_KM), Quantity(X.stems, _OHM_PER_KM)
LENGTH = Quantity(("length",), _KM)
RATIO = Quantity(("ratio", "tap"), _PU)
RATING = Quantity(("rating", "limit", "max", "capacity", "s_max"), _KVA)
AMPS = Quantity(("rating", "ampacity", "max_i", "i_max", "max_current"), {"a": 1.0, "amps": 1.0, "ka": 1e3})
KV = Quantity(("", "base", "vn", "v_nom", "nominal", "voltage", "nominal_voltage"), {"kv": 1.0})
V_MIN, V_MAX = Quantity(("v_min", "min_vm"), _PU), Quantity(("v_max", "max_vm"), _PU)
V_SET = Quantity(("v", "vm", "v_set", "voltage"), {"pu": 1.0})
KW = Quantity((*_SIZES, "p", "pd", "pl", "p_load", "load_p", "active_power", "real_power"), _KW)
KVAR = Quantity((*_SIZES, "q", "qd", "ql", "q_load", "load_q", "reactive_power"), _KVAR)
KVA = Quantity((*_SIZES, "s"), _KVA)
SHUNT_KW, SHUNT_KVAR, CAPACITOR = (
    Quantity(("shunt",), _KW),
    Quantity(("shunt",), _KVAR),
    Quantity(("capacitor",), _KVAR),
)
IMPEDANCE_SHARE, CURRENT_SHARE = Quantity(("impedance_share",), _PU), Quantity(("current_share",), _PU)
MAP_X, MAP_Y = Quantity(("x", "longitude", "lon"), {"": 1.0}), Quantity(("y", "latitude", "lat"), {"": 1.0})

KNOWN = [*BUS, *FROM, *TO, *(name for quantity in (R, X, KV, KW, KVAR, KVA) for name in quantity.names())]


class Sheet:
    """A table that remembers which of its columns were read."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._read: set[Column] = set()

    def find(self, names: Iterable[str]) -> Column | None:
        if column := self.table.find(*names):
            self._read.add(column)
        return column

    def numbers(self, quantity: Quantity, *, required: bool = False) -> list[float | None]:
        """All None if there is no such column. `required` is about the cells of one that is there."""
        sizes = quantity.names()
        columns = [column for column in self.table.columns if column.key in sizes]
        if len(columns) > 1:
            raise self.table.error(f"{shown(columns[0].header)} and {shown(columns[1].header)} say the same. Keep one.")
        if not columns:
            return [None] * len(self.table)
        self._read.add(columns[0])
        return [number and number * sizes[columns[0].key] for number in columns[0].numbers(required=required)]

    def has(self, quantity: Quantity) -> bool:
        return any(column.key in quantity.names() for column in self.table.columns)

    def unread(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self._read and any(column.cells)]
