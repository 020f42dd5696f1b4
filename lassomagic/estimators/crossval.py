"""cvlasso's cross-validation over lambda and alpha."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.errors import EstimationError
from lassomagic.estimators.criteria import all_lowest, first_lowest
from lassomagic.estimators.holdout import Holdouts
from lassomagic.estimators.loadings import Settings
from lassomagic.estimators.penalized import PenalizedFit, fit_penalized
from lassomagic.estimators.splits import Split
from lassomagic.solver.runtime import Runtime


@dataclass(frozen=True)
class CrossValidation:
    """`all_errors` is alphas by lambdas by splits. The properties are those of the best alpha."""

    alphas: Floats
    lambdas: Floats
    all_errors: Floats
    shortfalls: int

    @property
    def minima(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.all_errors.mean(axis=2), axis=1))

    @property
    def best_alpha(self) -> int:
        return first_lowest(self.minima) or 0

    @property
    def errors(self) -> Floats:
        return np.asarray(self.all_errors[self.best_alpha])

    @property
    def mean(self) -> Floats:
        return np.asarray(self.errors.mean(axis=1))

    @property
    def standard_error(self) -> Floats:
        return np.asarray(self.errors.std(axis=1, ddof=1) / np.sqrt(self.errors.shape[1]))

    @property
    def has_ties(self) -> bool:
        return len(all_lowest(self.mean)) > 1

    def position(self, rule: str) -> int:
        """Where `lopt` or `lse` lies on the grid."""
        mean = self.mean
        best = first_lowest(mean) or 0
        if rule == "lopt":
            return best
        beyond = np.flatnonzero(~(mean[:best] <= mean[best] + self.standard_error[best]))
        return int(beyond[-1]) + 1 if len(beyond) else 0

    def chosen(self, rule: str) -> float:
        return float(self.lambdas[self.position(rule)])


def cross_validate(
    holdouts: Holdouts,
    splits: Sequence[Split],
    settings: Settings,
    grid: tuple[Floats, Floats],
    runtime: Runtime,
    *,
    ols: bool,
    keep_fits: bool,
) -> tuple[CrossValidation, list[PenalizedFit]]:
    """Fit each split on the grid of (alphas, lambdas). Also returns the best alpha's fits."""
    alphas, lambdas = grid

    def validate(index: int) -> tuple[list[Floats], int, list[PenalizedFit]]:
        problem, errors_of = holdouts[index]
        scaled = lambdas * (splits[index].size / holdouts.whole.n)
        fits = [
            fit_penalized(problem, replace(settings, alpha=float(alpha)), scaled, runtime)
            for alpha in alphas
        ]
        errors = [errors_of(fit.columns, fit.reported(ols=ols)) for fit in fits]
        return errors, sum(fit.shortfalls for fit in fits), fits if keep_fits else []

    results = runtime.map(
        "Cross-validating", validate, range(len(splits)), worth_threads=holdouts.worth_threads
    )
    errors = np.array([result[0] for result in results]).transpose(1, 2, 0)
    outcome = CrossValidation(alphas, lambdas, errors, sum(result[1] for result in results))
    if np.isnan(outcome.minima).all():
        raise EstimationError("post-OLS has more terms than rows at every lambda; leave out ols")
    return outcome, [fits[outcome.best_alpha] for _, _, fits in results if fits]
