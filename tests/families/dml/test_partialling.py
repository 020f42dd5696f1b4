"""The ds, po and xpo commands against statsmodels and moment equations solved by hand."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize

from lassomagic import LassoMagicError, Session
from lassomagic.estimators.rng import RandomStream
from lassomagic.estimators.splits import random_ranks
from tests.support.inference_data import (
    CONTROLS,
    assert_estimates,
    frame,
    kept,
    predicted,
    residual,
    sandwich,
    session,
    two_stage,
    with_constant,
)
from tests.support.running import assert_close, text_of

FAMILIES = {"logit": sm.families.Binomial(), "poisson": sm.families.Poisson()}
MODELS = [("logit", "yb", ""), ("poisson", "yc", "exposure(w)")]
XPO = f"{CONTROLS} xfolds(3) rseed(7)"


def glm(family, f, y, terms):
    offset = np.log(f.w) * (family == "poisson")
    return sm.GLM(f[y], with_constant(f, terms), FAMILIES[family], offset=offset)


def splits(count):
    stream = RandomStream(7)
    return [random_ranks(stream, 300) % 3 for _ in range(count)]


@pytest.mark.parametrize(
    ("vce", "kind"),
    [
        ("robust", "HC1"),
        ("ols", "nonrobust"),
        ("hc2", "HC2"),
        ("hc3", "HC3"),
        ("cluster id", "cluster"),
    ],
)
def test_dsregress_is_least_squares_on_the_union_of_plugin_lassos(vce, kind):
    opened, f = session(), frame()
    options = "selection(plugin)" + " cluster(id)" * (kind == "cluster")
    lassos = (opened.run(f"lasso linear {v} (x9) x1-x8, {options}").b for v in ("y", "d", "d2"))
    union = {term for b in lassos for term in b.index} - {"_cons"}
    e = opened.run(f"dsregress y d d2, controls((x9) x1-x8) vce({vce})").e
    settings = {"groups": f.id} if kind == "cluster" else None
    fit = sm.OLS(f.y, with_constant(f, ["d", "d2", *union])).fit(cov_type=kind, cov_kwds=settings)
    assert {*e["controls_sel"].split()} == union
    assert_estimates(e, fit.params[:2], fit.cov_params().iloc[:2, :2])
    test = fit.wald_test("d = 0, d2 = 0", use_f=False, scalar=True)
    assert_close([e["chi2"], e["p"]], [test.statistic, test.pvalue])


@pytest.mark.parametrize("vce", ["robust", "cluster id"])
@pytest.mark.parametrize(("family", "y", "options"), MODELS)
def test_double_selection_is_maximum_likelihood_on_the_union(family, y, options, vce):
    e, f = session().run(f"ds{family} {y} d, {CONTROLS} {options} vce({vce})").e, frame()
    groups = f.index.to_numpy() if vce == "robust" else f.id
    fit = glm(family, f, y, ["d", *e["controls_sel"].split()]).fit(
        cov_type="cluster", cov_kwds={"groups": groups, "use_correction": False}, tol=1e-12
    )
    count = len(set(groups))
    assert_estimates(e, fit.params["d"], fit.bse["d"] ** 2 * count / (count - 1))


@pytest.mark.parametrize("vce", ["robust", "cluster id"])
def test_poregress_regresses_residuals_on_residuals(vce):
    opened, f = session(), frame()
    e = opened.run(f"poregress y d d2, {CONTROLS} vce({vce})").e
    u, *v = (residual(f, name, kept(opened, name)) for name in ("y", "d", "d2"))
    kind = {"cov_type": "cluster", "cov_kwds": {"groups": f.index if vce == "robust" else f.id}}
    fit = sm.OLS(u, np.column_stack(v)).fit(**kind)
    assert_estimates(e, fit.params, fit.cov_params())


def test_semi_takes_the_controls_part_from_a_fit_with_d():
    opened, f = session(d=lambda f: f.d + 1000), frame()
    e = opened.run(f"poregress y d, {CONTROLS} semi").e
    joint = sm.OLS(f.y, with_constant(f, kept(opened, "y"))).fit()
    d = (f.d - f.d.mean()).to_numpy()[:, None]
    z = residual(f, "d", kept(opened, "d"))[:, None]
    b, shares = two_stage(joint.resid + joint.params["d"] * d[:, 0], d, z)
    assert_estimates(e, b, sandwich(shares) * 300 / 299)


def linear_parts(opened, training, held, where=""):
    """For `y d (n = z1-z6)`: the outcome, the regressors and the instruments."""

    def fit(values, lasso):
        x, new = (with_constant(each, kept(opened, lasso, where)) for each in (training, held))
        return predicted(values, x), predicted(values, x, new)

    (own, first), d = fit(training.n, "n"), held.d - fit(training.d, "d")[1]
    explained = fit(own, "pred(n)")[1]
    return (
        held.y - fit(training.y, "y")[1],
        np.c_[held.n - explained, d],
        np.c_[first - explained, d],
    )


def test_poivregress():
    opened, f = session(), frame()
    e = opened.run(f"poivregress y d (n = z1-z6), {CONTROLS}").e
    b, shares = two_stage(*linear_parts(opened, f, f))
    assert_estimates(e, b, sandwich(shares) * 300 / 298)
    assert (e["endog"], e["exog"], e["k_inst"]) == ("n", "d", 6)
    assert e["inst_sel"].split() == [term for term in kept(opened, "n") if term.startswith("z")]


@pytest.mark.parametrize("options", ["", "technique(dml1)", "vce(cluster id)"])
def test_xpoivregress_with_repeated_splits(options):
    opened, f, found = session(), frame(), []
    e = opened.run(f"xpoivregress y d (n = z1-z6), {XPO} resample(2) {options}").e
    for repeat, folds in enumerate(splits(2), start=1):
        parts = [
            linear_parts(opened, f[folds != k], f[folds == k], f"xfold({k + 1}) resample({repeat})")
            for k in range(3)
        ]
        y, x, z = map(np.concatenate, zip(*parts, strict=True))
        b = np.mean([two_stage(*p)[0] for p in (parts if "dml1" in options else [(y, x, z)])], 0)
        groups = np.concatenate([f.id[folds == k] for k in range(3)]) if "vce" in options else None
        found.append((b, sandwich(z * (y - x @ b)[:, None] @ np.linalg.inv(z.T @ x).T, groups)))
    b = np.mean([own for own, _ in found], axis=0)
    assert_estimates(e, b, np.mean([v + np.outer(own - b, own - b) for own, v in found], axis=0))


@pytest.mark.parametrize("method", ["po", "xpo"])
@pytest.mark.parametrize(("family", "y", "options"), MODELS)
def test_logit_and_poisson_solve_the_weighted_moment(family, y, options, method):
    opened, f, (folds,) = session(), frame(), splits(1)
    e = opened.run(f"{method}{family} {y} d, {options} {CONTROLS if method == 'po' else XPO}").e
    pairs = {f"xfold({k + 1})": (f[folds != k], f[folds == k]) for k in range(3)}
    link, variance = FAMILIES[family].link, FAMILIES[family].variance
    for where, (training, held) in ({"": (f, f)} if method == "po" else pairs).items():
        terms, own = kept(opened, y, where), kept(opened, "d", where)
        fit = glm(family, training, y, terms).fit(tol=1e-12)
        index = with_constant(held, terms) @ fit.params + np.log(held.w) * (family == "poisson")
        x, new, weights = with_constant(training, own), with_constant(held, own), variance(fit.mu)
        f.loc[held.index, "s"] = index - fit.params["d"] * held.d
        f.loc[held.index, "z"] = held.d - predicted(training.d, x, new, weights)
    b = optimize.brentq(lambda b: f.z @ (f[y] - link.inverse(f.d * b + f.s)), -1, 2, xtol=1e-13)
    mean = link.inverse(f.d * b + f.s)
    assert_estimates(e, b, ((f.z * (f[y] - mean)) ** 2).sum() / (f.z @ (variance(mean) * f.d)) ** 2)


def test_a_treatment_far_from_zero_gets_the_figures_of_the_centred_one_in_a_warning():
    line = f"pologit yb d, {CONTROLS}"
    centred = session(d=lambda f: f.d - f.d.mean()).run(line)
    assert "Warning" not in text_of(centred)
    figures = f"d {centred.b['d']:.4g} ({centred.e['se']['d']:.4g})"
    assert figures in text_of(session(d=lambda f: f.d + 50).run(line))


def test_counts_take_in_base_levels_and_leave_out_constants():
    result = session(one=1.0).run("dsregress y d, controls((i.g) x1-x12 one)")
    assert (result.e["k_controls"], result.e["k_controls_sel"]) == (15, 6)
    assert "constant or collinear: one" in text_of(result)


@pytest.mark.parametrize("name", ["dsregress", "poregress"])
def test_with_nothing_selected_it_is_the_simple_regression(name):
    e, f = session().run(f"{name} noise z1, {CONTROLS}").e, frame()
    assert e["k_controls_sel"] == 0
    assert_close(e["b"], np.polyfit(f.z1, f.noise, 1)[0])


@pytest.mark.parametrize("name", ["dsregress", "xporegress"])
def test_missingok_brings_back_rows_that_lack_only_unselected_terms(name):
    opened, f = session(x12=lambda f: f.x12.where(f.t > 0)), frame()
    line = f"{name} y d, {CONTROLS if name == 'dsregress' else XPO}"
    fewer, e = opened.run(line).e, opened.run(f"{line} missingok").e
    assert (fewer["N"], e["N"], e["controls_sel"]) == (250, 300, fewer["controls_sel"])
    fit = sm.OLS(f.y, with_constant(f, ["d", *e["controls_sel"].split()])).fit()
    assert e["b"]["d"] == pytest.approx(fit.params["d"], abs=1e-9 if name == "dsregress" else 0.02)
    assert e["se"]["d"] < fewer["se"]["d"]


def test_a_fold_with_no_instrument_is_a_warning():
    opened = session(n=lambda f: 0.27 * f.z6 + f.noise)
    result = opened.run(f"xpoivregress y (n = z6), {CONTROLS} rseed(1)")
    bare = sum(not kept(opened, "n", f"xfold({k})") for k in range(1, 11))
    assert 1 < bare < 10
    assert f"In {bare} folds no instrument was selected for n" in text_of(result)


def test_options_for_single_lassos_add_to_those_for_all():
    opened = session()
    opened.run(f"dsregress y d d2, {CONTROLS} sqrtlasso lasso(*, selection(bic)) lasso(d-d2)")
    text = text_of(opened.run("lassoinfo"))
    assert all(
        row in text
        for row in ("y linear sqrt-lasso bic", "d linear lasso bic", "d2 linear lasso bic")
    )


AWKWARD = {
    "one": 1.0,
    "total": lambda f: f.x1 + f.x2,
    "twice": lambda f: 2 * f.d,
    "copy": lambda f: f.x1,
    "rare": lambda f: f.index == 3,
    "above": lambda f: f.d > 0,
    "far": lambda f: f.d + 1000,
    "gap": lambda f: f.x12.where(f.g < 3),
}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dsregress y,", "name a variable of interest"),
        ("poivregress y d,", "name an endogenous variable"),
        ("poregress y (n = z1),", "takes no instruments"),
        ("dsregress y x1,", "cannot be both"),
        ("dsregress y d [aw=w],", "no weights"),
        ("poregress y d, vce(hc2)", "robust or cluster"),
        ("xporegress y d, resample(0)", "resample"),
        ("xporegress y d in 1/5,", "lower xfolds"),
        ("xporegress y d d2 in 1/12, technique(dml1)", "use dml2"),
        ("dsregress y d, lasso(x1)", "one of y or d"),
        ("dslogit y d,", "0 and 1|0 or 1"),
        ("dsregress y one,", "one does not vary in the sample"),
        ("xporegress y rare,", "rare does not vary without fold"),
        ("dsregress y total,", "effect of total is not identified"),
        ("xporegress y total,", "effect of total is not identified"),
        ("pologit yb total,", "effect of total is not identified"),
        ("poregress y d twice,", "effect of twice is not identified"),
        ("dspoisson yc d twice,", "effect of twice is not identified"),
        ("poregress total d,", "fit the outcome exactly"),
        ("dslogit above d,", "effect of d has no finite estimate"),
        ("dslogit yb d rare,", "effect of rare has no finite estimate"),
        ("xpologit yb far,", "subtract its mean"),
        ("poivregress y (n = z4-z6),", "no instrument was selected for n"),
        ("xpoivregress y (noise = z4-z6),", "no instrument was selected for noise"),
        ("poivregress y (n = copy),", "add nothing to the controls"),
        ("dsregress y i.g, missingok controls(x1-x4 gap)", "3.g, a level"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(frame(**AWKWARD)).run(line if "controls" in line else f"{line} {CONTROLS}")
