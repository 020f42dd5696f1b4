"""How often telasso's 95% intervals hold the true effect, and how near it comes to DoubleML.

`python -m tests.benchmarks.treatment_effects [replications]` prints the figures of
docs/inference.md. The comparison needs `pip install doubleml`.
"""

import argparse
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.special import expit

from lassomagic import Session
from lassomagic.estimators.rng import RandomStream
from lassomagic.estimators.splits import cross_fit_folds
from tests.benchmarks.coverage import print_tables

ROWS, CONTROLS = 1000, 50
MODEL = "telasso (y x*) (d x*)"
ALWAYS = "ainclude(x1-x5)"
OPTIONS = ("ate", "atet", "xfolds(5)", "selection(bic)")


def draw(rng, rows=ROWS, controls=CONTROLS):
    """The effect is 1 + x1, and x1 and x2 drive both the treatment and the outcome."""
    names = [f"x{number}" for number in range(1, controls + 1)]
    frame = pd.DataFrame(rng.normal(size=(rows, controls)), columns=names)
    d = (rng.random(rows) < expit(0.7 * frame.x1 - 0.7 * frame.x2)) * 1
    return frame.assign(
        d=d, y=d * (1 + frame.x1) + frame.x1 + frame.x2 + frame.x3 + rng.normal(size=rows)
    )


def coverage(replications):
    population = draw(np.random.default_rng(0), 4_000_000, 3)
    on_treated, rows = 1 + population.x1[population.d == 1].mean(), {}
    for options in OPTIONS:
        fits = (
            Session(draw(np.random.default_rng(seed))).run(f"{MODEL}, {options}").e
            for seed in range(1, replications + 1)
        )
        b, se = np.array([(e["b"].iloc[0], e["se"].iloc[0]) for e in fits]).T
        errors = b - (on_treated if options == "atet" else 1.0)
        covered = (np.abs(errors) < 1.96 * se).mean()
        rows[f"{MODEL}, {options}"] = (errors.mean(), b.std(ddof=1), se.mean(), covered, len(b))
    return pd.DataFrame.from_dict(rows, "index", columns=["bias", "sd", "se", "coverage", "reps"])


def against_doubleml():
    """Both get the same folds, and fit five controls; no lasso selects the sixth."""
    import doubleml
    from sklearn.linear_model import LinearRegression, LogisticRegression

    frame = draw(np.random.default_rng(1), controls=6)
    folds = cross_fit_folds(RandomStream(1), ROWS, 5)
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(5)]
    logit = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-12)
    for statistic, score in (("ate", "ATE"), ("atet", "ATTE")):
        command = f"telasso (y x6, {ALWAYS}) (d x6, {ALWAYS}), {statistic} xfolds(5) rseed(1)"
        e = Session(frame).run(command).e
        data = doubleml.DoubleMLData(frame.drop(columns="x6"), "y", "d")
        peer = doubleml.DoubleMLIRM(data, LinearRegression(), logit, score=score)
        peer.set_sample_splitting(splits).fit()
        gaps = abs(e["b"].iloc[0] - peer.coef[0]), abs(e["se"].iloc[0] - peer.se[0])
        print(
            f"DoubleML {doubleml.__version__}, {statistic}: gaps in b and se {gaps[0]:.0e}, "
            f"{gaps[1]:.0e}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replications", type=int, nargs="?", default=500)
    replications = parser.parse_args().replications
    if find_spec("doubleml"):
        against_doubleml()
    print_tables([("uneven effect", coverage(replications))])
