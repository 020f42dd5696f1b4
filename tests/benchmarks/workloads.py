"""The simulated problems that are timed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FOLDS, LAMBDAS = 10, 100
_TRUE_TERMS, _SEED = 20, 1


@dataclass(frozen=True)
class Workload:
    """Standard normal predictors with correlation rho^|j-k|, and y = 1 + x1 + ... + x20 + 2e.

    The grid falls from the largest useful lambda to `ratio` times it.
    """

    name: str
    n: int
    p: int
    rho: float
    ratio: float

    @property
    def predictors(self) -> list[str]:
        return [f"x{j}" for j in range(1, self.p + 1)]

    def frame(self) -> pd.DataFrame:
        """Standardized predictors, `y`, and `fold` numbered from 1."""
        random = np.random.default_rng(_SEED)
        x = np.asfortranarray(random.standard_normal((self.n, self.p)))
        for j in range(1, self.p):
            x[:, j] = self.rho * x[:, j - 1] + np.sqrt(1 - self.rho**2) * x[:, j]
        y = 1 + x[:, :_TRUE_TERMS].sum(axis=1) + 2 * random.standard_normal(self.n)
        fold = random.permutation(self.n) % FOLDS + 1
        standardized = (x - x.mean(axis=0)) / x.std(axis=0)
        return pd.DataFrame(standardized, columns=self.predictors).assign(y=y, fold=fold)


WORKLOADS = {each.name: each for each in [Workload("article100", 200, 100, 0.9, 1e-4)]}
