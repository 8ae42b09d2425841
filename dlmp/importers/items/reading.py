"""Tables of bids and of loads: a row for each, and a column for each field."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

from dlmp.bids import BID_TYPES
from dlmp.bids.quantities import quantity_of
from dlmp.bids.site import CARRIED
from dlmp.errors import Fault, InputError, listing
from dlmp.importers.items.fields import columns_by_field, forms_of, read_field
from dlmp.importers.items.phases import connection_at
from dlmp.importers.items.stays import read_stays
from dlmp.importers.tables.reading import Context
from dlmp.importers.tables.table import Column, Table, key, read_tables
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.checks import series_fields
from dlmp.schema.market import Load
from dlmp.text import shown

Part = Literal["bids", "loads"]

_FORMS = {"bids": forms_of(BID_TYPES.values()), "loads": forms_of([Load])}
_FORMS["bids"] |= {"site": "text", **dict.fromkeys(CARRIED, "series")}
_TYPE_NAMES = {key(spelling): name for name, kind in BID_TYPES.items() for spelling in (name, f"{name}s", kind.label)}
_STAYS = dict.fromkeys(
    (times[0], times[1])
    for kind in BID_TYPES.values()
    if len(times := [name for name, form in forms_of([kind]).items() if form == "time"]) == 2
)
"""A type's two times are the start and the end of a stay."""
_UNSHAPED = {"charge_kw", "discharge_kw", "use_kw", "gain_kw"}
"""A `profile` column could mean any of these, or a heat pump's weather, so it is not guessed."""


def with_items(part: Part, data: bytes, case: Case, context: Context, *, replace_all: bool = False) -> Case:
    rows = Rows(data, part, case.profiles, context)
    if not rows.documents:
        raise InputError(f"The table has a header but no {part}.")
    rows.match_buses(case.network.connections())
    if part == "loads":
        name_by_bus(rows.documents)
    ids = {document.get("id") for document in rows.documents}
    kept = [] if replace_all else [item for item in getattr(case, part) if item.id not in ids]
    if not replace_all and (replaced := [shown(item.id) for item in getattr(case, part) if item.id in ids]):
        context.warn(f"These {part} replace the case's own of the same id: {listing(replaced, most=6)}.")
    changes: dict[str, Any] = {part: kept + rows.documents}
    if part == "bids" and (rows.sites or case.sites):
        named = {bid.site for bid in kept} | {bid.get("site") for bid in rows.documents}
        named -= {site["id"] for site in rows.sites}
        changes["sites"] = [*rows.sites, *(site for site in case.sites if site.id in named)]
    with rows.faults_placed(offset=len(kept)):
        return case.model_copy(update=changes)


def name_by_bus(loads: list[dict[str, Any]]) -> None:
    """If none has an id."""
    counts: Counter[str] = Counter()
    for load in () if any("id" in load for load in loads) else loads:
        name = f"load-{load.get('bus', '')}" + (f"-{load['phases']}" if load.get("phases", "abc") != "abc" else "")
        counts[name] += 1
        load["id"] = name if counts[name] == 1 else f"{name} ({counts[name]})"


class Rows:
    """A file's bids or loads as the JSON of a case would give them, not yet validated."""

    def __init__(
        self, data: bytes, part: Part, profiles: Collection[str], context: Context, encoding: str | None = None
    ) -> None:
        self._part, self._profiles, self._context = part, profiles, context
        self.documents: list[dict[str, Any]] = []
        self.sites: list[dict[str, Any]] = []
        self._site_rows: list[int] = []
        self._sheets: list[tuple[int, Table, dict[str, Column]]] = []
        known = [*_FORMS[part], *context.given.columns.values()]
        context.reading.currency = context.currency if part == "bids" else None
        with collector_paused():
            for table in self._chosen(read_tables(data, known, encoding)):
                if not (table.find("bus", "node", "bus id") or "bus" in context.given.columns | context.given.fill):
                    way_out = "Add one, name it with --column bus=HEADER, or give --fill bus=ID."
                    raise table.error(f'There is no column "bus". {table.describe()} {way_out}')
                columns = columns_by_field(table, _FORMS[part], context)
                self._sheets.append((len(self.documents), table, columns))
                self.documents += self._read(table, columns)
        with self.faults_placed():
            self._take_sites()

    def _take_sites(self) -> None:
        """A site's limits may stand in any of its bids' rows."""
        by_id: dict[str, dict[str, Any]] = {}
        for row, bid in enumerate(self.documents):
            for column in sorted(CARRIED.keys() & bid.keys()):
                at, limit = f"/bids/{row}/{column}", bid.pop(column)
                if "site" not in bid:
                    raise InputError([Fault(at, 'is a limit of no site. Name the site in the column "site".')])
                if bid["site"] not in by_id:
                    self._site_rows.append(row)
                if by_id.setdefault(bid["site"], {"id": bid["site"]}).setdefault(CARRIED[column], limit) != limit:
                    raise InputError([Fault(at, f"differs from an earlier row's for the site {shown(bid['site'])}.")])
        self.sites = list(by_id.values())

    def match_buses(self, buses: Mapping[str, Collection[str]]) -> None:
        """Undoes the 12.0 that a column of floats makes of bus 12, and settles L1 by each bus's connections."""
        for document in self.documents:
            bus = document.get("bus", "")
            if bus not in buses and (whole := re.fullmatch(r"(\d+)[.,]0{1,2}", bus)) and whole[1] in buses:
                bus = document["bus"] = whole[1]
            if "phases" in document:
                document["phases"] = connection_at(document["phases"], buses.get(bus, ()))

    def placed(self, text: str, offset: int = 0) -> str:
        """Turns pointers such as /bids/3/kva into rows and columns. `offset` items stand before the table's."""

        def place(pointer: re.Match[str]) -> str:
            index = int(pointer[1]) - offset
            first, table, columns = next(sheet for sheet in reversed(self._sheets) if sheet[0] <= index)
            column = columns.get(pointer[2])
            return (column or table).place(index - first)

        if (site := re.match(r"/sites/(\d+)/(\w+)", text)) and int(site[1]) < len(self.sites):
            text = f"/bids/{offset + self._site_rows[int(site[1])]}/site_{site[2]}"
        return re.sub(rf"(?:^|(?<=first used at ))/{self._part}/(\d+)(?:/([^/]+).*)?", place, text)

    @contextmanager
    def faults_placed(self, offset: int = 0) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                Fault(self.placed(at, offset), self.placed(detail.replace("an unknown field", "not its field"), offset))
                for at, detail in error.faults
            ) from None

    def _chosen(self, tables: list[Table]) -> list[Table]:
        """In a workbook, the sheets that have buses and are not named as something else."""
        other_names = {
            "buses",
            "branches",
            "profiles",
            *(("loads",) if self._part == "bids" else ("bids", *_TYPE_NAMES)),
        }
        chosen = [it for it in tables if it.find("bus", "node", "bus id") and _sheet_key(it) not in other_names]
        if self._part == "loads":
            chosen = [it for it in chosen if _sheet_key(it) == "loads"] or chosen
        chosen = chosen or tables[:1]
        if others := [shown(table.name) for table in tables if table not in chosen]:
            self._context.warn(f"Left out, as not {self._part}: {listing(others)}.")
        return chosen

    def _read(self, table: Table, columns: dict[str, Column]) -> list[dict[str, Any]]:
        forms = _FORMS[self._part]
        values = {
            name: read_field(column, name, forms.get(name, "text"), self._profiles, self._context)
            for name, column in columns.items()
        }
        if self._context.reading.layout == "charging log":
            values.setdefault("id", [f"ev-{number}" for number in table.row_numbers])
            values.setdefault("kva", values.get("max_kw", [None] * len(table)))
        for start, end in _STAYS:
            if start in columns and end in columns:
                values[start], values[end] = read_stays(columns[start], columns[end], self._context)
        documents = [
            {name: value for name, value in zip(values, row, strict=True) if value is not None}
            for row in zip(*values.values(), strict=True)
        ]
        if len(documents) > 1 and key(documents[-1].get("id", "")) in ("total", "totals", "sum"):
            raise InputError([columns["id"].fault(len(table) - 1, "seems to be a row of totals. Delete or rename it.")])
        for row, document in enumerate(documents):
            if self._part == "bids":
                _set_type(document, table, row)
            if "profile" in document:
                _apply_profile(document, columns["profile"], row)
        return documents


def _sheet_key(table: Table) -> str:
    return key(table.name.rpartition("/")[2].removesuffix(".csv"))


def _set_type(document: dict[str, Any], table: Table, row: int) -> None:
    """By its own cell, else by the sheet's name, else by the one type that has its fields."""
    if "type" in document:
        if document["type"] not in BID_TYPES:
            document["type"] = _TYPE_NAMES.get(key(document["type"]), document["type"])
        return
    given = document.keys() - {"profile"}
    fitting = [name for name, model in BID_TYPES.items() if given <= model.model_fields.keys()]
    if name := _TYPE_NAMES.get(_sheet_key(table)) or (fitting[0] if len(fitting) == 1 else None):
        document["type"] = name


def _apply_profile(document: dict[str, Any], column: Column, row: int) -> None:
    name = document.pop("profile")
    model = BID_TYPES.get(document.get("type", ""), Load)
    shaped = [field for field in series_fields(model) if quantity_of(field) == "power" and field in document]
    if not shaped or not _UNSHAPED.isdisjoint(shaped) or any(type(document[field]) is not float for field in shaped):
        detail = (
            "needs a power, given as a plain number, that may vary by period. Name the profile in its field's cell."
        )
        raise InputError([column.fault(row, f"{shown(name)} {detail}")])
    document.update({field: {"profile": name, "scale": document[field]} for field in shaped})
