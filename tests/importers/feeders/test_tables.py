import io

import openpyxl
import pytest

import dlmp
from tests.importers.feeders.support import WIDE, cleared, model, refusal, upload, voltages, warning
from tests.support import shared


def tables(*changes):
    """Each change is made in the table that has its old text."""
    return {
        name: model(name, *(change for change in changes if change[0] in model(name)))
        for name in ("buses.csv", "branches.csv")
    }


def test_buses_and_branches_are_read_as_given():
    case = upload(tables()).case
    assert case.network.substation.bus == "Head"
    assert [(bus.id, bus.kv, bus.v_min_pu) for bus in case.network.buses][2:] == [
        ("Farm", 11, 0.92),
        ("Yard", 0.4, 0.9),
    ]
    assert [tuple(branch.model_dump(exclude={"ganged"}).values()) for branch in case.network.branches][2:] == [
        ("pad", "Farm", "Yard", 0.02, 0.06, 0.975, 100, True),
        ("tie", "Head", "Farm", 2.5, 1.5, 1, None, False),
    ]
    assert [(load.bus, load.kw, load.kvar) for load in case.loads][:2] == [
        ("Mühle", 420.5, 130.25),
        ("Farm", 210, 70.5),
    ]
    cleared(case)


def test_a_workbook_and_a_german_export_give_the_same_case():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, text in tables().items():
        sheet = book.create_sheet(name[:-4])
        for line in ("Feeder 7", "", *text.splitlines()):
            sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")])
    book.save(buffer)
    german = {name: text.replace(",", ";").replace(".", ",").encode("cp1252") for name, text in tables().items()}
    assert upload(buffer.getvalue()).case == upload(german).case == upload(tables()).case


def test_one_table_may_hold_the_load_at_each_far_end_in_other_units():
    table = (
        "From,To,R (ohm/mi),X [Ω/km],Length (m),Ampacity (A),P (MW),Q (kvar),Owner\n1,2,1.609344,2,500,100,0.3,40,x\n"
    )
    imported = upload(table, kv=10)
    (branch,), (load,) = imported.case.network.branches, imported.case.loads
    assert (branch.r_ohm, branch.x_ohm, branch.rating_kva) == pytest.approx((0.5, 1, 1000 * 3**0.5))
    assert (load.bus, load.kw, load.kvar) == ("2", 300, 40)
    assert "Owner" in warning(imported, "Columns")


def test_pv_and_capacitors_in_tables_of_their_own(tmp_path):
    files = {
        "lines.csv": "from_bus,to_bus,r_ohm,x_ohm\n1,2,0.5,0.7\n2,3,0.4,0.2\n",
        "loads.csv": "bus,peak_mva\n2,0.5\n",
        "pv.csv": "bus,nameplate_mw\n3,0.25\n",
        "capacitors.csv": "bus,mvar\n3,0.1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    case = dlmp.import_feeder(tmp_path, kv=12, power_factor=0.8).case
    assert {load.bus: complex(load.kw, load.kvar) for load in case.loads} == pytest.approx({"2": 400 + 300j, "3": -250})
    assert {bus.id: bus.shunt_kvar for bus in case.network.buses} == {"1": 0, "2": 0, "3": -100}


def test_a_folder_of_lines_loads_pv_and_capacitors():
    case = dlmp.import_feeder(shared("data/sce56"), kv=12, power_factor=0.8, **WIDE).case
    assert sum(load.kw for load in case.loads) == pytest.approx(3835 * 0.8 - 5000)
    assert sum(load.kvar for load in case.loads) == pytest.approx(3835 * 0.6)
    assert sum(bus.shunt_kvar for bus in case.network.buses) == -2400
    assert len(voltages(cleared(case))) == 56


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("r_ohm", "r", "r_ohm, or r_ohm_per_km"),
        (",kw,", ",P,", '"P" needs a unit'),
        ("0.85", "", '"branches.csv", row 2, column "r_ohm": is empty'),
        ("spur,Farm", "spur,Fram", 'row 3, column "from_bus": "Fram" is not one of the feeder\'s buses. Did you mean'),
        ("bus,kv,", "bus,level,", "--kv"),
        (",kw,kvar", ",kva,note", "--power-factor"),
        ("substation", "", "--substation"),
    ],
)
def test_an_unclear_table_is_refused(old, new, message):
    assert message in refusal(tables((old, new)))


def test_a_closed_tie_makes_a_loop_that_carries_power():
    case = upload(tables(("false", "true"))).case
    assert len(case.network.branches) == len(case.network.buses)
    assert all(abs(branch.kw[0]) > 1 for branch in cleared(case).branches)
