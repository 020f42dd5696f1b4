"""The estimates of lasso2 and cvlasso: a fit at one lambda, a path, and a cross-validation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lassomagic.arrays import Floats, Integers, Mask
from lassomagic.data.terms import CONSTANT, names_of, varlist_of
from lassomagic.errors import EstimationError
from lassomagic.estimators.criteria import (
    CRITERIA,
    CRITERION_NAMES,
    PathStatistics,
    objective,
    path_statistics,
)
from lassomagic.estimators.crossval import RULES, CrossValidation
from lassomagic.estimators.loadings import Settings
from lassomagic.estimators.penalized import PenalizedFit, fit_penalized
from lassomagic.estimators.splits import Window
from lassomagic.estimators.transform import Problem
from lassomagic.results.collinearity import moments_note, refit_note
from lassomagic.results.estimates import Coefficients, Estimates
from lassomagic.results.overfitting import overfitting_warning
from lassomagic.results.stored import Entries, frame, matrix, series, vector
from lassomagic.results.summary import Summary, Trail
from lassomagic.solver.problem import widen
from lassomagic.solver.runtime import Runtime

_MISMATCH = (
    "This lambda was cross-validated for the penalized fit, and may suit post-OLS poorly. To "
    "cross-validate post-OLS itself, fit again with cvlasso ..., ols."
)
_OVERFITTING_ADVICE = (
    "Choose lambda with cvlasso or rlasso, or end the path sooner with a larger lminratio()."
)


@dataclass(frozen=True)
class Posting:
    """The options that change what is reported, but not the penalised fit."""

    ols: bool = False
    post_all: bool = False
    standardized: bool = False
    standardized_lambda: bool = False
    recover: bool = True
    absorbed: bool = False
    # Unlike `ols`, which each refit sets anew, this says how lambda was chosen.
    chosen_for_ols: bool = False


@dataclass(frozen=True)
class PenalizedEstimates(Estimates):
    """A model ready to fit. It keeps its data's moments, so later edits cannot reach a refit."""

    problem: Problem
    settings: Settings
    posting: Posting

    @property
    def outcome_unit(self) -> float:
        """s_y. It is missing for a split whose training rows all have the same outcome."""
        return self.problem.y_sd or math.nan

    @property
    def lambda_unit(self) -> float:
        """What lambda is divided by to standardise it."""
        return 1.0 if self.settings.square_root else self.outcome_unit

    @property
    def shown_lambda_unit(self) -> float:
        return self.lambda_unit if self.posting.standardized_lambda else 1.0

    @property
    def is_adaptive(self) -> bool:
        """Whether adaptive loadings weigh the penalty. Ridge has no L1 part for them to weigh."""
        return self.settings.adaptive_power is not None and self.settings.alpha > 0

    def _overfitting(self, criterion: str, statistics: PathStatistics, row: int) -> str:
        """The warning, if one is due, for the row of a path that the named criterion picks."""
        problem, free = self.problem, int(self.model.unpenalized.sum())
        fitted = float(statistics.degrees_of_freedom[row]) - problem.removed
        if self.posting.ols or self.posting.chosen_for_ols:
            fitted = float(statistics.nonzero[row])
        # As in lassopack, `removed` leaves out the constant beside partialled terms.
        constant = bool(self.model.partialled) and self.model.constant
        return overfitting_warning(
            criterion,
            _OVERFITTING_ADVICE,
            fitted=fitted - free,
            offered=self.settings.counted - free,
            rows=problem.n,
            spent=problem.removed + constant + problem.group_count + free,
        )

    def fit_at(
        self, lambda_: float, runtime: Runtime, *, ols: bool, chosen_by: str = ""
    ) -> PointEstimates:
        """The same model and data at one lambda, which the rule `chosen_by` picked."""
        fit = fit_penalized(self.problem, self.settings, np.array([lambda_]), runtime)
        statistics = path_statistics(fit, fit.slopes, runtime)
        shared = (
            self.model,
            self.origin,
            self.problem,
            self.settings,
            replace(self.posting, ols=ols),
        )
        return PointEstimates(*shared, fit, fit.post_ols()[0], statistics, chosen_by)

    def path_along(
        self,
        fit: PenalizedFit,
        grid: Floats,
        runtime: Runtime,
        criterion: str | None,
        ebic_xi: float | None = None,
    ) -> PathEstimates:
        slopes = fit.reported(ols=self.posting.ols)
        statistics = path_statistics(fit, slopes, runtime, ebic_xi)
        shared = (self.model, self.origin, fit.problem, fit.settings, self.posting)
        return PathEstimates(*shared, fit, slopes, statistics, grid, criterion)

    @property
    def command(self) -> str:
        return "lasso2"

    def summary(self, runtime: Runtime) -> Summary:
        fit = self.chosen_fit(runtime)
        assert isinstance(fit, PointEstimates)
        settings, posting, penalized = fit.settings, fit.posting, fit.coefficients(ols=False)
        name = ("post-" if posting.ols else "") + ("adaptive " if fit.is_adaptive else "")
        rule = fit.chosen_by or "user"
        return Summary(
            fit.e.over(self.e),
            name + settings.method + " (std.)" * posting.standardized,
            penalized,
            penalized.in_units(fit.problem.x_sd, fit.problem.recovery.partial_scales),
            lambda: fit.coefficients(ols=True),
            fit.kept,
            method={"lopt": "cv", "lse": "cv", "user": "none"}.get(rule, "criterion"),
            chosen_by=f"CV ({rule})" if rule in ("lopt", "lse") else rule,
            lambda_=fit.lambda_,
            alpha=settings.alpha,
            posts_refit=posting.ols,
        )

    def selecting(self, row: int, runtime: Runtime) -> Estimates:
        lambda_ = float(self.trail(runtime).lambdas[row]) * self.shown_lambda_unit
        return self.fit_at(lambda_, runtime, ols=self.posting.ols)

    def _entries(self) -> Entries:
        return self._model_entries()

    def coefficients_from(self, columns: Integers, slopes: Floats) -> Coefficients:
        partialled, constant = self.problem.recovery.apply(columns, slopes[None])
        full = widen(columns, slopes, len(self.model.terms))
        return Coefficients(self.model, full, partialled[0], float(constant[0]))

    def _model_entries(self, *, constant_is_partialled: bool = False) -> Entries:
        model, settings, problem = self.model, self.settings, self.problem
        with_constant = constant_is_partialled and model.constant
        return {
            "method": settings.method,
            "varX": lambda: varlist_of(model.design.terms),
            "varXmodel": lambda: varlist_of(model.terms),
            "notpen": varlist_of(model.unpenalized_terms),
            "partial": varlist_of(model.partialled, constant=with_constant),
            "absorb": model.groups if model.groups and self.posting.absorbed else "",
            "notpen_ct": int(model.unpenalized.sum()),
            "partial_ct": len(model.partialled) + with_constant,
            "p": settings.counted,
            "alpha": settings.alpha,
            "dofminus": problem.group_count,
            "sdofminus": problem.removed,
            "cons": int(model.constant),
            "fe": int(model.groups is not None),
            "sqrt": int(settings.square_root),
            "ols": int(self.posting.ols),
            "adaptive": int(settings.adaptive_power is not None),
            "stdcoef": int(self.posting.standardized),
            "stdall": int(self.posting.standardized_lambda),
            "prestd": int(settings.standardizes),
            "lglmnet": int(settings.glmnet),
        }

    def _loading_entries(self, fit: PenalizedFit) -> Entries:
        names, psi, sd = names_of(self.model.terms), fit.loadings.psi, self.problem.x_sd
        return {
            "Psi": vector(np.where(np.isfinite(psi), psi, np.where(sd > 0, np.nan, 0.0)), names),
            "stdvec": vector(sd, names),
            "lcount": len(fit.lambdas),
        }


@dataclass(frozen=True)
class PointEstimates(PenalizedEstimates):
    fit: PenalizedFit
    post_slopes: Floats
    statistics: PathStatistics
    chosen_by: str

    @property
    def lambda_(self) -> float:
        return float(self.fit.lambdas[0])

    def coefficients(self, *, ols: bool) -> Coefficients:
        found = self.coefficients_from(
            self.fit.columns, self.post_slopes if ols else self.fit.slopes[0]
        )
        remarks = [self.choice_remark(ols=ols), *(self.refit_notes if ols else [])]
        return replace(found, remark=" ".join(filter(None, remarks)))

    def choice_remark(self, *, ols: bool) -> str:
        """The doubt, if there is one, about the way in which lambda was chosen."""
        is_mismatched = ols and self.chosen_by in RULES and not self.posting.chosen_for_ols
        return _MISMATCH if is_mismatched else self.overfitting

    @cached_property
    def refit_notes(self) -> list[str]:
        """What collinearity did to post-OLS."""
        columns, slopes = self.fit.columns, self.fit.slopes[0]
        if np.isnan(self.post_slopes).any():
            return []
        notes = refit_note(self.model, columns, slopes, self.post_slopes)
        return notes + moments_note(self.problem.moments, columns[slopes != 0])

    @property
    def overfitting(self) -> str:
        """The warning that a criterion chose this fit and it nearly interpolates, or nothing."""
        if self.chosen_by not in CRITERION_NAMES.values():
            return ""
        return self._overfitting(self.chosen_by, self.statistics, 0)

    def standardized(self, *, ols: bool) -> Floats:
        return self.coefficients(ols=ols).slopes * self.problem.x_sd / self.outcome_unit

    @cached_property
    def kept(self) -> Mask:
        """The selected and the unpenalised terms."""
        return np.asarray((self.coefficients(ols=False).slopes != 0) | self.model.unpenalized)

    @property
    def selected(self) -> Mask:
        return self.kept & ~self.model.unpenalized

    def _entries(self) -> Entries:
        model, problem, fit, posting = self.model, self.problem, self.fit, self.posting
        mse = float(self.statistics.rss[0]) / problem.n
        post_mse = float(problem.moments.mean_squared_error(fit.columns, self.post_slopes[None])[0])
        minimum, kept = objective(fit, mse), int(self.kept.sum())
        vectors = self._coefficient_entries()
        posted = (
            "s" * posting.standardized + "beta" + "All" * posting.post_all + "OLS" * posting.ols
        )
        return {
            **self._model_entries(constant_is_partialled=True),
            **self._loading_entries(fit),
            **vectors,
            "b": vectors[posted],
            "lambda": self.lambda_,
            "slambda": self.lambda_ / self.lambda_unit,
            "selected": varlist_of(model.among(self.selected)),
            "selected0": varlist_of(model.among(self.kept), constant=model.constant),
            "s": int(self.selected.sum()),
            "s0": kept + model.constant,
            "k": kept + posting.recover * (len(model.partialled) + model.constant),
            "df": float(self.statistics.degrees_of_freedom[0]),
            "r2": float(self.statistics.r_squared[0]),
            "N_g": problem.group_count or math.nan,
            "rmse": math.sqrt(mse),
            "rmseOLS": math.sqrt(post_mse),
            "srmse": math.sqrt(mse) / self.outcome_unit,
            "srmseOLS": math.sqrt(post_mse) / self.outcome_unit,
            "objfn": minimum,
            "sobjfn": minimum / self.outcome_unit / self.lambda_unit,
            "niter": int(fit.passes[0]),
            "maxiter": self.settings.precision.max_passes,
        }

    def _coefficient_entries(self) -> Entries:
        def pair(suffix: str, shown: Mask, *, ols: bool) -> Entries:
            original, names = self.coefficients(ols=ols), names_of(self.model.among(shown))
            return {
                f"beta{suffix}": lambda: original.labelled(shown, recovered=self.posting.recover),
                f"sbeta{suffix}": vector(self.standardized(ols=ols)[shown], names),
            }

        every = np.ones(len(self.kept), dtype=bool)
        return {
            **pair("", self.kept, ols=False),
            **pair("OLS", self.kept, ols=True),
            **pair("All", every, ols=False),
            **pair("AllOLS", every, ols=True),
        }


@dataclass(frozen=True)
class PathEstimates(PenalizedEstimates):
    """`slopes` are the reported ones. `grid` holds the lambdas past an early end as well."""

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
        """The warning that the criterion picks a fit which nearly interpolates, or nothing."""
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

    def trail(self, runtime: Runtime) -> Trail:  # noqa: ARG002
        statistics, count = self.statistics, len(self.slopes)
        missing, criterion, best_bic = (
            np.full(count, np.nan),
            self.criterion or "ebic",
            statistics.best("bic"),
        )
        return Trail(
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

    def standardized(self) -> Floats:
        """The slopes of the fit's columns in standardised units."""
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
    """`dated` says that the time variable holds dates, not numbers."""

    horizon: int
    origin: float
    fixed_window: bool
    lookahead: bool
    dated: bool
    windows: tuple[Window, ...]


@dataclass(frozen=True)
class CrossValidatedEstimates(PenalizedEstimates):
    """`settings` has the winning alpha."""

    validation: CrossValidation
    rolling: RollingScheme | None

    @property
    def command(self) -> str:
        return "cvlasso"

    def pooled(self, rule: str) -> Coefficients:
        """The mean of the folds' predictions is the prediction from their mean coefficients."""
        assert self.validation.pooled is not None
        means, width = self.validation.pooled[RULES.index(rule)], len(self.model.terms)
        return Coefficients(self.model, means[:width], means[width:-1], float(means[-1]))

    def chosen_fit(self, runtime: Runtime) -> Estimates:
        lambda_ = self.validation.chosen("lopt")
        return self.fit_at(lambda_, runtime, ols=self.posting.ols, chosen_by="lopt")

    def trail(self, runtime: Runtime) -> Trail:
        cv = self.validation
        fit = fit_penalized(self.problem, self.settings, cv.lambdas, runtime)
        trail = self.path_along(fit, cv.lambdas, runtime, "ebic").trail(runtime)
        return replace(
            trail,
            cv=cv.mean,
            cv_ratios=1 - cv.mean / self.problem.moments.yy,
            selected=cv.position("lopt"),
            chosen_by="cross-validation",
            marks={**trail.marks, "CV": cv.position("lopt"), "one SE": cv.position("lse")},
        )

    def _entries(self) -> Entries:
        cv = self.validation
        mean, error = cv.mean, cv.standard_error
        entries: Entries = {
            **self._model_entries(),
            "cvmethod": "rolling" if self.rolling else "K-fold",
            "nfolds": cv.errors.shape[1],
            "nalpha": len(cv.alphas),
            "lambdamat": vector(cv.lambdas),
            "lmax": float(cv.lambdas[0]),
            "lmin": float(cv.lambdas[-1]),
            "lcount": len(cv.lambdas),
            "lopt": cv.chosen("lopt"),
            "lse": cv.chosen("lse"),
            "mspemin": float(mean[cv.position("lopt")]),
            "mspe": matrix(cv.errors),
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
