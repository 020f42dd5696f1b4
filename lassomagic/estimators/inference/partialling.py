"""Stata's double selection, partialling out and cross-fitting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.errors import EstimationError
from lassomagic.estimators.sandwich import outer_sum, regress
from lassomagic.estimators.selection.learners import training_for
from lassomagic.estimators.selection.observations import Observations, flaw_in_outcome
from lassomagic.solver.losses import Loss
from lassomagic.solver.runtime import Runtime

_MOST_STEPS, _SETTLED = 100, 1e-11
# A variable of which this share is left beside the controls is rounding.
_NOTHING_LEFT = 1e-7
_UNIDENTIFIED = (
    "the effects are not identified: a variable of interest is collinear with the others and the "
    "selected controls"
)


@dataclass(frozen=True)
class Study:
    """`d` holds the variables of interest, the first `endogenous` of which have instruments `z`."""

    family: str
    y: Floats
    d: Floats
    x: Floats
    z: Floats
    endogenous: int = 0
    offset: Floats | None = None
    clusters: Integers | None = None

    def take(self, rows: Integers) -> Study:
        offset = None if self.offset is None else self.offset[rows]
        clusters = self.clusters
        if clusters is not None:
            clusters = np.unique(clusters[rows], return_inverse=True)[1]
        y, d, x, z = (each[rows] for each in (self.y, self.d, self.x, self.z))
        return replace(self, y=y, d=d, x=x, z=z, offset=offset, clusters=clusters)

    def offered(self, role: str) -> Floats:
        """The terms of a lasso: any that it must keep, the controls, and any instruments."""
        if role == "outcome" and self.family != "linear":
            return np.hstack([self.d, self.x])
        return (
            np.hstack([self.d[:, self.endogenous :], self.x, self.z])
            if role == "first stage"
            else self.x
        )


class Task(NamedTuple):
    """One lasso. Its role is outcome, or for that `number` in d: interest, first stage, prediction.

    `fold` and `repeat` count from 1 under cross-fitting, and are 0 without it.
    """

    role: str
    number: int = 0
    fold: int = 0
    repeat: int = 0


# Gives the columns of the observations' x that the task's lasso keeps.
Selector: TypeAlias = Callable[[Task, Observations], Integers]


class Estimate(NamedTuple):
    b: Floats
    variance: Floats


class _Moment(NamedTuple):
    """The sum of instruments * (y - G(regressors b + offset)) is 0 at the estimate."""

    y: Floats
    regressors: Floats
    instruments: Floats
    offset: Floats


class Estimator:
    """`separated` is set once a refit has had no finite maximum."""

    def __init__(
        self, study: Study, select: Selector, runtime: Runtime, *, semi: bool = False
    ) -> None:
        self._study, self._select, self._runtime, self._semi = study, select, runtime, semi
        self._start = np.zeros(study.d.shape[1])
        self._controls: list[Integers] = []
        self.separated = False

    def double_selection(self, vce: str) -> Estimate:
        study, count = self._study, self._study.d.shape[1]
        self._moment(study, study, Task(""))
        # The controls come first, so that it shows if they leave nothing of d.
        x = np.hstack([study.x[:, np.unique(np.concatenate(self._controls))], study.d])
        ones = np.ones(len(x))
        fit = regress(study.y, x, ones)
        if not np.isin(np.arange(x.shape[1] - count, x.shape[1]), fit.kept).all():
            raise EstimationError(_UNIDENTIFIED)
        if study.family == "linear":
            b, variance = fit.b, fit.corrected_variance(vce, study.clusters)
        else:
            x = x[:, fit.kept[:-1]]
            b = self._likelihood(study, x)
            at = self._loss(study.y, study.offset).at(x @ b[:-1] + b[-1])
            roots = np.sqrt(at.curvature).clip(min=1e-150)
            influence = regress(ones, x * roots[:, None], roots).influence
            groups = len(x) if study.clusters is None else int(study.clusters.max()) + 1
            scores = influence * (at.score / roots)[:, None]
            variance = outer_sum(scores, study.clusters) * groups / (groups - 1)
        wanted = slice(-count - 1, -1)
        return Estimate(b[wanted], variance[wanted, wanted])

    def partialling_out(self) -> Estimate:
        study, (n, count) = self._study, self._study.d.shape
        moment = self._moment(study, study, Task(""))
        b, factor = self._solve(moment), 1.0
        if study.family == "linear" and study.clusters is None:
            factor = n / (n - count)
        elif study.family == "linear" and study.clusters is not None:
            groups = int(study.clusters.max()) + 1
            factor = groups / (groups - 1) * (n - 1) / (n - count)
        return Estimate(b, factor * self._variance(moment, b, np.full(n, 1 / n), study.clusters))

    def cross_fit(self, folds: Integers, repeat: int, *, by_fold: bool) -> Estimate:
        """One split. `by_fold` is dml1."""
        study, sizes, moments = self._study, np.bincount(folds), []
        for fold in range(len(sizes)):
            with self._runtime.stage("Cross-fitting", fold / len(sizes), 1 / len(sizes)):
                training, held = (
                    study.take(np.flatnonzero((folds == fold) == is_held))
                    for is_held in (False, True)
                )
                moments.append(self._moment(training, held, Task("", 0, fold + 1, repeat)))
        whole = _Moment(*map(np.concatenate, zip(*moments, strict=True)))
        b = (
            np.mean([self._solve(each) for each in moments], axis=0)
            if by_fold
            else self._solve(whole)
        )
        clusters = (
            None if study.clusters is None else study.clusters[np.argsort(folds, kind="stable")]
        )
        return Estimate(
            b, self._variance(whole, b, np.repeat(1 / (sizes * len(sizes)), sizes), clusters)
        )

    def _moment(self, training: Study, held: Study, task: Task) -> _Moment:
        """Make every fit on the training rows, and form the moment on the held ones."""
        if flaw := flaw_in_outcome(training.family, training.y):
            raise EstimationError(
                f"without fold {task.fold} the outcome {flaw}; try fewer xfolds()"
            )
        weights, y, offset = None, held.y, np.zeros(len(held.y))
        if training.family == "linear":
            y = y - self._fitted(task._replace(role="outcome"), training.y, training, held)[1]
        else:
            weights, offset = self._outcome_index(task._replace(role="outcome"), training, held)
        instruments, regressors = np.empty(held.d.shape), np.empty(held.d.shape)
        for number in range(held.d.shape[1]):
            own, target, predicted = (
                task._replace(role="interest", number=number),
                training.d[:, number],
                held.d[:, number],
            )
            if number < training.endogenous:
                target, predicted = self._fitted(
                    own._replace(role="first stage"), target, training, held
                )
                own = own._replace(role="prediction")
            explained = self._fitted(own, target, training, held, weights)[1]
            instruments[:, number], regressors[:, number] = (
                predicted - explained,
                held.d[:, number] - explained,
            )
        is_raw = self._semi or training.family != "linear"
        return _Moment(y, held.d if is_raw else regressors, instruments, offset)

    def _fitted(
        self, task: Task, y: Floats, training: Study, held: Study, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """A linear lasso and least squares on its selection, predicted on both sets of rows."""
        if y.min() == y.max():
            raise EstimationError(
                _UNIDENTIFIED + ", or nothing predicts it" * (task.role == "prediction")
            )
        x, roots = (
            training.offered(task.role),
            np.ones(len(y)) if weights is None else np.sqrt(weights),
        )
        columns = self._select(
            task, Observations("linear", y, x, weights, clusters=training.clusters)
        )
        if task.role != "first stage":
            self._controls.append(columns)
        b = regress(y * roots, x[:, columns] * roots[:, None], roots).b
        return x[:, columns] @ b[:-1] + b[-1], held.offered(task.role)[:, columns] @ b[:-1] + b[-1]

    def _outcome_index(self, task: Task, training: Study, held: Study) -> tuple[Floats, Floats]:
        """G' on the training rows, and on the held ones the index without the part due to d."""
        x, count = training.offered(task.role), training.d.shape[1]
        data = Observations(
            training.family, training.y, x, offset=training.offset, clusters=training.clusters
        )
        controls = self._select(task, data)
        controls = controls[controls >= count] - count
        self._controls.append(controls)
        x = np.hstack([training.d, training.x[:, controls]])
        b = self._likelihood(training, x)
        self._start, offset = b[:count], 0.0 if held.offset is None else held.offset
        slopes = self._loss(training.y, training.offset).at(x @ b[:-1] + b[-1]).curvature
        return slopes.clip(min=1e-12 * slopes.max()), held.x[:, controls] @ b[count:-1] + b[
            -1
        ] + offset

    def _likelihood(self, study: Study, x: Floats) -> Floats:
        """The unpenalised fit, with its constant last."""
        data = Observations(study.family, study.y, x, offset=study.offset)
        learner = training_for(data, None, self._runtime).whole
        fit = learner.refit(np.arange(x.shape[1]), self._runtime)
        if np.isnan(fit.slopes).any():
            raise EstimationError("the lassos selected more controls than there are rows")
        self.separated |= fit.diverged
        slopes = fit.dense(x.shape[1])
        return np.append(slopes, (fit.intercept or 0.0) - learner.means @ slopes)

    def _loss(self, y: Floats, offset: Floats | None) -> Loss:
        return Loss(self._study.family, y, np.ones(len(y)), offset)

    def _solve(self, moment: _Moment) -> Floats:
        """Newton's method, with steps halved until the moment shrinks."""
        loss, z, b = self._loss(moment.y, moment.offset), moment.instruments, self._start
        sizes, spreads = np.linalg.norm(z, axis=0), self._study.d.std(axis=0)
        scaled = z / np.where(sizes > 0, sizes, 1.0)
        if np.linalg.svd(z / (spreads * np.sqrt(len(z))), compute_uv=False)[
            -1
        ] < _NOTHING_LEFT or len(z) < len(b):
            raise EstimationError(_UNIDENTIFIED)
        for _ in range(_MOST_STEPS):
            at = loss.at(moment.regressors @ b)
            miss, slope = at.score @ scaled, (scaled.T * at.curvature) @ moment.regressors
            step = np.linalg.lstsq(slope / spreads, miss, rcond=None)[0] / spreads
            if loss.family == "linear" or np.abs(step * spreads).max() < _SETTLED:
                return np.asarray(b + step)
            for _ in range(50):
                after = loss.at(moment.regressors @ (b + step)).score @ scaled
                if after @ after <= miss @ miss or np.abs(step * spreads).max() < 1e-6:
                    break
                step /= 2
            b = b + step
        raise EstimationError("the moment equation has no solution; the outcome may be separated")

    def _variance(
        self, moment: _Moment, b: Floats, shares: Floats, clusters: Integers | None
    ) -> Floats:
        """J^-1 M J^-T / N, where the rows have those shares in the means J and M."""
        at, z = self._loss(moment.y, moment.offset).at(moment.regressors @ b), moment.instruments
        jacobian = (z.T * (shares * at.curvature)) @ moment.regressors
        scores = np.linalg.solve(jacobian, z.T * (at.score * np.sqrt(shares / len(z)))).T
        return outer_sum(np.asarray(scores), clusters)


def averaged(estimates: Sequence[Estimate]) -> Estimate:
    """Over repeated splits; their disagreement adds to the variance."""
    b = np.mean([each.b for each in estimates], axis=0)
    return Estimate(b, np.mean([v + np.outer(own - b, own - b) for own, v in estimates], axis=0))
