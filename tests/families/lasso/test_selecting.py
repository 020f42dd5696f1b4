"""Cross-validation, the adaptive lasso, the plugin, and the rules of the grid."""

import numpy as np
import pytest
from scipy.stats import norm

from lassomagic import Session
from lassomagic.errors import LassoMagicError
from tests.support.lasso_reference import FAMILIES, Truth, close, fit, fitted, simulate

AUTO = "mpg i.foreign i.rep78 headroom weight turn gear_ratio price trunk length displacement"


def test_the_manuals_example_in_a_notebook(notebook):
    """The figures are those of example 1 in Stata's [LASSO] lasso."""
    notebook.run("%sysuse auto")
    assert "13.3422" in notebook.run(f"%%do\nset seed 1234\nlasso linear {AUTO}").text
    notebook.run(f"e = %lasso linear {AUTO}, rseed(1234)\ne = e.e")
    e, ids = notebook.names["e"], [1, 41, 42, 43, 45]
    assert (e["N"], e["k_allvars"], e["ID_sel"], e["n_lambda"]) == (69, 15, 42, 45)
    close(e["cvm"][ids], [33.97832, 13.3577, 13.3422, 13.36279, 13.45168], 1e-5)
    close(e["lambdas"][ids], [4.69114, 0.1135316, 0.1034458, 0.0942559, 0.0782529], 1e-6)
    assert e["k_nonzero"][ids].tolist() == [0, 8, 8, 9, 11]


def test_the_path_is_kept_after_no_minimum(notebook):
    notebook.run("%sysuse auto")
    cell = notebook.attempt(f"%lasso linear {AUTO}, rseed(1234) grid(10, ratio(.5))")
    assert "gridminok" in str(cell.error)
    assert "lassoselect" in str(notebook.attempt("%predict fitted").error)
    assert "ID = 10" in notebook.run("%lassoselect id = 10").text
    notebook.run("%predict fitted")


def plain_cv(truth, lambdas, command, options):
    """Each training set is fitted as a sample of its own, and checked to be optimal."""
    frame, means, shares = truth.frame.assign(v=truth.w), [], []
    for fold in range(4):
        held, row = (frame.fold == fold).to_numpy(), []
        train, share = truth.on(~held), truth.w[held].sum()
        for lambda_ in lambdas:
            typed = f"{options} offset(o) selection(none) grid(1, min({lambda_!r}))"
            e = fit(frame[~held], truth.family, typed, weight="[iweight=v]", command=command)
            assert train.worst_violation(e) < 1e-8
            eta = truth.index(np.array(e["betas"])[0])
            if truth.family == "cox":
                row += [(truth.deviance(eta) - (1 - share) * train.deviance(eta[~held])) / share]
            else:
                row += [truth.on(held).deviance(eta[held])]
        means, shares = [*means, row], [*shares, share]
    return np.array(shares) @ means, np.std(means, axis=0, ddof=1)


@pytest.mark.parametrize("design", ["plain", "weighted", "clustered", "wide", "outlier"])
@pytest.mark.parametrize("model", [*FAMILIES, "elasticnet", "sqrtlasso"])
def test_cv_is_the_pooled_loss_of_fits_that_never_saw_the_fold(model, design):
    family, command = (model, "lasso") if model in FAMILIES else ("linear", model)
    frame = simulate(family, *((48, 610) if design == "wide" else ()))
    weights, weight = (1.0, "") if design == "plain" else (frame.w, "[iweight=w]")
    alpha = "alphas(.3)" * (model == "elasticnet")
    options = f"{alpha} offset(o) foldvar(fold) sel(cv, all gridminok) stop(0) grid(3, ratio(.55))"
    if design == "outlier":
        frame.loc[0, "x0"] = -1e8 if family == "poisson" else 1e8
    if design == "clustered" and family != "cox":
        frame["fold"], options = frame.g % 4, f"{options} cluster(g)"
        weights = frame.w / frame.groupby("g").g.transform("size")
    e = fit(frame, family, options, weight=weight, command=command)
    truth = Truth(family, frame, weights, frame.o)
    cv, spread = plain_cv(truth, e["lambdas"].tolist()[1:], command, alpha)
    close(e["cvm"][1:], cv, 1e-6)
    close(e["cvsd"][1:], spread, 1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("first", ["", "ridge", "unpenalized"])
def test_adaptive_weights_come_from_the_first_fit(family, first):
    frame, terms, common = simulate(family, 150), "(x0) x1-x5", "foldvar(fold) grid(20, ratio(.01))"
    start = {
        "": fit(frame, family, f"{common} sel(cv, gridminok)", terms),
        "ridge": fit(
            frame, family, f"{common} alpha(0) sel(cv, gridminok)", terms, "", "elasticnet"
        ),
        "unpenalized": fit(frame, family, "sel(bic) grid(1, min(1e-12))", terms),
    }[first]
    e = fit(frame, family, f"{common} sel(adaptive, {first} power(1.5) gridminok)", terms)
    sizes = start["b_standardized"].reindex([f"x{j}" for j in range(6)]).abs().to_numpy()
    kappa = sizes**-1.5 * (np.arange(6) > 0)
    kappa = np.nan_to_num(kappa / np.nanmean(kappa), nan=1e12)
    ids = range(1 + start["n_lambda"] * (first != "unpenalized"), e["n_lambda"] + 1)
    assert e["ID_sel"] in ids
    assert Truth(family, frame).worst_violation(e, kappa, ids) < 1e-7


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("errors", ["het", "hom"])
@pytest.mark.parametrize("model", ["linear", "logit", "probit", "poisson", "sqrtlasso"])
def test_the_plugin_is_a_fixed_point_of_its_formula(model, errors, clustered):
    family, command = (model, "lasso") if model in FAMILIES else ("linear", model)
    frame = simulate(family, 600, 9).assign(g=lambda each: each.index // 3 + each.f)
    options = f"offset(o) sel(plugin, {errors}) " + "cluster(g)" * clustered
    if errors == "hom" and family in ("probit", "poisson"):
        with pytest.raises(LassoMagicError, match="linear and logit"):
            fit(frame, family, options)
        return
    e = fit(frame, family, options, "(x0) x1-x8", "[iweight=w]", command)
    sizes = frame.groupby("g").g.transform("size") if clustered else 1
    truth, n = (
        Truth(family, frame, frame.w / sizes, frame.o),
        frame.g.nunique() if clustered else 600,
    )
    refit = e["b_postselection"].reindex(e["betas"].columns, fill_value=0).to_numpy()
    s = truth.residuals(truth.index(refit))
    s *= np.sqrt(600 / (600 - e["k_nonzero_sel"])) if model == "linear" else 1
    sigma, gamma = np.sqrt(truth.w @ s**2), 0.1 / np.log(n)
    lambda_, kappa = 1.1 * norm.isf(gamma / 16) / np.sqrt(n), np.sqrt(truth.w * s**2 @ truth.z**2)
    if clustered:
        totals = np.eye(frame.g.max() + 1)[frame.g].T @ (truth.z * (truth.w * s)[:, None])
        kappa = np.sqrt(n * (totals**2).sum(axis=0))
    if model == "sqrtlasso":
        lambda_, kappa = lambda_ * n, np.maximum(1, kappa / sigma)
    if errors == "hom":
        logit = 1.1 * norm.isf(gamma / n) / 2 / np.sqrt(n)
        lambda_, kappa = {"linear": lambda_ * sigma, "logit": logit}.get(model, lambda_), 1
    close(e["lambda_sel"], lambda_)
    kappa = kappa * (600 / n if model == "sqrtlasso" else 1)
    assert truth.worst_violation(e, kappa * (np.arange(9) > 0)) < 1e-7


@pytest.mark.parametrize("errors", ["het", "hom"])
def test_the_clustered_square_root_plugin_keeps_noise_out(errors):
    frame = simulate("linear", 500, 30).assign(g=np.arange(500) // 10)
    frame["y"] = 2 * frame.x0 + np.random.default_rng(1).normal(size=500)
    e = fit(frame, "linear", f"sel(plugin, {errors}) cluster(g)", command="sqrtlasso")
    assert e["allvars_sel"] == "x0"


def test_serule_takes_the_largest_lambda_within_one_deviation():
    e = fit(simulate("linear"), "linear", "foldvar(fold) sel(cv, serule)")
    within = e["cvm"] <= e["cvm"].min() + e["cvsd"][e["cvm"].idxmin()]
    assert e["ID_sel"] == within.idxmax() < e["ID_cv"]


def test_what_is_selected_without_a_minimum():
    frame, short = simulate("linear"), "grid(5, ratio(.6)) foldvar(fold)"
    assert fit(frame, "linear", f"{short} sel(cv, gridminok)")["sel_criterion"] == "grid min."
    assert fit(frame, "linear", "stop(.2) foldvar(fold)")["sel_criterion"] == "stop"
    for options in (short, "stop(.2) foldvar(fold) sel(cv, strict)"):
        with pytest.raises(LassoMagicError, match="still falling"):
            fit(frame, "linear", options)


@pytest.mark.parametrize(
    ("kind", "lengths"), [("aug", [109] * 3), ("diff", [100] * 3), ("union", [300] * 3)]
)
def test_crossgrid(kind, lengths):
    e = fit(simulate("linear"), "linear", f"sel(none) crossgrid({kind})", command="elasticnet")
    assert e["alphas"].value_counts().tolist() == lengths


@pytest.mark.parametrize("points", [1, 3])
def test_ridge_makes_its_first_fit_far_above_the_grid(points):
    frame = simulate("logit")
    e = fit(frame, "logit", f"alpha(0) sel(none) grid({points})", command="elasticnet")
    close(e["lambda_gmax"], 1000 * fit(frame, "logit", "sel(none)")["lambda_gmax"])
    first = np.array(e["betas"])[0]
    pulls = Truth("logit", frame).z.T @ (frame.y - frame.y.mean()) / 90
    close(first[:6] * Truth("logit", frame).sd * 1e5 * e["lambda_gmax"], pulls, 1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_constants_and_twins(family):
    frame = simulate(family, 200).assign(one=7.1, twin=lambda each: 3 - 2 * each.x0)
    frame["d"] = (frame.x1 > 0) * 1
    terms = "(i.fold x5 c.x5#c.one) x0 one twin i.d x2"
    session, text = fitted(frame, family, "sel(bic)", terms)
    assert session.e["allvars"] == "1.fold 2.fold 3.fold x5 twin 0.d 1.d x2"
    assert "constant or collinear" in text
    assert session.e["betas"]["0.d"].any()
    assert not session.e["betas"]["1.d"].any()


def test_noconstant_only_hides_the_constant_of_a_linear_model():
    frame = simulate("linear")
    usual, (session, text) = (
        fit(frame, "linear", "sel(none)"),
        fitted(frame, "linear", "sel(none) nocons"),
    )
    close(session.e["betas"], usual["betas"].drop(columns="_cons"))
    close(session.e["bic"], usual["bic"] - np.log(90))
    assert "lasso2, noconstant" in text


def test_the_folds_draw_once_a_row_and_the_stream_runs_on():
    session = Session(simulate("linear"))
    session.run("set seed 7\nlasso linear y x*, sel(adaptive)\nelasticnet linear y x*")
    after_two = session.run("lasso linear y x*").e["cvm"]
    session.run("splitsample, generate(part) rseed(7)")
    close(session.run("lasso linear y x*").e["cvm"], after_two)
