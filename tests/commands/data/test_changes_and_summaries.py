"""The commands that change the frame in use, and those that describe it."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats
from statsmodels.stats.weightstats import DescrStatsW

from lassomagic import LassoMagicError, Session

TABLE = {"k": [2, 1, 2, 3], "x": [0.5, None, -1.0, 4.0], "s": ["b", "a", "", "b"]}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_rows_go_into_a_new_frame_and_restore_brings_the_old_one_back(make):
    names = {"df": (original := make(TABLE))}
    session = Session(namespace=names)
    session.run(
        "use df\npreserve\nreplace x = k / 4 if mi(x)\nrename k j\ngsort -j x\ndrop in 1\nkeep j x"
    )
    changed = names["df"] if make is pd.DataFrame else names["df"].to_pandas()
    assert changed.to_dict("list") == {"j": [2, 2, 1], "x": [-1, 0.5, 0.25]}
    session.run("restore")
    assert names["df"] is original
    assert original.equals(make(TABLE))
    assert "a new frame of 2 rows" in str(session.run("keep if k == 2"))
    assert (len(names["df"]), len(original)) == (2, 4)


def test_replace_keeps_or_widens_a_type_and_counts_real_changes():
    session = Session(pd.DataFrame(TABLE))
    assert "1 value of k changed" in str(session.run("replace k = 2 in 1/3"))
    assert session.data.k.dtype.kind == "i"
    session.run('replace k = k / 2\nreplace s = "c" if s == ""\nsort x')
    assert session.data.k.tolist() == [1, 1, 1.5, 1]
    assert session.data.s.tolist() == ["c", "b", "b", "a"]
    with pytest.raises(LassoMagicError, match="type mismatch"):
        session.run("replace s = 1")


def test_a_renamed_variable_keeps_its_label_and_its_role(example):
    session = example("grunfeld")
    before = session.run("xtset company year\nregress invest L.mvalue").b.to_numpy()
    after = session.run(
        'label var mvalue "Worth"\nrename (year mvalue) (t v)\nregress invest L.v, vsquish'
    )
    np.testing.assert_array_equal(after.b, before)
    assert session.data.attrs["variable_labels"]["v"] == "Worth"
    assert "vsquish has no effect" in str(after)


def test_save_and_use_give_the_same_data(auto):
    original = auto.data.copy()
    auto.run(
        'label define size 3 "Middling"\nlabel values rep78 size\ntempfile t\nsave `t\'\nuse '
        "`t', clear"
    )
    pd.testing.assert_frame_equal(auto.data, original, check_dtype=False)
    assert "Middling" in str(auto.run("tabulate rep78"))


@pytest.mark.parametrize("kind", ["aweight", "fweight"])
def test_summarize_with_weights(auto, kind):
    data = auto.data.dropna()
    r = auto.run(f"summarize price [{kind}=rep78], detail").r
    repeated = np.repeat(data.price.to_numpy(), data.rep78.astype(int))
    n = len(repeated) if kind == "fweight" else len(data)
    variance = DescrStatsW(data.price, data.rep78).var * n / (n - 1)
    assert [r["N"], r["sum_w"], r["mean"], r["Var"]] == pytest.approx(
        [n, len(repeated), repeated.mean(), variance]
    )
    assert [r["skewness"], r["kurtosis"]] == pytest.approx(
        [stats.skew(repeated), stats.kurtosis(repeated, fisher=False)]
    )
    for p in (1, 10, 25, 50, 75, 99):
        assert r[f"p{p}"] == np.percentile(repeated, p, method="averaged_inverted_cdf")


def test_summarize_takes_factors_text_and_no_rows(auto):
    assert auto.run("summarize make i.rep78").r["mean"] == pytest.approx(11 / 69)
    assert auto.run("summarize price if 0").r["N"] == 0
    assert auto.run("count if rep78 > 4").r["N"] == 16  # Missing is larger than any number.


def test_tabulate(auto):
    counts = pd.crosstab(auto.data.rep78, auto.data.foreign)
    result = auto.run("tab rep78 foreign, chi2 row col")
    assert result.r["chi2"] == pytest.approx(stats.chi2_contingency(counts).statistic)
    assert [result.r[name] for name in "Nrc"] == [69, 5, 2]
    assert "90.00" in str(result)
    auto.run("tab rep78, gen(r)")
    assert auto.data[["r1", "r5"]].sum().tolist() == [2, 11]
    assert auto.data.r1.isna().sum() == 5


def test_vl_sorts_variables_and_rebuilds_its_terms(auto):
    auto.run("vl set\nvl move (mpg) vlother\nvl substitute terms = i.vlcategorical vlcontinuous")
    assert (
        str(auto.run('display "$vlcategorical/$vlcontinuous"'))
        == "rep78 foreign/headroom gear_ratio"
    )
    auto.run("vl drop (rep78 headroom)\nvl rebuild")
    assert list(auto.run("regress mpg $terms").b.index) == ["1.foreign", "gear_ratio", "_cons"]


def test_xi_leaves_out_the_first_level_where_the_lasso_would_keep_it(auto):
    assert auto.run("xi: lasso linear price i.rep78 mpg, selection(none)").e["allvars"].split() == [
        "2.rep78",
        "3.rep78",
        "4.rep78",
        "5.rep78",
        "mpg",
    ]


def test_graph_export_writes_the_last_plot(housing, tmp_path):
    housing.run(
        f'quietly lasso2 medv rm lstat, plotpath(norm)\ncount\ngraph export "{tmp_path}/a.png"'
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
