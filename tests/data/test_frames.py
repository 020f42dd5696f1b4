"""Every kind of column and index gives the numbers of a plain frame; and which frame is used."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lassomagic import LassoMagicError, Session
from lassomagic.data.dataset import Dataset


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    x, g, flag = rng.integers(0, 100, 40) * 1.0, np.arange(40) % 4, np.arange(40) % 3 == 0
    frame = pd.DataFrame(
        {"y": x / 9 + g + flag + rng.normal(size=40), "x": x, "g": g, "flag": flag}
    )
    frame.loc[3, "x"] = np.nan
    return frame


def fit(frame, terms="y x i.g flag", **names):
    return Session(frame, names).run(f"lasso2 {terms}, lambda(1)").b.to_numpy()


def arrow(column, kind):
    pa = pytest.importorskip("pyarrow")
    array = kind(pa, pa.array(column))
    return pd.Series(array, dtype=pd.ArrowDtype(array.type))


def letters(frame):
    return frame.g.map(dict(enumerate("abcd")))


CHANGES = {
    "nullable": lambda f: f.convert_dtypes(),
    "objects": lambda f: f.astype(object),
    "objects with NA": lambda f: f.convert_dtypes().astype(object),
    "decimals": lambda f: f.assign(x=f.x.map(Decimal, na_action="ignore")),
    "small": lambda f: f.astype({"x": "float16", "g": "uint8"}),
    "sparse": lambda f: f.astype({"x": "Sparse[float]", "flag": "Sparse[bool]"}),
    "categories of numbers": lambda f: f.astype(dict.fromkeys(["x", "g", "flag"], "category")),
    "text": lambda f: f.assign(g=letters(f)),
    "string": lambda f: f.assign(g=letters(f).astype("string")),
    "categories of text": lambda f: f.assign(g=pd.Categorical(letters(f), list("zabcd"))),
    "intervals": lambda f: f.assign(g=pd.cut(f.g, 4)),
    "long identifiers": lambda f: f.assign(g=f.g + 2**60),
    "long categories": lambda f: f.assign(g=(f.g + 2**60).astype("category")),
    "dates": lambda f: f.assign(g=pd.to_datetime(f.g, unit="D")),
    "arrow numbers": lambda f: f.assign(x=arrow(f.x, lambda pa, a: a.cast(pa.int16()))),
    "arrow booleans": lambda f: f.assign(flag=arrow(f.flag, lambda _, a: a)),
    "arrow decimals": lambda f: f.assign(x=arrow(f.x, lambda pa, a: a.cast(pa.decimal128(9, 2)))),
    "arrow dictionary": lambda f: f.assign(x=arrow(f.x, lambda _, a: a.dictionary_encode())),
    "arrow text": lambda f: f.assign(g=arrow(letters(f), lambda _, a: a)),
    "arrow dates": lambda f: f.assign(
        g=arrow(f.g.astype("int32"), lambda pa, a: a.cast(pa.date32()))
    ),
    "repeated index": lambda f: f.set_axis([0] * len(f)),
    "index with NaN": lambda f: f.set_axis(f.x.rename(None)),
    "levels of the index": lambda f: f.set_index(["g", "flag"]),
    "other columns repeat": lambda f: pd.concat([f, f.y.rename(0), f.y.rename(0)], axis=1),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_the_same_fit_from_any_storage(frame, kind):
    assert_allclose(fit(CHANGES[kind](frame)), fit(frame), rtol=1e-10)


@pytest.mark.parametrize("kind", ["text", "long identifiers"])
def test_clusters_of_any_kind(frame, kind):
    plain, other = (
        Session(f).run("rlasso y x flag, cluster(g)") for f in (frame, CHANGES[kind](frame))
    )
    assert other.e["N_clust"] == 4
    assert_array_equal(other.b, plain.b)


def test_odd_column_names(frame):
    expected = fit(frame, "y x flag")
    odd = frame.rename(columns={"y": "log wage", "x": 2020, "flag": "in"})
    assert_array_equal(fit(odd, "`log wage` `2020` `in`"), expected)
    assert_array_equal(fit(odd, "$y $X", y="log wage", X=odd.columns[[1, 3]]), expected)


def test_a_repeated_name_is_refused(frame):
    with pytest.raises(LassoMagicError, match="several columns named x"):
        fit(frame.rename(columns={"g": "x"}), "y x")


def test_an_integer_beyond_double_precision_is_refused(frame):
    with pytest.raises(LassoMagicError, match="x holds a number too large"):
        fit(frame.assign(x=pd.Series([10**400] * 40, dtype=object)))


def test_an_infinite_value_is_named_and_can_be_left_out(frame):
    frame.loc[5, "x"] = -np.inf
    with pytest.raises(LassoMagicError, match="x is infinite in row 6"):
        fit(frame)
    assert_array_equal(fit(frame, "y x if !missing(x)"), fit(frame.drop(5), "y x"))


def test_the_numbering_of_text_is_stated(frame):
    text = str(Session(CHANGES["text"](frame)).run("lasso2 y x i.g, lambda(1)"))
    assert "1 = a, 2 = b, 3 = c and 4 = d" in text


def test_a_shuffled_weighted_panel(example):
    ordered = example("grunfeld").data
    shuffled = ordered.sample(frac=1, random_state=0)
    before = shuffled.copy()
    script = "xtset company year\nrlasso invest mvalue L.kstock [aw=year-1900], fe"
    assert_allclose(Session(shuffled).run(script).b, Session(ordered).run(script).b, rtol=1e-10)
    pd.testing.assert_frame_equal(shuffled, before)


def test_the_only_frame_with_the_variables_is_used(frame):
    names = {"other": pd.DataFrame({"y": [1]}), "df": frame, "alias": frame, "_3": frame.copy()}
    assert "Data: df, 39 of 40" in str(Session(namespace=names).run("rlasso y x"))
    Session(namespace=names).run("generate twice = 2 * x")
    assert "twice" in frame


def test_choosing_between_frames(frame):
    names = {"one": frame, "two": frame.head(20)}
    session = Session(namespace=names)
    with pytest.raises(LassoMagicError, match="one or two"):
        session.run("rlasso y g")
    assert session.run("use two\nrlasso y g").e["N"] == 20
    assert session.run("rlasso y g, data(one)").e["N"] == 40
    names["two"] = frame.head(30)
    assert session.run("rlasso y g").e["N"] == 30
    del names["two"]
    with pytest.raises(LassoMagicError, match="no DataFrame named two"):
        session.run("rlasso y g")


def test_a_single_column_is_not_a_view_of_a_small_frame():
    frame = pd.DataFrame(np.arange(12.0).reshape(4, 3), columns=["y", "a", "b"])
    assert not np.shares_memory(Dataset(frame).block(["y"]), frame["y"].to_numpy())
