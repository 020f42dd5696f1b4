"""A workload as raw arrays, and the one measure of how well anybody has solved it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.benchmarks.workloads import LAMBDAS, Workload, column_for


@dataclass(frozen=True)
class Problem:
    """The objective is the mean loss plus lambda (alpha |b| + (1 - alpha) b^2 / 2), with b the
    coefficients of the standardized predictors. `names` leaves out the constant columns.
    """

    workload: Workload
    frame: pd.DataFrame
    names: list[str]
    x: np.ndarray

    @classmethod
    def of(cls, workload: Workload, frame: pd.DataFrame, terms: list[str]) -> "Problem":
        columns = {term: column_for(frame, term) for term in terms}
        names = [term for term, column in columns.items() if np.ptp(column) > 0]
        return cls(workload, frame, names, np.array([columns[name] for name in names]).T)

    @cached_property
    def y(self) -> np.ndarray:
        return self.frame["y"].to_numpy(float)

    @cached_property
    def grid(self) -> np.ndarray:
        mean = self.y.mean()
        residuals = self.y - mean
        if self.workload.family == "cox":
            residuals = self._residuals(np.zeros(len(self.y)))
        largest = np.abs(residuals @ self.x / self._scales).max() / len(self.y)
        return np.geomspace(1, self.workload.ratio, LAMBDAS) * largest / self.workload.alpha

    def error(self, fits: np.ndarray) -> float:
        """The worst violation of the optimality conditions, divided by lambda.

        Each row of `fits` is a lambda, an intercept and the slopes of the raw predictors.
        """
        lambdas, intercepts, slopes = fits[:, :1], fits[:, 1:2], fits[:, 2:]
        residuals = np.array([self._residuals(row) for row in slopes @ self.x.T + intercepts])
        means, alpha = residuals.mean(axis=1, keepdims=True), self.workload.alpha
        pull = (residuals - means) @ self.x / (len(self.y) * self._scales)
        pull = pull / lambdas - (1 - alpha) * slopes * self._scales
        gaps = np.where(slopes == 0, np.abs(pull) - alpha, np.abs(pull - alpha * np.sign(slopes)))
        return float(np.max([gaps.max(), np.abs(means / lambdas).max()]))

    @cached_property
    def _scales(self) -> np.ndarray:
        return self.x.std(axis=0)

    def _residuals(self, index: np.ndarray) -> np.ndarray:
        """Minus the derivative of the total loss in each row's index."""
        if self.workload.family != "cox":
            mean = {"linear": np.asarray, "logit": expit, "poisson": np.exp}[self.workload.family]
            return self.y - mean(index)
        order = np.argsort(self.y)  # The simulated times have no ties.
        risk, died = np.exp(index[order]), self.frame["died"].to_numpy()[order]
        hazard = np.cumsum(died / np.cumsum(risk[::-1])[::-1])
        return (died - risk * hazard)[np.argsort(order)]
