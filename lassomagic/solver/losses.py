"""The likelihoods, as functions of the linear index. Weights sum to 1, so deviances are means."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers

_BLOCK_ROWS = 2048


class Evaluation(NamedTuple):
    """Half the deviance and its derivatives; for Cox, also each row's risk and each set's."""

    value: float
    score: Floats
    curvature: Floats
    risks: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class Loss:
    """For Cox, `y` marks the failures, and a row is at risk from spells[0] to spells[1]."""

    family: str
    y: Floats
    weights: Floats
    offset: Floats | None = None
    spells: Floats | None = None

    def take(self, rows: Integers) -> Loss:
        weights = self.weights[rows]
        offset = None if self.offset is None else self.offset[rows]
        spells = None if self.spells is None else self.spells[:, rows]
        return Loss(self.family, self.y[rows], weights / weights.sum(), offset, spells)

    def at(self, index: Floats) -> Evaluation:
        """The loss at an index that leaves out the offset."""
        eta = index if self.offset is None else index + self.offset
        if self.family == "linear":
            score = self.weights * (self.y - eta)
            return Evaluation(float(score @ (self.y - eta)) / 2, score, self.weights)
        from lassomagic.solver import likelihood_kernels as kernels

        y, weights, score, curvature = *self._arrays, np.empty(len(eta)), np.empty(len(eta))
        if self.family == "cox":
            first, last, deaths = self._risk_sets
            risks, (at_risk, hazard) = np.empty(len(eta)), np.zeros((2, 2, len(deaths)))
            value = kernels.cox(
                y, weights, eta, first, last, deaths, score, curvature, risks, at_risk, hazard
            )
            return Evaluation(value, score, curvature, (risks, at_risk[0]))
        if self.family == "poisson":
            value = kernels.poisson(y, self._log_y, weights, eta, score, curvature)
        else:
            binary = kernels.logit if self.family == "logit" else kernels.probit
            value = binary(y, weights, eta, score, curvature)
        return Evaluation(value, score, curvature)

    def deviance(self, index: Floats) -> float:
        return 2 * self.at(index).value

    def hessian(self, block: Floats, at: Evaluation) -> Floats:
        """The second derivatives in the coefficients of the block's rows."""
        hessian, roots = np.zeros((len(block), len(block))), np.sqrt(at.curvature)
        for start in range(0, len(roots), _BLOCK_ROWS):
            part = block[:, start : start + _BLOCK_ROWS] * roots[start : start + _BLOCK_ROWS]
            hessian += part @ part.T
        if at.risks is not None:
            from lassomagic.solver.likelihood_kernels import risk_set_sums

            (first, last, deaths), (risks, at_risk) = self._risk_sets, at.risks
            sums = np.zeros((len(block), len(deaths)))
            risk_set_sums(block, risks, first, last, sums)
            means = sums[:, 1:] / at_risk[1:] * np.sqrt(deaths[1:])
            hessian -= means @ means.T
            np.fill_diagonal(hessian, hessian.diagonal().clip(min=0))
        return hessian

    def first_intercept(self) -> float:
        """A start near the constant-only fit."""
        mean = float(self.weights @ self.y)
        offset = np.zeros(1) if self.offset is None else self.offset
        if self.family == "poisson":
            top = float(offset.max())
            return math.log(mean / float((self.weights * np.exp(offset - top)).sum())) - top
        start = {"linear": mean, "cox": 0.0}.get(self.family)
        if start is None:
            start = math.log(mean / (1 - mean)) / (1.8 if self.family == "probit" else 1.0)
        return start - float((self.weights * offset).sum())

    def saturated(self, count: float) -> float:
        """The log likelihood at a deviance of 0, with weights that sum to `count`."""
        if self.family == "poisson":
            from scipy.special import gammaln

            return count * float(self.weights @ (self.y * (self._log_y - 1) - gammaln(self.y + 1)))
        if self.family == "cox":
            deaths = count * self._risk_sets[2][1:]
            return -float(deaths @ np.log(deaths))
        return 0.0

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        """Copies, as the kernels' one signature takes no read-only or strided array."""
        return np.array(self.y, dtype=float), np.array(self.weights, dtype=float)

    @cached_property
    def _log_y(self) -> Floats:
        return np.log(np.where(self.y > 0, self.y, 1.0))

    @cached_property
    def _risk_sets(self) -> tuple[Integers, Integers, Floats]:
        assert self.spells is not None
        times = np.unique(self.spells[1, self.y > 0])
        first, last = (times.searchsorted(edge, "right").astype(np.int64) for edge in self.spells)
        return first, last, np.bincount(last, self.weights * self.y, len(times) + 1).astype(float)
