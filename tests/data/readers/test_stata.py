"""Stata's files keep their codes, labels, dates and declarations."""

import contextlib
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError
from tests.support import dta

XTSET = {"_TSpanel": "firm", "_TStvar": "year", "_TSdelta": "+1.0000000000000X+001"}


@pytest.fixture
def use(run):
    def use(raw, command="use a"):
        Path("a.dta").write_bytes(raw)
        return run(command)

    return use


@pytest.mark.parametrize(
    "release", [102, 103, 104, 105, 108, 110, 111, 113, 114, 115, 117, 118, 119]
)
def test_every_release(use, release):
    is_old_pandas = pd.__version__ < "3"
    if is_old_pandas and release in (102, 103, 104, 110):
        pytest.skip("pandas 2 does not read this release")
    opened = use(dta.panel(release, XTSET))
    assert_array_equal(opened.frame.to_numpy(float), np.array(dta.ROWS, dtype=float))
    assert opened.frame.attrs["variable_labels"] == {"sales": "Net sales"}
    if release > 108 or not is_old_pandas:
        assert opened.frame.attrs["value_labels"] == {"size": dta.SIZES}
    if release > 104:
        assert "Panel variable: firm. Time variable: year." in opened.text
        opened.session.run("generate before = L.size")
        assert_array_equal(opened.frame["before"], [np.nan, 10, np.nan, 20])


def test_the_other_byte_order(use):
    opened = use(dta.old_release(114, {"iis": "firm", "tis": "year"}, ">"))
    assert opened.session.run("rlasso size year if sales < 4").e["N"] == 2
    assert "Panel variable: firm. Time variable: year." in opened.text


def test_extended_missing_values_are_missing(use):
    raw = dta.old_release(114, {}).replace(struct.pack("<h", 40), struct.pack("<h", 32_743), 1)
    opened = use(raw)
    assert_array_equal(opened.frame["size"], [10, np.nan, 20, 10])
    assert "In size, .a to .z are read as plain missing" in opened.text


def test_dates(use):
    moments = pd.to_datetime(["1959-11-01 10:30", "2020-05-17 00:00", None])
    units = {name: name for name in ("tc", "td", "tm", "tq", "ty")}
    raw = dta.written(pd.DataFrame(dict.fromkeys(units, moments)), 118, convert_dates=units)
    frame = use(raw).frame
    assert frame["tc"].tolist() == moments.tolist()
    assert frame["td"].tolist()[1:] == moments.tolist()[1:]
    assert frame["tm"].tolist() == moments.to_period("M").tolist()
    assert frame["tq"].tolist() == moments.to_period("Q").tolist()
    assert_array_equal(frame["ty"], [1959, 2020, np.nan])
    assert_array_equal(use(raw, "use a, nodates").frame["tm"], [-2, 724, np.nan])


@pytest.mark.parametrize("options", ["", "nodates"])
def test_a_quarterly_series_has_its_lags(use, options):
    frame = pd.DataFrame({"t": pd.to_datetime(["2000-10", "2001-01", "2001-07"]), "y": [1.0, 2, 3]})
    raw = dta.written(frame, 117, {"_TStvar": "t"}, convert_dates={"t": "tq"})
    opened = use(raw, f"use a, {options}\ngenerate before = L.y if tin(2001q1, 2001q4)")
    assert_array_equal(opened.frame["before"], [np.nan, 1, np.nan])


@pytest.mark.parametrize(
    ("word", "encoding", "options"),
    [("Größe", "cp1252", ""), ("Выручка", "cp1251", ""), ("Płace", "cp1250", "encoding(cp1250)")],
)
def test_the_code_page_of_an_old_file(use, word, encoding, options):
    raw = dta.old_release(114, {}).replace(b"Net sales", word.encode(encoding).ljust(9, b"\0"))
    opened = use(raw, f"use a, {options}")
    assert opened.frame.attrs["variable_labels"] == {"sales": word}
    assert (f"read as {encoding}" in opened.text) == (not options)


def test_some_variables_and_rows(use):
    opened = use(dta.panel(118, XTSET), "use s* if size > 10 using a")
    assert opened.frame["size"].tolist() == [40, 20]
    assert list(opened.frame) == ["size", "sales"]
    assert "Kept 2 of the file's 4 rows" in opened.text
    assert "Panel" not in opened.text


def test_stset_is_taken_over(use, example):
    rossi = example("rossi")
    frame = rossi.data.assign(_t=rossi.data["week"], _d=rossi.data["arrest"], _t0=0)
    fit = "lasso cox fin age prio, selection(bic, gridminok) grid(5)"
    found = use(dta.written(frame, 118, {"st_t": "_t"})).session.run(fit)
    pd.testing.assert_series_equal(found.b, rossi.run(f"stset week, failure(arrest)\n{fit}").b)


@pytest.mark.parametrize("release", [114, 118])
def test_a_file_that_was_cut_short(use, release):
    raw = dta.panel(release, {})
    with pytest.raises(LassoMagicError, match=r"cannot read a\.dta"):
        use(raw[: raw.index(struct.pack("<d", 2.5)) + 8])


def test_clear_reads_the_file_again(use):
    opened = use(dta.panel(118, {}), "use if firm == 1 using a")
    assert "frame in memory; clear reads a.dta again" in str(opened.session.run("use a"))
    assert len(opened.frame) == 2
    opened.session.run("use a, clear")
    assert len(opened.frame) == 4
    opened.session.run("use size using a in 1/3, clear")
    assert opened.frame.shape == (3, 1)


@pytest.mark.parametrize("release", [114, 118])
def test_a_pandas_without_the_private_attributes(use, monkeypatch, release):
    def read_stata(file, **options):
        found = original(file, **options)
        return PublicOnly(found) if options.get("iterator") else found

    class PublicOnly(contextlib.nullcontext):
        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(self.enter_result, name)

    original = pd.read_stata
    monkeypatch.setattr(pd, "read_stata", read_stata)
    opened = use(dta.panel(release, XTSET))
    assert_array_equal(opened.frame.to_numpy(float), np.array(dta.ROWS, dtype=float))
    assert opened.frame.attrs["value_labels"] == {"size": dta.SIZES}
    assert opened.frame.attrs["variable_labels"] == {"sales": "Net sales"}
    assert "read without its tsset" in opened.text
