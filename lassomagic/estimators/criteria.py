"""Fit statistics and information criteria along a path."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.estimators.loadings import solver_lambdas
from lassomagic.estimators.penalized import PenalizedFit
from lassomagic.solver.hat import hat_traces
from lassomagic.solver.runtime import Runtime

CRITERION_NAMES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "ebic": "EBIC"}
CRITERIA = tuple(CRITERION_NAMES)
# Values this close differ by rounding alone, as those of one post-OLS model at several lambdas.
_TIE = 1e-12


@dataclass(frozen=True)
class PathStatistics:
    """One entry for each lambda; `criteria` has a column for each of CRITERIA."""

    rss: Floats
    r_squared: Floats
    nonzero: Integers
    degrees_of_freedom: Floats
    l1_norm: Floats
    weighted_l1_norm: Floats
    criteria: Floats
    ebic_xi: float

    def criterion(self, name: str) -> Floats:
        return self.criteria[:, CRITERIA.index(name)]

    def best(self, name: str) -> int | None:
        return first_lowest(self.criterion(name))


def first_lowest(values: Floats) -> int | None:
    """Return the position of the first minimum, or None if all are missing."""
    return next(iter(all_lowest(values).tolist()), None)


def all_lowest(values: Floats) -> Integers:
    lowest = float(np.fmin.reduce(values))
    margin = _TIE * abs(lowest) if math.isfinite(lowest) else 0.0
    return np.flatnonzero(values <= lowest + margin)


def path_statistics(
    fit: PenalizedFit, slopes: Floats, runtime: Runtime, ebic_xi: float | None = None
) -> PathStatistics:
    """Return the fit statistics and information criteria of those slopes, a row for each lambda.

    The criteria and the degrees of freedom are those of Ahrens, Hansen and Schaffer (2019, section
    3): AIC by Akaike (1974), AICc by Hurvich and Tsai (1989), BIC by Schwarz (1978), and EBIC by
    Chen and Chen (2008).
    """
    problem, settings, loadings, columns = fit.problem, fit.settings, fit.loadings, fit.columns
    n, p = problem.n, max(settings.counted, 1)
    errors = problem.moments.mean_squared_error(columns, slopes)
    nonzero = np.count_nonzero(slopes, axis=1)
    used = nonzero.astype(float)
    if settings.alpha < 1:
        scaled = solver_lambdas(fit.lambdas, n, settings)
        penalty = loadings.penalty(settings)
        used = hat_traces(problem.moments, penalty, scaled, columns, slopes != 0, runtime)
    df = np.minimum(n, problem.removed + used)
    if ebic_xi is None:
        ebic_xi = 0.0 if p == 1 else min(max(1 - math.log(n) / (2 * math.log(p)), 0.0), 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = n * np.log(errors)
        corrected = np.where(df < n, 2 * df * n / (n - df), np.nan)
    per_df = (2, math.log(n), math.log(n) + 2 * ebic_xi * math.log(p))
    aic, bic, ebic = (misfit + price * df for price in per_df)
    weights = problem.x_sd if settings.standardizes else loadings.psi
    sizes = np.abs(slopes)
    return PathStatistics(
        rss=n * errors,
        r_squared=1 - errors / (problem.moments.yy or math.nan),
        nonzero=nonzero,
        degrees_of_freedom=df,
        l1_norm=sizes @ (loadings.l1[columns] > 0).astype(float),
        weighted_l1_norm=sizes @ weights[columns],
        criteria=np.column_stack([aic, misfit + corrected, bic, ebic]),
        ebic_xi=ebic_xi,
    )


def objective(fit: PenalizedFit, mean_squared_error: float) -> float:
    """Return the minimised value at the fit's first lambda; glmnet's is half of lassopack's."""
    settings, columns, slopes = fit.settings, fit.columns, fit.slopes[0]
    l1 = fit.loadings.l1[columns] @ np.abs(slopes)
    l2 = fit.loadings.l2[columns] @ slopes**2
    penalty = fit.lambdas[0] / fit.problem.n * (settings.alpha * l1 + (1 - settings.alpha) * l2 / 2)
    loss = math.sqrt(mean_squared_error) if settings.square_root else mean_squared_error
    return float(loss + penalty) / (2 if settings.glmnet else 1)
