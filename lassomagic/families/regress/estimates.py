"""The estimates of regress."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates
from lassomagic.results.model import Coefficients
from lassomagic.results.stored import Entries
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime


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

    @property
    def command(self) -> str:
        return "regress"

    @property
    def unused_defaults(self) -> tuple[str, ...]:
        return () if self.vce == "ols" else ("vce",)

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        b, width = self.effects.b, len(self.model.terms)
        coefficients = Coefficients(self.model, b[:width], np.zeros(0), float(b[width:].sum()))
        return Summary(
            self.e,
            "OLS",
            coefficients,
            coefficients.in_units(self.scales, np.zeros(0)),
            None,
            np.asarray(b[:width] != 0),
            method="none",
            chosen_by="",
            lambda_=math.nan,
            effects=self.effects,
        )

    def _entries(self) -> Entries:
        n, rss, tss = self.count, self.residual_squares, self.total_squares
        left = n - self.rank or math.nan
        slopes = replace(self.effects.first(len(self.model.terms)), wald=self.effects.wald)
        statistic, _, p_value = slopes.test()
        entries: Entries = {
            **self.effects.entries(),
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
            "vce": self.vce,
        }
        if self.clusters:
            entries["clustvar"], entries["N_clust"] = self.clusters
        return entries
