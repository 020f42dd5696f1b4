"""The logistic lasso against its optimality conditions, statsmodels and its formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, ndtri

from lassomagic import LassoMagicError, Session
from lassomagic.cli import main
from tests.support.running import assert_close, text_of

NAMES = [f"x{number}" for number in range(1, 7)]


def sample(rows=240, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 6)) * [1, 2, 0.5, 1, 3, 1] + [0, 1, 0, 2, 0, 0]
    y = rng.random(rows) < expit(x[:, 0] - 0.5 * x[:, 1] + x[:, 2])
    extra = {"w": rng.integers(1, 4, rows), "fold": np.arange(rows) % 3 + 1}
    return pd.DataFrame(x, columns=NAMES).assign(y=y * 1, **extra)


def violation(frame, names, b, lambda_, loadings, weights):
    x, slopes = frame[names].to_numpy(), b[names].to_numpy()
    residuals = weights * (frame.y - expit(x @ slopes + b.get("_cons", 0.0))).to_numpy()
    gradient, bounds = residuals @ x, lambda_ * loadings
    misses = np.where(
        slopes != 0, np.abs(gradient - bounds * np.sign(slopes)), np.abs(gradient) - bounds
    )
    return max(
        np.max(misses / np.where(bounds > 0, bounds, lambda_)),
        abs(residuals.sum()) / lambda_ * ("_cons" in b),
    )


@pytest.mark.parametrize("weight", ["", "[fw=w]", "[aw=w]"])
@pytest.mark.parametrize("options", ["", "nostd", "noconstant", "notpen(x4)", "spsi(1 2 3 1 2 3)"])
def test_every_fit_of_a_path_is_optimal(weight, options):
    frame = sample()
    e = Session(frame).run(f"lassologit y x1-x6 {weight}, lcount(8) {options}").e
    weights = {"": 1.0 + 0 * frame.w, "[fw=w]": frame.w, "[aw=w]": frame.w / frame.w.mean()}[weight]
    loadings = np.sqrt(np.cov(frame[NAMES].T, aweights=weights, ddof=0).diagonal())
    loadings = np.ones(6) if options == "nostd" else loadings
    loadings *= {"notpen(x4)": [1, 1, 1, 0, 1, 1], "spsi(1 2 3 1 2 3)": [1, 2, 3] * 2}.get(
        options, 1
    )
    assert_close(e["Psi"], loadings)
    for at, b in e["betas"].iterrows():
        assert violation(frame, NAMES, b, e["lambdas"][at], loadings, weights.to_numpy()) < 1e-8


@pytest.mark.parametrize("kind", ["plain", "collinear", "scaled"])
def test_large_designs_are_as_exact_though_steps_use_single_precision(kind):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(3000, 130))
    y = rng.random(3000) < expit(x[:, :10].sum(axis=1) / 2)
    if kind == "collinear":
        x[:, 1], x[:, -1] = x[:, 0] + 1e-4 * x[:, 1], x[:, -2] - x[:, -3]
    x *= 10.0 ** rng.integers(-60, 60, 130) if kind == "scaled" else 1.0
    names = [f"v{at}" for at in range(130)]
    frame = pd.DataFrame(x, columns=names).assign(y=y * 1)
    e = Session(frame).run("lassologit y v*, lminratio(0.001) lcount(30)").e
    assert e["shat"][30] > 110
    for at, b in e["betas"].iterrows():
        assert violation(frame, names, b, e["lambdas"][at], x.std(axis=0), 1.0) < 1e-8


def test_post_logit_and_its_criteria_are_those_of_statsmodels():
    frame = sample()
    e = Session(frame).run("lassologit y x1-x6 [fw=w], lambda(20) postlogit ebicxi(0.5)").e
    chosen = e["selected"].split()
    x = frame[chosen].assign(_cons=1.0)
    fit = sm.GLM(frame.y, x, sm.families.Binomial(), freq_weights=frame.w).fit(tol=1e-13)
    assert 0 < len(chosen) < 6
    assert_close(e["b"], fit.params)
    assert_close(e["ebic"], -2 * fit.llf + len(chosen) * (np.log(frame.w.sum()) + np.log(6)))


@pytest.mark.parametrize("shift", [0, 7])
def test_a_term_that_predicts_some_outcomes_perfectly_is_left_out_with_its_rows(shift):
    frame = sample().assign(sure=lambda f: shift + f.y * (f.x5 > 0))
    result = Session(frame).run("lassologit y x1 sure, lambda(1)")
    rest = frame[frame.sure == shift]
    fit = sm.Logit(rest.y, rest[["x1"]].assign(_cons=1.0)).fit(disp=0)
    assert_close(result.e["beta_post"], [fit.params.x1, 0, fit.params._cons])
    assert "predicted perfectly by sure" in text_of(result)


def test_complete_separation_has_a_lasso_but_no_post_logit():
    session = Session(sample().assign(y=lambda f: (f.x1 + f.x2 > 1) * 1))
    result = session.run("lassologit y x1 x2, lambda(1)")
    assert result.e["beta_post"].isna().all() and (result.e["beta"][["x1", "x2"]] > 0).all()
    with pytest.raises(LassoMagicError, match="post-logit is missing"):
        session.run("predict p, postlogit")


def test_rows_that_are_held_out_are_scored_and_not_fitted():
    frame = sample().assign(out=lambda f: (f.fold == 1) * 1)
    session = Session(frame)
    alone = session.run("lassologit y x1-x6 if !out, lambda(5)")
    e = session.run("lassologit y x1-x6, lambda(5) holdout(out)").e
    held = frame[frame.out == 1]
    chances = alone.predict(held)
    assert_close(e["b"], alone.e["b"])
    assert (e["N"], e["N_holdout"]) == (160, 80)
    assert_close(e["loss"], -2 * np.log(np.where(held.y, chances, 1 - chances)).mean())


def test_cross_validation_is_the_mean_of_its_stored_folds():
    session = Session(sample())
    e = session.run("cvlassologit y x1-x6, foldvar(fold) lambda(30 9 3) storeest(part)").e
    for fold in (1, 2, 3):
        session.run(f"generate out = fold == {fold}, replace")
        own = session.run("lassologit y x1-x6, holdout(out) lambda(20 6 2)").e
        assert_close(e["loss"].loc[fold], own["loss"])
        session.run(f"estimates restore part{fold}")
        assert_close(session.e["betas"], own["betas"])
    assert_close(e["mloss"], e["loss"].mean())


def test_a_package_repeats_a_fit_that_saved_its_folds(tmp_path):
    session, path = Session(sample()), tmp_path / "folds.zip"
    session.run("cvlassologit y x1-x6, savefoldvar(k) storeest(part) lcount(3)")
    session.run(f'estimates store cv\nreport "{path}" cv part2')
    assert main(["verify", str(path)]) == 0


def test_stratified_folds_share_out_the_successes():
    frame = sample()
    Session(frame).run("cvlassologit y x1-x6, stratified nfolds(4) savefoldvar(k) lcount(3)")
    counts = pd.crosstab(frame.k, frame.y)
    assert list(counts.index) == [1, 2, 3, 4] and (counts.max() - counts.min() <= 1).all()


def test_the_rigorous_penalty_heeds_if():
    e = Session(sample()).run("rlassologit y x1-x6 if fold > 1, c(1) gamma(0.01)").e
    assert_close(e["lambda"], np.sqrt(160) / 4 * ndtri(0.99))


def test_stata_s_criteria_are_named_and_can_be_repeated():
    session = Session(sample())
    ours, stata = (session.run(f"lassologit y x1-x6, {each}") for each in ("", "stataic"))
    assert "add stataic" in text_of(ours)
    assert_close(ours.e["bic"] - stata.e["bic"], ours.e["shat"] * np.log(240 / 7))


def test_predict_uses_the_lasso_unless_told_otherwise_or_after_a_postlogit_path():
    frame = sample()
    path = Session(frame).run("lassologit y x1-x6, postlogit")
    point = Session(frame).run(f"lassologit y x1-x6, postlogit lambda({path.e['biclambda']!r})")
    design = frame[NAMES].assign(_cons=1.0)
    lasso, post = (expit(design @ point.e[name]) for name in ("beta", "beta_post"))
    assert_close(point.predict(frame), lasso)
    assert_close(point.predict(frame, "postlogit"), post)
    assert_close(path.predict(frame, "lic(bic)"), post)
    assert_close(path.predict(frame, "lic(bic) est"), lasso, 1e-7)
    assert_close(point.predict(frame, "class"), lasso > 0.5)


def test_the_commands_after_a_fit_follow_cross_validation():
    frame = sample()
    session = Session(frame)
    e = session.run("cvlassologit y x1-x6, foldvar(fold) lcount(12)\nestimates store cv").e
    for command in ("lassoknots", "cvplot", "coefpath", "bicplot", "lassoinfo", "esttab cv"):
        assert str(session.run(command)).strip()
    session.run("lassogof")
    deviance = session.r["table"]["deviance"].iloc[0]
    session.run("lassocoef, display(coef, penalized)")
    shown = session.r["coef"].iloc[:, 0]
    session.run(f"lassoselect id = {e['loptid']}")
    assert_close(session.e["b"], shown, 1e-7)
    assert_close(-2 * session.e["ll"] / 240, deviance)
    assert "Logistic lasso of y at" in text_of(session.run("lassologit"))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("lassologit y x1 if y", "does not vary"),
        ("lassologit y x1 [iw=w]", "weight"),
        ("lassologit y x1, holdout(fold)", "0 and 1"),
        ("lassologit y x1, psi(1) spsi(1)", "do not go together"),
        ("lassologit y x1, lambda(2) lic(aic)", "has one"),
        ("lassologit y x1\npredict p", r"lic\(ebic\)"),
        ("generate s = y\nlassologit y x1 s, notpen(s)", "perfectly"),
        ("cvlassologit y x1, foldvar(fold) stratified", "do not go together"),
        ("generate f = y + 1\ncvlassologit y x1, foldvar(f)", "without fold 1"),
        ("cvlassologit y x1\npredict p", "lopt or lse"),
        ("rlassologit", "needs an outcome"),
        ("rlassologit y x1, gamma(0.6)", "gamma"),
        ("lasso2 y x1, lambda(1)\npredict p, est", "after lassologit"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(sample()).run(script)
