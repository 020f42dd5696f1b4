"""Columns that are constant or collinear, exactly or but for rounding, are treated so and named."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from lassomagic import LassoMagicError, Session
from tests.support.exact import powers, trend_frame


def sums(dtype, n=300):
    """s is a + b, and k is 0.3, each but for rounding in that type."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.uniform(size=(n, 4)), columns=["a", "b", "d", "x"])
    frame["s"] = frame.a + frame.b
    frame["y"] = 4 * frame.s + frame.d + 3 * frame.x + random.normal(size=n)
    frame["binary"] = (frame.y > frame.y.median()) * 1.0
    frame = frame.astype(dtype)
    value = np.dtype(dtype).type(0.3)
    return frame.assign(k=np.resize([value, np.nextafter(value, value + 1)], n))


def named_as_collinear(result):
    text = " ".join(str(result).split())
    return re.findall(r"collinear: ([^:]*?)\.(?: |$)", text)


WITH_A_SPARE_TERM = [
    ("regress y d a b {T}", "b"),
    ("lasso2 y d x a b {T}, notpen(a b {T}) lambda(20)", "b"),
    ("lasso2 y d x a b {T}, partial(a b {T}) lambda(20)", "b"),
    ("lasso2 y d x a b {T}, partial(a b) lambda(20)", "b"),
    ("lasso2 y d x a b {T}, alpha(0) lambda(20)", "betaOLS"),
    ("rlasso y d x a b {T}, pnotpen(a b {T}) ols", "b"),
    ("rlasso y d x a b {T}, partial(a b {T}) ols", "b"),
    ("lasso linear y (a b {T}) d x, selection(plugin)", "b"),
    ("lasso logit binary (d a b {T}) x, selection(plugin)", "b"),
    ("pdslasso y d (x a b {T}), partial(a b {T})", "b"),
    ("pdslasso y d (x a b {T}), pnotpen(a b {T})", "se"),
    ("dsregress y d, controls((a b {T}) x)", "se"),
    ("dslogit binary d, controls((a b {T}) x)", "b"),
    ("xporegress y d, controls((a b {T}) x)", "b"),
]


@pytest.mark.parametrize(("command", "name"), WITH_A_SPARE_TERM)
@pytest.mark.parametrize("term", ["s", "k"])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_spare_term_changes_nothing_and_is_named(dtype, term, command, name):
    spare, plain = (Session(sums(dtype)).run(command.format(T=each)) for each in (term, ""))
    assert spare.e[name]["d"] == pytest.approx(plain.e[name]["d"], rel=1e-9)
    assert named_as_collinear(spare) == [term]
    assert named_as_collinear(plain) == []


@pytest.mark.parametrize("dtype", ["float64", "float32", "float16"])
@pytest.mark.parametrize(
    "command",
    [
        "dsregress y s, controls(a b x)",
        "poregress y s, controls(a b x)",
        "xporegress y s, controls((a b) x)",
        "dslogit binary s, controls((a b) x)",
        "pologit binary s, controls(a b x)",
        "poregress y a b s, controls(x d)",
        "pdslasso y s (a b x)",
        "pdslasso y s (a b x), partial(a b)",
    ],
)
def test_an_effect_that_only_rounding_identifies_is_not_identified(dtype, command):
    try:
        text = str(Session(sums(dtype)).run(command))
    except LassoMagicError as error:
        text = str(error)
    assert "not identified" in " ".join(text.split())


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "command",
    [
        *(f"{name} k a b" for name in ("regress", "lasso2", "cvlasso", "rlasso", "lasso linear")),
        *(f"{name} k a b" for name in ("lava", "dantzig", "pcr", "sqrtlasso")),
        *(f"{kind}regress y k, controls(a b)" for kind in ("ds", "po", "xpo")),
        "dslogit binary k, controls(a b)",
        "poivregress y (k = x), controls(a b)",
        "dsregress k y, controls(a b)",
        "pdslasso k y (a b)",
    ],
)
def test_a_variable_that_varies_only_by_rounding_does_not_vary(dtype, command):
    with pytest.raises(LassoMagicError, match="k does not vary"):
        Session(sums(dtype)).run(command)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        pa.Table.from_pandas,
        lambda frame: frame.astype("Float32"),
        lambda frame: frame.astype("float32[pyarrow]"),
    ],
)
def test_single_precision_is_known_in_every_kind_of_frame(convert):
    assert named_as_collinear(Session(convert(sums("float32"))).run("regress y a b s")) == ["s"]


def test_a_small_real_difference_in_double_precision_is_kept():
    frame = sums("float64")
    frame["s"] += 1e-10 * frame.x
    fit, right = (Session(frame).run(f"regress y a b {term}") for term in ("s", "x"))
    assert fit.b["s"] * 1e-10 == pytest.approx(right.b["x"], rel=1e-4)


@pytest.mark.parametrize("shift", [0, 0.37])
def test_powers_of_a_year_in_single_precision_are_all_kept(shift):
    frame = trend_frame()
    frame["year"] = (frame.year + shift).astype("float32")
    frame["c"] = frame.year.astype(float) - 2005
    raw, centred = (Session(frame).run(f"regress y d {powers(v, 4)}") for v in ("year", "c"))
    assert raw.b["d"] == pytest.approx(centred.b["d"], rel=1e-5)


def test_a_difference_has_the_rounding_of_its_levels():
    frame = sums("float64").assign(t=np.arange(300), clock=1000 + 0.1 * np.arange(300))
    assert named_as_collinear(Session(frame).run("tsset t\nregress y a D.clock")) == ["D.clock"]


def test_a_full_set_of_indicators_is_collinear_on_many_rows():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"g": random.integers(0, 4, 400_000), "y": random.normal(size=400_000)})
    fit = Session(frame).run("regress y ibn.g")
    means = frame.groupby("g").y.mean()
    assert named_as_collinear(fit) == ["3.g"]
    assert_allclose(fit.b.iloc[:3], means[:3] - means[3], rtol=1e-9)
