"""regress, areg, reghdfe, logit, probit and poisson, with test and lincom, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from lassomagic import LassoMagicError, Session

N = 400


@pytest.fixture
def data():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(size=(N, 3)), columns=["d", "x", "z"])
    frame["firm"], frame["year"] = np.arange(N) // 8, rng.integers(0, 6, N)
    frame["job"], frame["state"] = rng.integers(0, 9, N), frame.firm // 2
    frame["w"], frame["f"] = rng.uniform(0.5, 2, N), rng.integers(1, 4, N)
    frame["y"] = (
        frame.d + np.sin(frame.firm) + frame.year / 3 + rng.normal(size=N) * (1 + frame.x**2)
    )
    frame["b"], frame["k"] = (
        (frame.d + rng.normal(size=N) > 0) * 1,
        rng.poisson(np.exp(frame.d / 2)),
    )
    return frame


def agree(result, theirs, factor=1.0, terms=("d", "x")):
    np.testing.assert_allclose(result.b[list(terms)], theirs.params[list(terms)], rtol=1e-8)
    np.testing.assert_allclose(
        result.e["se"][list(terms)], theirs.bse[list(terms)] * factor**0.5, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("command", "effects", "errors"),
    [
        ("areg y d x [aw=w], a(firm)", "C(firm)", "nonrobust"),
        ("areg y d x [pw=w], a(firm)", "C(firm)", "HC1"),
        ("areg y d x [weight=w], a(firm) cl(state)", "C(firm)", "cluster"),
        ("reghdfe y d x [aw=w], a(firm i.year job)", "C(firm) + C(year) + C(job)", "nonrobust"),
        ("reghdfe y d x [aw=w], a(year job) vce(cluster state)", "C(year) + C(job)", "cluster"),
        (
            "reghdfe y d x [aw=w], a(firm year#job) keepsing vce(r)",
            "C(firm) + C(I(year * 9 + job))",
            "HC1",
        ),
    ],
)
def test_absorbing_equals_indicators(data, command, effects, errors):
    session, groups = Session(data), {"groups": data.state} if errors == "cluster" else None
    theirs = smf.wls(f"y ~ d + x + {effects}", data, weights=data.w).fit(
        cov_type=errors, cov_kwds=groups
    )
    result = session.run(command)
    agree(result, theirs)
    assert [result.e["r2"], result.e["r2_a"]] == pytest.approx(
        [theirs.rsquared, theirs.rsquared_adj]
    )
    session.run("predict double left, residuals\npredict double fit, xbd\npredict double u, d")
    np.testing.assert_allclose(
        data[["left", "fit"]], np.c_[theirs.resid, theirs.fittedvalues], atol=1e-9
    )
    assert data.w @ data.u == pytest.approx(0, abs=1e-8)


def test_reghdfe_does_not_charge_for_effects_nested_in_clusters(data):
    theirs = smf.ols("y ~ d + x + C(firm) + C(year)", data).fit(
        cov_type="cluster", cov_kwds={"groups": data.state}
    )
    agree(Session(data).run("reghdfe y d x, a(firm year) cl(state)"), theirs, (N - 57) / (N - 8))


def test_reghdfe_clusters_two_ways(data):
    def plain(groups):
        settings = {"groups": groups, "use_correction": False}
        return (
            smf.ols("y ~ d + C(job)", data).fit(cov_type="cluster", cov_kwds=settings).bse["d"] ** 2
        )

    variance = plain(data.state) + plain(data.f) - plain(data.state * 9 + data.f)
    result = Session(data).run("reghdfe y d, a(job) cluster(state f)")
    assert result.e["se"]["d"] ** 2 == pytest.approx(variance * 3 / 2 * (N - 1) / (N - 10))
    assert result.e["df_r"] == 2


def test_reghdfe_drops_singletons_in_turn_and_omits_what_the_effects_span(data):
    data.loc[0, "firm"], data.loc[[0, 1], "year"] = 99, 77
    result = Session(data).run("reghdfe y d state x, absorb(firm year) resid(left)")
    theirs = smf.ols("y ~ d + x + C(firm) + C(year)", data[2:]).fit()
    agree(result, theirs)
    assert (result.e["N"], result.b["state"]) == (N - 2, 0)
    np.testing.assert_allclose(data.left[2:], theirs.resid, atol=1e-9)


def test_a_lasso_absorbs_several_factors(data):
    names = ["y", "d", "x", "z"]
    within = pd.DataFrame(
        {n: smf.ols(f"{n} ~ C(firm) + C(year) + C(job)", data).fit().resid for n in names}
    )
    ours = Session(data).run("lasso2 y d x z, absorb(year firm job) lambda(60)").b
    theirs = Session(within).run("lasso2 y d x z, lambda(60)").b.drop("_cons")
    pd.testing.assert_series_equal(ours, theirs)
    assert Session(data).run("cvlasso y d x z, absorb(firm year) lopt").b["d"] > 0.5


def test_regress_takes_no_regressor_and_iweights(data):
    session = Session(data)
    assert session.run("regress y").e["se"]["_cons"] == pytest.approx(data.y.sem())
    for iweighted, same in (("[iw=f]", "[fw=f]"), ("[iw=w], robust", "[pw=w]")):
        one, other = (session.run(f"regress y d x {each}").e for each in (iweighted, same))
        np.testing.assert_allclose(one["V"], other["V"])


MODELS = {"logit": (smf.logit, "b"), "probit": (smf.probit, "b"), "poisson": (smf.poisson, "k")}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("errors", ["oim", "robust", "cluster state"])
def test_likelihoods_with_frequencies(data, name, errors):
    (model, y), long = MODELS[name], data.loc[data.index.repeat(data.f)].reset_index()
    kinds = {"oim": ("nonrobust", None, 1), "robust": ("HC0", None, len(long) / (len(long) - 1))}
    kind, settings, factor = kinds.get(
        errors, ("cluster", {"groups": long.state, "use_correction": False}, 25 / 24)
    )
    theirs = model(f"{y} ~ d + x", long).fit(disp=0, tol=1e-13, cov_type=kind, cov_kwds=settings)
    result = Session(data).run(f"{name} {y} d x [fw=f], vce({errors})")
    agree(result, theirs, factor)
    assert [result.e["ll"], result.e["N"]] == pytest.approx([theirs.llf, len(long)])
    assert result.e["r2_p"] == pytest.approx(theirs.prsquared, rel=1e-6)


def test_poisson_with_exposure_sampling_weights_and_no_constant(data):
    model = smf.glm(
        "k ~ 0 + d + x", data, family=sm.families.Poisson(), exposure=data.f, var_weights=data.w
    )
    result = Session(data).run("poisson k d x [pw=w], exposure(f) noconstant")
    agree(result, model.fit(cov_type="HC0", tol=1e-13), N / (N - 1))


@pytest.mark.parametrize("level", [0, 3])
def test_rows_that_a_level_predicts_perfectly_are_left_out(data, level):
    data.loc[data.year == level, "b"] = 1
    result = Session(data).run("logit b d x i.year")
    agree(result, smf.logit("b ~ d + x + C(year)", data[data.year != level]).fit(disp=0, tol=1e-13))
    assert "predicts perfectly" in str(result)


def test_separation_is_refused(data):
    with pytest.raises(LassoMagicError, match="no maximum"):
        Session(data.assign(b=(data.d + data.x > 0) * 1)).run("logit b d x")


@pytest.mark.parametrize(
    ("typed", "constraints"),
    [
        ("test d x", "d = 0, x = 0"),
        ("test d = x = z", "d = x, d = z"),
        ("test (2*d - _b[x] = 1) (z) (z = 0)", "2*d - x = 1, z = 0"),
        ("test (d + x)/2 = .5", "d + x = 1"),
        ("testparm i.f", "C(f)[T.2] = 0, C(f)[T.3] = 0"),
        ("testparm d-z, equal", "d = x, d = z"),
    ],
)
def test_tests_after_regress_and_logit(data, typed, constraints):
    session = Session(data)
    theirs = smf.ols("y ~ d + x + z + C(f)", data).fit(cov_type="HC1").f_test(constraints)
    r = session.run(f"regress y d x z i.f, robust\n{typed}").r
    assert [r["F"], r["p"], r["df"], r["df_r"]] == pytest.approx(
        [theirs.fvalue, theirs.pvalue, theirs.df_num, theirs.df_denom]
    )
    theirs = (
        smf.logit("b ~ d + x + z + C(f)", data)
        .fit(disp=0, tol=1e-13)
        .wald_test(constraints, scalar=True)
    )
    r = session.run(f"logit b d x z i.f\n{typed}").r
    assert [r["chi2"], r["p"]] == pytest.approx([theirs.statistic, theirs.pvalue])


def test_lincom(data):
    theirs = smf.ols("y ~ d + x", data).fit().t_test("d - 2*x = 1")
    r = Session(data).run("regress y d x\nlincom d - 2*x - 1, level(90)").r
    assert [r["estimate"] + 1, r["se"], r["p"]] == pytest.approx(
        [theirs.effect[0], theirs.sd[0, 0], float(theirs.pvalue)]
    )
    assert [r["lb"] + 1, r["ub"] + 1] == pytest.approx(theirs.conf_int(0.1)[0])


@pytest.mark.parametrize(
    "script",
    [
        "rlasso y d x\ntest d",
        "dsregress y d, controls(x z)\nlincom d + x",
        "rlasso y d x\ndi _se[d]",
    ],
)
def test_a_term_with_no_valid_standard_error_is_refused(data, script):
    with pytest.raises(LassoMagicError, match="no valid standard error"):
        Session(data).run(script)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (
            "lasso linear y d x z, fold(4) serule rseed(1)",
            "lasso linear y d x z, sel(cv, folds(4) serule) rseed(1)",
        ),
        (
            "xporegress y d, controls(x z) xfold(3) cluster(state) rseed(1)",
            "xporegress y d, controls(x z) xfolds(3) vce(cluster state) rseed(1)",
        ),
        (
            "xtset firm\nlasso2 y d x z, fe\nlasso2, lic(aic) fe",
            "xtset firm\nlasso2 y d x z, fe lic(aic)",
        ),
    ],
)
def test_the_spellings_of_real_files(data, typed, meant):
    pd.testing.assert_series_equal(Session(data).run(typed).b, Session(data).run(meant).b)


def test_splitting_a_subjects_time_into_rows_changes_no_cox_lasso(example):
    whole = example("rossi").data.assign(person=np.arange(432))
    early, late = (
        whole.assign(week=whole.week / 2, arrest=0),
        whole[whole.arrest == 1].assign(week=99),
    )
    fit = "lasso cox age prio fin, selection(none) stop(0)\nlassoselect id = 100"
    theirs = Session(whole).run(f"stset week, failure(arrest)\n{fit}")
    ours = Session(pd.concat([whole, late, early], ignore_index=True)).run(
        f"stset week, failure(arrest) id(person)\n{fit}"
    )
    assert ours.e["N"] == 864
    assert list(ours.b.index) == list(theirs.b.index)
    np.testing.assert_allclose(ours.b, theirs.b, rtol=1e-3)  # Twice the rows halve each lambda.
