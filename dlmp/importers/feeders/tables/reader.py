"""Plain tables of branches, and perhaps of buses, loads, generation and capacitors."""

import math
import posixpath
import re

from dlmp.errors import Fault, InputError, suggestion
from dlmp.importers.feeders.draft import SQRT3, Branch, Bus, Choices, Draft, Shares, fault
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.tables import columns
from dlmp.importers.feeders.tables.columns import Quantity, Sheet
from dlmp.importers.tables.table import Column, key, read_tables
from dlmp.schema.topology import walk
from dlmp.text import shown

LONGEST_ID = 140
"""Two of them make a branch's id."""

_UNKNOWN_FORMAT = (
    "This is not a MATPOWER, pandapower, OpenDSS or GridLAB-D model, nor does it hold a table of branches with the "
    "columns from_bus, to_bus, r_ohm and x_ohm."
)
_GENERATION = re.compile(r"(?<![a-z])(pvs?|solar|gens?|generators?|generation|dgs?)(?![a-z])")
_CAPACITORS = re.compile(r"(?<![a-z])(caps?|capacitors?)(?![a-z])")
_SOURCE_KINDS = ("substation", "slack", "swing", "source", "ref", "reference", "3")
_NEEDS_A_UNIT = {"p", "q", "pd", "qd", "pl", "ql", "load", "demand", "pload", "qload", "ppu", "qpu", "pdpu", "qdpu"}


def read(folder: Folder, names: list[str], choices: Choices) -> Draft:
    draft = Draft()
    branches, others = [], []
    sheets = _sheets(folder, names, draft)
    for sheet in sheets:
        if sheet.table.find(*columns.FROM) and sheet.table.find(*columns.TO):
            branches.append(sheet)
        elif sheet.table.find(*columns.BUS):
            others.append(sheet)
        else:
            draft.warn("Tables with no column of buses are left out", sheet.table.name)
    if not branches:
        raise InputError(f"{_UNKNOWN_FORMAT} {sheets[0].table.describe()}" if len(sheets) == 1 else _UNKNOWN_FORMAT)
    reader = _Reader(draft, choices)
    for sheet in others:
        if sheet.has(columns.KV):
            reader.add_buses(sheet)
    is_listed = bool(draft.buses)
    ends = [reader.add_branches(sheet, may_add_buses=not is_listed) for sheet in branches]
    for sheet in others:
        reader.add_at_buses(sheet, reader.known_buses(sheet.find(columns.BUS)))
    for sheet, to_buses in zip(branches, ends, strict=True):
        reader.add_loads(sheet, to_buses, sign=1)
    reader.settle_source()
    for sheet in branches + others:
        for column in sheet.unread():
            if column.key in _NEEDS_A_UNIT:
                raise sheet.table.error(f"The column {shown(column.header)} needs a unit: kw, mw, kvar or mvar.")
            draft.warn("Columns that are left out", column.header)
    if not draft.loads:
        draft.warn("The tables hold no load. Add a column of kw, or use `dlmp import loads`")
    return draft


def _sheets(folder: Folder, names: list[str], draft: Draft) -> list[Sheet]:
    sheets = []
    for name in names:
        data, label = folder.read(name), posixpath.basename(name) if len(names) > 1 else ""
        if data.lstrip().startswith((b"{", b"<")) and not label:
            raise InputError(f"{_UNKNOWN_FORMAT} A dlmp case needs no import.")
        if label and label.lower().endswith((".md", ".pdf", ".png", ".jpg", ".docx", ".html", ".json")):
            draft.warn("Files that are not tables are left out", label)
            continue
        try:
            tables = read_tables(data, columns.KNOWN)
        except InputError as error:
            places = (", ".join(filter(None, (label and shown(label), place))) for place, _ in error.faults)
            raise InputError(map(Fault, places, (detail for _, detail in error.faults))) from None
        for table in tables:
            table.name = " ".join(filter(None, (label, table.name)))
            sheets.append(Sheet(table))
    if not sheets:
        raise InputError(_UNKNOWN_FORMAT)
    return sheets


class _Reader:
    def __init__(self, draft: Draft, choices: Choices) -> None:
        self._draft, self._choices = draft, choices
        self._v_pu: dict[str, float] = {}
        self._amps: list[tuple[Branch, float]] = []

    def add_buses(self, sheet: Sheet) -> None:
        column = sheet.find(columns.BUS)
        assert column
        for row, (bus, kv) in enumerate(zip(_ids(column), sheet.numbers(columns.KV), strict=True)):
            if bus in self._draft.buses:
                self._draft.warn("Buses that are listed more than once get the sum of their rows' power", bus)
            known = self._draft.buses.setdefault(bus, Bus(kv or 0.0))
            if kv and known.kv and kv != known.kv:
                raise InputError([column.fault(row, f"bus {shown(bus)} is at both {known.kv:g} and {kv:g} kV.")])

    def known_buses(self, column: Column | None, may_add: bool = False) -> list[str]:
        assert column
        buses = _ids(column)
        for row, bus in enumerate(buses):
            if bus not in self._draft.buses and not may_add:
                hint = suggestion(bus, filter(str.isprintable, self._draft.buses))
                raise InputError([column.fault(row, f"{shown(bus)} is not one of the feeder's buses.{hint}")])
            self._draft.buses.setdefault(bus, Bus(0.0))
        return buses

    def add_branches(self, sheet: Sheet, may_add_buses: bool) -> list[str]:
        """Returns the bus at the far end of each row."""
        if not len(sheet.table):
            raise sheet.table.error("The table of branches has a header but no rows.")
        starts, ends = (self.known_buses(sheet.find(names), may_add_buses) for names in (columns.FROM, columns.TO))
        names, states = sheet.find(columns.NAME), sheet.find(columns.CLOSED)
        ids = names.texts() if names else [""] * len(ends)
        closed = states.flags() if states else [None] * len(ends)
        r, x = _ohms(sheet, columns.R, columns.R_PER_KM), _ohms(sheet, columns.X, columns.X_PER_KM)
        ratios, ratings, amps, kv = map(sheet.numbers, (columns.RATIO, columns.RATING, columns.AMPS, columns.KV))
        for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
            branch = Branch(ids[row] or f"{start}-{end}", start, end, complex(r[row], x[row]), ratios[row] or 1.0)
            branch.rating_kva, branch.closed = ratings[row] or None, closed[row] is not False
            if branch.ohm.real < 0:
                raise fault(sheet.table.place(row), "the resistance is negative.")
            self._draft.branches.append(branch)
            self._draft.buses[end].kv = self._draft.buses[end].kv or kv[row] or 0.0
            if (limit := amps[row]) and not branch.rating_kva:
                self._amps.append((branch, limit))
        return ends

    def add_at_buses(self, sheet: Sheet, ids: list[str]) -> None:
        """A table's name says whether its power is load, generation or that of capacitors."""
        name, buses = sheet.table.name.lower(), [self._draft.buses[id] for id in ids]
        is_capacitors = _CAPACITORS.search(name) and not sheet.has(columns.KW)
        for quantity, unit in (
            (columns.SHUNT_KW, 1),
            (columns.SHUNT_KVAR, 1j),
            (columns.KVAR if is_capacitors and sheet.has(columns.KVAR) else columns.CAPACITOR, -1j),
        ):
            for bus, size in zip(buses, sheet.numbers(quantity), strict=True):
                bus.shunt_kva += unit * (size or 0.0)
        fields = {"v_min_pu": columns.V_MIN, "v_max_pu": columns.V_MAX, "x": columns.MAP_X, "y": columns.MAP_Y}
        for field, quantity in fields.items():
            for bus, value in zip(buses, sheet.numbers(quantity), strict=True):
                if value is not None:
                    setattr(bus, field, value)
        self._v_pu |= {id: v_pu for id, v_pu in zip(ids, sheet.numbers(columns.V_SET), strict=True) if v_pu}
        if kinds := sheet.find(columns.KIND):
            self._add_sources(ids, [key(cell) in _SOURCE_KINDS for cell in kinds.cells])
        if flags := sheet.find(columns.SOURCE):
            self._add_sources(ids, flags.flags())
        if is_capacitors:
            self._draft.warn("Capacitors are fixed, and always connected", sheet.table.name)
        elif _GENERATION.search(name) and "load" not in name:
            before = len(self._draft.loads)
            self.add_loads(sheet, ids, sign=-1)
            given = [load.kva for load in self._draft.loads[before:]]
            self._draft.warn("Generation becomes negative loads, fixed at the power given", sheet.table.name, kva=given)
        else:
            self.add_loads(sheet, ids, sign=1)

    def _add_sources(self, ids: list[str], flags: list[bool] | list[bool | None]) -> None:
        self._draft.sources |= {id: 1.0 for id, is_source in zip(ids, flags, strict=True) if is_source}

    def add_loads(self, sheet: Sheet, buses: list[str], sign: int) -> None:
        kw, kvar, z, i = map(sheet.numbers, (columns.KW, columns.KVAR, columns.IMPEDANCE_SHARE, columns.CURRENT_SHARE))
        # Beside a branch, a bare kVA would be its rating.
        is_by_size = not sheet.has(columns.KW) and not sheet.table.find(*columns.FROM)
        kva = sheet.numbers(columns.KVA) if is_by_size else [None] * len(buses)
        column = sheet.find(columns.POWER_FACTOR)
        factors = column.numbers() if column else [None] * len(buses)
        for row, bus in enumerate(buses):
            factor = factors[row] or (self._choices.power_factor if sign > 0 else 1.0)
            if factor is not None and not 0 < factor <= 1:
                raise fault(sheet.table.place(row), "the power factor should be above 0 and at most 1.")
            if kva[row] and factor is None:
                raise fault(sheet.table.place(row), "a load in kVA needs a column power_factor, or --power-factor.")
            real, reactive = kw[row] or (kva[row] or 0.0) * (factor or 1.0), kvar[row]
            if reactive is None and real and factor is None:
                self._draft.warn("Loads with no kvar or power factor draw no reactive power; see --power-factor", bus)
            reactive = real * math.tan(math.acos(factor or 1.0)) if reactive is None else reactive
            name = f"load {bus}" if sign > 0 else f"generation {bus}"
            self._draft.add_load(name, bus, sign * complex(real, reactive), Shares(z[row] or 0.0, i[row] or 0.0))

    def settle_source(self) -> None:
        draft, wanted = self._draft, self._choices.substation
        if not draft.sources and wanted is None:
            closed = [branch for branch in draft.branches if branch.closed]
            fed = {branch.to_bus for branch in closed}
            tops = list(dict.fromkeys(branch.from_bus for branch in closed if branch.from_bus not in fed))
            if len(tops) != 1:
                raise InputError("The tables do not show which bus is the substation. Name it with --substation.")
            draft.warn("The substation is taken to be the one bus that no branch leads to", tops[0])
            wanted = tops[0]
        if not draft.sources:
            draft.sources = {bus: 1.0 for bus in draft.buses if bus.casefold() == (wanted or "").casefold()}
        draft.sources = {bus: self._v_pu.get(bus, 1.0) for bus in draft.sources}
        self._settle_voltages()
        for branch, amps in self._amps:
            branch.rating_kva = SQRT3 * draft.buses[branch.to_bus].kv * amps

    def _settle_voltages(self) -> None:
        """A bus with no voltage is at that of the bus that feeds it."""
        buses = self._draft.buses
        usual = self._choices.kv or next((bus.kv for bus in buses.values() if bus.kv), None)
        if usual is None:
            raise InputError("The tables give no voltage. Add a column kv to the buses, or give --kv.")
        for id, bus in buses.items():
            if not bus.kv and self._choices.kv is None:
                self._draft.warn(
                    "Buses with no kv take that of the bus that feeds them, or else the first one given", id
                )
        for source in self._draft.sources:
            buses[source].kv = buses[source].kv or usual
        for _, up, down in walk(self._draft.branches, *self._draft.sources):
            buses[down].kv = buses[down].kv or buses[up].kv
        for bus in buses.values():
            bus.kv = bus.kv or usual


def _ids(column: Column) -> list[str]:
    def check(cell: str) -> None:
        if len(cell) > LONGEST_ID or re.search(r"[\x00-\x1f\x7f]", cell):
            raise ValueError("is too long for a bus's name, or holds a tab or a line break")

    column.read(check, required=True)
    # A spreadsheet may have written bus 7 as 7.0.
    return [re.sub(r"^([0-9]+)[.,]0$", r"\1", text.replace("\xa0", " ")) for text in column.texts()]


def _ohms(sheet: Sheet, whole: Quantity, per_km: Quantity) -> list[float]:
    if sheet.has(whole):
        return [ohm or 0.0 for ohm in sheet.numbers(whole, required=True)]
    if not sheet.has(per_km) or not sheet.has(columns.LENGTH):
        name = whole.stems[0]
        raise sheet.table.error(
            f"The branches need a column {name}_ohm, or {name}_ohm_per_km with length_km. The header must name the "
            f"unit, as ohms and per unit look alike. {sheet.table.describe()}"
        )
    pairs = zip(sheet.numbers(per_km, required=True), sheet.numbers(columns.LENGTH, required=True), strict=True)
    return [(ohm or 0.0) * (km or 0.0) for ohm, km in pairs]
