import numpy as np
import pytest

from tests.support import lassopack_reference as reference
from tests.support.lassopack_reference import X, panel
from tests.support.running import VECTORS, assert_close, on, text_of

PSI, PSI2, FIRST = VECTORS.values()
MODELS = {
    "": {},
    "alpha(0.4)": {"alpha": 0.4},
    "alpha(0)": {"alpha": 0.0},
    "alpha(0) notpen(x2) partial(x5)": {"alpha": 0.0, "notpen": ["x2"], "partial": ["x5"]},
    "sqrt": {"sqrt": True},
    "sqrt noconstant": {"sqrt": True, "constant": False},
    "sqrt prestd notpen(x6)": {"sqrt": True, "prestd": True, "notpen": ["x6"]},
    "noconstant alpha(0.5)": {"constant": False, "alpha": 0.5},
    "notpen(x5 x6)": {"notpen": ["x5", "x6"]},
    "partial(x2 x5)": {"partial": ["x2", "x5"]},
    "fe": {"fe": True},
    "absorb(id) partial(x1)": {"fe": True, "partial": ["x1"]},
    "unitloadings alpha(0.5)": {"unit": True, "alpha": 0.5},
    "prestd alpha(0.5)": {"prestd": True, "alpha": 0.5},
    "ploadings(psi) prestd": {"psi": PSI, "prestd": True},
    "ploadings(psi) ploadings2(psi2) alpha(0.5)": {"psi": PSI, "psi2": PSI2, "alpha": 0.5},
    "adaptive": {"theta": 1},
    "adatheta(2) prestd alpha(0.7)": {"theta": 2, "prestd": True, "alpha": 0.7},
    "adaptive fe notpen(x3)": {"theta": 1, "fe": True, "notpen": ["x3"]},
    "adaloadings(first) adatheta(0.5)": {"theta": 0.5, "first": FIRST},
    "lglmnet alpha(0.5) notpen(x4)": {"glmnet": True, "alpha": 0.5, "notpen": ["x4"]},
    "lglmnet nostd": {"glmnet": True, "unit": True},
    "lglmnet adaptive": {"glmnet": True, "theta": 1},
    "lglmnet ploadings(psi) alpha(0.3)": {"glmnet": True, "psi": PSI, "alpha": 0.3},
    "tolzero(0.2)": {"tolzero": 0.2},
}


@pytest.mark.parametrize("options", MODELS)
def test_one_lambda_matches_the_reference(options):
    model, lambda_ = MODELS[options], 0.1 if "lglmnet" in options else 15
    e = on().run(f"lasso2 y x1-x6, lambda({lambda_}) {options}").e
    fit, post = (reference.lasso2(panel(), lambda_, **model, post=post) for post in (False, True))
    root = "sqrt" in options
    expected = {
        "betaAll": fit.all,
        "beta": fit.all[fit.all != 0],
        "betaAllOLS": post.all,
        "sbetaAll": fit.b * fit.s / fit.s_y,
        "sbetaAllOLS": post.b * fit.s / fit.s_y,
        "Psi": np.where(np.isinf(fit.psi), np.nan, fit.psi),
        "stdvec": fit.s,
        "rmse": fit.rmse,
        "rmseOLS": post.rmse,
        "srmse": fit.rmse / fit.s_y,
        "r2": 1 - fit.rmse**2 / np.mean(fit.y**2),
        "df": fit.df,
        "k": np.count_nonzero(fit.all),
        "objfn": fit.objective,
        "sobjfn": fit.objective / fit.s_y ** (1 if root else 2),
        "slambda": lambda_ / (1 if root else fit.s_y),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(e[name], value, rtol=1e-8, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("post", [False, True])
@pytest.mark.parametrize("options", MODELS)
def test_a_path_matches_the_reference(options, post):
    model, frame = MODELS[options], panel()
    e = on().run(f"lasso2 y x1-x6, lcount(3) lminratio(0.01) nodevcrit {options} {'ols' * post}").e
    fit, n = reference.lasso2(frame, e["lmin"], **model, post=post), len(frame)
    scores, alpha, p = np.abs(fit.y @ fit.x), max(model.get("alpha", 1), 0.001), len(fit.b)
    if "lglmnet" in options:
        largest = np.max(scores / fit.u) / (n * alpha)
    else:
        factor = 1 / fit.s_y if "sqrt" in options else 2 / alpha
        largest = factor * np.max(scores[fit.a > 0] / fit.a[fit.a > 0])
    assert_close(e["lambdamat"], largest * np.array([1, 0.1, 0.01]))
    assert_close(e["betas"].iloc[-1], fit.b if model.get("fe") else fit.all)
    misfit, df = n * np.log(fit.rmse**2), fit.df
    xi = np.clip(1 - np.log(n) / (2 * np.log(p)), 0, 1)
    prices = np.array([2, 2 * n / (n - df), np.log(n), np.log(n) + 2 * xi * np.log(p)])
    assert_close(e["IC"].iloc[-1], misfit + df * prices)
    assert_close(e["sIC"], e["IC"] - 2 * np.log(fit.s_y))
    assert_close(e["ess"].iloc[-1], np.sum((fit.x @ fit.b) ** 2))
    assert_close(e["l1norm"].iloc[-1], np.abs(fit.b[fit.a > 0]).sum())


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x1-x6, partial(x1 x2) unitloadings", "x1-x6, notpen(x1 x2) unitloadings"),
        ("x1-x6, fe", "x1-x6 i.id, partial(i.id)"),
        ("x1-x6, fe unitloadings", "x1-x6 ibn.id, notpen(ibn.id) noconstant unitloadings"),
        ("x1-x6, absorb(id)", "x1-x6, fe"),
        ("x1-x6, prestd alpha(0.5)", "x1-x6, alpha(0.5)"),
        ("x1-x6, prestd sqrt", "x1-x6, sqrt"),
        ("x1-x6 c.x1#c.x1 copy, prestd adaptive", "x1-x6 c.x1#c.x1 copy, adaptive"),
        ("x1-x6, partial(_cons) notpen(_cons)", "x1-x6,"),
    ],
)
def test_equivalent_models(one, other):
    session = on(panel().eval("copy = 3 * x2"))
    # Trimming is off, as partialled terms are recovered after it and notpen ones are not.
    first, second = (
        session.run(f"lasso2 y {text} lambda(20) tolzero(0)").e for text in (one, other)
    )
    assert_close(first["betaAll"][X], second["betaAll"][X])
    assert_close(first["rmse"], second["rmse"])


def test_adaptive_loadings_come_from_single_regressions_when_p_is_large():
    frame = panel(units=1, periods=20, width=30)
    expected = reference.lasso2(frame, 10, list(frame)[:30], theta=1)
    assert_close(on(frame).run("lasso2 y x1-x30, adaptive lambda(10)").e["betaAll"], expected.all)


def test_an_adaptive_power_that_underflows_frees_no_term():
    assert on().run("lasso2 y x1-x6, adatheta(400) lambda(1e6)").e["selected0"] == "_cons"


@pytest.mark.parametrize("options", ["notpen(x1-x3) lmax(1e4)", "alpha(0) lmax(1e12)"])
def test_a_flat_start_does_not_end_the_path(options):
    e = on().run(f"lasso2 y x1-x6, {options}").e
    assert e["rsq"][2] - e["rsq"][1] < 1e-5
    assert e["lcount"] > 50


def test_the_path_ends_early_by_its_rules_only(housing):
    assert housing.run("lasso2 medv crim-lstat").e["lcount"] == 74
    explained = housing.run("lasso2 medv crim-lstat, devmax(0.5)").e["rsq"]
    assert explained.iloc[-2] < 0.5 <= explained.iloc[-1]
    assert housing.run("lasso2 medv crim-lstat, lambda(900 .3 .2 .1)").e["lcount"] == 4


def test_small_coefficients_that_are_not_trimmed():
    session = on(panel().eval("big = x1 * 1e9").assign(one=1e6))
    assert session.run("lasso2 y x1-x6, notpen(x6) tolzero(0.3) lambda(5)").b["x6"] != 0
    assert session.run("lasso2 y big, lglmnet nostd lambda(0.1)").e["selected"] == "big"
    with_own = session.run("lasso2 y x1-x6 one, noconstant lambda(5)").b
    assert_close(with_own["one"] * 1e6, session.run("lasso2 y x1-x6, lambda(5)").b["_cons"])


def test_stdall_scales_lambda_once():
    session, unit = on(), float(panel()["y"].std(ddof=0))
    plain = session.run("lasso2 y x1-x6, lic(bic)").e
    assert_close(session.run("lasso2 y x1-x6, lic(bic) stdall").b, plain["sbeta"])
    expected = session.run(f"lasso2 y x1-x6, lambda({8 * unit!r})").e["sbeta"]
    assert_close(session.run("lasso2 y x1-x6, lambda(8) stdall").b, expected)


def test_ridge_selects_no_base_level():
    e = on().run("lasso2 y x1 i.fold, alpha(0) lambda(5)").e
    assert (e["p"], e["s"], len(e["betaAll"])) == (4, 4, 6)


def test_post_ols_is_missing_with_as_many_terms_as_rows():
    e = on().run("lasso2 y x1-x6 in 1/5, alpha(0) ols lambda(2 1)").e
    assert e["betas"].isna().all(axis=None)


def test_perfect_fits_tie_and_the_first_wins():
    result = on(panel().eval("y = 0.3 * x1 - 0.7 * x2")).run("lasso2 y x1-x6, ols nodevcrit")
    exact = result.e["rsq"] > 1 - 1e-12
    assert (result.e["rss"][exact] == 0).all()
    assert result.e["lbic"] == result.e["lambdamat"][exact].iloc[0]


def test_replay_keeps_the_path_and_does_not_carry_ols():
    session = on()
    path = session.run("lasso2 y x1-x6, ols").e
    assert_close(session.run("lasso2, lic(aic)").b, session.run("lasso2, lic(aic)").e["beta"])
    assert "b" not in session.e
    session.run("lasso2, lic(aic) ols postresults")
    assert session.e["lambda"] == path["laic"]
    assert_close(session.e["b"], session.e["betaOLS"])


@pytest.mark.parametrize(
    ("options", "scale"),
    [("", "2N times that of glmnet"), ("lglmnet", "glmnet's scale"), ("stdall", "standardized")],
)
def test_the_output_names_the_scale_of_lambda(options, scale):
    assert scale in text_of(on().run(f"lasso2 y x1-x6, lambda(1) {options}"))


def test_without_the_table_the_hint_names_its_model(housing):
    assert "the model with the lowest EBIC" in str(housing.run("lasso2 medv crim-lstat, nopath"))


def test_the_alt_text_counts_only_terms_that_enter(housing):
    result = housing.run("lasso2 medv crim-lstat, lambda(6000 5500) plotvar(rm lstat age)")
    assert "coefficients of 2 terms" in " ".join(str(result).split())
