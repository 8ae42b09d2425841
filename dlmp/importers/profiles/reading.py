"""Takes a file's series as profiles."""

from collections.abc import Sequence

from dlmp.errors import InputError, listing
from dlmp.importers.intervals import Interval, means, tidy
from dlmp.importers.profiles.days import laid_over
from dlmp.importers.profiles.meters import in_case_units
from dlmp.importers.tables.clocks import time_columns
from dlmp.importers.tables.layouts import PLAIN, Layout
from dlmp.importers.tables.reading import Context
from dlmp.importers.tables.series import NODES, Listing, choose, labelled, listings, series_tables, value_columns
from dlmp.importers.tables.table import Table, key
from dlmp.schema.case import Case
from dlmp.text import shown

_NAMES = ("profile", "name", "NMI")


def with_profiles(
    data: bytes,
    case: Case,
    context: Context,
    *,
    normalize: bool = False,
    clip_negative: bool = False,
    ignore_date: bool = False,
) -> Case:
    profiles = {}
    for name, intervals in read_profiles(data, context, only_shapes=normalize).items():
        shape = means(laid_over(intervals, case.horizon, ignore_date, context), case.horizon, "value")
        shape = [max(value, 0.0) for value in shape] if clip_negative else shape
        peak = max(map(abs, shape))
        profiles[name] = [tidy(value / peak) for value in shape] if normalize and peak else shape
    if replaced := [shown(name) for name in profiles if name in case.profiles]:
        context.warn(f"These profiles replace the case's own of the same name: {listing(replaced)}.")
    return case.model_copy(update={"profiles": case.profiles | profiles})


def read_profiles(data: bytes, context: Context, *, only_shapes: bool = False) -> dict[str, list[Interval]]:
    """Each chosen series by its name. With `only_shapes`, their sizes will not matter."""
    found = labelled(listed(data, context))
    if node := context.given.node:
        first = choose([it._replace(label=it.node or it.node_id) for it in found], node, "node", "--node")[0]
        found = [it for it in found if it.node == first.node]
    if wanted := context.given.columns:
        chosen = {name: choose(found, header, "column", "--column")[0] for name, header in wanted.items()}
    else:
        chosen = {it.label: it for it in found}
    return {name: in_case_units(it, name, context, only_shapes) for name, it in chosen.items()}


def listed(data: bytes, context: Context, names: Sequence[str] = _NAMES) -> list[Listing]:
    """A long table says whose each row is in a column with one of these `names`."""
    return _listings(*_only_table(series_tables(data, context, ["profile", *names])), context, names)


def _only_table(tables: list[tuple[Table, Layout]]) -> tuple[Table, Layout]:
    fitting = [it for it in tables if key(it[0].name).removesuffix("csv") == "profiles"]
    fitting = fitting or [it for it in tables if time_columns(it[0]) and not it[0].find("bus")] or tables
    if len(fitting) > 1:
        names = listing(shown(table.name) for table, _ in fitting)
        raise InputError(f'The file has several tables: {names}. Name one "profiles", or keep only one.')
    table, layout = fitting[0]
    if layout.keep and not len(table):
        raise table.error("The file has no rows of electricity.")
    if not (len(table) and table.has_header):
        raise table.error("The table needs a header that names each profile, and rows of numbers below it.")
    return fitting[0]


def _listings(table: Table, layout: Layout, context: Context, names: Sequence[str]) -> list[Listing]:
    given, owners = context.given, table.find(*names)
    is_wide = not owners or (names is _NAMES and owners.is_numeric and layout is PLAIN)
    nodes = NODES if given.node or layout.prices else () if is_wide else names
    named = [*filter(None, map(table.named, given.columns.values()))]
    others = [it for it in value_columns(table, context) if it is not table.find(*nodes)]
    columns = named if len(named) == len(given.columns) > 0 else [it for it in others if it.is_numeric]
    if not columns:
        raise table.error(f"No column holds a profile's numbers. {table.describe()}")
    if len({it.header for it in columns}) < len(set(columns)):
        raise table.error(f"Two columns have the same name. {table.describe()}")
    if not given.columns and layout is PLAIN and (left_out := [shown(it.header) for it in others if it not in columns]):
        context.warn(f"Left out, having no numbers: column {listing(left_out)}.")
    found = list(listings(table, layout, context, list(dict.fromkeys(columns)), nodes))
    # A meter's channels go by their own names, such as E1.
    if layout.name == "NEM12":
        is_alone = len({it.node for it in found}) == 1
        return [it._replace(label=it.node_id if is_alone else f"{it.node} {it.node_id}") for it in found]
    return [it._replace(label=it.label or it.column.header) for it in found]
