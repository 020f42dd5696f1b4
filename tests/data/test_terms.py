"""Varlists to named columns, against Stata's names and products worked out in pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError
from lassomagic.data.dataset import Dataset, Declaration
from lassomagic.data.design import term_matrix
from lassomagic.data.levels import Expander
from lassomagic.data.products import products_of
from lassomagic.data.terms import Term
from lassomagic.syntax.tokens import tokenize
from lassomagic.syntax.varlist import parse_varlist

FRAME = pd.DataFrame(
    {
        "x": [1.0, 4, 9, 16, 25, 37],
        "z": [2.0, 3, 5, 7, 11, 13],
        "x10": 0.5,
        "a": [1, 1, 2, 2, 3, 2],
        "b": [0, 1, 0, 1, 0, 1],
        "my col": 1.0,
        "town": list("qpqprr"),
        "t": range(6),
    }
)


def expand(text, frame=FRAME, rows=None):
    dataset = Dataset(frame, "df", Declaration(time="t"))
    products = products_of(parse_varlist(tokenize(text)), dataset)
    rows = np.arange(len(frame)) if rows is None else np.array(rows)
    terms = Expander(dataset, rows, products).terms(products)
    return terms, term_matrix(dataset, terms)


def spelled(terms):
    """Bases and empty cells stand in brackets."""
    return " ".join(f"[{term.typed}]" if term.omitted else term.typed for term in terms)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("z x z c.x", "z x"),
        ("z-b", "z x10 a b"),
        ("x*", "x x10"),
        ("x?? ?", "x10 x z a b t"),
        ("x~0 x1", "x10"),
        ("`my col` c.`my col`#c.x", "`my col` c.`my col`#c.x"),
        ("i.a", "[1.a] 2.a 3.a"),
        ("ib3.a", "1.a 2.a [3.a]"),
        ("b3.a", "1.a 2.a [3.a]"),
        ("ib(last).a", "1.a 2.a [3.a]"),
        ("ib(freq).a", "1.a [2.a] 3.a"),
        ("ib(#2).a", "1.a [2.a] 3.a"),
        ("ibn.a", "1.a 2.a 3.a"),
        ("1.a i3.a", "1.a 3.a"),
        ("i(2/3).a", "2.a 3.a"),
        ("1b.a 2.a", "[1.a] 2.a"),
        ("i.town", "[1.town] 2.town 3.town"),
        ("i.(a b)", "[1.a] 2.a 3.a [0.b] 1.b"),
        ("a#b", "[1.a#0.b] 1.a#1.b 2.a#0.b 2.a#1.b 3.a#0.b [3.a#1.b]"),
        (
            "a##b",
            "[1.a] 2.a 3.a [0.b] 1.b [1.a#0.b] [1.a#1.b] [2.a#0.b] 2.a#1.b [3.a#0.b] [3.a#1.b]",
        ),
        ("i.b a#b", "[0.b] 1.b [1.a#0.b] [1.a#1.b] 2.a#0.b 2.a#1.b 3.a#0.b [3.a#1.b]"),
        ("c.x#b", "0.b#c.x 1.b#c.x"),
        ("c.x##b", "x [0.b] 1.b [0.b#c.x] 1.b#c.x"),
        ("c.x # c.z", "c.x#c.z"),
        ("b#b", "[0.b] 1.b"),
        ("c.(x z)#c.t", "c.x#c.t c.z#c.t"),
        ("c.(x z)##c.(x z)", "x z c.x#c.x c.x#c.z c.z#c.z"),
        ("c.x##c.z##c.t", "x z c.x#c.z t c.x#c.t c.z#c.t c.x#c.z#c.t"),
        ("L(0/2).x l1.x", "x L.x L2.x"),
        ("L(1/2).(x z)", "L.x L2.x L.z L2.z"),
        ("L(-1/1).x", "F.x x L.x"),
        ("LL.x L.F.z DL.x DD.x S2.x", "L2.x z LD.x D2.x S2.x"),
        ("L(1/2)D.x D(0/1).z", "LD.x L2D.x z D.z"),
        ("cL.x#c.t", "cL.x#c.t"),
        ("iL.b", "[0L.b] 1L.b"),
    ],
)
def test_names(text, names):
    assert spelled(expand(text)[0]) == names


x, z, a, b = (FRAME[name] for name in "xzab")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c.x#c.x#c.z", x * x * z),
        ("2.a#1.b#c.x", (a == 2) * (b == 1) * x),
        ("1.a#2.a", 0 * x),
        ("2.a#i.a", a == 2),
        ("2.town", FRAME.town == "q"),
        ("F2.x", x.shift(-2)),
        ("D2.x", x.diff().diff()),
        ("S2.x", x.diff(2)),
        ("LDS2.x", x.diff(2).diff().shift()),
        ("cL.x#cD.z", x.shift() * z.diff()),
        ("1L.b", b.shift()),
    ],
)
def test_values(text, expected):
    assert_array_equal(expand(text)[1][:, 0], expected)


def test_levels_and_base_come_from_the_sample():
    assert spelled(expand("i.a", rows=[2, 3, 4])[0]) == "[2.a] 3.a"


def test_rows_come_in_the_order_asked_for():
    rows = np.arange(6)[::-1]
    assert_array_equal(term_matrix(Dataset(FRAME), [Term.plain("x")], rows)[:, 0], x[::-1])


def test_small_integers_do_not_wrap():
    frame = pd.DataFrame({"price": [4099], "weight": [2930]}, dtype="int16")
    assert expand("c.price#c.weight", frame)[1][0, 0] == 12_010_070


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("twon", "did you mean town"),
        ("b-z", "write z-b"),
        ("q*", "no variable in df matches"),
        ("x~", "could stand for x or x10"),
        ("town", "town holds text"),
        ("i.x10", "write c.x10"),
        ("ib7.a", "no such base"),
        ("ib(1.5).a", "whole number"),
        ("iD.a", "not D. or S."),
        ("D.a#b", "not D. or S."),
        ("c.i.a", "both continuous and a factor"),
        ("x a  # b", "comment starts with //"),
        ("Q.x", "no operator"),
        ('"my col"', "backticks"),
        ("2020", "backticks"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(LassoMagicError, match=message):
        expand(text)
