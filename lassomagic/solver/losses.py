"""The likelihoods, as functions of the linear index. Weights sum to 1, so deviances are means."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers

_BLOCK_ROWS = 2048
# The smallest share of the largest risk that a sum resolves, and the same when entry subtracts.
_DEPTH, _DEPTH_WITH_ENTRY = 1e-200, 1e-10
_MOST_BANDS = 30


class _Band(NamedTuple):
    """Some failure times of a Cox model, whose risk sets can be summed on one scale."""

    first: Integers
    last: Integers
    deaths: Floats
    risks: Floats
    at_risk: Floats


class Evaluation(NamedTuple):
    """Half the deviance and its derivatives; for Cox, also the risks."""

    value: float
    score: Floats
    curvature: Floats
    bands: tuple[_Band, ...] = ()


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
        if self.family == "cox":
            return self._cox(eta)
        score, curvature = np.empty(len(eta)), np.empty(len(eta))
        return Evaluation(self._kernel(eta, score, curvature), score, curvature)

    def deviance(self, index: Floats) -> float:
        return 2 * self.at(index).value

    def hessian(self, block: Floats, at: Evaluation) -> Floats:
        """The second derivatives in the coefficients of the block's rows."""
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

    def _cox(self, eta: Floats) -> Evaluation:
        """One pass, unless an outlying index dwarfs the times at which it is not at risk."""
        from lassomagic.solver.likelihood_kernels import cox

        (failed, weights), (first, last, deaths) = self._arrays, self._risk_sets
        depth = _DEPTH_WITH_ENTRY if first.any() else _DEPTH
        value, totals, bands = 0.0, np.zeros((2, len(eta))), list[_Band]()
        while True:
            score, curvature, risks = np.empty((3, len(eta)))
            sums, hazard = np.zeros((2, 2, len(deaths)))
            depth *= len(bands) < _MOST_BANDS
            value += cox(
                failed, weights, eta, first, last, deaths, depth,
                score, curvature, risks, sums, hazard,
            )  # fmt: skip
            totals[0] += score
            totals[1] += curvature
            bands.append(_Band(first, last, deaths, risks, sums[0]))
            left = np.isinf(sums[0])
            if not left.any():
                return Evaluation(max(value, 0.0), totals[0], totals[1], tuple(bands))
            numbers, failed = left.cumsum(dtype=np.int64), failed * left[last]
            first, last, deaths = numbers[first], numbers[last], np.append(0.0, deaths[left])

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        """Copies, as the kernels' one signature takes no read-only or strided array."""
        return np.array(self.y, dtype=float), np.array(self.weights, dtype=float)

    @cached_property
    def _kernel(self) -> Callable[[Floats, Floats, Floats], float]:
        from lassomagic.solver import likelihood_kernels as kernels

        y, weights = self._arrays
        if self.family == "poisson":
            return partial(kernels.poisson, y, self._log_y, weights)
        return partial(kernels.logit if self.family == "logit" else kernels.probit, y, weights)

    @cached_property
    def _log_y(self) -> Floats:
        return np.log(np.where(self.y > 0, self.y, 1.0))

    @cached_property
    def _risk_sets(self) -> tuple[Integers, Integers, Floats]:
        assert self.spells is not None
        times = np.unique(self.spells[1, self.y > 0])
        first, last = (times.searchsorted(edge, "right").astype(np.int64) for edge in self.spells)
        return first, last, np.bincount(last, self.weights * self.y, len(times) + 1).astype(float)
