"""The elastic net with one or two standardized predictors, where it has a closed form."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.notebook.demos.demo import N

OLS = (0.5, 1.3)
_FARTHEST, _HALVINGS = 16.0, 20


def soft_threshold(values: Floats | float, threshold: Floats | float) -> Floats:
    return np.asarray(values - np.clip(values, -threshold, threshold))


def lasso_threshold(lambda_: Floats | float) -> Floats:
    return np.asarray(lambda_ / (2 * N))


def ridge_factor(lambda_: Floats | float) -> Floats:
    return np.asarray(1 / (1 + lambda_ / (2 * N)))


@dataclass(frozen=True)
class Plane:
    """Two predictors whose least-squares coefficients are `OLS`. Pairs lie along the last axis."""

    correlation: float
    alpha: float = 1.0

    def loss(self, b: Floats) -> Floats:
        """RSS/N, less that of least squares."""
        first, second = b[..., 0] - OLS[0], b[..., 1] - OLS[1]
        return np.asarray(first**2 + 2 * self.correlation * first * second + second**2)

    def size(self, b: Floats) -> Floats:
        """Return what the budget limits and lambda charges for.

        As in lasso2, the squares are halved.
        """
        each = self.alpha * np.abs(b) + (1 - self.alpha) * b**2 / 2
        return np.asarray(each[..., 0] + each[..., 1])

    def objective(self, b: Floats, lambda_: Floats | float) -> Floats:
        return self.loss(b) + lambda_ / N * self.size(b)

    def solution(self, lambda_: Floats | float) -> Floats:
        """Return the lasso's two coefficients.

        Given its signs the minimiser solves linear equations, so try all nine patterns.
        """
        lambdas = np.asarray(lambda_, dtype=float)[..., None]
        signs = np.array(list(itertools.product((0, 1, -1), repeat=2)))
        xy = np.array(OLS) + self.correlation * np.array(OLS[::-1])
        right = np.abs(signs) * xy - signs * self.alpha * lasso_threshold(lambdas)[..., None]
        diagonal = 1 / ridge_factor((1 - self.alpha) * lambdas)[..., None]
        cross = self.correlation * signs.all(axis=1, keepdims=True)
        tried = (diagonal * right - cross * right[..., ::-1]) / (diagonal**2 - cross**2)
        # Where a coefficient just reaches zero, rounding must not favour the larger model.
        values = self.objective(tried, lambdas) + 1e-14 * np.count_nonzero(signs, axis=1)
        best = values.argmin(axis=-1)[..., None, None]
        return np.asarray(np.take_along_axis(tried, best, axis=-2)[..., 0, :] + 0.0)


def contours(convex: Callable[[Floats], Floats], centre: Floats, heights: Floats) -> Floats:
    """Return a closed curve for each height, found by bisection along rays from the function's
    minimum.
    """
    angles = np.radians(np.arange(361))
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = np.zeros((len(heights), len(angles), 1))
    for step in _FARTHEST / 2.0 ** np.arange(1, _HALVINGS + 1):
        reach[convex(centre + (reach + step) * rays) <= heights[:, None]] += step
    return np.asarray(centre + reach * rays)
