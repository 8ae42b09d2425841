"""Small files and cases to import."""

import io
import json
import zipfile

import openpyxl

import dlmp
from tests.support import ROOT

TEMPLATES = ROOT / "examples" / "templates"


def small_case(start="2026-07-15T00:00-07:00", periods=24, minutes=60, zone="America/Los_Angeles", **fields):
    horizon = {"start": start, "period_minutes": minutes, "periods": periods, "time_zone": zone}
    return dlmp.parse_case(json.loads((TEMPLATES / "case.json").read_text()) | {"horizon": horizon} | fields)


def lines(*rows):
    return "\n".join(rows) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def a44(*series):
    """Each series is (start, end, resolution, curve type, {position: price})."""
    body = "".join(
        f"<TimeSeries><in_Domain.mRID>10YBE</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(
            f"<Point><position>{at}</position><price.amount>{it}</price.amount></Point>" for at, it in points.items()
        )
        + "</Period></TimeSeries>"
        for start, end, resolution, curve, points in series
    )
    return f'<Publication_MarketDocument xmlns="urn:any"><type>A44</type>{body}</Publication_MarketDocument>'


def zipped(*contents):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number:04}", content)
    return data.getvalue()
