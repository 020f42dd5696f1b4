"""The problems that are timed."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

FOLDS, LAMBDAS, SEED = 10, 100, 1
_TRUE_TERMS = 20
_WAGE_TERMS = (
    "sex exp1-exp4 shs hsg scl clg mw so we ibn.(occ2 ind2) "
    "c.(exp1-exp4)#c.(shs hsg scl clg mw so we) c.(exp1-exp4)#ibn.(occ2 ind2) "
    "c.exp1#c.(exp2-exp4) c.exp2#c.(exp3 exp4) c.exp3#c.exp4 c.(shs hsg scl clg)#c.(mw so we) "
    "c.(shs hsg scl clg mw so we)#ibn.(occ2 ind2) ibn.occ2#ibn.ind2"
)


@dataclass(frozen=True)
class Workload:
    """Standard normal predictors with correlation rho^|j-k|, and an index x1 + ... + x20.

    The grid falls from the largest useful lambda to `ratio` times it. `source` is the wage
    data's file, for the one workload that is not simulated.
    """

    name: str
    n: int
    p: int
    rho: float
    ratio: float
    family: str = "linear"
    alpha: float = 1.0
    source: Path | None = None

    @property
    def terms(self) -> str:
        return _WAGE_TERMS if self.source else f"x1-x{self.p}"

    def shrunk(self) -> "Workload":
        return replace(self, n=max(200, self.n // 20), p=max(30, self.p // 20))

    def frame(self) -> pd.DataFrame:
        """The predictors, `y`, `fold` and, for Cox, `died`."""
        if self.source:
            wages = pd.read_csv(self.source).query("train == 1").head(self.n)
            return wages.rename(columns={"lwage": "y"}).reset_index(drop=True)
        random = np.random.default_rng(SEED)
        x = random.standard_normal((self.p, self.n)).T
        for j in range(1, self.p):
            x[:, j] = self.rho * x[:, j - 1] + np.sqrt(1 - self.rho**2) * x[:, j]
        columns = self._outcome(x[:, :_TRUE_TERMS].sum(axis=1), random) | {"fold": self._folds()}
        predictors = pd.DataFrame(x, columns=[f"x{j}" for j in range(1, self.p + 1)])
        return predictors.assign(**columns)

    def _outcome(self, index: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
        if self.family == "logit":
            return {"y": random.binomial(1, 1 / (1 + np.exp(-0.3 * index)))}
        if self.family == "poisson":
            return {"y": random.poisson(np.exp(0.1 * index))}
        if self.family == "cox":
            death, leaving = random.exponential([np.exp(-0.1 * index), np.full(self.n, 3.0)])
            return {"y": np.minimum(death, leaving), "died": (death < leaving).astype(int)}
        y = 1 + index + 2 * random.standard_normal(self.n)
        # The packages agree on the elastic net's objective only if y has variance 1.
        return {"y": y if self.alpha == 1 else y / y.std()}

    def _folds(self) -> np.ndarray:
        """The folds that adelie draws from this seed, since it cannot be handed any."""
        order = np.random.RandomState(SEED).permutation(self.n)
        folds = np.empty(self.n, dtype=int)
        for number, rows in enumerate(np.array_split(order, FOLDS), 1):
            folds[rows] = number
        return folds


def column_for(frame: pd.DataFrame, term: str) -> np.ndarray:
    """The values of a term with a name such as `x1` or `3.occ2#c.exp1`."""
    column = np.ones(len(frame))
    for part in term.split("#"):
        prefix, _, name = part.rpartition(".")
        values, level = frame[name].to_numpy(), re.match(r"\d+", prefix)
        column *= values == int(level[0]) if level else values
    return column


WORKLOADS = {
    each.name: each
    for each in [
        Workload("article100", 200, 100, 0.9, 1e-4),
        Workload("article220", 200, 220, 0.9, 1e-3),
        Workload("square", 5_000, 1_000, 0.9, 1e-3),
        Workload("tall", 200_000, 200, 0.9, 1e-4),
        Workload("wide", 500, 20_000, 0.5, 1e-2),
        Workload("elastic-net", 5_000, 1_000, 0.9, 1e-3, alpha=0.5),
        Workload("logit", 5_000, 500, 0.5, 1e-2, "logit"),
        Workload("poisson", 5_000, 500, 0.5, 1e-2, "poisson"),
        Workload("cox", 5_000, 500, 0.5, 1e-2, "cox"),
        Workload("wage", 3_862, 0, 0.0, 1e-3),
    ]
}
