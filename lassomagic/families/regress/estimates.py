"""The estimates of regress, areg and reghdfe."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.dataset import Dataset
from lassomagic.estimators.fixed_effects import remove_effects
from lassomagic.modeling.options.absorbing import factor_numbers
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates
from lassomagic.results.prediction import predict_statistic
from lassomagic.results.stored import Entries
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime


class Absorbed(NamedTuple):
    """The variables of each absorbed factor, their degrees of freedom beside the constant, and the
    sum of squares that they leave of the outcome.
    """

    factors: tuple[tuple[str, ...], ...]
    df: int
    within_squares: float

    @property
    def names(self) -> list[str]:
        return ["#".join(factor) for factor in self.factors]


@dataclass(frozen=True)
class RegressionEstimates(Estimates):
    """The estimates of regress.

    `effects` has the model terms, then any constant. `count` is Stata's N.
    """

    effects: Effects
    scales: Floats
    vce: str
    clusters: tuple[str, int] | None
    level: float
    count: int
    rank: int
    total_squares: float
    residual_squares: float
    name: str = "regress"
    absorbed: Absorbed | None = None
    hides_constant: bool = False

    @property
    def command(self) -> str:
        return self.name

    @property
    def reported(self) -> Effects:
        return self.effects.first(len(self.model.terms)) if self.hides_constant else self.effects

    @property
    def predicts_fixed_effects(self) -> bool:
        return self.absorbed is not None

    def absorbed_effects(self, dataset: Dataset) -> Floats | None:
        if self.absorbed is None:
            return None
        then, rows, runtime = self.origin.data_of_fit(dataset), self.origin.sample.rows, Runtime()
        then.check_unchanged()
        left = predict_statistic(self.summary(runtime).penalized, then, "residuals")[rows, None]
        levels = [factor_numbers(then, factor, rows) for factor in self.absorbed.factors]
        weights = np.ones(len(rows)) if self.origin.weights is None else self.origin.weights
        effects = np.full(len(then) + 1, np.nan)
        effects[rows] = (left - remove_effects(left, levels, weights, runtime))[:, 0]
        return effects[self.rows_of_fit(dataset)]

    @property
    def unused_defaults(self) -> tuple[str, ...]:
        return () if self.vce == "ols" else ("vce",)

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        summary = Summary.unpenalized(self.e, "OLS", self.model, self.effects, self.scales)
        return replace(summary, effects=self.reported)

    def _entries(self) -> Entries:
        n, rss, tss = self.count, self.residual_squares, self.total_squares
        left = n - self.rank - (self.absorbed.df if self.absorbed else 0) or math.nan
        slopes = replace(self.effects.first(len(self.model.terms)), wald=self.effects.wald)
        statistic, _, p_value = slopes.test()
        entries: Entries = {
            **self.reported.entries(),
            "N": n,
            "rank": self.rank,
            "df_m": self.rank - self.model.constant,
            "df_r": self.effects.df or 0,
            "F": statistic,
            "p": p_value,
            "rss": rss,
            "mss": tss - rss,
            "r2": 1 - rss / tss,
            "r2_a": 1 - rss / tss * (n - self.model.constant) / left,
            "rmse": math.sqrt(rss / left),
            "ll": -n / 2 * (math.log(2 * math.pi * rss / n) + 1) if rss else math.nan,
            "ll_0": -n / 2 * (math.log(2 * math.pi * tss / n) + 1),
            "vce": self.vce,
        }
        if absorbed := self.absorbed:
            entries |= {
                "absvars": " ".join(absorbed.names),
                "df_a": absorbed.df + (self.name == "reghdfe"),
            }
            entries["r2_within"] = (
                1 - rss / absorbed.within_squares if absorbed.within_squares else math.nan
            )
        if self.clusters:
            entries["clustvar"], entries["N_clust"] = self.clusters
        return entries
