"""pdslasso and ivlasso against statsmodels, rlasso and hand-written two-stage least squares."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from lassomagic import LassoMagicError
from tests.support.inference_data import (
    assert_estimates,
    frame,
    predicted,
    residual,
    sandwich,
    session,
    two_stage,
    with_constant,
)
from tests.support.running import assert_close, text_of

PDS, IV = "pdslasso y d (x1-x12)", "ivlasso y (x1-x12) (n = z1-z6)"
PLAIN = {"use_correction": False}


@pytest.mark.parametrize(
    ("options", "kind", "settings"),
    [
        ("", "nonrobust", None),
        ("robust", "HC0", None),
        ("cluster(id)", "cluster", {"groups": frame().id, **PLAIN}),
        ("cluster(id t)", "cluster", {"groups": frame()[["id", "t"]].to_numpy(), **PLAIN}),
        ("robust bw(3)", "hac-panel", {"groups": frame().id.to_numpy(), "maxlags": 2, **PLAIN}),
    ],
)
def test_pds_is_least_squares_on_the_union_of_two_rigorous_lassos(options, kind, settings):
    opened, f = session(), frame()
    picks = (opened.run(f"rlasso {v} x1-x12, {options}").e["selected"] for v in "yd")
    union = sorted({*" ".join(picks).split()}, key=list(f).index)
    e = opened.run(f"{PDS}, {options}").e
    fit = sm.OLS(f.y, with_constant(f, ["d", *union])).fit(cov_type=kind, cov_kwds=settings)
    assert e["xselected"].split() == union
    assert_estimates(e, fit.params, fit.cov_params() * (1 if options else fit.df_resid / len(f)))


def test_weights():
    e, f = session().run(f"{PDS} [pw=w]").e, frame()
    x = with_constant(f, ["d", *e["xselected"].split()])
    fit = sm.WLS(f.y, x, f.w).fit(cov_type="HC0")
    assert_estimates(e, fit.params, fit.cov_params())


@pytest.mark.parametrize("options", ["fe", "fe noconstant"])
def test_weighted_fixed_effects_are_dummies_with_their_degrees_of_freedom(options):
    e, f = session().run(f"{PDS} [aw=w], robust {options}").e, frame()
    x = np.hstack([f[["d", *e["xselected"].split()]], np.eye(50)[f.id]])
    fit = sm.WLS(f.y.to_numpy(), x, f.w).fit(cov_type="HC0")
    assert_close([e["b"]["d"], e["se"]["d"]], [fit.params[0], fit.bse[0] * (300 / 250) ** 0.5])


@pytest.mark.parametrize(("version", "option"), [("lasso", "lasso"), ("plasso", "ols")])
def test_chs_instruments_with_the_first_stage_less_its_fit_on_the_controls(version, option):
    opened = session()

    def fitted(target, terms):
        return opened.run(f"rlasso {target} {terms}, robust").predict(opened.data, option)

    f = opened.data
    f["nhat"] = fitted("n", "x1-x12 z1-z6")
    ry, rd, q = (f[name] - fitted(name, "x1-x12") for name in ("y", "d", "nhat"))
    b, shares = two_stage(ry, np.c_[f.n - f.nhat + q, rd], np.c_[q, rd])
    assert_estimates(opened.run(f"{IV} d, robust post({version})").e, b, sandwich(shares))


def test_pds_with_instruments_its_first_stage_and_its_strength():
    e, f = session().run(f"{IV} d, cluster(id) pnotpen(x9 z6) aset(x8) first idstats").e, frame()
    controls, z = e["xselected"].split(), e["zselected"].split()
    assert {"x8", "x9"} <= {*controls} and z == ["z1", "z2", "z6"]
    exogenous = with_constant(f, ["d", *controls, *z])
    b, shares = two_stage(f.y, with_constant(f, ["n", "d", *controls]), exogenous)
    assert_estimates(e, b, sandwich(shares, f.id))
    first, test = sm.OLS(f.n, exogenous), ", ".join(f"{name} = 0" for name in z)
    clustered = first.fit(cov_type="cluster", cov_kwds={"groups": f.id, **PLAIN})
    assert_close(e["first_b"].loc["n"], clustered.params)
    assert_close(e["first_se"].loc["n"], clustered.bse)
    assert_close(e["weakid"], first.fit().f_test(test).fvalue)
    assert_close(e["weakidr"], clustered.f_test(test).fvalue * clustered.df_resid / 300 * 49 / 50)


def test_cragg_and_donalds_statistic_in_any_units():
    opened = session(n2=lambda f: f.n2 * 1e-9)
    e, f = opened.run("ivlasso y (x1-x12) (n n2 = z1-z6), idstats").e, frame()
    controls, z = e["xselected"].split(), e["zselected"].split()
    before, after = (
        np.column_stack([residual(f, name, terms) for name in ("n", "n2")])
        for terms in (controls, controls + z)
    )
    noise = after.T @ after / (300 - len(controls + z) - 1)
    signal = before.T @ before - after.T @ after
    assert_close(e["weakid"], np.linalg.eigvals(np.linalg.solve(noise, signal)).min() / len(z))
    assert np.isnan(e["weakidr"])


def test_the_sup_score_set_is_the_grid_points_that_pass_the_bound():
    e = session().run("ivlasso y (n = z1-z6), robust sscset ssgridmin(-1) ssgridmax(2)").e
    f, grid = frame() - frame().mean(), np.linspace(-1, 2, 100)
    scores = (f.filter(like="z").mul(f.y - b * f.n, axis=0) for b in grid)
    largest = np.array([(each.sum().abs() / (each**2).sum() ** 0.5).max() for each in scores])
    inside = grid[largest <= 1.1 * stats.norm.isf(0.05 / 12)]
    assert_close(e["ss_bounds"].loc["none"], inside[[0, -1]])
    assert e["ss_cset"] == f"[{inside[0]:.6g}, {inside[-1]:.6g}]"
    assert e["ss_null"] == "reject"


@pytest.mark.parametrize("method", ["abound", "simulate", "select"])
def test_joint_nulls_are_rejected_unless_they_are_true(method):
    opened = session({"nulls": [[0.5, 0], [-1, 0], [0.5, 2]]})
    line = f"ivlasso y (x1-x12) (n n2 = z1-z6), ssgridmat(nulls) ssmethod({method})"
    results = opened.run(line).e["ss_gridmat"]["plasso"]
    assert list(results < 0.05 if method == "simulate" else results == 1) == [False, True, True]


def test_with_nothing_selected_all_three_are_the_simple_regression():
    e, f = session().run("pdslasso noise d (z1-z6)").e, frame()
    assert e["xselected"] == ""
    assert_close(
        [e[f"beta_{v}"]["d"] for v in ("lasso", "plasso", "pds")], np.polyfit(f.d, f.noise, 1)[0]
    )


def test_rows_with_missing_values_leave_every_step():
    opened = session(z6=lambda f: f.z6.where(f.t > 0))
    assert_close(opened.run(IV).b, session().run(f"{IV} if t > 0").b)
    assert opened.e["N"] == 250


@pytest.mark.parametrize("instruments", ["z4-z6)", "copy), partial(copy)", "one), pnotpen(one)"])
def test_instruments_that_add_nothing_identify_nothing(instruments):
    opened = session(copy=lambda f: f.x1, one=1.0)
    result = opened.run(f"ivlasso y (x1-x12) (n = {instruments}")
    assert all(result.e[f"beta_{v}"].isna().all() for v in ("lasso", "plasso", "pds"))
    assert "not identified" in text_of(result)
    with pytest.raises(LassoMagicError, match="not identified"):
        opened.run("predict p")


@pytest.mark.parametrize(
    ("terms", "warning"), [("y total", "not identified"), ("total d", "fits the outcome exactly")]
)
def test_a_sum_of_controls_gets_no_interval(terms, warning):
    result = session(total=lambda f: f.x1 + f.x2).run(f"pdslasso {terms} (x1-x12), plot")
    assert warning in text_of(result)
    assert result.tidy()["std_error"].isna().all()
    assert not result.figures


def test_a_variable_that_fixed_effects_absorb_is_omitted():
    opened = session(fixed=lambda f: f.id % 7)
    result = opened.run("pdslasso y d fixed (x1-x12), fe")
    assert "fixed (omitted)" in text_of(result)
    assert_close(result.e["se"].drop("fixed"), opened.run(f"{PDS}, fe").e["se"])


def test_predict_and_the_stored_lassos():
    opened, f = session(), frame()
    result = opened.run(f"{PDS}, rlasso")
    assert_close(result.predict(f), predicted(f.y, with_constant(f, result.b.index[:-1])))
    assert_close(opened.run("estimates restore _pdslasso_step2").b, opened.run("rlasso d x*").b)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pdslasso y d (d x1)", "cannot be both"),
        ("ivlasso y (x1) (n = x1)", "cannot be both"),
        ("pdslasso y (x1-x12)", "name a causal variable"),
        ("ivlasso y (n = z1 = z2)", "endogenous = instruments"),
        (f"{PDS}, partial(x1) aset(x1)", "cannot be both"),
        (f"{PDS}, pnotpen(d)", "among the controls and instruments"),
        (f"{PDS} [aw=w], noconstant", "weights"),
        (f"{PDS} (i.id), fe", "panel variable"),
        (f"{PDS}, cluster(id) bw(2)", "do not go together"),
        (f"{IV} d, sscset", "exogenous causal variable"),
        (f"{IV}, sscset aset(z1)", "with an instrument in"),
        (f"{IV}, sscset ssgridmin(9)", "below ssgridmax"),
        (f"{IV}, idstats ssmethod(simulate) loptions(ssnumsim(0))", "needs draws"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(LassoMagicError, match=message):
        session().run(line)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        (f"{PDS}, first", "first has no effect"),
        (f"{PDS}, olsoptions(kernel(qs))", "kernel has no effect"),
        (f"{IV} d, idstats", "no sup-score test"),
        ("ivlasso y (n n2 = z1-z6), sscset", "sscset has no effect"),
    ],
)
def test_idle_options_get_a_note(line, note):
    assert note in text_of(session().run(line))
