"""Figures printed in section 7 of Ahrens, Hansen and Schaffer (2019), "lassopack: Model selection
and prediction with regularized regression in Stata". Tolerances are the digits printed."""

import pytest

from tests.support.running import text_of

LAGS = "dln_consump L(1/12).(dln_inv dln_inc dln_consump)"


def printed(values, decimals=7):
    return pytest.approx(values, rel=0, abs=10.0**-decimals)


def test_path(housing):
    e = housing.run("lasso2 medv crim-lstat, nodevcrit").e
    rows = {
        1: [6858.98553, 1, 0.0, 2250.74087],
        10: [2969.09110, 4, 2.90443, 1902.66627],
        47: [94.98916, 12, 23.30144, 1645.44345],
        82: [3.66043, 14, 27.44510, 1648.83626],
    }
    for at, row in rows.items():
        found = [e["lambdamat"][at], e["s0"][at], e["l1norm"][at], e["IC"]["EBIC"][at]]
        assert found == printed(row, 5)


def test_ebic(housing):
    e = housing.run("lasso2 medv crim-lstat\nlasso2, lic(ebic)").e
    assert e["lambda"] == pytest.approx(16.21799867742649, rel=1e-9)
    assert e["b"][["crim", "rm", "lstat"]].tolist() == printed([-0.1028391, 3.8375779, -0.5225124])
    assert e["betaOLS"][["zn", "tax"]].tolist() == printed([0.0458449, -0.0117780])


def test_k_fold(housing):
    e = housing.run("set seed 123\ncvlasso medv crim-lstat").e
    assert e["mmspe"][[1, 64, 100]].tolist() == printed([84.302552, 23.418936, 23.441481], 6)
    assert e["cvsd"][[1, 64, 100]].tolist() == printed([5.7124688, 3.1298343, 3.1133575])
    assert [e["lopt"], e["lse"]] == printed([19.534637, 383.47286], 5)
    assert housing.run("cvlasso, lopt").b[["crim", "rm"]].tolist() == printed(
        [-0.1016991, 3.8449399]
    )


def test_rigorous(housing):
    e = housing.run("rlasso medv crim-lstat, supscore").e
    assert e["selected"] == "chas rm ptratio b lstat"
    assert e["b"][:5].tolist() == printed([0.6614716, 4.0224498, -0.6685443, 0.0036058, -0.5009804])
    assert [e["supscore"], e["supscore_cv"], e["supscore_p"]] == printed([16.59, 3.18, 0], 2)


def test_lags_by_aicc(example):
    e = example("lutkepohl2").run(f"lasso2 {LAGS}, lic(aicc)").e
    assert e["lambda"] == printed(0.2071920751852477)
    assert e["b"][["L2.dln_inv", "L8.dln_inc", "_cons"]].tolist() == printed(
        [0.0279780, -0.1091959, 0.0133270]
    )


def test_rolling(example):
    session = example("lutkepohl2")
    assert "13-80 (81), 13-81 (82)" in text_of(session.run(f"cvlasso {LAGS}, rolling"))
    b = session.run(f"cvlasso {LAGS}, rolling origin(50) lookahead lse").b
    assert b.tolist() == printed(
        [0.0071068, 0.0558422, 0.0253076, 0.0260573, -0.0299307, 0.0168736]
    )
    assert session.run(f"cvlasso {LAGS}, rolling origin(50) lse").e["selected"] == ""
