"""telasso against the same scores built from statsmodels' fits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from lassomagic import LassoMagicError, Session
from lassomagic.estimators.inference.aipw import DENSITY_GRID, score_density
from tests.support.running import assert_close, text_of

FAMILIES = {
    "linear": sm.families.Gaussian(),
    "logit": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "poisson": sm.families.Poisson(),
}
MODEL = "telasso (linear x1-x8) (d x1-x8)"


def sample(rows=900):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(rows, 8)), columns=[f"x{n}" for n in range(1, 9)])
    d = rng.random(rows) < expit(frame.x1 - 0.7 * frame.x2)
    index = 0.5 * d + 0.8 * frame.x1 + 0.9 * d * frame.x3
    binary = (rng.random(rows) < expit(2 * index)) * 1
    outcomes = {"linear": index + rng.normal(size=rows), "poisson": rng.poisson(np.exp(index / 2))}
    return frame.assign(d=d * 1, g=np.arange(rows) // 9, logit=binary, probit=binary, **outcomes)


def nuisances(session, frame, outcome, assignment):
    """Refit each lasso's own selection."""
    plan = [(f"for({outcome}) tlevel({arm})", outcome, outcome, frame.d == arm) for arm in (0, 1)]
    for which, name, family, rows in [*plan, ("for(d)", "d", assignment, frame.d >= 0)]:
        session.run(f"lassocoef (., {which})")
        x = frame.assign(_cons=1.0)[session.r["coef"].index]
        yield sm.GLM(frame[name][rows], x[rows], FAMILIES[family]).fit(tol=1e-14).predict(x)


@pytest.mark.parametrize(
    ("outcome", "assignment"),
    [("linear", "logit"), ("logit", "probit"), ("probit", "logit"), ("poisson", "probit")],
)
def test_effects_errors_and_predictions(outcome, assignment):
    frame = sample()
    session = Session(frame)
    model = f"telasso ({outcome} x1-x8, {outcome}) (d x1-x8, {assignment} ainclude(x8))"
    result = session.run(model)
    (g0, g1, m), y, t = nuisances(session, frame, outcome, assignment), frame[outcome], frame.d
    a0, a1 = g0 + (1 - t) * (y - g0) / (1 - m), g1 + t * (y - g1) / m
    assert_close(result.e["b"], [(a1 - a0).mean(), a0.mean()], 1e-7)
    assert_close(result.e["se"], np.std([a1 - a0, a0], axis=1) / 30, 1e-7)
    for options, expected in (
        ("", g1 - g0),
        ("cmean tlevel(0)", g0),
        ("ps", m),
        ("ps tl(0)", 1 - m),
    ):
        assert_close(result.predict(frame, options), expected, 1e-6)
    e = session.run(f"{model}, pomeans vce(cluster g)").e
    assert list(e["b"].index) == ["POmeans:0.d", "POmeans:1.d"]
    totals = (a1 - a1.mean()).groupby(frame.g).sum()
    assert_close(e["se"]["POmeans:1.d"], np.sqrt(totals @ totals) / 900, 1e-7)
    e = session.run(f"{model}, atet").e
    assert_close(e["b"].iloc[0], ((t - (1 - t) * m / (1 - m)) * (y - g0)).sum() / t.sum(), 1e-7)


def test_the_levels_of_the_treatment_are_its_own():
    frame = sample()
    plain = Session(frame).run(MODEL).e["b"]
    session = Session(frame.assign(d=2 + 3 * frame.d))
    assert list(session.run(MODEL).e["b"].index) == ["ATE:r5vs2.d", "POmean:2.d"]
    assert_close(session.e["b"], plain)
    session.run("lassocoef (., for(d)) (., for(linear) tlevel(2)) (., for(linear) tlevel(5))")
    assert list(session.r["coef"].columns) == ["d", "linear(2)", "linear(5)"]


def test_rows_that_break_overlap_are_marked_though_the_command_fails():
    frame = sample()
    session = Session(frame)
    scores = session.run(MODEL).predict(frame, "ps")
    breaking = (scores < 0.05) | (scores > 0.95)
    with pytest.raises(LassoMagicError, match=f"in {breaking.sum()} rows"):
        session.run(f"{MODEL}, pstolerance(0.05) osample(odd)")
    assert_close(frame.odd, breaking)


@pytest.mark.parametrize(
    "options",
    [
        "selection(cv)",
        "selection(bic)",
        "selection(adaptive)",
        "sqrtlasso",
        "xfolds(3) resample(2)",
    ],
)
def test_other_selections_find_the_effect_and_repeat_with_a_seed(options):
    session = Session(sample())
    one, again = (session.run(f"{MODEL}, {options} rseed(1)").e for _ in range(2))
    assert abs(one["b"].iloc[0] - 0.5) < 2.5 * one["se"].iloc[0]
    assert one["b"].equals(again["b"])
    assert "linear(1)" in text_of(session.run("lassoinfo"))


def test_the_density_of_scores_is_that_of_their_distribution():
    density = score_density(np.random.default_rng(0).uniform(size=200_000))
    assert np.abs(density - 1).max() < 0.05
    assert_close((density[1:] + density[:-1]).sum() / 2 * DENSITY_GRID[1], 1.0)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("telasso linear d x1", r"type telasso \("),
        ("telasso (linear x1) (g x1)", "two levels"),
        ("telasso (linear x1 c.x2#i.d) (d x1)", "d is the treatment"),
        ("telasso (linear x1) (d x1 linear)", "linear is the outcome"),
        ("telasso (linear x1, logit) (d x1)", "0 or 1"),
        (f"{MODEL} [pw=g]", "weight"),
        (f"{MODEL}, ate atet", "do not go together"),
        (f"{MODEL}, resample", "needs xfolds"),
        (f"{MODEL}, xfolds(2)\npredict p", "cross-fitting"),
        (f"{MODEL}\npredict p, xb", "te, cmean or ps"),
        (f"{MODEL}\nlassoknots, for(linear)", r"for\(linear\) tlevel\(0\)"),
        (f"{MODEL}\nteoverlap, ptlevel(2)", "0 or 1"),
        ("regress linear d\nteoverlap", "follows telasso"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(sample()).run(script)
