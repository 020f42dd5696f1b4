"""pdslasso's steps: post-double-selection, and the two post-regularisation estimators."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.estimators.inference.two_way import repaired_variance
from lassomagic.estimators.rigorous import Reduced, RigorousFit, reduce_model
from lassomagic.estimators.sandwich import LinearFit, regress, wald
from lassomagic.estimators.scores import ErrorStructure
from lassomagic.estimators.transform import (
    Recovery,
    Regression,
    residualize,
    root_mean_square,
    wipe_out,
)

_NOTHING_LEFT = 1e-9


@dataclass(frozen=True)
class Roles:
    """Columns of one matrix, whose last is the outcome; `aset` lies within `xh` and `zh`.

    n is endogenous and d exogenous. Controls x and instruments z are penalised (h), unpenalised
    (u) or partialled out (p).
    """

    n: Integers
    d: Integers
    xh: Integers
    xu: Integers
    xp: Integers
    zh: Integers
    zu: Integers
    aset: Integers


class Step(NamedTuple):
    """A lasso of the column `target`, or of its fitted values; with none `offered`, no `fit`."""

    label: str
    target: int
    offered: Integers
    free: Integers
    fit: RigorousFit | None
    picked: Integers
    chosen: Integers
    lasso: Floats
    plasso: Floats


class Equation(NamedTuple):
    """A fit with its variance; both are missing if it is not identified.

    `is_repaired` says that negative eigenvalues of a two-way variance were set to 0.
    """

    b: Floats
    variance: Floats
    is_repaired: bool = False


class Strength(NamedTuple):
    """First-stage F statistics, under iid errors and under the model's own."""

    plain: float
    robust: float
    is_repaired: bool = False


class DoubleSelection:
    """`lasso` fits the rigorous lasso to reduced data. `errors` are those of the variances."""

    def __init__(
        self,
        regression: Regression,
        roles: Roles,
        lasso: Callable[[Reduced], RigorousFit],
        errors: ErrorStructure,
    ) -> None:
        self.roles, self._lasso, self._errors = roles, lasso, errors
        self._outcome = regression.x.shape[1]
        residuals = residualize(replace(regression, partial=regression.x[:, roles.xp]))
        self.reduced, self.recovery = residuals.values, residuals.recovery
        self._full = residualize(replace(regression, constant=False)).values
        count, groups, weights = len(regression.y), regression.groups, regression.weights
        roots = np.ones(count) if weights is None else np.sqrt(weights)
        self._constant = roots if regression.constant else None
        self.panels = 0 if groups is None else int(groups.max()) + 1
        # Clusters that hold whole panels already allow for the removal of the panels' means.
        is_nested = groups is not None and any(_is_nested(groups, c) for c in errors.clusters)
        self._lost_to_panels = 0 if is_nested else self.panels
        self.steps: list[Step] = []
        self._fits: dict[str, tuple[LinearFit, LinearFit]] = {}
        self._run()

    def _run(self) -> None:
        roles = self.roles
        both = np.append(roles.xh, roles.zh), np.append(roles.xu, roles.zu)
        lone_instruments = roles.zu if len(roles.n) and not len(roles.zh) else roles.zu[:0]
        targets = {
            "1": np.array([self._outcome]),
            "2": roles.d,
            "3": roles.n,
            "4": lone_instruments,
        }
        for label, columns in targets.items():
            self.steps += [self.step(label, int(each), roles.xh, roles.xu) for each in columns]
        self.steps += [self.step("5", int(each), *both) for each in roles.n]
        for label, version in (("6a", "lasso"), ("6b", "plasso")):
            for first in self.numbered("5"):
                fitted = self.reduced[:, first.target] - getattr(first, version)
                self.steps.append(self.step(label, first.target, roles.xh, roles.xu, fitted))

    def step(
        self,
        label: str,
        target: int,
        offered: Integers,
        free: Integers,
        values: Floats | None = None,
    ) -> Step:
        v = self.reduced[:, target] if values is None else values
        data, fit = self.reduce(v, offered, free), None
        if len(offered) and data.y.any():
            fit = self._lasso(data)
        slopes = np.zeros(len(offered)) if fit is None else fit.slopes[: len(offered)]
        chosen = (slopes != 0) | np.isin(offered, self.roles.aset)
        after = regress(data.y, data.x[:, chosen]).residuals
        wipe_out(after[:, None], _NOTHING_LEFT * root_mean_square(v[:, None]))
        terms = offered[slopes != 0], offered[chosen]
        return Step(label, target, offered, free, fit, *terms, data.residuals(slopes), after)

    def reduce(self, v: Floats, offered: Integers, free: Integers) -> Reduced:
        x = self.reduced[:, np.append(offered, free)]
        regression = Regression(v, x, np.zeros((len(v), 0)), constant=False)
        return reduce_model(regression, np.arange(x.shape[1]) >= len(offered))

    def recovery_of(self, step: Step) -> Recovery:
        """Gives back the constant and the partialled terms of a step's lasso."""
        columns, whole = np.concatenate([step.offered, step.free, [step.target]]), self.recovery
        return replace(whole, means=whole.means[columns], on_partial=whole.on_partial[:, columns])

    def numbered(self, *labels: str) -> list[Step]:
        return [step for step in self.steps if step.label in labels]

    def residuals(self, label: str, version: str) -> Floats:
        columns = [getattr(step, version) for step in self.numbered(label)]
        return np.array(columns).reshape(len(columns), len(self.reduced)).T

    def among(self, columns: Integers, *labels: str, picked: bool = False) -> Integers:
        """Those of the columns that any of the steps chose, or picked."""
        found = [step.picked if picked else step.chosen for step in self.numbered(*labels)]
        return columns[np.isin(columns, np.concatenate([columns[:0], *found]))]

    @property
    def controls(self) -> Integers:
        return np.concatenate([self.among(self.roles.xh, *"12345"), self.roles.xu, self.roles.xp])

    @property
    def instruments(self) -> Integers:
        return np.append(self.among(self.roles.zh, "5"), self.roles.zu)

    def equation(self, version: str) -> Equation:
        """The coefficients of n, of d, and for pds of the controls and any constant."""
        fit = self._fit(version)[0]
        # Shrinkage leaves some of any variable, so the post-lasso judges for the lasso too.
        judges = () if version == "pds" else (version, "plasso")
        count = len(self.roles.n) + len(self.roles.d)
        if self.lacks_instruments() or any(self._fit(each)[0].rank < count for each in judges):
            return Equation(fit.b * math.nan, np.full((len(fit.b), len(fit.b)), math.nan))
        return self.with_variance(fit, np.arange(count))

    def lacks_instruments(self) -> bool:
        fit, ordinary = self._fit("pds")
        return len(self.instruments) < len(self.roles.n) or fit.rank < ordinary.rank

    def first_stages(self) -> list[Equation]:
        """Over d, the controls, the instruments and any constant."""
        _, n, exogenous, excluded, constant = self._system("pds")
        fits = (regress(each, np.hstack([exogenous, excluded]), constant) for each in n.T)
        tested = exogenous.shape[1] + np.arange(excluded.shape[1])
        return [self.with_variance(fit, tested) for fit in fits]

    def strength(self, version: str) -> Strength:
        """Cragg and Donald's F, and with one endogenous variable the F under the model's errors."""
        _, n, exogenous, excluded, constant = self._system(version)
        fits = [regress(each, np.hstack([exogenous, excluded]), constant) for each in n.T]
        tested = np.intersect1d(exogenous.shape[1] + np.arange(excluded.shape[1]), fits[0].kept)
        left = len(n) - fits[0].rank
        if self.lacks_instruments() or len(tested) < len(fits) or left <= self.panels:
            return Strength(math.nan, math.nan)
        after = np.column_stack([fit.residuals for fit in fits])
        before = np.column_stack([regress(each, exogenous, constant).residuals for each in n.T])
        sizes = np.linalg.norm(before, axis=0)
        if not sizes.all():
            return Strength(math.nan, math.nan)
        before, after = before / sizes, after / sizes
        shares = np.linalg.eigvals(np.linalg.pinv(before.T @ before) @ (after.T @ after)).real.max()
        plain = (1 / shares - 1) * (left - self.panels) / len(tested) if shares > 0 else math.inf
        if len(fits) > 1:
            return Strength(float(plain), math.nan)
        variance, is_repaired = self._uncorrected_variance(fits[0], tested)
        statistic, _ = wald(fits[0].b[tested], variance[np.ix_(tested, tested)])
        groups = min(self._errors.cluster_counts, default=0)
        factor = (left - self._lost_to_panels) * ((groups - 1) / groups if groups else 1.0)
        return Strength(float(plain), statistic / len(tested) * factor / len(n), is_repaired)

    def is_confounded(self) -> bool:
        """Whether PDS has a coefficient for a causal variable only by dropping a control."""
        causal, controls = np.append(self.roles.n, self.roles.d), self.controls
        fit = regress(self._full[:, -1], self._full[:, np.append(controls, causal)], self._constant)
        is_lost = ~np.isin(len(controls) + np.arange(len(causal)), fit.kept)
        return bool((is_lost & np.isin(np.arange(len(causal)), self._fit("pds")[1].kept)).any())

    def is_exact(self) -> bool:
        """Whether PDS leaves no residuals to take a variance from."""
        left, whole = self._fit("pds")[1].residuals, self.reduced[:, -1]
        return bool(np.linalg.norm(left) <= _NOTHING_LEFT * np.linalg.norm(whole))

    def with_variance(self, fit: LinearFit, tested: Integers) -> Equation:
        """Return the fit with its variance, corrected for the fixed effects that were removed.

        `tested` are the positions of the coefficients whose joint variance must not be negative.
        """
        count = len(self.reduced)
        factor = count / ((count - self._lost_to_panels) or math.nan)
        variance, is_repaired = self._uncorrected_variance(fit, tested)
        return Equation(fit.b, factor * variance, is_repaired)

    def _uncorrected_variance(self, fit: LinearFit, tested: Integers) -> tuple[Floats, bool]:
        """Return the variance with no small-sample factor, and whether it had to be repaired."""
        if len(self._errors.clusters) == 2:
            repaired = repaired_variance(fit, self._errors, tested)
            if repaired is not None:
                return repaired, True
        return fit.variance(self._errors), False

    def _fit(self, version: str) -> tuple[LinearFit, LinearFit]:
        """By two-stage least squares, and by least squares, which settles what is collinear."""
        if version not in self._fits:
            y, n, exogenous, excluded, constant = self._system(version)
            regressors = np.hstack([n, exogenous])
            fit = ordinary = regress(y, regressors, constant)
            if n.shape[1]:
                regressors[:, np.setdiff1d(np.arange(regressors.shape[1]), ordinary.kept)] = 0.0
                fit = regress(y, regressors, constant, np.hstack([exogenous, excluded]))
            self._fits[version] = fit, ordinary
        return self._fits[version]

    def _system(self, version: str) -> tuple[Floats, Floats, Floats, Floats, Floats | None]:
        """The outcome, the endogenous and exogenous regressors, the instruments, the constant."""
        roles, full = self.roles, self._full
        if version == "pds":
            exogenous = full[:, np.append(roles.d, self.controls)]
            return (
                full[:, -1],
                full[:, roles.n],
                exogenous,
                full[:, self.instruments],
                self._constant,
            )
        q = self.residuals("6a" if version == "lasso" else "6b", version)
        n = self.residuals("5", version) + q
        return self.residuals("1", version)[:, 0], n, self.residuals("2", version), q, None


def _is_nested(panels: Integers, clusters: Integers) -> bool:
    """Whether every panel lies within one cluster."""
    cluster_of_panel = np.empty(int(panels.max()) + 1, dtype=clusters.dtype)
    cluster_of_panel[panels] = clusters
    return bool((cluster_of_panel[panels] == clusters).all())
