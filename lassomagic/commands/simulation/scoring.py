"""How near one fit comes to the truth: in selection and prediction, or in the effect of d."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.commands.simulation.designs import OUTCOME, TREATMENT
from lassomagic.data.dataset import Dataset
from lassomagic.data.design import term_matrix
from lassomagic.data.terms import names_of
from lassomagic.errors import CommandError, EstimationError, Place
from lassomagic.estimators.dgp import Process
from lassomagic.estimators.sandwich import inverse_information, regress
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates
from lassomagic.results.model import Coefficients
from lassomagic.results.prediction import expected_outcome, linear_index
from lassomagic.results.summary import Summary

# The name of a refit, or none for the command's own fit, and a way to measure it.
Measurement = tuple[str, Callable[[], dict[str, float]]]


def predicts(summary: Summary) -> bool:
    """Tell whether the fit is meant to predict, and not to estimate an effect."""
    return summary.controls is None


def refit_of(summary: Summary) -> Callable[[], Coefficients] | None:
    """Return the function that gives the unpenalized refit, if there is one.

    Ridge selects nothing, so its refit would be plain least squares.
    """
    return summary.refitted if summary.alpha else None


def refit_name(summary: Summary) -> str:
    return (
        "post-OLS"
        if summary.model.distribution.is_linear
        else f"post-{summary.model.distribution.name}"
    )


def slopes_of(coefficients: Coefficients) -> dict[str, float]:
    terms, values = coefficients.nonzero()
    if np.isnan(values).any():
        raise EstimationError("the unpenalized fit does not exist: it has as many terms as rows")
    return dict(zip(names_of(terms), values.tolist(), strict=True))


@dataclass
class Draw:
    """One replication's data. Only a design with no treatment has `test` rows."""

    process: Process
    truth: dict[str, float]
    train: Dataset
    test: Dataset
    level: float

    def measurements(
        self, estimates: Estimates, summary: Summary, place: Place
    ) -> Iterator[Measurement]:
        if summary.outcome != OUTCOME:
            raise CommandError(f"the outcome must be {OUTCOME}, whose truth is known", place)
        if self.process.effect is not None:
            yield from self._effects(estimates, summary, place)
            return
        if not predicts(summary):
            message = f"{estimates.command} estimates an effect; study it on the design confounded"
            raise CommandError(message, place)
        yield "", lambda: self._prediction(estimates, summary.penalized)
        if refitted := refit_of(summary):
            yield refit_name(summary), lambda: self._prediction(estimates, refitted())

    def _prediction(self, estimates: Estimates, coefficients: Coefficients) -> dict[str, float]:
        slopes, rows = slopes_of(coefficients), estimates.origin.sample.rows
        hits, relevant = sum(name in self._relevant for name in slopes), self._relevant
        y, new_y = self.train.numeric(OUTCOME)[rows], self.test.numeric(OUTCOME)
        fitted, predicted = (
            expected_outcome(coefficients.model.distribution, linear_index(coefficients, data))
            for data in (self.train, self.test)
        )
        rmspe = _root_mean_square(new_y - predicted)
        return {
            "selected": len(slopes),
            "falsepos": len(slopes) - hits,
            "falseneg": len(relevant) - hits,
            "bias": sum(
                abs(slopes.get(name, 0) - relevant.get(name, 0)) for name in relevant | slopes
            ),
            "rmse": _root_mean_square(y - fitted[rows]),
            "rmspe": rmspe,
            "r2": 1 - (rmspe / _root_mean_square(new_y - y.mean())) ** 2,
            "excess": rmspe - self._rmspe_of_truth,
        }

    @cached_property
    def _relevant(self) -> dict[str, float]:
        return {name: slope for name, slope in self.truth.items() if slope}

    @cached_property
    def _rmspe_of_truth(self) -> float:
        rows, slopes = self.test.frame.to_numpy(), np.array(list(self.truth.values()))
        return _root_mean_square(rows[:, 0] - self.process.constant - rows[:, 1:] @ slopes)

    def _effects(
        self, estimates: Estimates, summary: Summary, place: Place
    ) -> Iterator[Measurement]:
        model, effects, refitted = summary.model, summary.effects, refit_of(summary)
        if TREATMENT not in (effects.names if effects else names_of(model.design.terms)):
            message = (
                f"this design is about the effect of {TREATMENT}, which the command must estimate"
            )
            raise CommandError(message, place)
        if effects:
            yield "", lambda: self._interval(effects)
            return
        yield "", lambda: _point(summary.penalized)
        if refitted is None:
            return
        is_forced = TREATMENT in names_of([*model.unpenalized_terms, *model.partialled])
        if (
            is_forced
            and model.distribution == self.process.distribution
            and not (model.weight or model.offset)
        ):
            name = refit_name(summary).replace("post-", "naive ")
            yield name, lambda: self._interval(self._naive(estimates, refitted()))
        else:
            yield refit_name(summary), lambda: _point(refitted())

    def _interval(self, effects: Effects) -> dict[str, float]:
        at = effects.names.index(TREATMENT)
        b, se, low, high = effects.table(self.level)[["b", "se", "ll", "ul"]].to_numpy()[at]
        if not math.isfinite(se):
            raise EstimationError(f"{TREATMENT} has no standard error")
        return {"estimate": b, "se": se, "ll": low, "ul": high}

    def _naive(self, estimates: Estimates, refit: Coefficients) -> Effects:
        """Return the refit, with the standard errors of a model that was fixed beforehand."""
        model, rows, names = refit.model, estimates.origin.sample.rows, tuple(slopes_of(refit))
        terms, b = refit.nonzero()
        x, y = term_matrix(self.train, terms, rows), self.train.numeric(OUTCOME)[rows]
        if TREATMENT not in names or len(y) <= len(b) + model.constant:
            raise EstimationError(f"{TREATMENT} has no standard error")
        if model.distribution.is_linear:
            fit = regress(y, x, np.ones(len(y)) if model.constant else None)
            vce = "robust" if self.process.heteroskedastic else "ols"
            variance = fit.corrected_variance(vce, None, None)
            return Effects(names, fit.b[: len(b)], variance[: len(b), : len(b)], len(y) - fit.rank)
        weights = model.distribution.variance(
            expected_outcome(model.distribution, x @ b + refit.constant)
        )
        variance = inverse_information(x, weights, constant=model.constant)
        return Effects(names, b, variance[: len(b), : len(b)])


def _point(coefficients: Coefficients) -> dict[str, float]:
    return {"estimate": slopes_of(coefficients).get(TREATMENT, 0.0)}


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(values @ values / len(values))
