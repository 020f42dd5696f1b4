"""One interface over least squares and the likelihoods, for a sample and for its folds.

Terms are centred, and their standard deviations go into the penalty, so slopes are in the units of
the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.errors import EstimationError
from lassomagic.estimators.holdout import Holdout, Holdouts
from lassomagic.estimators.selection.observations import Observations
from lassomagic.estimators.splits import fold_splits
from lassomagic.estimators.sufficient import MomentHoldouts
from lassomagic.estimators.transform import Problem, Regression, prepare, residualize
from lassomagic.solver.least_squares import detached, least_squares
from lassomagic.solver.losses import Loss
from lassomagic.solver.moments import Gram, Moments, Rows, is_wide
from lassomagic.solver.path import trace_path
from lassomagic.solver.problem import Fit, PathSegment, Penalty, Precision, Solution
from lassomagic.solver.rebasing import rebase
from lassomagic.solver.runtime import Runtime

_PERFECT_FIT, _COX_ROUNDING = 1e-16, 1e-14
# A training variance this small beside the mean square that it came from has lost digits.
_CANCELLED_BELOW = 1e-3
_THREADS_FROM = 2e5


@dataclass(frozen=True)
class LinearObjective:
    """Penalized least squares (StataCorp 2023, [LASSO] lasso, equation 1). `count` is Stata's N."""

    moments: Moments
    means: Floats
    y_mean: float
    count: float
    square_root: bool

    @classmethod
    def of(cls, problem: Problem, count: float, *, square_root: bool) -> LinearObjective:
        means = problem.recovery.means
        return cls(problem.moments, means[:-1], float(means[-1]), count, square_root)

    @property
    def null_deviance(self) -> float:
        return self.moments.yy

    def log_likelihood(self, deviances: Floats) -> Floats:
        floored = np.maximum(deviances, _PERFECT_FIT * self.null_deviance)
        return np.asarray(-self.count / 2 * (np.log(2 * math.pi * floored) + 1))

    def refit(self, columns: Integers, runtime: Runtime) -> Fit:
        if not len(columns):
            return Fit(columns, np.zeros(0), self.y_mean, self.null_deviance)
        if isinstance(self.moments, Rows) and len(columns) > len(self.moments.y):
            return Fit(columns, np.full(len(columns), np.nan), math.nan, math.nan)
        runtime.kernels()
        slopes = least_squares(self.moments, columns).slopes
        deviance = float(self.moments.mean_squared_error(columns, slopes[None])[0])
        return Fit(columns, slopes, self.y_mean, deviance)

    def entry_gradients(self, fit: Fit, runtime: Runtime) -> Floats:  # noqa: ARG002
        """Return each term's absolute gradient at a refit, on the scale of lambda."""
        if rebased := rebase(self.moments, fit.columns):
            gradients = np.abs(rebased.moments.xy)
        else:
            gradients = np.abs(self.moments.gradient(fit.columns, fit.slopes))
        return gradients * (
            self.count / math.sqrt(fit.deviance or 1.0) if self.square_root else 1.0
        )

    def trace(
        self, penalty: Penalty, lambdas: Floats, precision: Precision, runtime: Runtime
    ) -> Iterator[PathSegment]:
        scaled = lambdas / self.count if self.square_root else lambdas
        penalty = replace(penalty, square_root=self.square_root)
        for solution in trace_path(self.moments, penalty, scaled, precision, runtime):
            deviances = self.moments.mean_squared_error(solution.columns, solution.coefficients)
            yield PathSegment(solution, np.full(len(solution), self.y_mean), deviances)

    def narrowed(self, columns: Integers) -> LinearObjective:
        moments = self.moments
        if isinstance(moments, Gram):
            moments = moments.narrowed(columns)
        elif is_wide(len(moments.y), len(columns)):
            moments = moments.rows(columns)
        else:
            rows = moments.rows(columns)
            moments = detached(replace(Gram.of(rows.x, rows.y), reread=rows.rows))
        return replace(self, moments=moments, means=self.means[columns])

    def detached(self) -> LinearObjective:
        """Return the same, without a hold on the arrays that it was made from."""
        moments = self.moments
        return replace(self, moments=detached(moments)) if isinstance(moments, Gram) else self


@dataclass(frozen=True)
class LikelihoodObjective:
    """A penalized likelihood (StataCorp 2023, [LASSO] lasso, equation 1).

    The squares in `moments`, and its products with y, are weighted.
    """

    moments: Rows
    means: Floats
    loss: Loss
    count: float
    constant: bool
    null_deviance: float

    def log_likelihood(self, deviances: Floats) -> Floats:
        return self.loss.saturated(self.count) - self.count / 2 * deviances

    def refit(self, columns: Integers, runtime: Runtime) -> Fit:
        if len(columns) > len(self.loss.y):
            return Fit(columns, np.full(len(columns), np.nan), math.nan, math.nan)
        columns = columns[self.moments.squares[columns] > 0]
        every = np.arange(len(columns))
        rebased = rebase(self.moments.rows(columns), every, self.loss.weights)
        if rebased is None:
            return self._maximize(self.moments, columns, runtime)
        fit = self._maximize(rebased.moments, every, runtime)
        return replace(fit, columns=columns, slopes=rebased.restore(fit.columns, fit.slopes)[1])

    def entry_gradients(self, fit: Fit, runtime: Runtime) -> Floats:
        from lassomagic.solver.newton import likelihood_gradient

        rows: Moments = self.moments
        if rebased := rebase(rows, fit.columns, self.loss.weights):
            rows, fit = rebased.moments, self._maximize(rebased.moments, fit.columns, runtime)
        assert isinstance(rows, Rows)
        return np.abs(likelihood_gradient(rows, self.loss, fit))

    def trace(
        self, penalty: Penalty, lambdas: Floats, precision: Precision, runtime: Runtime
    ) -> Iterator[PathSegment]:
        rebased = rebase(self.moments, penalty.free, self.loss.weights)
        rows = rebased.moments if rebased else self.moments
        start = self._maximize(rows, penalty.free, runtime)
        from lassomagic.solver.newton import trace_likelihood

        assert isinstance(rows, Rows)
        for run in trace_likelihood(rows, self.loss, penalty, lambdas, start, precision, runtime):
            yield replace(run, solution=rebased.solution(run.solution)) if rebased else run

    def narrowed(self, columns: Integers) -> LikelihoodObjective:
        return replace(self, moments=self.moments.rows(columns), means=self.means[columns])

    def detached(self) -> LikelihoodObjective:
        return self

    def _maximize(self, rows: Moments, columns: Integers, runtime: Runtime) -> Fit:
        runtime.kernels(likelihoods=True)
        from lassomagic.solver.newton import fit_likelihood

        assert isinstance(rows, Rows)
        return fit_likelihood(rows, self.loss, columns, runtime, constant=self.constant)


Objective: TypeAlias = LinearObjective | LikelihoodObjective


class Fold(NamedTuple):
    """One fold of a cross-validation, with the objective on the rows outside it.

    `cv_errors` gives the mean deviance of each fit on the held-out rows, which weigh `share`.
    """

    objective: Objective
    share: float
    cv_errors: Callable[[PathSegment], Floats]


class Training(NamedTuple):
    """The objective on the whole sample, and that of each fold."""

    whole: Objective
    folds: list[Fold]
    worth_threads: bool = False

    def cv_null_deviance(self) -> float | None:
        """Return Cox's CV function at slopes of 0, which is not the sample's null deviance."""
        scaled = np.zeros(1)
        nothing = Solution(np.arange(0), np.zeros((1, 0)), scaled, np.zeros(1, np.int64), scaled)
        total = 0.0
        for objective, share, cv_errors in self.folds:
            if (
                not isinstance(objective, LikelihoodObjective)
                or not objective.loss.distribution.is_survival
            ):
                return None
            deviance = objective.loss.deviance(np.zeros(len(objective.loss.y)))
            total += share * float(cv_errors(PathSegment(nothing, None, np.array([deviance])))[0])
        return total or None


def deviance_and_ratio(loss: Loss, index: Floats, runtime: Runtime) -> tuple[float, float]:
    """Return the mean deviance of an index, and its gain on a constant fitted to the same rows."""
    if loss.distribution.is_linear:
        y = loss.y if loss.offset is None else loss.y - loss.offset
        null = 0.0 if y.min() == y.max() else float(loss.weights @ (y - loss.weights @ y) ** 2)
    else:
        runtime.kernels(likelihoods=True)
        from lassomagic.solver.newton import fit_likelihood

        null, rows = 0.0, Rows.of(np.zeros((len(index), 0)), loss.y)
        if not loss.distribution.flaw(loss.y):
            constant = not loss.distribution.is_survival
            null = fit_likelihood(rows, loss, np.arange(0), runtime, constant=constant).deviance
    deviance = loss.deviance(index)
    rounding = _COX_ROUNDING if loss.distribution.is_survival else _PERFECT_FIT * abs(deviance)
    return deviance, 1 - deviance / null if null > rounding else math.nan


def scales_of(objective: Objective) -> Floats:
    return np.sqrt(objective.moments.squares)


def penalty_for(objective: Objective, loadings: Floats, alpha: float) -> Penalty:
    """Return the elastic-net penalty with those loadings.

    An infinite loading keeps its term out.
    """
    offered, scales = np.isfinite(loadings), scales_of(objective)
    finite = np.where(offered, loadings, 0.0)
    return Penalty(
        np.where(offered, alpha * finite * scales, np.inf), (1 - alpha) * finite * scales**2
    )


def training_for(
    data: Observations, folds: Integers | None, runtime: Runtime, *, square_root: bool = False
) -> Training:
    """Return the objectives for the whole sample, and for the complement of each fold."""
    loss = data.loss()
    if not data.distribution.is_linear:
        return _likelihood_training(data, loss, folds, runtime)
    y = data.y if data.offset is None else data.y - data.offset
    weights = loss.weights * len(y) if data.is_weighted else None
    regression = Regression(
        y, data.x, np.zeros((len(y), 0)), weights=weights, epsilons=data.epsilons
    )
    if data.read_x:
        regression = replace(regression, reload=_reloader(regression, data.read_x))
    if folds is None:
        problem = prepare(regression, runtime)
        return Training(LinearObjective.of(problem, data.count, square_root=square_root), [])
    holdouts = Holdouts(regression, fold_splits(folds), runtime)
    return _linear_training(
        holdouts, np.bincount(folds, loss.weights).tolist(), square_root=square_root
    )


def _reloader(
    regression: Regression, read_x: Callable[[Integers], Floats]
) -> Callable[[Integers], Regression]:
    """Return the regression on any columns, from a function that outlives its x."""
    epsilons = regression.split_epsilons[0]
    bare = replace(regression, x=regression.partial, y=regression.y.copy())
    return lambda columns: replace(
        bare, x=read_x(columns), epsilons=epsilons[np.append(columns, -1)]
    )


def training_from_moments(holdouts: MomentHoldouts, *, square_root: bool) -> Training:
    weights = [fold.weight for fold in holdouts.folds]
    return _linear_training(holdouts, [w / sum(weights) for w in weights], square_root=square_root)


def _linear_training(
    holdouts: Holdouts | MomentHoldouts, shares: list[float], *, square_root: bool
) -> Training:
    def fold(holdout: Holdout, count: int, share: float) -> Fold:
        return Fold(
            LinearObjective.of(holdout.problem, count, square_root=square_root),
            share,
            lambda run: holdout.cv_errors(run.solution.columns, run.solution.coefficients),
        )

    sizes = holdouts.training_sizes
    whole = LinearObjective.of(holdouts.whole, holdouts.whole.n, square_root=square_root)
    folds = [fold(holdouts[at], sizes[at], share) for at, share in enumerate(shares)]
    return Training(whole, folds, holdouts.worth_threads)


def _likelihood_training(
    data: Observations, loss: Loss, folds: Integers | None, runtime: Runtime
) -> Training:
    n, weights = len(data.y), loss.weights
    centred = residualize(
        Regression(data.y, data.x, np.zeros((n, 0)), weights=weights * n, epsilons=data.epsilons),
        scaled=False,
    )
    x, y, means = centred.values[:, :-1], centred.values[:, -1], centred.recovery.means[:-1]
    squares = np.einsum("ij,ij,i->j", x, x, weights)
    rows = Rows(
        x, np.arange(n), np.zeros(len(means)), y, (weights * y) @ x, squares, centred.rounding[:-1]
    )
    has_constant = not data.distribution.is_survival
    whole = LikelihoodObjective(rows, means, loss, data.count, has_constant, math.nan)
    null_deviance = whole.refit(np.arange(0), runtime).deviance
    whole = replace(whole, constant=has_constant and data.constant, null_deviance=null_deviance)
    parts = [] if folds is None else [_likelihood_fold(whole, folds, k) for k in np.unique(folds)]
    return Training(whole, parts, x.size >= _THREADS_FROM)


def _likelihood_fold(whole: LikelihoodObjective, folds: Integers, number: int) -> Fold:
    rows, kept, held = (
        whole.moments,
        np.flatnonzero(folds != number),
        np.flatnonzero(folds == number),
    )
    loss, share = whole.loss.take(kept), float(whole.loss.weights[held].sum())
    if flaw := loss.distribution.flaw(loss.y):
        raise EstimationError(
            f"without fold {number + 1} the outcome {flaw}, so it cannot be cross-validated; "
            "try other folds, or selection(bic)"
        )
    weights = np.zeros(len(folds))
    weights[kept] = loss.weights
    centre, squares = weights @ rows.x, np.einsum("ij,ij,i->j", rows.x, rows.x, weights)
    variances = squares - centre**2
    doubtful = np.flatnonzero(variances <= _CANCELLED_BELOW * squares)
    shifted = rows.x[np.ix_(kept, doubtful)] - rows.x[kept[0], doubtful]
    variances[doubtful] = loss.weights @ np.square(shifted - loss.weights @ shifted)
    training = replace(rows, kept=kept, centre=centre, y=rows.y[kept], squares=variances)
    objective = replace(whole, moments=training, means=whole.means + centre, loss=loss)
    return Fold(objective, share, partial(_held_out_deviances, whole.loss, objective, held, share))


def _held_out_deviances(
    whole: Loss, objective: LikelihoodObjective, held: Integers, share: float, run: PathSegment
) -> Floats:
    rows, columns, slopes = objective.moments, run.solution.columns, run.solution.coefficients
    if whole.distribution.is_survival:
        # A partial likelihood has no term for one row: van Houwelingen et al. take a difference.
        indexes = slopes @ rows.x.T[columns]
        deviances = np.array([whole.deviance(index) for index in indexes])
        return np.asarray((deviances - (1 - share) * run.deviances) / share)
    indexes = slopes @ (rows.x[np.ix_(held, columns)] - rows.centre[columns]).T
    indexes += 0.0 if run.intercepts is None else run.intercepts[:, None]
    loss = whole.take(held)
    return np.array([loss.deviance(index) for index in indexes])
