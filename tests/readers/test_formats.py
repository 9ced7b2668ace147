"""Every format, and every way of saving one, gives the clean file's numbers."""

import gzip

import astropy.units as u
import openpyxl
import pandas as pd
import pytest
from astropy.table import MaskedColumn, Table
from hypothesis import given
from hypothesis import strategies as st

from koilib import InputError
from koilib.readers.surveys.planets import SCHEMA, to_planets
from koilib.readers.tables.formats import read_table
from koilib.readers.tables.numbers import decimal_marks, parse_number

CLEAN = "name,period,radius,radius_err\nCaffè b,3.25,1.5,0.125\n952.10,1234.5,2.0,0.25\n"
FRAME = pd.DataFrame(
    {
        "name": ["Caffe b", "952.10"],
        "period": [3.25, 1234.5],
        "radius": [1.5, 2],
        "radius_err": [0.125, 0.25],
    }
)
SEMICOLONS = "name;period;radius;radius_err\nCaffè b;3,25;1,5;0,125\n952.10;1.234,5;2;0,25\n"
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace("Caffè b", '"Caffè b"').replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "separator line": "sep=;\n" + SEMICOLONS,
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "headings": CLEAN.replace(
        "name,period,radius,radius_err", " Name ,PERIOD (days),Radius [R_earth], Radius Err"
    ),
    "title": "Planet radius and period, 2024\n\n" + CLEAN,
    "comments": "# COLUMN name, period\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "a looser twin of a heading": "PERIOD," + CLEAN.replace("\n", "\n9,", 2),
    "total row": CLEAN + "Total,1237.75,3.5,0.375\n",
    "wide digits and hard spaces": CLEAN.replace("3.25", "３．２５").replace(" b", "\xa0b"),
    "stray byte": b"# \xb0\n" + CLEAN.encode(),
    "repeated header": CLEAN + CLEAN.split("\n")[0],
}


def check(source, first="Caffe b"):
    planets = to_planets(read_table(source, SCHEMA))
    assert planets.name.tolist() == [first, "952.10"]
    found = [*planets.period, *planets.radius, *planets.radius_err_minus]
    assert found == pytest.approx([3.25, 1234.5, 1.5, 2, 0.125, 0.25])


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", VARIANTS)
def test_text_as_people_save_it(name, tmp_path):
    check(write(tmp_path / "planets.csv", VARIANTS[name]), "Caffè b")


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "votable", "fits"])
def test_astronomers_formats_with_units_and_masks(form, tmp_path):
    table = Table.from_pandas(FRAME)
    table["radius"] = (FRAME.radius.to_numpy() * u.earthRad).to(
        u.km if form == "fits" else u.jupiterRad
    )
    table["radius_err"] = (FRAME.radius_err.to_numpy() * u.earthRad).to(u.km)
    table["fpp"] = MaskedColumn([0.5, 0.9], mask=[False, True])
    table.write(tmp_path / "planets", format=form)
    check(tmp_path / "planets")
    check(table)
    assert to_planets(read_table(tmp_path / "planets", SCHEMA)).fpp.tolist() == [0.5, 0.1]


def test_tables_in_memory():
    for table in (FRAME, FRAME.set_index("name"), FRAME.convert_dtypes(), FRAME.astype(str)):
        check(table)


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["Our planets"], [], list(FRAME), *FRAME.to_numpy().tolist()):
        sheet.append(row)
    book.save(tmp_path / "planets.xlsx")
    check(tmp_path / "planets.xlsx")
    sheet["B5"] = -1
    book.save(tmp_path / "planets.xlsx")
    with pytest.raises(InputError, match=r"planets\.xlsx, row 5: period is -1"):
        check(tmp_path / "planets.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2,3\n4,5,6\n", "no header row"),
        (CLEAN.replace("3.25", "3,25"), "row 2: there are 5 fields under 4 headings"),
        (CLEAN.replace("Caffè", '"Caffè'), "row 2: a quotation mark is never closed"),
        ("name,period,radius,radius,radius_err\nb,3,1,2,0.1\n", "two columns named radius"),
        (CLEAN.replace("period", "period (fortnights)"), "in fortnights"),
        ('name,period,radius,radius_err\nb,"1,234",2,1\n', "row 2: period is 1,234.*thousands"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "neither text nor"),
        (b"PK\x03\x04 half a workbook", "damaged gzip, zip or xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"SIMPLE  = T", "damaged FITS"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:40], "damaged gzip"),
        (CLEAN + "b,1,1,1\n" * 110_000, "more than 100,000 rows"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_cannot_be_read_is_explained(content, message, tmp_path):
    with pytest.raises(InputError, match=f"planets.csv.*{message}"):
        check(write(tmp_path / "planets.csv", content))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(InputError, match="larger than 1,000 MB"):
        check(tmp_path / "huge.csv")


@given(st.floats(-1e9, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_grouped_numbers_in_any_convention(value, marks):
    cell = f"{value:,.2f}".translate(str.maketrans(".,", marks))
    assert parse_number(cell, decimal_marks([cell])) == pytest.approx(round(value, 2))
