"""lasso2's fits: the solver's path, trimmed and, on request, refitted by least squares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.estimators.loadings import Loadings, Settings, loadings_for, solver_lambdas
from lassomagic.estimators.transform import Problem
from lassomagic.solver.least_squares import least_squares
from lassomagic.solver.moments import Gram, Moments
from lassomagic.solver.path import solve_path, trace_path
from lassomagic.solver.problem import PROMISED_ERROR, Solution
from lassomagic.solver.runtime import Runtime


@dataclass(frozen=True)
class EarlyEnd:
    """The path ends once R-squared reaches `most_explained`, or gains less than `least_gain`."""

    least_gain: float
    most_explained: float

    def length(self, r_squared: Floats) -> int | None:
        moving = np.abs(np.diff(r_squared)) >= self.least_gain
        ends = (r_squared[1:] >= self.most_explained) | (~moving & np.logical_or.accumulate(moving))
        return int(ends.argmax()) + 2 if ends.any() else None


@dataclass(frozen=True)
class PenalizedFit:
    """A row of `slopes` for each lambda, over the model terms in `columns`; all others are 0."""

    problem: Problem
    settings: Settings
    loadings: Loadings
    lambdas: Floats
    columns: Integers
    slopes: Floats
    kkt_violations: Floats
    passes: Integers

    @property
    def shortfalls(self) -> int:
        """At how many lambdas the optimality conditions do not hold."""
        return int(np.count_nonzero(self.kkt_violations > PROMISED_ERROR))

    def post_ols(self) -> Floats:
        return post_ols(self.problem.moments, self.problem.n, self.columns, self.slopes)

    def reported(self, *, ols: bool) -> Floats:
        return self.post_ols() if ols else self.slopes


def fit_penalized(
    problem: Problem,
    settings: Settings,
    lambdas: Floats,
    runtime: Runtime,
    early_end: EarlyEnd | None = None,
) -> PenalizedFit:
    loadings = loadings_for(problem, settings)
    scaled = solver_lambdas(lambdas, problem.n, settings)
    task = (problem.moments, loadings.penalty(settings), scaled, settings.precision, runtime)
    if early_end is None:
        solution = solve_path(*task)
    else:
        runs, r_squared, length = [], np.empty(0), None
        for run in trace_path(*task):
            errors = problem.moments.mean_squared_error(run.columns, run.coefficients)
            r_squared = np.append(r_squared, 1 - errors / problem.moments.yy)
            runs.append(run)
            if length := early_end.length(r_squared):
                break
        solution = Solution.join(runs).first(length or len(lambdas))
    if settings.alpha > 0:
        solution = _trimmed(solution, problem, settings.zero_tolerance, loadings)
    return PenalizedFit(
        problem,
        settings,
        loadings,
        lambdas[: len(solution)],
        solution.columns,
        solution.coefficients,
        solution.kkt_violations,
        solution.passes,
    )


def _trimmed(
    solution: Solution, problem: Problem, tolerance: float, loadings: Loadings
) -> Solution:
    """Set to 0 each penalised coefficient that is within `tolzero` in standardised units."""
    columns, slopes = solution.columns, solution.coefficients
    # Without a constant, a constant column is a regressor like any other, with its value as scale.
    scale = np.where(problem.x_sd > 0, problem.x_sd, np.sqrt(problem.moments.squares))[columns]
    small = (np.abs(slopes) * scale <= tolerance * problem.y_sd) & (loadings.l1[columns] > 0)
    return replace(solution, coefficients=np.where(small, 0.0, slopes))


def post_ols(moments: Moments, n: int, columns: Integers, slopes: Floats) -> Floats:
    """Refit the nonzero terms of each row by least squares (Ahrens, Hansen and Schaffer (2019,
    equation 5).

    A row with n or more such terms gets NaN.
    """
    refitted = np.zeros(slopes.shape)
    selected = slopes != 0
    if isinstance(moments, Gram) and len(slopes) > 1:
        moments, columns = moments.narrowed(columns).reading_once(), np.arange(len(columns))
    for row, support in enumerate(selected):
        if row and (support == selected[row - 1]).all():
            refitted[row] = refitted[row - 1]
        elif support.sum() >= n:
            refitted[row, support] = np.nan
        elif support.any():
            refitted[row, support] = least_squares(moments, columns[support]).slopes
    return refitted
