"""Cross-validation and the fit at the best lambda, by cvlasso and by scikit-learn's LassoCV."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit

from lassomagic import Session
from tests.benchmarks.workloads import LAMBDAS, Workload


class Answer(NamedTuple):
    """What a user reads afterwards, with lambda on lassopack's scale."""

    best_lambda: float
    errors: np.ndarray
    coefficients: np.ndarray


def contenders(workload: Workload) -> dict[str, Callable[[], Answer]]:
    """Ours comes first. Both get the same data, grid and folds."""
    frame = workload.frame()
    command = (
        f"cvlasso y x1-x{workload.p}, foldvar(fold) lcount({LAMBDAS}) "
        f"lminratio({workload.ratio}) lopt"
    )
    scale = 2 * workload.n
    alphas = Session(frame).run(command).e["lambdamat"].to_numpy() / scale
    x, y = frame[workload.predictors].to_numpy(), frame["y"].to_numpy()
    folds = PredefinedSplit(frame["fold"])

    def cvlasso() -> Answer:
        result = Session(frame).run(command)
        return Answer(result.e["lopt"], result.e["mmspe"].to_numpy(), result.b.to_numpy())

    def lasso_cv() -> Answer:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fit = LassoCV(alphas=alphas, cv=folds).fit(x, y)
        return Answer(fit.alpha_ * scale, fit.mse_path_.mean(axis=1), fit.coef_)

    return {"cvlasso": cvlasso, "LassoCV": lasso_cv}
