"""Tables of bids and loads."""

import csv
import io
from datetime import time

import pytest

import dlmp
from dlmp.bids import BID_TYPES
from dlmp.fields import ScaledProfile
from dlmp.schema.market import Load
from tests.importers.files import TEMPLATES, lines, small_case, workbook

CASE = small_case(periods=3, profiles={"sun": [0, 0.5, 1]})
PV = "id,type,bus,available_kw,kva"
EV = "id,bus,energy_kwh,max_kw,kva,arrive,depart"


@pytest.mark.parametrize(("name", "model"), [*BID_TYPES.items(), ("loads", Load)])
def test_each_template_has_all_of_its_types_fields(name, model):
    header = (TEMPLATES / f"{name}.csv").read_text().splitlines()[0].split(",")
    assert set(header) - {"notes", "profile"} == set(model.model_fields)


def test_a_fleet_of_every_type_comes_back_from_one_table_unchanged(saved):
    case = dlmp.generate(bids=60, buses=10, seed=3)

    def cell(value):
        return f"{value['profile']} * {value.get('scale', 1)}" if isinstance(value, dict) else value

    bids = [bid.model_dump(mode="json", exclude_unset=True) for bid in case.bids]
    writer = csv.DictWriter(text := io.StringIO(), sorted({name for bid in bids for name in bid}))
    writer.writeheader()
    writer.writerows({name: cell(value) for name, value in bid.items()} for bid in bids)
    assert dlmp.import_bids(saved(text.getvalue()), case, replace_all=True) == case


@pytest.mark.parametrize(
    ("cell", "series"),
    [
        ("7,5", 7.5),
        ("sun", ScaledProfile(profile="sun")),
        ("sun*7,5", ScaledProfile(profile="sun", scale=7.5)),
        ("7.5 × sun", ScaledProfile(profile="sun", scale=7.5)),
        ('{"profile": "sun", "scale": 2}', ScaledProfile(profile="sun", scale=2)),
        ("[1, 2.5, 3]", [1, 2.5, 3]),
        ("1; 2,5; 3", [1, 2.5, 3]),
    ],
)
def test_ways_to_write_a_series(saved, cell, series):
    text = lines(PV.replace(",", "\t"), f"roof\tPV\t2\t{cell}\t8")
    assert dlmp.import_bids(saved(text), CASE).bids[0].available_kw == series


def test_headers_and_cells_as_people_write_them(saved):
    header = ",Name,Node,Type,Max (kW),Value ($/MWh),Power factor,Profile,Comment"
    [bid] = dlmp.import_bids(saved(lines(header, "0,pump,2.0,Flexible load,40,$300,90%,sun,new")), CASE).bids
    expected = {"id": "pump", "bus": "2", "type": "flexible_load", "value": 300, "power_factor": 0.9}
    assert bid.model_dump(exclude_unset=True) == expected | {"max_kw": {"profile": "sun", "scale": 40}}


def test_one_workbook_holds_a_sheet_for_each_type_and_the_loads(saved):
    path = saved(
        workbook(
            Generators=[["id", "bus", "max_kw", "cost"], [17, 2, 150, 90]],
            Vans=[EV.split(","), ["van", 3, 9, 7, 7, time(0, 30), time(2)]],
            Loads=[["id", "bus", "kw"], ["houses", 2, 1.234]],
        )
    )
    with pytest.warns(UserWarning, match="Left out"):
        case = dlmp.import_loads(path, dlmp.import_bids(path, CASE))
    assert [(bid.id, bid.type, bid.bus) for bid in case.bids] == [("17", "generator", "2"), ("van", "ev", "3")]
    assert case.loads == [Load(id="houses", bus="2", kw=1.234)]


@pytest.mark.parametrize(
    ("start", "written", "arrive", "depart"),
    [
        ("2026-07-15T12:00-07:00", "6 pm,07:00", "07-15T18:00:00-07:00", "07-16T07:00:00-07:00"),
        ("2026-07-15T12:00-07:00", "01:00,05:00", "07-16T01:00:00-07:00", "07-16T05:00:00-07:00"),
        ("2026-07-15T12:00-07:00", "09:00,17:00", "07-15T09:00:00-07:00", "07-15T17:00:00-07:00"),
        ("2026-11-01T00:00-07:00", "31/10/2026 18:00,01/11/2026 07:00", "10-31T18:00:00-07:00", "11-01T07:00:00-08:00"),
    ],
)
def test_an_evs_times_are_local_to_the_case(saved, start, written, arrive, depart):
    [van] = dlmp.import_bids(saved(lines(EV, f"van,2,9,7,7,{written}")), small_case(start)).bids
    assert (van.arrive.isoformat(), van.depart.isoformat()) == (f"2026-{arrive}", f"2026-{depart}")


def test_an_ev_of_another_day_comes_with_a_warning(saved):
    with pytest.warns(UserWarning, match="row 2, are never there"):
        dlmp.import_bids(saved(lines(EV, "van,2,9,7,7,2025-07-15 01:00,2025-07-15 02:00")), CASE)


def test_loads_with_no_ids_are_named_by_their_buses(saved):
    loads = dlmp.import_loads(saved(lines("bus,kw", "2,1", "3,2", "2,3")), CASE).loads
    assert [load.id for load in loads] == ["load-2", "load-3", "load-2 (2)"]


def test_the_same_id_replaces_and_others_stay(saved):
    case = dlmp.import_loads(saved(lines("id,bus,kw", "a,2,1", "b,2,2")), CASE)
    path = saved(lines("id,bus,kw", "b,3,5"))
    with pytest.warns(UserWarning, match='same id: "b"'):
        assert [(load.id, load.kw) for load in dlmp.import_loads(path, case).loads] == [("a", 1), ("b", 5)]
    assert [load.id for load in dlmp.import_loads(path, case, replace_all=True).loads] == ["b"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([PV, "a,pv,2,1,1", "", "b,pv,9,1,1"], 'row 4, column "bus": bid "b" names the unknown bus "9"'),
        ([PV, "a,pv,2,1,1", "a,pv,2,1,1"], 'row 3, column "id": duplicate.*first used at row 2'),
        ([PV, "a,pv,2,1,"], 'row 2, column "kva".*required'),
        ([PV, "a,pv,2,sunn,1"], 'row 2, column "available_kw".*Did you mean "sun"'),
        ([PV, "a,pv,2,1|2,1"], 'row 2, column "available_kw".*has 2 numbers'),
        ([PV + ",cop", "a,pv,2,1,1,3"], 'row 2, column "cop".*not its field'),
        ([PV + ",reactiv", "a,pv,2,1,1,no"], 'Did you mean "reactive"'),
        ([PV + " (A)", "a,pv,2,1,1"], "not in the unit of `kva`"),
        ([PV + ",cost (EUR/kW)", "a,pv,2,1,1,0.1"], "not in the unit of `cost`"),
        ([PV, "a,pv,2,1,1", "Total,,2,1,1"], "row 3.*totals"),
        (["id,type,kva", "a,pv,1"], 'no column "bus"'),
        ([EV, "van,2,9,7,7,2026-11-01 01:30,2026-11-01 06:00"], 'row 2, column "arrive".*comes twice'),
        ([EV, "van,2,9,7,7,03/04/2026 01:30,03/04/2026 06:00"], "day or the month first"),
    ],
)
def test_a_fault_names_its_row_and_column(saved, rows, cause):
    case = CASE.model_copy(update={"bids": [{"id": "own", "type": "capacitor", "bus": "2", "max_kvar": 1}]})
    with pytest.raises(dlmp.InputError, match=cause):
        dlmp.import_bids(saved(lines(*rows)), case)


def with_phases():
    buses = [{"id": "street", "kv": 0.4, "phases": "abc"}, {"id": "house", "kv": 0.208, "phases": "12"}]
    service = {"from_bus": "street", "to_bus": "house", "from_phases": ["a", "a"], "to_phases": ["1", "n2"]}
    branches = [{"id": "service", "r_ohm": 0.01, "x_ohm": 0.01, **service}]
    return CASE.model_copy(update={"network": {"substation": {"bus": "street"}, "buses": buses, "branches": branches}})


@pytest.mark.parametrize(
    ("bus", "cells", "phases"),
    [
        ("street", ["A", "a", "AN", "A-N", "L1", "l1-n", "Phase A"], "a"),
        ("street", ["C", "L3"], "c"),
        ("street", ["AB", "a-b", "BA", "A, B", "a/b", "L1-L2", "A to B"], "ab"),
        ("street", ["AC", "c-a", "L1-L3", "L3L1"], "ca"),
        ("street", ["ABC", "ABCN", "a-b-c", "L1L2L3", "3ph", "three-phase", "1.2.3", "all"], "abc"),
        ("street", [""], None),
        ("house", ["1", "1.0", "L1", "1-N", "leg 1"], "1"),
        ("house", ["12", "12.0", "1-2", "21", "L1-L2"], "12"),
    ],
)
def test_a_connection_is_read_as_people_write_it(saved, bus, cells, phases):
    table = "bus;Phase;kw\n" + "".join(f"{bus};{cell};5\n" for cell in cells)
    loads = dlmp.import_loads(saved(table), with_phases(), replace_all=True).loads
    assert [load.phases for load in loads] == [phases] * len(cells)


@pytest.mark.parametrize(
    ("bus", "cell", "message"),
    [
        ("street", "3", "may be a count"),
        ("street", "1", "its connections are a, b, c"),
        ("street", "12", "its connections are a, b, c"),
        ("street", "1ph", "but not which"),
        ("street", "ABN", "may be across the two"),
        ("street", "AA", "not a connection"),
        ("street", "R", "not a connection"),
        ("house", "02-Jan", "not a connection"),
        ("house", "L3", "its connections are 1, 2"),
    ],
)
def test_an_unclear_connection_is_refused_with_its_cell(saved, bus, cell, message):
    with pytest.raises(dlmp.InputError, match=f'row 2, column "phases".*{message}'):
        dlmp.import_bids(saved(f"{PV},phases\nroof,pv,{bus},5,5,{cell}\n"), with_phases())
