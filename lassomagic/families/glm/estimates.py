"""The estimates of logit, probit and poisson."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lassomagic.arrays import Floats
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates
from lassomagic.results.stored import Entries
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime


@dataclass(frozen=True)
class LikelihoodEstimates(Estimates):
    """A maximum-likelihood fit. `effects` has the model terms, then any constant.

    `count` is Stata's N. `null_likelihood` is that of the constant alone, or missing without one.
    """

    effects: Effects
    scales: Floats
    vce: str
    clusters: tuple[str, int] | None
    level: float
    count: int
    rank: int
    likelihood: float
    null_likelihood: float

    @property
    def command(self) -> str:
        return self.model.distribution.name

    @property
    def unused_defaults(self) -> tuple[str, ...]:
        return () if self.vce == "oim" else ("vce",)

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        return Summary.unpenalized(
            self.e, self.model.distribution.title, self.model, self.effects, self.scales
        )

    def _entries(self) -> Entries:
        from scipy.special import chdtrc

        df = self.rank - self.model.constant
        is_ratio_test = self.vce == "oim" and self.model.constant
        chi2 = (
            2 * (self.likelihood - self.null_likelihood)
            if is_ratio_test
            else self.effects.first(len(self.model.terms)).test()[0]
        )
        entries: Entries = {
            **self.effects.entries(),
            "N": self.count,
            "rank": self.rank,
            "df_m": df,
            "ll": self.likelihood,
            "ll_0": self.null_likelihood,
            "r2_p": 1 - self.likelihood / self.null_likelihood,
            "chi2": chi2,
            "chi2type": "LR" if is_ratio_test else "Wald",
            "p": float(chdtrc(df, chi2)) if df else math.nan,
            "vce": self.vce,
        }
        if self.clusters:
            entries["clustvar"], entries["N_clust"] = self.clusters
        return entries
