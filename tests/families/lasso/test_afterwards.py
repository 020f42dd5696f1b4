"""The commands around a fit, and their refusals."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

from lassomagic import Session
from lassomagic.errors import LassoMagicError
from tests.support.lasso_reference import Truth, close, fitted, simulate


@pytest.mark.parametrize(
    ("family", "mean"),
    [
        ("linear", np.array),
        ("logit", expit),
        ("probit", ndtr),
        ("poisson", np.exp),
        ("cox", np.exp),
    ],
)
def test_predictions_follow_lassoselect(family, mean):
    frame = simulate(family)
    session, _ = fitted(frame, family, "offset(o) sel(bic, alllambdas)", "x* in 1/70")
    before = session.e["ID_sel"]
    session.run(f"estimates store kept\nlassoselect lambda = {session.e['lambdas'][8] * 1.01}")
    assert (session.e["ID_sel"], session.e["sel_criterion"]) == (8, "user")
    truth = Truth(family, frame, offset=frame.o)
    eta = truth.index(session.e["betas"].loc[8].to_numpy())
    session.run("predict m\npredict a, xb\npredict b, xb nooffset")
    close(session.data[["m", "a", "b"]].T, [mean(eta), eta, eta - frame.o])
    close(session.run("lassogof").r["table"].iloc[0, 0], truth.deviance(eta))
    session.run("estimates restore kept")
    assert session.e["ID_sel"] == before


def test_exposure_is_an_offset_in_logs():
    frame = simulate("poisson").assign(days=lambda each: np.exp(each.o))
    session, _ = fitted(frame, "poisson", "exposure(days) sel(bic)")
    close(session.e["b"], fitted(frame, "poisson", "offset(o) sel(bic)")[0].e["b"])
    session.run("predict count\npredict rate, ir")
    close(session.data["count"], session.data.rate * frame.days)


@pytest.mark.parametrize(
    "line",
    [
        "lasso2 y x*, lambda(20)",
        "cvlasso y x*, seed(1) lopt postres",
        "rlasso y x*",
        "sqrtlasso y x*",
    ],
)
def test_any_model_can_be_judged_and_listed(line):
    session = Session(simulate("linear"))
    session.run(line.replace("x*", "x* if fold"))
    for kind in ("penalized", "postselection"):
        session.run(f"predict {kind}, {kind}")
        held = session.data.query("fold == 0")
        error = np.mean((held.y - held[kind]) ** 2)
        table = session.run(f"lassogof, over(fold) {kind}").r["table"]
        close(table.loc["active:0"], [error, 1 - error / held.y.var(ddof=0), len(held)])
        b = session.run(f"lassocoef, display(coef, {kind})").r["coef"]["active"]
        close(held.assign(_cons=1)[b.index] @ b, held[kind])
    assert session.run("lassoinfo").r["table"].loc["active", "k_selected"] == len(b) - 1


@pytest.mark.parametrize("line", ["lasso2 y x*", "cvlasso y x*, seed(1)", "lasso linear y x*"])
def test_knots_are_where_the_terms_change(line):
    session = Session(simulate("linear"))
    session.run(line)
    every = session.run("lassoknots, alllambdas display(nonzero r2)").r["table"]
    knots = session.run("lassoknots").r["table"]
    assert set(every.index[every.nonzero.diff() > 0]) <= set(knots.index) < set(every.index)
    assert len(session.run("lassoselect id = 9").r["varlist"].split()) == every.nonzero[9]
    close(session.run("lassogof").r["table"].R2, every.r2[9])


def test_stset_leaves_out_empty_spells_and_reads_missing_as_censored():
    frame = simulate("cox")
    odd = frame.assign(
        y=(2 * frame.y).replace(0, np.nan), t0=frame.t0.mask(frame.index < 5, frame.t)
    )
    close(fitted(odd, "cox", "sel(bic)")[0].e["b"], fitted(frame[5:], "cox", "sel(bic)")[0].e["b"])


def test_splitsample_sizes_clusters_and_balance():
    frame = simulate("linear")
    frame.loc[:4, "x0"] = np.nan
    session = Session(frame)
    session.run("splitsample x0, generate(a) split(1 2 1) values(7 0 3)")
    assert frame.a.value_counts()[[7, 0, 3]].tolist() == [21, 43, 21]
    assert frame.a[:5].isna().all()
    session.run("splitsample, generate(b) cluster(g)\nsplitsample, generate(c) balance(fold)")
    assert (frame.groupby("g").b.nunique() == 1).all()
    assert set(frame.groupby(["fold", "c"]).size()) == {11, 12}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lasso y x*", "starts with linear"),
        ("lasso linear y (x0)", "terms to select from"),
        ("lasso linear y x*, sel(cv, folds(2))", "3"),
        ("lasso linear y x*, sel(bic, serule)", "does not go with"),
        ("lasso linear y x*, sel(adaptive, ridge unpenalized)", "ridge"),
        ("lasso linear y x*, penaltywt(1 2)", "6 values"),
        ("lasso linear y x*, exposure(w)", "poisson"),
        ("lasso linear y x*, grid(5, min(99))", "must lie below"),
        ("lasso linear y x* [fweight=f]", "cross-validation"),
        ("lasso logit f x*", "0 or 1"),
        ("lasso poisson y x*", "negative"),
        ("lasso poisson f x*, exposure(o)", "above 0"),
        ("lasso cox x*", "stset"),
        ("stset t\nlasso cox x*, cluster(g)", "cox"),
        ("elasticnet linear y x*, alphas(2)", "alphas"),
        ("lasso linear y x*, sel(plugin)\nlassoselect id = 1", "plugin"),
        ("lasso linear y x*\nlassoselect id = 1.5", "IDs run"),
        ("elasticnet linear y x*\nlassoselect lambda = 1", "alpha"),
        ("lasso linear y x*, sel(bic)\nlassoknots, display(osr2)", "cross-validated"),
        ("rlasso y x*\nlassoknots", "lambda"),
        ("splitsample, generate(s) nsplit(3) split(1 1)", "3 parts"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(simulate("linear")).run(line)


@pytest.mark.parametrize(
    "options",
    [
        "sel(plugin) grid(5)",
        "sel(bic) cvtolerance(.1)",
        "bictolerance(.1)",
        "dtolerance(.1)",
        "sel(cv, serule strict)",
        "sel(cv, folds(5)) foldvar(fold)",
        "sel(adaptive, ridge strict)",
        "sel(adaptive, unpenalized) cvtolerance(.1)",
    ],
)
def test_idle_options_are_named(options):
    assert "no effect" in fitted(simulate("linear"), "linear", options)[1]
