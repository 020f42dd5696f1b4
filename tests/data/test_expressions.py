"""Expressions by Stata's rules, and the sample that `if` and `in` choose."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError, Session

nan = np.nan


def evaluate(expression):
    frame = pd.DataFrame(
        {
            "x": [1, 0, nan, -2.5],
            "s": ["a, b", "", None, "Cd"],
            "d": pd.to_datetime(["2001-02-01", "2001-01-02", None, "2002-07-07"]),
            "far": [np.inf, -np.inf, nan, 1],
            "rank": pd.Categorical(["low", "high"] * 2, ["low", "high"], ordered=True),
        }
    )
    Session(frame).run(f"generate double out = {expression}")
    return frame["out"].to_numpy()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *[("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 64), ("1+2*3", 7), ("8/4/2", 1), ("5-2-1", 2)],
        *[("1|0&0", 1), ("!0+1", 2), ("!2==1", 0), ("3>2>1", 0), ("1+1==2", 1), ("1~=2", 1)],
        *[("1/0", nan), (".^0", nan), ("1^.", nan), ("(-8)^.5", nan), (".==.", 1), ("!.", 0)],
        *[("ln(0)", nan), ("exp(1000)", nan), ("mod(-1, 3)", 2), ("mod(1, 0)", nan)],
        *[("round(2.5)", 3), ("round(-2.5)", -2), ("round(7, 5)", 5), ("int(-1.7)", -1)],
        *[("max(1, ., 3)", 3), ("min(., .)", nan), ("normal(0)", 0.5), ("float(.1)==.1", 0)],
        *[('substr("abcdef", -3, 2)=="de"', 1), ('strpos("this", "is")', 3), ('real("x")', nan)],
        *[("td(2jan1960)", 1), ("td(1/2/1960)", 31), ("tm(1961m2)", 13), ("tq(1960-2)", 1)],
        *[("mdy(2, 1, 1960)", 31), ("mdy(2, 30, 1960)", nan), ("ym(1961, 2)", 13)],
        *[("yq(1959, 4)", -1), ("dow(0)", 5), ("year(366)", 1961)],
        ("x > 0", [1, 0, 1, 0]),
        ("x < .", [1, 1, 0, 1]),
        ("x & 1", [1, 0, 1, 1]),
        ("x + 1", [2, 1, nan, -1.5]),
        ("cond(x, 1, 2)", [1, 2, 1, 1]),
        ("cond(x, 1, 2, 3)", [1, 2, 3, 1]),
        ("inrange(x, 0, .)", [1, 1, 0, 0]),
        ("inrange(x, ., 0)", [0, 1, 0, 1]),
        ("inlist(x, 0, .)", [0, 1, 1, 0]),
        ("missing(x, s)", [0, 1, 1, 0]),
        ("missing(far)", [1, 1, 1, 0]),
        ("sum(x)", [1, 1, 1, -1.5]),
        ("sum(1) if x != 0", [1, nan, 2, 3]),
        ("_N - _n", [3, 2, 1, 0]),
        ("x[_n-1]", [nan, 1, 0, nan]),
        ("x[_N]", -2.5),
        ("_n in -2/l", [nan, nan, 3, 4]),
        ("_n if x", [1, nan, 3, 4]),
        ("0.x", [0, 1, nan, 0]),
        ('s == "a, b"', [1, 0, 0, 0]),
        ('lower(s) + "e" == "cde"', [0, 0, 0, 1]),
        ('rank == "high"', [0, 1, 0, 1]),
        ('d >= "2001-02-01"', [1, 0, 1, 1]),
        ("d == td(01/02/2001)", [1, 0, 0, 0]),
        ("d < mdy(2, 1, 2001)", [0, 1, 0, 0]),
        ("d == tq(2001q1)", [1, 1, 0, 0]),
        ("d < .", [1, 1, 0, 1]),
        ("month(d)", [2, 1, nan, 7]),
    ],
)
def test_values(expression, expected):
    assert_array_equal(evaluate(expression), expected)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("s == 1", "type mismatch"),
        ("s * 2", "two numbers"),
        ("d > 2001", "write a date"),
        ('d > "1/2/2001"', "write a date"),
        ("td(2001)", "cannot read"),
        ("tq(2001q5)", "cannot read"),
        ('rank > "low"', "ordered text"),
        ('inrange(rank, "low", "high")', "ordered text"),
        ("_b(1 + 2)", "needs estimates"),
        ("sqr(x)", "did you mean sqrt"),
        ("mod(x)", "number of arguments"),
        ('__import__("os")', "no function"),
        ("1 in 2/9", "from 1 to 4"),
    ],
)
def test_refusals(expression, message):
    with pytest.raises(LassoMagicError, match=message):
        evaluate(expression)


@pytest.mark.parametrize(
    ("condition", "count"),
    [("gear_ratio==3.58", 0), ("gear_ratio==float(3.58)", 2), ("rep78>3", 34), ("rep78>=.", 5)],
)
def test_counts_on_the_auto_data(auto, condition, count):
    auto.run(f"generate chosen = {condition}")
    assert auto.data["chosen"].sum() == count


def test_the_output_accounts_for_every_row(auto):
    text = str(auto.run("rlasso price mpg rep78 if foreign==0"))
    assert "48 of 74 rows" in text
    assert "22 by if; 4 with missing rep78" in " ".join(text.split())
    with pytest.raises(LassoMagicError, match="no observations"):
        auto.run("rlasso price mpg if mpg < 0")


@pytest.mark.parametrize(
    "change", [lambda f: f, lambda f: f.sort_values("mpg"), lambda f: f.iloc[::3]]
)
def test_the_estimation_sample_follows_its_rows(auto, change):
    names = {"df": auto.data}
    session = Session(namespace=names)
    session.run("rlasso price mpg rep78 if foreign==0")
    frame = names["df"] = change(names["df"]).copy()
    session.run("generate used = e(sample)")
    assert_array_equal(frame["used"], frame.rep78.notna() & (frame.foreign == 0))


@pytest.mark.parametrize(
    "change",
    [lambda f: f.sort_values("mpg", ignore_index=True), lambda f: f.assign(price=f.price + 1)],
)
def test_the_estimation_sample_is_not_guessed(auto, change):
    names = {"df": auto.data}
    session = Session(namespace=names)
    session.run("rlasso price mpg rep78")
    names["df"] = change(names["df"])
    with pytest.raises(LassoMagicError, match="fit the model again"):
        session.run("generate used = e(sample)")
