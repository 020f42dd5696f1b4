"""Stata's double selection, partialling out and cross-fitting."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.errors import EstimationError
from lassomagic.estimators.inference.nuisance import (
    NO_INSTRUMENT,
    Moment,
    Nuisance,
    Selector,
    Study,
    Task,
    VariableError,
)
from lassomagic.estimators.sandwich import outer_sum, regress
from lassomagic.solver.losses import Loss
from lassomagic.solver.runtime import Runtime

_MOST_STEPS, _SETTLED = 100, 1e-11
# A variable of which this share is left beside the controls is rounding.
_NOTHING_LEFT = 1e-7
_COLLINEAR = (
    "the effect of {} is not identified: it is collinear with the selected controls or the other "
    "variables of interest"
)
_SAME_INSTRUMENTS = (
    "the effect of {} is not identified: its selected instruments add nothing to the controls and "
    "to the instruments of the other variables"
)


class Estimate(NamedTuple):
    b: Floats
    variance: Floats


class Solution(NamedTuple):
    """For logit and Poisson, `centred` is what d less its mean would have given."""

    posted: Estimate
    centred: Estimate


class _NoRootError(EstimationError):
    pass


class Estimator:
    def __init__(self, study: Study, select: Selector, runtime: Runtime) -> None:
        self._study, self._runtime, self.nuisance = study, runtime, Nuisance(select, runtime)

    def double_selection(self, vce: str) -> Solution:
        study, (n, count) = self._study, self._study.d.shape
        self.nuisance.moment(study, study, Task(""))
        controls, ones = np.unique(np.concatenate(self.nuisance.controls)), np.ones(n)
        # The controls come first, so that it shows if they leave nothing of d.
        x = np.hstack([study.x[:, controls], study.d])
        fit = regress(study.y, x, ones)
        if fit.rank >= n:
            raise EstimationError(f"the lassos selected too many controls for {n:,} rows")
        for column in np.setdiff1d(len(controls) + np.arange(count), fit.kept).tolist():
            raise VariableError(_COLLINEAR, column - len(controls))
        wanted = slice(-count - 1, -1)
        if study.family == "linear":
            b, variance = fit.b[wanted], fit.corrected_variance(vce, study.clusters)
        else:
            b, index = self.nuisance.likelihood(study, controls[fit.kept[: -count - 1]])
            at = study.loss().at(index)
            roots = np.sqrt(at.curvature).clip(min=1e-150)
            influence = regress(ones, x * roots[:, None], roots).influence
            scores = influence * (at.score / roots)[:, None]
            variance = outer_sum(scores, study.clusters) * study.groups / (study.groups - 1)
        estimate = Estimate(b[:count], variance[wanted, wanted])
        return Solution(estimate, estimate)

    def partialling_out(self) -> Solution:
        study, (n, count) = self._study, self._study.d.shape
        found = self._solved([self.nuisance.moment(study, study, Task(""))], study.clusters)
        if study.family != "linear":
            return found
        factor = study.groups / (study.groups - 1) * (n - 1) / (n - count)
        return Solution(*(Estimate(b, factor * variance) for b, variance in found))

    def cross_fit(self, folds: Integers, repeat: int, *, by_fold: bool) -> Solution:
        """One split. `by_fold` is dml1."""
        study, count, moments = self._study, int(folds.max()) + 1, []
        for fold in range(count):
            with self._runtime.stage("Cross-fitting", fold / count, 1 / count):
                training = study.take(np.flatnonzero(folds != fold))
                held = study.take(np.flatnonzero(folds == fold))
                moments.append(self.nuisance.moment(training, held, Task("", 0, fold + 1, repeat)))
        bare = [task.number for task in self.nuisance.uninstrumented if task.repeat == repeat]
        for number in bare:
            if by_fold or bare.count(number) == count:
                raise VariableError("in some folds " * by_fold + NO_INSTRUMENT, number)
        order = np.argsort(folds, kind="stable")
        clusters = None if study.clusters is None else study.clusters[order]
        return self._solved(moments, clusters, by_fold=by_fold)

    def _solved(
        self, moments: list[Moment], clusters: Integers | None, *, by_fold: bool = False
    ) -> Solution:
        """A joint fit holds the constant fixed, and so the origin of d matters to the root."""
        study = self._study
        means = study.d.mean(axis=0) * study.joint
        about_means = [each.about(means) for each in moments]
        centred = self._estimate(about_means, clusters, by_fold)
        if study.family == "linear":
            return Solution(centred, centred)
        try:
            return Solution(self._estimate(moments, clusters, by_fold), centred)
        except (_NoRootError, np.linalg.LinAlgError):
            raise VariableError(
                "the moment equation has no solution, as {} lies far from 0; subtract its mean",
                int(np.argmax(np.abs(means) / study.d.std(axis=0))),
            ) from None

    def _estimate(
        self, moments: list[Moment], clusters: Integers | None, by_fold: bool
    ) -> Estimate:
        """The variance is J^-1 M J^-T / N, where J and M are the folds' means, averaged."""
        whole = Moment(*map(np.concatenate, zip(*moments, strict=True)))
        self._check_identified(whole.instruments)
        b = self._mean_root(moments) if by_fold else self._root(whole)
        sizes = np.array([len(each.y) for each in moments])
        shares, z = np.repeat(1 / (sizes * len(sizes)), sizes), whole.instruments
        at = self._loss(whole).at(whole.regressors @ b)
        jacobian = (z.T * (shares * at.curvature)) @ whole.regressors
        scores = np.linalg.solve(jacobian, z.T * (at.score * np.sqrt(shares / len(z)))).T
        return Estimate(b, outer_sum(np.asarray(scores), clusters))

    def _check_identified(self, instruments: Floats) -> None:
        if (number := self._lost(instruments)) is not None:
            has_z = number < self._study.endogenous
            raise VariableError(_SAME_INSTRUMENTS if has_z else _COLLINEAR, number)

    def _lost(self, instruments: Floats) -> int | None:
        """The first instrument of which those before it leave nothing."""
        scaled = instruments / (self._study.d.std(axis=0) * np.sqrt(len(instruments)))
        left = np.zeros(scaled.shape[1])
        left[: len(scaled)] = np.abs(np.linalg.qr(scaled).R.diagonal())
        return next(iter(np.flatnonzero(left < _NOTHING_LEFT).tolist()), None)

    def _loss(self, moment: Moment) -> Loss:
        return Loss(self._study.family, moment.y, np.ones(len(moment.y)), moment.offset)

    def _mean_root(self, moments: list[Moment]) -> Floats:
        if all(self._lost(each.instruments) is None for each in moments):
            with suppress(_NoRootError):
                return np.asarray(np.mean([self._root(each) for each in moments], axis=0))
        raise _NoRootError("dml1 finds no solution in some fold; lower xfolds(), or use dml2")

    def _root(self, moment: Moment) -> Floats:
        """Newton's method, with steps halved until the moment shrinks."""
        loss, b, spreads = self._loss(moment), moment.first.mean(axis=0), self._study.d.std(axis=0)
        scaled = moment.instruments / np.linalg.norm(moment.instruments, axis=0)
        for _ in range(_MOST_STEPS):
            at = loss.at(moment.regressors @ b)
            miss, slope = at.score @ scaled, (scaled.T * at.curvature) @ moment.regressors
            solution, _, rank, _ = np.linalg.lstsq(slope / spreads, miss, rcond=None)
            if rank < len(b):
                break
            step = solution / spreads
            if loss.family == "linear" or np.abs(solution).max() < _SETTLED:
                return np.asarray(b + step)
            for _ in range(50):
                after = loss.at(moment.regressors @ (b + step)).score @ scaled
                with np.errstate(over="ignore"):
                    if after @ after <= miss @ miss or np.abs(step * spreads).max() < 1e-6:
                        break
                step /= 2
            b = b + step
        raise _NoRootError("the moment equation has no solution; the outcome may be separated")


def averaged(splits: Sequence[Solution]) -> Solution:
    """Over repeated splits; their disagreement adds to the variance."""

    def of(estimates: Sequence[Estimate]) -> Estimate:
        b = np.mean([each.b for each in estimates], axis=0)
        spread = [variance + np.outer(own - b, own - b) for own, variance in estimates]
        return Estimate(b, np.mean(spread, axis=0))

    return Solution(*map(of, zip(*splits, strict=True)))
