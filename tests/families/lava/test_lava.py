"""lava, dantzig, pcr, regress and pooled predictions, against definitions and other libraries."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import linprog
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from lassomagic import LassoMagicError, Session
from tests.support.running import assert_close, text_of

SHAPES = [(80, 6), (25, 60), (12, 700)]


def simulated(n, p):
    random = np.random.default_rng(n)
    x = random.normal(size=(n, p)) + random.normal(size=(n, 1))
    y = 3 * x[:, 0] + x @ random.normal(size=p) / p + random.normal(size=n)
    frame = pd.DataFrame(x * 10.0 ** random.integers(-3, 4, p) + 5).add_prefix("x")
    return frame.assign(y=y, fold=np.arange(n) % 4, g=np.arange(n) // 5, w=np.arange(n) % 3 + 1)


def standardized(frame):
    x = frame.filter(regex="^x")
    return (x - x.mean()) / x.std(ddof=0), frame["y"] - frame["y"].mean(), x.std(ddof=0)


def in_units(vector, scales):
    return vector.reindex(scales.index, fill_value=0) * scales


@pytest.mark.parametrize("shape", SHAPES)
def test_lava_meets_its_optimality_conditions(shape):
    frame = simulated(*shape)
    z, y, scales = standardized(frame)
    e = Session(frame).run("lava y x*, lambda1(400) lambda2(8)").e
    sparse, dense = in_units(e["b_sparse"], scales), in_units(e["b_dense"], scales)
    pull = 2 * (y - z @ (sparse + dense)) @ z
    assert 0 < np.count_nonzero(sparse) < len(sparse) or shape[1] == 6
    assert_close(pull, 2 * 400 * dense, 1e-7)
    assert_close(pull[sparse != 0], 8 * np.sign(sparse[sparse != 0]), 1e-7)
    assert pull.abs().max() <= 8 * (1 + 1e-7)
    assert_close(in_units(e["b"], scales), sparse + dense)


def test_lavas_cross_validation_is_that_of_separate_fits():
    session = Session(simulated(40, 9))
    table = session.run("lava y x*, lambda1(5 500) lambda2(3 30) foldvar(fold)").e["cv"]
    for _, (lambda1, lambda2, error) in table.iterrows():
        fits = (
            f"lava y x* if fold != {k}, lambda1({lambda1}) lambda2({lambda2})" for k in range(4)
        )
        residuals = [session.run(fit).predict(session.data, "residuals") for fit in fits]
        held = [each[session.data["fold"] == k] for k, each in enumerate(residuals)]
        assert_close(np.mean([(each**2).mean() for each in held]), error)


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_dantzig_is_feasible_and_attains_the_dual_bound(shape):
    frame = simulated(*shape)
    z, y, scales = standardized(frame)
    b = in_units(Session(frame).run("dantzig y x*, lambda(3)").b, scales)
    assert ((y - z @ b) @ z).abs().max() <= 3 * (1 + 1e-7)
    both, scores = np.hstack([z.T @ z, -z.T @ z]), np.concatenate([y @ z, -y @ z])
    dual = linprog(3 - scores, A_ub=np.vstack([both, -both]), b_ub=np.ones(2 * len(b)))
    assert_close(b.abs().sum(), -dual.fun, 1e-7)
    assert 0 < np.count_nonzero(b) < min(shape) + 1


@pytest.mark.parametrize("shape", SHAPES)
def test_pcr_agrees_with_scikit_learn(shape):
    frame = simulated(*shape)
    x, peer = (
        frame.filter(regex="^x"),
        make_pipeline(StandardScaler(), PCA(3, svd_solver="full"), LinearRegression()),
    )
    assert_close(
        Session(frame).run("pcr y x*, components(3)").predict(frame),
        peer.fit(x, frame["y"]).predict(x),
    )
    folds = {"cv": PredefinedSplit(frame["fold"]), "scoring": "neg_mean_squared_error"}
    table = Session(frame).run("pcr y x*, foldvar(fold)").e["cv"].set_index("components")
    assert_close(table.loc[3, "cvm"], -cross_val_score(peer, x, frame["y"], **folds).mean())


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("", {}),
        ("robust", {"cov_type": "HC1"}),
        ("vce(hc2)", {"cov_type": "HC2"}),
        ("vce(hc3)", {"cov_type": "HC3"}),
        ("vce(cluster g)", {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(80) // 5}}),
    ],
)
@pytest.mark.parametrize("weight", ["", "[aweight=w]"])
def test_regress_agrees_with_statsmodels(options, settings, weight):
    frame = simulated(80, 6)
    result = Session(frame).run(f"regress y x* {weight}, {options} level(90)")
    x = sm.add_constant(frame.filter(regex="^x"), prepend=False)
    peer = sm.WLS(frame["y"], x, frame["w"] if weight else 1.0).fit(use_t=True, **settings)
    table = result.r["table"]
    for ours, theirs in zip(
        ("b", "se", "pvalue", "ll"),
        (peer.params, peer.bse, peer.pvalues, peer.conf_int(0.1)[0]),
        strict=True,
    ):
        assert_close(table.loc[ours], theirs, 1e-6)
    assert_close(
        [result.e[n] for n in ("r2", "r2_a", "F")],
        [peer.rsquared, peer.rsquared_adj, peer.fvalue],
        1e-6,
    )


@pytest.mark.parametrize("options", ["", "robust", "vce(hc3)", "cluster(g)", "noconstant"])
def test_frequency_weights_are_repeated_rows(options):
    frame = simulated(80, 6)
    weighted = Session(frame).run(f"regress y x* [fweight=w], {options}").e
    repeated = Session(frame.loc[frame.index.repeat(frame["w"])]).run(f"regress y x*, {options}").e
    for name in ("b", "se", "N", "rmse", "F", "r2"):
        assert_close(weighted[name], repeated[name], 1e-6)


def test_regress_gives_the_manuals_figures(auto):
    # From the postselection regression in Stata's manual entry for lasso.
    e = auto.run("regress mpg 0.foreign 3.rep78 5.rep78 weight turn gear_ratio price length").e
    assert_close(
        [e["b"]["0.foreign"], e["se"]["0.foreign"], e["r2"]], [4.769344, 1.596469, 0.7470], 1e-4
    )


def test_regress_omits_collinear_terms_and_survives_a_large_mean():
    frame = simulated(80, 3).assign(twin=lambda f: 2 * f["x0"], one=1.0, far=lambda f: f["g"] + 1e9)
    result = Session(frame).run("regress y x* twin one far")
    assert "Omitted as collinear: twin and one." in text_of(result)
    assert_close(result.b["far"], Session(frame).run("regress y x* g").b["g"])
    assert "perfect" in text_of(Session(simulated(5, 9)).run("regress y x*"))


@pytest.mark.parametrize("options", ["", "ols", "partial(x1) alpha(0.5)"])
def test_the_pooled_predictor_is_the_mean_of_the_folds_predictions(options):
    session = Session(simulated(80, 6).eval("fold = fold + 1"))
    fit = session.run(f"cvlasso y x*, foldvar(fold) {options}")
    fits = (
        f"lasso2 y x* if fold != {k}, lambda({fit.e['lse'] * 0.75}) {options}" for k in range(1, 5)
    )
    expected = np.mean([session.run(each).predict(session.data) for each in fits], axis=0)
    assert_close(fit.predict(session.data, "pooled lse"), expected)


def test_post_ols_at_the_lassos_lambda_gets_a_note(housing):
    housing.run("cvlasso medv crim-lstat")
    for command in ("cvlasso, lopt ols", "predict p, ols", "lassogof, postselection"):
        assert "cvlasso ..., ols" in text_of(housing.run(command))
    assert "cvlasso ..., ols" not in text_of(housing.run("cvlasso, lopt"))
    assert "cvlasso ..., ols" not in text_of(housing.run("cvlasso medv crim-lstat, ols lopt"))


@pytest.mark.parametrize("command", ["lava", "dantzig", "pcr"])
def test_post_estimation_follows(command, prostate):
    result = prostate.run(f"{command} lpsa lcavol-pgg45, nfolds(3) plot plotcv")
    assert len(result.figures) == 2
    assert len(prostate.run("cvplot").figures) == 1
    assert_close(prostate.run("lassogof").r["table"].loc["active", "R2"], result.e["r2"])
    assert_close(prostate.run("lassocoef, display(coef, penalized)").r["coef"]["active"], result.b)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("lava medv (rm) crim", "brackets"),
        ("lava medv rm, lambda1(0)", "above 0"),
        ("pcr medv rm crim, components(3)", "only 2"),
        ("dantzig medv rm, lambda(1) plotcv", "several candidates"),
        ("pcr medv rm\npredict p, ols", "no postselection"),
        ("regress medv rm, vce(bootstrap)", "vce"),
        ("rlasso medv rm\npredict p, pooled", "after cvlasso"),
        ("cvlasso medv rm\npredict p, pooled ols", "pooled"),
    ],
)
def test_refusals(command, message, housing):
    with pytest.raises(LassoMagicError, match=message):
        housing.run(command)
