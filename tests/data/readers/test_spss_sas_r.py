"""Files of other programs keep their codes, labels and dates. samples/make.R has the values."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError
from lassomagic.verification import verify

DAYS = pd.to_datetime(["2020-03-25", None, "1959-12-31", "2001-01-01"]).tolist()
SMALL = pd.DataFrame({"WAGE": [12.5, np.nan, 3], "CITY": ["Oslo", "Bern", "Rome"]})


@pytest.mark.parametrize("name", ["survey.sav", "survey.rds"])
def test_labels_and_declared_missing_values(run, sample, name):
    opened = run(f"use {sample(name)}")
    assert_array_equal(opened.frame["trust"], [1, 2, np.nan, np.nan])
    assert opened.frame["day"].tolist() == DAYS
    assert opened.frame.attrs["variable_labels"] == {"trust": "Trust in others"}
    assert opened.frame.attrs["value_labels"] == {"trust": {1: "Low", 2: "High", 9: "Refused"}}
    assert "declares missing are read so: trust (-1 and 9)" in opened.text
    assert_array_equal(run(f"use {name}, nodates").frame["day"], [21999, np.nan, -1, 14976])


def test_sas(run, sample):
    opened = run(f"import sas {sample('wages.sas7bdat.xz')}, case(upper)")
    assert_array_equal(opened.frame["WAGE"], [12.5, np.nan, np.nan])
    assert opened.frame["DAY"].tolist() == DAYS[:3]
    assert opened.frame.attrs["variable_labels"] == {"WAGE": "Hourly wage"}
    assert "In wage, .A to .Z are read as plain missing" in opened.text


@pytest.mark.parametrize(
    ("writer", "options", "name", "command", "names"),
    [
        ("sav", {}, "a.sav", "import spss a, clear", ["WAGE", "CITY"]),
        (
            "sav",
            {"compress": True},
            "a.zsav",
            "import spss using a, zsav case(l)",
            ["wage", "city"],
        ),
        ("sav", {}, "a.csv", "use a.csv", ["WAGE", "CITY"]),
        ("por", {}, "a.txt", "import spss a.txt", ["WAGE", "CITY"]),
        ("xport", {"file_format_version": 5}, "a.xpt", "import sasxport5 a", ["wage", "city"]),
        ("xport", {"file_format_version": 8}, "a.v8xpt", "import sasxport8 a", ["WAGE", "CITY"]),
    ],
)
def test_spellings(run, writer, options, name, command, names):
    getattr(pyreadstat, f"write_{writer}")(SMALL, name, **options)
    assert run(command).frame.to_csv() == SMALL.set_axis(names, axis=1).to_csv()


def test_some_variables_and_rows(run):
    pyreadstat.write_sav(SMALL, "a.sav")
    assert run("import spss CITY if WAGE < 5 using a").frame.to_dict("list") == {"CITY": ["Rome"]}


def test_date_formats(run):
    days = {"month": [21975, 22006], "quarter": [21915, 22006], "hidden": [21975, 21976]}
    frame = pd.DataFrame(days | {"clock": [86_400.5, 0]}).astype(float)
    formats = {"month": "MONYY7.", "quarter": "YYQ6.", "hidden": "MONYY7.", "clock": "DATETIME20."}
    pyreadstat.write_xport(frame, "a.xpt", variable_format=formats)
    assert run("use a.xpt").frame.iloc[0].tolist() == [
        *(pd.Period("2020-03"), pd.Period("2020Q1")),
        *(pd.Timestamp("2020-03-01"), pd.Timestamp("1960-01-02 00:00:00.5")),
    ]


def test_a_transport_file_with_two_tables_and_no_code_page(run):
    pyreadstat.write_xport(SMALL, "a.xpt", table_name="ONE", file_format_version=5)
    pyreadstat.write_xport(SMALL[:2], "b.xpt", table_name="TWO", file_format_version=5)
    second = Path("b.xpt").read_bytes()[240:].replace(b"Bern", "Köln".encode("cp1252"))
    Path("a.xpt").write_bytes(Path("a.xpt").read_bytes() + second)
    assert len(run("import sasxport5 a, member(one)").frame) == 3
    opened = run("import sasxport5 a, member(TWO)")
    assert opened.frame["city"].tolist() == ["Oslo", "Köln"]
    assert "read as cp1252" in opened.text
    with pytest.raises(LassoMagicError, match="holds one and two; choose"):
        run("use a.xpt")


def test_the_columns_of_r(run, sample):
    frame = run(f"use {sample('people.rds')}").frame
    assert_array_equal(
        frame[["wage", "kids", "union", "school", "id"]].T,
        [
            [12.5, 8, np.nan, 21.75],
            [0, np.nan, 2, 1],
            [1, 0, np.nan, 1],
            [1, 3, np.nan, 2],
            [1, 2, 3, 4],
        ],
    )
    assert frame["city"].fillna("").tolist() == ["Zürich", "", "Oslo", "NA"]
    assert frame["born"][0] == pd.Timestamp("1955-03-25")
    assert frame["seen"][0] == pd.Timestamp("2020-03-25 10:30")
    assert frame["spell"][3] == pd.Timedelta(days=3.5)
    assert frame.attrs["value_labels"] == {"school": {1: "low", 2: "mid", 3: "high"}}
    assert frame.attrs["variable_labels"] == {"wage": "Hourly wage"}


QUARTERS = list(pd.period_range("1999Q4", periods=3, freq="Q"))
CARS = {"mpg": [21, 22.8], "scaled": [-1, 1], "year": [2001, 1999], "vin": [2**53 + 1, 7]}


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        ("cars", CARS | {"rownames": ["Mazda", "Datsun"]}),
        ("x", {"a": [1, 2], "b": [3, 4], "c": [5, 6]}),
        ("sales", {"north": [5, 6, 7], "south": [1, 2, 3], "time": QUARTERS}),
    ],
)
def test_a_workspace(run, sample, member, expected):
    opened = run(f"use {sample('workspace.RData')}, member({member})")
    assert opened.frame.to_dict("list") == expected
    assert ("neither numbers nor text: parts" in opened.text) == (member == "cars")


@pytest.mark.parametrize(
    ("name", "command", "message"),
    [
        ("workspace.RData", "use {}", r"holds cars, x and sales; choose one, as in member\(cars\)"),
        ("vector.rds", "use {}", "holds no data frame or matrix"),
        ("survey.sav", "import sas {}", "read it with import spss"),
        ("survey.sav", "import spss {}, firstrow", "not for SPSS files"),
        ("wages.sas7bdat.xz", "import sas {}, bcat(gone)", "there is no file gone"),
        ("book.xls", "import excel using {} in 1/2", "add rowrange"),
    ],
)
def test_refusals(run, sample, name, command, message):
    with pytest.raises(LassoMagicError, match=message):
        run(command.format(sample(name)))


@pytest.mark.parametrize(
    ("module", "name", "package"),
    [
        ("pyreadstat", "survey.sav", "pyreadstat"),
        ("rdata.parser", "people.rds", "rdata"),
        ("python_calamine", "book.xls", "python-calamine"),
    ],
)
def test_a_missing_package_says_what_to_install(run, sample, monkeypatch, module, name, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(LassoMagicError, match=f"pip install {package}$"):
        run(f"use {sample(name)}")


def test_a_package_replicates_from_the_spss_file(run, auto):
    cars = auto.data[["price", "mpg", "foreign"]].astype(float)
    labels = {"foreign": {0: "Home", 1: "Abroad"}}
    pyreadstat.write_sav(cars, "a.sav", variable_value_labels=labels, missing_ranges={"mpg": [41]})
    opened = run("use a.sav\nregress price mpg i.foreign\nreport p.zip, nodata\nreport r.html")
    assert opened.session.e["N"] == 73
    assert "Abroad" in Path("r.html").read_text(encoding="utf-8")
    assert verify(Path("p.zip"), [Path("a.sav")]).agrees
