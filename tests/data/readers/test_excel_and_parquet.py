import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError

DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 3)]
ROWS = [["Net Wage", "hours", "day"], [12.5, 40, DAYS[0]], [8, None, DAYS[1]], [-3.25, 38, DAYS[2]]]


def save(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("my book.xlsx")


def changed(row, column, cell):
    rows = [list(each) for each in ROWS]
    rows[row][column] = cell
    return rows


SAVED = {
    "clean": ({"a": ROWS}, ""),
    "set in from the corner": ({"a": [[], [], *([None, *row] for row in ROWS)]}, ""),
    "a number as text": ({"a": changed(1, 0, " 12.5")}, ""),
    "a title": ({"a": [["Wages"], [], *ROWS]}, '1 row above the table, from "Wages"'),
    "a decimal comma": ({"a": changed(1, 0, "12,5")}, "the comma is read as the decimal mark"),
    "an error": ({"a": changed(2, 1, "#DIV/0!")}, "is read as missing"),
    "a date as text": ({"a": changed(1, 2, "1 Jan 2020")}, "read as dates"),
    "a cover": ({"a": [["Read me"], ["first"]], "b": [], "c": ROWS}, 'this is "c"; sheet()'),
}


@pytest.mark.parametrize("kind", SAVED)
def test_the_clean_table_is_found(run, kind):
    sheets, note = SAVED[kind]
    save(**sheets)
    opened = run('use "my book.xlsx"')
    assert list(opened.frame) == ROWS[0]
    assert_array_equal(opened.frame.iloc[:, :2], [[12.5, 40], [8, np.nan], [-3.25, 38]])
    assert opened.frame["day"].tolist() == DAYS
    assert note in opened.text if note else "Note" not in opened.text


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("firstrow cellrange(:B2)", {"NetWage": [12.5], "hours": [40]}),
        ("first case(lower) cellrange(:A2) allstring", {"netwage": ["12.5"]}),
        ("cellrange(A4:B4)", {"A": [-3.25], "B": [38]}),
        ('sheet("b") firstrow cellrange(B2)', {"x": [2]}),
    ],
)
def test_import_excel(run, options, expected):
    save(a=ROWS, b=[["old", "names"], ["y", "x"], [1, 2]])
    assert run(f'import excel "my book", {options}').frame.to_dict("list") == expected


def test_firstrow_is_suggested(run):
    save(a=ROWS)
    assert "add firstrow" in run('import excel "my book"').text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ('import excel "my book", sheet(c)', 'no sheet "c"; it has "a" and "b"'),
        ('import excel "my book", sheet(b)', '"b" is empty'),
        ('import excel "my book", delimiters(tab)', "is for import delimited"),
        ('import delimited "my book.xlsx"', "read it with import excel"),
        ("use old.xls", r"cannot read old\.xls"),
        ("use cut.xlsx", r"cannot read cut\.xlsx"),
        ("use .", "a folder with no Parquet files"),
        ("import dbase a", "type import delimited, excel, spss"),
    ],
)
def test_refusals(run, tmp_path, command, message):
    save(a=ROWS, b=[])
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "my book.xlsx").read_bytes()[:900])
    with pytest.raises(LassoMagicError, match=message):
        run(command)


@pytest.mark.parametrize(
    ("command", "is_lazy"),
    [
        ("use cars.parquet", False),
        ("use cars.parquet, lazy", True),
        ("use parts", True),
        ("use price mpg weight foreign using parts", True),
    ],
)
def test_parquet(run, auto, command, is_lazy):
    auto.data.to_parquet("cars.parquet")
    auto.data.to_parquet("parts", partition_cols=["foreign"])
    fit = "lasso2 price mpg weight i.foreign if foreign < 2, lambda(100)"
    opened = run(command)
    assert ("not yet read" in opened.text) == is_lazy
    pd.testing.assert_series_equal(opened.session.run(fit).b, auto.run(fit).b, rtol=1e-9)


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("openpyxl", 'use "my book.xlsx"', "openpyxl"),
        ("pyarrow", "use a.parquet", "pyarrow"),
        ("dask.dataframe", "use a.parquet, lazy", '"dask[dataframe]"'),
    ],
)
def test_a_missing_package_says_what_to_install(run, monkeypatch, module, command, extra):
    save(a=ROWS)
    pd.DataFrame({"y": [1]}).to_parquet("a.parquet")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(LassoMagicError) as caught:
        run(command)
    (line,) = str(caught.value).splitlines()
    assert line.endswith(f"needs {module.split('.')[0]}: pip install {extra}")


@pytest.mark.parametrize("name", ["book.xls", "book.ods"])
def test_other_workbooks(run, sample, name):
    opened = run(f"use {sample(name)}")
    assert list(opened.frame) == ROWS[0]
    assert_array_equal(opened.frame.iloc[:, :2], [[12.5, 40], [8, np.nan], [-3.25, 38]])
    assert opened.frame["day"].tolist() == DAYS
    assert run(f"import excel {name}, sheet(wages) firstrow").frame["NetWage"][0] == 12.5


def test_feather_keeps_long_integers_and_dates(run):
    table = pyarrow.table({"id": [2**60 + 1, None], "day": [DAYS[0].date(), None], "y": [1.5, 2]})
    with pyarrow.ipc.new_file("a.csv", table.schema) as file:
        file.write(table)
    frame = run("use a.csv").frame
    assert frame.iloc[0].tolist() == [2**60 + 1, DAYS[0], 1.5]
    assert frame.iloc[1].isna().tolist() == [True, True, False]
