"""tsset and xtset: lags by time value, whatever holds the time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError, Session

nan = np.nan


def values(frame, declaration, expression):
    session = Session(frame)
    session.run(f"{declaration}\ngenerate double out = {expression}")
    return session.data["out"].to_numpy()


def dates(start, freq, **options):
    return pd.date_range(start, periods=30, freq=freq, **options)


def periods(start, freq):
    return pd.period_range(start, periods=30, freq=freq)


# Each with the way to type its 21st value.
TIMES = {
    "yearly": (dates("1990", "YS"), "2010"),
    "year-end": (dates("1990", "YE"), "2010"),
    "quarterly": (dates("1990", "QS"), "1995q1"),
    "quarter-end": (dates("1990", "QE"), "1995-03-31"),
    "monthly": (dates("1990", "MS"), "1991m9"),
    "month-end": (dates("1990", "ME"), "1991-09"),
    "last working day": (dates("1990", "BME"), "1991m9"),
    "weekly": (dates("2001-01-07", "W"), "27may2001"),
    "daily": (dates("2001-01-13", "D"), "2001-02-02"),
    "daily in a zone": (dates("2021-03-20", "D", tz="Europe/Berlin"), "9/4/2021"),
    "hourly": (dates("2001-01-01", "h"), "2001-01-01 20:00"),
    "hourly as clocks go back": (dates("2021-10-31", "h", tz="Europe/Berlin"), "2021-10-31 19:00"),
    "seconds as the unit": (dates("1990", "MS").as_unit("s"), "1991m9"),
    "Period Y": (periods("1990", "Y"), "2010"),
    "Period Q": (periods("1990Q1", "Q"), "1995q1"),
    "Period fiscal Q": (periods("1990Q1", "Q-MAR"), "1995q1"),
    "Period M": (periods("1990-01", "M"), "1991m9"),
    "Period 2M": (periods("1990-01", "2M"), "1993m5"),
    "Period W": (periods("2001-01-07", "W"), "2001-05-27"),
    "Period D": (periods("2001-01-13", "D"), "2feb2001"),
    "Period h": (periods("2001-01-01", "h"), "2001-01-01 20:00"),
    "date objects": (pd.Index(dates("2001-01-13", "D").date), "2001-02-02"),
    "categories": (pd.CategoricalIndex(periods("1990Q1", "Q")), "1995q1"),
}


@pytest.mark.parametrize("in_index", [False, True])
@pytest.mark.parametrize("kind", TIMES)
def test_lags_of_dated_rows_with_a_gap(kind, in_index):
    times, typed = TIMES[kind]
    frame = pd.DataFrame({"t": times, "x": np.arange(30.0)}).drop(7).sample(frac=1, random_state=0)
    frame = frame.set_index("t") if in_index else frame
    expected = (frame.x - 1).where(~frame.x.isin([0, 8]))
    assert_array_equal(values(frame.copy(), "tsset t", "L.x"), expected)
    assert_array_equal(values(frame.copy(), "tsset t", f"tin(, {typed})"), frame.x <= 20)


@pytest.mark.parametrize("kind", ["quarterly", "weekly", "Period M", "hourly as clocks go back"])
def test_origin_as_a_date(kind):
    times, typed = TIMES[kind]
    frame = pd.DataFrame(
        {"y": np.random.default_rng(0).normal(size=30), "t": times, "n": range(30)}
    )
    fit = "cvlasso y L(1/2).y, rolling lcount(4)"
    dated = Session(frame).run(f"tsset t\n{fit} origin({typed})")
    numbered = Session(frame).run(f"tsset n\n{fit} origin(20)")
    assert_array_equal(dated.e["mspe"], numbered.e["mspe"])
    assert str(dated)


@pytest.mark.parametrize("ids", [(7, 3), ("b", "a"), (2**60, 2**60 + 1)])
@pytest.mark.parametrize("index", [None, "id", ["id", "year"]])
def test_an_unbalanced_shuffled_panel(ids, index):
    frame = pd.DataFrame(
        {
            "id": [ids[k] for k in (0, 1, 0, 1, 0)],
            "year": [2004, 2006, 2001, 2005, 2002],
            "x": [4.0, 60, 1, 50, 2],
        }
    )
    frame = frame.set_index(index) if index else frame
    assert_array_equal(values(frame.copy(), "xtset id year", "L.x"), [nan, 50, nan, nan, 1])
    assert_array_equal(values(frame.copy(), "xtset id year", "F2.x"), [nan, nan, nan, nan, 4])


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        ([1990, 1995, 2005], "delta(5)", [nan, 1, nan]),
        ([1990, 1995, 2005], "yearly", [nan, nan, nan]),
        ([1, nan, 2], "weekly", [nan, nan, 1]),
        ([10**15, 10**15 + 1, 0], "daily", [nan, 1, nan]),
        (pd.to_datetime(["2001", "2003", "2005"]), "yearly", [nan, nan, nan]),
        (pd.to_datetime(["2024-03-22", "2024-03-28", "2024-04-05"]), "weekly", [nan, 1, 2]),
        (
            pd.to_datetime(["2024-03-01", "2024-03-08", "2024-03-22"]),
            "delta(7 days)",
            [nan, 1, nan],
        ),
    ],
)
def test_units_and_delta(times, options, expected):
    frame = pd.DataFrame({"t": times, "x": [1, 2, 3]})
    assert_array_equal(values(frame, f"tsset t, {options}", "L.x"), expected)


def test_lags_are_taken_before_the_sample_is_cut(example):
    assert example("air2").run("rlasso air L.air in 11/144").e["N"] == 134


@pytest.mark.parametrize(
    ("times", "command", "message"),
    [
        ([1, 1, 2], "tsset t", "more than once"),
        ([1, 1.5, 2], "tsset t", "whole numbers"),
        (list("abc"), "tsset t", "to_datetime"),
        ([1, 2, 3], "tsset t, delta(2)", "closer together"),
        ([1, 2, 3], "xtset t t", "two different"),
        ([1, 2, 3], "gen y = L.t", "needs a time variable"),
        ([1, 2, 3], "tsset t\ntsset, clear\ngen y = L.t", "needs a time variable"),
        ([1, 2, 3], "tsset t, monthly\ngen y = tin(1960q1, 1960q2)", "cannot read"),
    ],
)
def test_refusals(times, command, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(pd.DataFrame({"t": times})).run(command)
