"""Resources sent as a table: a row for each, and a column for each field."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from dlmp.errors import Fault, InputError
from dlmp.importers.items.fields import Form, columns_by_field, read_field
from dlmp.importers.tables.reading import Context, Overrides
from dlmp.importers.tables.table import read_table
from dlmp_app.http.uploads import check_table_size
from dlmp_app.resources.models import MOST_AT_ONCE, NewResource
from dlmp_app.settings import Settings

DESCRIPTION = "a row for each resource and a column for each field."
EXAMPLE = "id,network_id,bus,max_import_kw,max_export_kw,meter\nbattery,net_65b3f0c1a2d4e1b7a94c2d0,2,5,5,M-1042\n"

_FORMS: dict[str, Form] = {name: "number" if name.endswith("_kw") else "text" for name in NewResource.model_fields}
_FORMS["phases"] = "phases"
_EXPORTED: dict[str, Form] = {"state": "text"}
"""An export can be sent back as it is."""


class Sent:
    """A table's resources as JSON would give them, not yet validated."""

    def __init__(self, settings: Settings, body: bytes, overrides: Overrides) -> None:
        context = Context(overrides)
        self.reading = context.reading
        check_table_size(settings, body, MOST_AT_ONCE, "resources")
        self._table = read_table(body, _FORMS)
        self._columns = columns_by_field(self._table, _FORMS | _EXPORTED, context)
        for name in ("id", "network_id", "bus"):
            if name not in self._columns:
                self._table.require(name)
        values = {
            name: read_field(column, name, _FORMS.get(name, "text"), (), context)
            for name, column in self._columns.items()
            if name not in _EXPORTED
        }
        self.documents = [
            {name: value for name, value in zip(values, row, strict=True) if value is not None}
            for row in zip(*values.values(), strict=True)
        ]

    @contextmanager
    def faults_placed(self) -> Iterator[None]:
        """Turns pointers such as /resources/3/bus into rows and columns."""

        def place(pointer: re.Match[str]) -> str:
            return (self._columns.get(pointer[2]) or self._table).place(int(pointer[1]))

        try:
            yield
        except InputError as error:
            pattern = r"^/resources/(\d+)(?:/([^/]+).*)?"
            raise InputError(Fault(re.sub(pattern, place, at), detail) for at, detail in error.faults) from None
