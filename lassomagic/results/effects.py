"""Coefficients with a variance: standard errors, tests and intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.estimators.sandwich import wald
from lassomagic.results.stored import Entries, matrix, vector

COLUMNS = ("b", "se", "t", "pvalue", "ll", "ul")


@dataclass(frozen=True)
class Effects:
    """Coefficients with their variance.

    Tests use Student's t with `df` degrees of freedom, or the normal if `df` is None. `wald` is the
    statistic that all slopes are 0, where the fit had it to more digits than the variance gives.
    """

    names: tuple[str, ...]
    b: Floats
    variance: Floats
    df: float | None = None
    wald: float | None = None

    @property
    def std_errors(self) -> Floats:
        variances = self.variance.diagonal()
        return np.sqrt(np.where(variances >= 0, variances, np.nan))

    def first(self, count: int) -> Effects:
        return Effects(self.names[:count], self.b[:count], self.variance[:count, :count], self.df)

    def table(self, level: float = 95) -> pd.DataFrame:
        """Return a row for each term; one that was omitted has only its 0."""
        from scipy import special

        std_errors, tail = (
            np.where(self.std_errors > 0, self.std_errors, np.nan),
            (1 - level / 100) / 2,
        )
        t = self.b / std_errors
        if self.df is None:
            p, reach = 2 * special.ndtr(-np.abs(t)), -special.ndtri(tail) * std_errors
        else:
            p = 2 * special.stdtr(self.df, -np.abs(t))
            reach = -special.stdtrit(self.df, tail) * std_errors
        values = np.column_stack([self.b, std_errors, t, p, self.b - reach, self.b + reach])
        return pd.DataFrame(values, pd.Index(self.names, dtype=str), list(COLUMNS))

    def test(self) -> tuple[float, int, float]:
        """Test that all are 0.

        Return chi-squared, or F if there is a `df`; its df; and the p-value.
        """
        from scipy import special

        statistic, count = wald(self.b, self.variance)
        if self.wald is not None and count:
            statistic = self.wald
        if math.isnan(statistic):
            return statistic, count, math.nan
        if self.df is None:
            return statistic, count, float(special.chdtrc(count, statistic))
        return (
            statistic / count,
            count,
            float(special.fdtrc(count, self.df, statistic / count)),
        )

    def entries(self, names: Sequence[str] = ("b", "V", "se")) -> Entries:
        values = (
            vector(self.b, self.names),
            matrix(self.variance, self.names, self.names),
            vector(self.std_errors, self.names),
        )
        return dict(zip(names, values, strict=True))
