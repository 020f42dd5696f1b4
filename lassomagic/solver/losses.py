"""The likelihoods, as functions of the linear index. Weights sum to 1, so deviances are means."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.solver.distributions import Distribution
from lassomagic.solver.risk_sets import Evaluation

_BLOCK_ROWS = 2048


@dataclass(frozen=True)
class Loss:
    """For Cox, `y` marks the failures, and a row is at risk from spells[0] to spells[1]."""

    distribution: Distribution
    y: Floats
    weights: Floats
    offset: Floats | None = None
    spells: Floats | None = None

    def take(self, rows: Integers) -> Loss:
        weights = self.weights[rows]
        offset = None if self.offset is None else self.offset[rows]
        spells = None if self.spells is None else self.spells[:, rows]
        return Loss(self.distribution, self.y[rows], weights / weights.sum(), offset, spells)

    def at(self, index: Floats) -> Evaluation:
        """Evaluate the loss at an index that leaves out the offset."""
        return self._evaluate(index if self.offset is None else index + self.offset)

    def deviance(self, index: Floats) -> float:
        return 2 * self.at(index).value

    def hessian(self, block: Floats, at: Evaluation) -> Floats:
        """Return the second derivatives in the coefficients of the block's rows."""
        hessian, roots = np.zeros((len(block), len(block))), np.sqrt(at.curvature)
        for start in range(0, len(roots), _BLOCK_ROWS):
            part = block[:, start : start + _BLOCK_ROWS] * roots[start : start + _BLOCK_ROWS]
            hessian += part @ part.T
        for band in at.bands:
            from lassomagic.solver.likelihood_kernels import risk_set_sums

            sums = np.zeros((len(block), len(band.deaths)))
            risk_set_sums(block, band.risks, band.first, band.last, sums)
            means = sums[:, 1:] / band.at_risk[1:] * np.sqrt(band.deaths[1:])
            hessian -= means @ means.T
            np.fill_diagonal(hessian, hessian.diagonal().clip(min=0))
        return hessian

    def first_intercept(self) -> float:
        """Return a start near the constant-only fit."""
        offset = np.zeros(1) if self.offset is None else self.offset
        return self.distribution.first_intercept(float(self.weights @ self.y), self.weights, offset)

    def saturated(self, count: float) -> float:
        """Return the log likelihood at a deviance of 0, with weights that sum to `count`."""
        return self.distribution.saturated(self.y, self.weights, self.spells, count)

    @cached_property
    def _evaluate(self) -> Callable[[Floats], Evaluation]:
        # Copies, as the kernels' one signature takes no read-only or strided array.
        y, weights = np.array(self.y, dtype=float), np.array(self.weights, dtype=float)
        return self.distribution.loss(y, weights, self.spells)
