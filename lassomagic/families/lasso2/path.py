"""The estimates of lasso2 along a path, and those of cvlasso."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.terms import CONSTANT, names_of
from lassomagic.errors import CommandError, EstimationError
from lassomagic.estimators.criteria import (
    CRITERIA,
    CRITERION_NAMES,
    PathStatistics,
    path_statistics,
)
from lassomagic.estimators.crossval import RULES, CrossValidation
from lassomagic.estimators.penalized import PenalizedFit, fit_penalized
from lassomagic.estimators.splits import Window
from lassomagic.families.lasso2.estimates import PenalizedEstimates, PointEstimates
from lassomagic.results.collinearity import moments_note, refit_note
from lassomagic.results.estimates import PATH_OPTIONS, Estimates, Predictor
from lassomagic.results.model import Coefficients
from lassomagic.results.row_data import errors_of_single_rows
from lassomagic.results.stored import Entries, frame, matrix, series, vector
from lassomagic.results.summary import PathSummary
from lassomagic.solver.problem import widen
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.options import Options


@dataclass(frozen=True)
class PathEstimates(PenalizedEstimates):
    """The estimates of lasso2 along a path of lambdas.

    `slopes` are the reported ones. `grid` holds the lambdas past an early end as well.
    """

    fit: PenalizedFit
    slopes: Floats
    statistics: PathStatistics
    grid: Floats
    criterion: str | None

    @property
    def refit_notes(self) -> list[str]:
        """What collinearity did to post-OLS along the path, or to the unpenalised terms."""
        fit, moments = self.fit, self.problem.moments
        if not self.posting.ols:
            return moments_note(moments, np.flatnonzero(self.model.unpenalized))
        notes = refit_note(self.model, fit.columns, fit.slopes, self.slopes)
        return notes + moments_note(moments, fit.columns[fit.slopes[-1] != 0])

    def best_lambda(self, criterion: str) -> float:
        best = self.statistics.best(criterion)
        return math.nan if best is None else float(self.fit.lambdas[best])

    def overfitting(self, criterion: str) -> str:
        """Return a warning if the criterion picks a fit that nearly interpolates."""
        best = self.statistics.best(criterion)
        if best is None:
            return ""
        return self._overfitting(CRITERION_NAMES[criterion], self.statistics, best)

    def chosen_fit(self, runtime: Runtime) -> Estimates:
        return self.fit_by(self.criterion or "ebic", runtime, ols=self.posting.ols)

    def fit_by(self, criterion: str, runtime: Runtime, *, ols: bool) -> PointEstimates:
        name = CRITERION_NAMES[criterion]
        if math.isnan(lambda_ := self.best_lambda(criterion)):
            raise EstimationError(f"{name} is missing at every lambda, as there are too few rows")
        return self.fit_at(lambda_, runtime, ols=ols, chosen_by=name)

    def path(self, runtime: Runtime) -> PathSummary:  # noqa: ARG002
        statistics, count = self.statistics, len(self.slopes)
        missing, criterion, best_bic = (
            np.full(count, np.nan),
            self.criterion or "ebic",
            statistics.best("bic"),
        )
        return PathSummary(
            self.model,
            self.fit.lambdas / self.shown_lambda_unit,
            np.full(count, self.settings.alpha),
            np.ones(count, dtype=np.int64),
            np.zeros(count, dtype=np.int64),
            self.fit.columns,
            self.slopes,
            self.problem.x_sd[self.fit.columns],
            statistics.r_squared,
            statistics.criterion("bic"),
            missing,
            missing,
            statistics.best(criterion),
            CRITERION_NAMES[criterion],
            {} if best_bic is None else {"BIC": best_bic},
        )

    def coefficients_for(self, options: Options, runtime: Runtime) -> Predictor:
        self._refuse_lasso_after_ols(options)
        options.refuse(RULES, "applies after cvlasso; after a path use lic(), lambda() or lid()")
        how, lambdas = options.one_of("lambda", "lid", "lic"), self.fit.lambdas
        if how is None:
            raise CommandError("after a path, say which model: lic(ebic), lambda(#) or lid(#)")
        if how != "lambda":
            options.refuse(["approx"], "goes with lambda()")
        if how == "lic":
            refit = self.fit_by(options.text("lic"), runtime, ols="ols" in options)
            return self._refit_predictor(refit)
        if how == "lid":
            row, ols = options.integer("lid") - 1, "ols" in options or self.posting.ols
            if row >= len(lambdas):
                raise CommandError(f"the path ends at ID {len(lambdas)}", options.place("lid"))
            slopes = self.fit.reported(ols=ols)[row]
            source = f"{'post-OLS at ' if ols else ''}ID {row + 1} of the path"
            return Predictor(self.coefficients_from(self.fit.columns, slopes), source)
        lambda_ = options.number("lambda") * self.shown_lambda_unit
        if options.one_of("approx", "ols") != "approx":
            refit = self.fit_at(lambda_, runtime, ols="ols" in options)
            return self._refit_predictor(refit)
        if not lambdas[-1] <= lambda_ <= lambdas[0]:
            low, high = lambdas[[-1, 0]] / self.shown_lambda_unit
            raise CommandError(f"the path runs from {high:g} to {low:g}", options.place("lambda"))
        slopes = np.array([np.interp(-lambda_, -lambdas, column) for column in self.slopes.T])
        source = f"the path, interpolated at lambda = {options.number('lambda'):.8g}"
        return Predictor(self.coefficients_from(self.fit.columns, slopes), source)

    def standardized(self) -> Floats:
        """Return the slopes of the fit's columns in standardised units."""
        return self.slopes * (self.problem.x_sd[self.fit.columns] / self.outcome_unit)

    def _entries(self) -> Entries:
        problem, fit, statistics, unit = self.problem, self.fit, self.statistics, self.lambda_unit
        names = names_of(self.model.terms)
        entries: Entries = {
            **self._model_entries(),
            **self._loading_entries(fit),
            "betas": lambda: frame(*self._betas()),
            "sbetas": lambda: frame(widen(fit.columns, self.standardized(), len(names)), names),
            "s": vector(statistics.nonzero),
            "s0": vector(statistics.nonzero + problem.removed),
            "dof": vector(statistics.degrees_of_freedom),
            "rss": vector(statistics.rss),
            "ess": lambda: (
                problem.n * series(problem.moments.fitted_squares(fit.columns, self.slopes))
            ),
            "rsq": vector(statistics.r_squared),
            "tss": problem.n * problem.moments.yy,
            "l1norm": vector(statistics.l1_norm),
            "wl1norm": vector(statistics.weighted_l1_norm),
            "sl1norm": vector(statistics.l1_norm / self.outcome_unit),
            "swl1norm": vector(statistics.weighted_l1_norm / self.outcome_unit),
        }
        for suffix, lambdas in (("", fit.lambdas), ("0", self.grid)):
            entries[f"lambdamat{suffix}"] = vector(lambdas)
            entries[f"slambdamat{suffix}"] = vector(lambdas / unit)
            entries[f"lmax{suffix}"] = float(lambdas[0])
            entries[f"lmin{suffix}"] = float(lambdas[-1])
        return entries | (self._criterion_entries() if self.criterion else {})

    def _betas(self) -> tuple[Floats, list[str]]:
        model, columns = self.model, self.fit.columns
        names, recovers = names_of(model.terms), model.constant and self.posting.recover
        names += [*names_of(model.partialled), CONSTANT] if recovers else []
        betas = widen(columns, self.slopes, len(names))
        if recovers:
            recovered = self.problem.recovery.apply(columns, self.slopes)
            betas[:, len(model.terms) : -1], betas[:, -1] = recovered
        return betas, names

    def _criterion_entries(self) -> Entries:
        statistics, offset = self.statistics, 2 * math.log(self.outcome_unit)
        entries: Entries = {
            "IC": matrix(statistics.criteria, [name.upper() for name in CRITERIA]),
            "sIC": matrix(statistics.criteria - offset, [f"s{name.upper()}" for name in CRITERIA]),
            "ebicgamma": statistics.ebic_xi,
        }
        for name in CRITERIA:
            lowest, best = float(np.fmin.reduce(statistics.criterion(name))), self.best_lambda(name)
            entries[f"{name}min"], entries[f"s{name}min"] = lowest, lowest - offset
            entries[f"l{name}"], entries[f"sl{name}"] = best, best / self.lambda_unit
        return entries


@dataclass(frozen=True)
class RollingScheme:
    """The windows of a rolling cross-validation.

    `dated` says that the time variable holds dates, not numbers.
    """

    horizon: int
    origin: float
    fixed_window: bool
    lookahead: bool
    dated: bool
    windows: tuple[Window, ...]


@dataclass(frozen=True)
class CrossValidatedEstimates(PenalizedEstimates):
    """The estimates of cvlasso.

    `settings` has the winning alpha.
    """

    validation: CrossValidation
    rolling: RollingScheme | None

    pools_folds: ClassVar[bool] = True

    @property
    def command(self) -> str:
        return "cvlasso"

    def fit_by(self, rule: str, runtime: Runtime, *, ols: bool) -> PointEstimates:
        """Fit the whole sample at the lambda that lopt or lse picks."""
        return self.fit_at(self.validation.chosen(rule), runtime, ols=ols, chosen_by=rule)

    def coefficients_for(self, options: Options, runtime: Runtime) -> Predictor:
        if "pooled" in options:
            return self._pooled_predictor(options)
        self._refuse_lasso_after_ols(options)
        options.refuse(PATH_OPTIONS, "applies after a lasso2 path; after cvlasso use lopt or lse")
        rule = options.one_of(*RULES) or "lopt"
        return self._refit_predictor(self.fit_by(rule, runtime, ols="ols" in options))

    def _pooled_predictor(self, options: Options) -> Predictor:
        options.refuse(PATH_OPTIONS, "does not go with pooled")
        if self.rolling:
            options.refuse(["pooled"], "averages over folds, and rolling validation has none")
        other = "lasso" if self.posting.ols else "ols"
        options.refuse(
            [other], "does not go with pooled, which averages the fits that were validated"
        )
        rule = options.one_of(*RULES) or "lopt"
        source = f"the mean of the {self.validation.cv_errors.shape[1]} folds' fits at {rule}"
        return Predictor(self.pooled(rule), source)

    def rows_in_e(self) -> list[str]:
        rows = self.origin.sample.size
        is_one_series = self.rolling is not None and self.model.design.declaration.panel is None
        return errors_of_single_rows(
            rows if is_one_series else self.validation.cv_errors.shape[1], rows
        )

    def pooled(self, rule: str) -> Coefficients:
        """The mean of the folds' predictions is the prediction from their mean coefficients."""
        assert self.validation.pooled is not None
        means, width = self.validation.pooled[RULES.index(rule)], len(self.model.terms)
        return Coefficients(self.model, means[:width], means[width:-1], float(means[-1]))

    def chosen_fit(self, runtime: Runtime) -> Estimates:
        return self.fit_by("lopt", runtime, ols=self.posting.ols)

    def path(self, runtime: Runtime) -> PathSummary:
        cv = self.validation
        fit = fit_penalized(self.problem, self.settings, cv.lambdas, runtime)
        path = path_along(self, fit, cv.lambdas, runtime, "ebic").path(runtime)
        return replace(
            path,
            cv=cv.mean,
            cv_ratios=1 - cv.mean / self.problem.moments.yy,
            selected=cv.position("lopt"),
            chosen_by="cross-validation",
            marks={**path.marks, "CV": cv.position("lopt"), "one SE": cv.position("lse")},
        )

    def _entries(self) -> Entries:
        cv = self.validation
        mean, error = cv.mean, cv.standard_error
        entries: Entries = {
            **self._model_entries(),
            "cvmethod": "rolling" if self.rolling else "K-fold",
            "nfolds": cv.cv_errors.shape[1],
            "nalpha": len(cv.alphas),
            "lambdamat": vector(cv.lambdas),
            "lmax": float(cv.lambdas[0]),
            "lmin": float(cv.lambdas[-1]),
            "lcount": len(cv.lambdas),
            "lopt": cv.chosen("lopt"),
            "lse": cv.chosen("lse"),
            "mspemin": float(mean[cv.position("lopt")]),
            "mspe": matrix(cv.cv_errors),
            "mmspe": vector(mean),
            "cvsd": vector(error),
            "cvupper": vector(mean + error),
            "cvlower": vector(mean - error),
        }
        if self.rolling:
            entries |= {"h": self.rolling.horizon, "origin": int(self.rolling.origin)}
        if len(cv.alphas) > 1:
            entries["alphamin"], entries["mspeminmat"] = self.settings.alpha, vector(cv.minima)
            entries["alphalist"] = " ".join(
                f"{alpha:.10g}".removeprefix("0") or "0" for alpha in cv.alphas
            )
        return entries


def path_along(
    estimates: PenalizedEstimates,
    fit: PenalizedFit,
    grid: Floats,
    runtime: Runtime,
    criterion: str | None,
    ebic_xi: float | None = None,
) -> PathEstimates:
    """Return the model of those estimates along the lambdas of a fit."""
    slopes = fit.reported(ols=estimates.posting.ols)
    statistics = path_statistics(fit, slopes, runtime, ebic_xi)
    shared = (estimates.model, estimates.origin, fit.problem, fit.settings, estimates.posting)
    return PathEstimates(*shared, fit, slopes, statistics, grid, criterion)
