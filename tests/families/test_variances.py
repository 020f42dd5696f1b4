"""pdslasso's variances with clusters that cut across panels, and with two-way clusters."""

from decimal import Decimal, localcontext
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lassomagic import Session
from tests.support.inference_data import frame, sandwich, session, two_stage, with_constant

VERSIONS = ("pds", "lasso", "plasso")


def test_a_cluster_for_each_row_is_the_robust_variance_under_fe():
    opened, line = session(row=np.arange(300)), "ivlasso y d (x1-x12) (n = z1-z6), fe first idstats"
    robust, clustered = (opened.run(f"{line} {each}").e for each in ("robust", "cluster(row)"))
    for name in (*(f"V_{version}" for version in VERSIONS), "first_se"):
        assert_allclose(clustered[name], robust[name], rtol=1e-9)
    assert_allclose(clustered["weakidr"], robust["weakidr"] * 299 / 300)


@pytest.mark.parametrize(
    ("clusters", "factor"),
    [("id", 1), ("pair", 1), ("across", 1.2), ("almost", 1.2), ("across id", 1), ("across t", 1.2)],
)
def test_the_factor_applies_unless_a_cluster_variable_holds_whole_panels(clusters, factor):
    rows = np.arange(300)
    more = {"pair": rows // 12, "across": rows % 43, "almost": np.maximum(rows // 6, rows == 5)}
    f = frame(**more)
    e = session(**more).run(f"pdslasso y d, fe cluster({clusters})").e
    within = f[["y", "d"]] - f.groupby("id")[["y", "d"]].transform("mean")
    shares, names = two_stage(within.y, within[["d"]], within[["d"]])[1], clusters.split()
    right = two_way(shares, f, *names) if len(names) == 2 else sandwich(shares, f[clusters])
    for version in VERSIONS:
        assert_allclose(e[f"V_{version}"], factor * right, rtol=1e-9)


def two_way(shares, f, g="g", h="h"):
    cells = f.groupby([g, h]).ngroup()
    return sandwich(shares, f[g]) + sandwich(shares, f[h]) - sandwich(shares, cells)


def few_clusters(seed):
    rng = np.random.default_rng(seed)
    f = pd.DataFrame(rng.normal(size=(120, 6)), columns=["y", "d", "a", "b", "c", "z"])
    return f.assign(n=f.z + rng.normal(size=120), g=np.arange(120) % 4, h=np.arange(120) % 5)


def clipped(variance):
    values, vectors = np.linalg.eigh(variance)
    return (vectors * values.clip(min=0)) @ vectors.T


def test_negative_eigenvalues_are_set_to_zero_in_the_equation_and_its_first_stage():
    f = few_clusters(0)
    fit = Session(f).run("ivlasso y d (a b) (n = z), cluster(g h) pnotpen(a b z) first")
    instruments = with_constant(f, "dabz")
    raw = two_way(two_stage(f.y, with_constant(f, "ndab"), instruments)[1], f)
    first = two_way(two_stage(f.n, instruments, instruments)[1], f)
    assert np.linalg.eigvalsh(raw)[0] < 0 and np.linalg.eigvalsh(first)[0] < 0
    assert_allclose(fit.e["V"], clipped(raw), atol=1e-13)
    assert_allclose(fit.e["first_se"].loc["n"] ** 2, clipped(first).diagonal())
    assert "negative eigenvalues" in " ".join(str(fit).split())


def test_a_standard_error_that_the_repair_leaves_at_zero_is_missing():
    # The scores cancel within each row and each column of this table, but not within its cells.
    f = pd.DataFrame({"g": [0, 0, 1, 1] * 10, "h": [0, 1, 0, 1] * 10, "d": [1] * 20 + [-1] * 20})
    f["y"] = f.d * (2 + (-1.0) ** (f.g + f.h))
    fit = Session(f).run("pdslasso y d, cluster(g h)")
    for version in VERSIONS:
        assert fit.e[f"V_{version}"].loc["d", "d"] == 0 and np.isnan(fit.e[f"se_{version}"]["d"])
    assert np.isnan(fit.e["se"]["d"]) and fit.b["d"] == pytest.approx(2)
    assert "then 0 is missing" in " ".join(str(fit).split())
    e = (
        Session(f.assign(z=f.d + np.arange(40) % 3 / 9))
        .run("ivlasso y (d = z), cluster(g h) sscset")
        .e
    )
    assert e["ss_gridmin"] < 2 < e["ss_gridmax"]


def test_nested_clusters_need_no_repair_even_where_the_variance_is_singular():
    opened = Session(few_clusters(1).assign(fine=np.arange(120) % 20, a=lambda f: f.a + 1e6))
    line = "pdslasso y d (a b c z), partial(a b c z) olsoptions(cluster({}))"
    both, coarse = (opened.run(line.format(each)) for each in ("g fine", "g"))
    assert_allclose(both.e["se"], coarse.e["se"], rtol=1e-9)
    assert "eigenvalues" not in str(both)


def clipped_in_decimals(variance):
    """Jacobi's rotations, on a matrix of Decimals."""
    identity = np.eye(len(variance), dtype=int).astype(object)
    vectors = identity
    for i, j in list(combinations(range(len(variance)), 2)) * 10:
        if abs(variance[i, j]) > Decimal("1e-150"):
            ratio = (variance[j, j] - variance[i, i]) / (2 * variance[i, j])
            tangent = (1 / (abs(ratio) + (ratio**2 + 1).sqrt())).copy_sign(ratio)
            turn, cosine = identity.copy(), 1 / (tangent**2 + 1).sqrt()
            turn[i, i] = turn[j, j] = cosine
            turn[i, j], turn[j, i] = tangent * cosine, -tangent * cosine
            variance, vectors = turn.T @ variance @ turn, vectors @ turn
    return ((vectors * np.maximum(variance.diagonal(), 0)) @ vectors.T).astype(float)


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
@pytest.mark.parametrize(
    ("units", "origin"),
    [((1, 1e-12, 1e9), 0), ((1e10, 1e-9, 1), 0), ((1e-9, 1, 1e9), 0), ((1, 1e-8, 1), 1e6)],
)
def test_the_repair_is_accurate_whatever_the_units_and_origins(seed, units, origin):
    f = few_clusters(seed)
    x = with_constant(f, "dabc")
    raw = two_way(two_stage(f.y, x, x)[1], f)
    change = np.diag([*(1 / np.array(units)), 1, 1])
    change[-1, 1] = -origin
    with localcontext(prec=100):
        change, raw = (np.vectorize(Decimal)(each) for each in (change, raw))
        right = clipped_in_decimals(change @ raw @ change.T)
    f = f.assign(d=f.d * units[0], a=(f.a + origin) * units[1], b=f.b * units[2])
    e = Session(f).run("pdslasso y d (a b c), cluster(g h) partial(a b c)").e
    assert_allclose(e["se"]["d"], right[0, 0] ** 0.5, rtol=1e-6)


def test_a_negative_combination_is_repaired_only_if_it_is_one_of_causal_variables():
    f = few_clusters(14)
    x = with_constant(f, "dabc")
    raw = two_way(two_stage(f.y, x, x)[1], f)
    assert raw.diagonal().min() > 0 > np.linalg.eigvalsh(raw[:2, :2])[0]
    one = Session(f).run("pdslasso y d (a b c), cluster(g h) partial(a b c)")
    two = Session(f).run("pdslasso y d a (b c), cluster(g h) partial(b c)")
    assert_allclose(one.e["V"], raw, atol=1e-13)
    assert_allclose(two.e["V"], clipped(raw), atol=1e-13)
