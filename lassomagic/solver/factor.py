"""Cholesky factors that skip collinear columns, and least squares built on them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from lassomagic.arrays import Floats, Integers, cached_rows, ratio_or_zero, submatrix
from lassomagic.solver.moments import Gram

_SPANNED_BELOW = 1e-9


def factor_in_order(
    gram: Floats, factor: Floats, active: Integers, size: int, ridge: Floats
) -> int:
    """Factor the first `size` active columns of a Gram matrix with a unit diagonal, plus a ridge.

    Columns spanned by earlier ones are moved behind the rest. Returns how many remain.
    """
    from lassomagic.solver import kernels

    if size > kernels.LARGEST_OWN_FACTOR:
        block = submatrix(gram, active[:size])
        block.flat[:: size + 1] += ridge[active[:size]]
        # Not SciPy's, whose BLAS has threads of its own that would compete with NumPy's.
        with suppress(np.linalg.LinAlgError):
            lower = np.linalg.cholesky(block.T)
            if lower.diagonal().min() ** 2 >= kernels.SAFE_PIVOT:
                factor[:size, :size] = lower.T
                return size
    return kernels.refactor(gram, factor, active, size, ridge, np.empty(size + 1))


def unit_diagonal(gram: Gram) -> tuple[Floats, Floats]:
    """The Gram matrix of the columns scaled to mean square 1, and the factors that scale them."""
    scale = ratio_or_zero(1.0, np.sqrt(gram.squares))
    scaled = np.empty(gram.xx.shape)
    for rows in cached_rows(len(scale)):
        np.multiply(gram.xx[rows], scale, out=scaled[rows])
        scaled[rows] *= scale[rows, None]
    return scaled, scale


def solve_in_order(gram: Gram, right_sides: Floats) -> tuple[Floats, Integers]:
    """Solve xx b = r for each row r; of collinear columns the later get 0.

    Returns the solutions, and the columns that were kept.
    """
    from lassomagic.solver import kernels

    scaled, scale = unit_diagonal(gram)
    width = len(scale)
    factor, active = np.empty((width, width)), np.arange(width)
    size = factor_in_order(scaled, factor, active, width, np.zeros(width))
    kept = active[:size]
    reduced = np.ascontiguousarray((right_sides * scale).take(kept, axis=1))
    for row in reduced:
        kernels.solve_factored(factor, row, size)
    solutions = np.zeros(right_sides.shape)
    solutions[:, kept] = reduced * scale[kept]
    return solutions, kept


def least_squares(gram: Gram) -> Floats:
    """The OLS coefficients; of collinear columns the later get 0."""
    return np.asarray(solve_in_order(gram, gram.xy[None])[0][0])


def minimum_norm_least_squares(gram: Gram, units: Floats) -> Floats:
    """The OLS coefficients; among several, those with the least norm of b_j * units_j."""
    solution, kept = solve_in_order(gram, gram.xy[None])
    coefficients: Floats = solution[0]
    spanned = np.setdiff1d(np.flatnonzero(gram.squares), kept)
    if len(spanned):
        null_space = solve_in_order(gram, gram.xx[spanned])[0]
        null_space[np.arange(len(spanned)), spanned] = -1.0
        excess = np.linalg.lstsq((null_space * units).T, coefficients * units, rcond=None)[0]
        coefficients = coefficients - excess @ null_space
    return coefficients


class Projection:
    """Least squares on the columns of `z`, by QR; of collinear columns the later get 0."""

    def __init__(self, z: Floats) -> None:
        self._scale = ratio_or_zero(1.0, np.linalg.norm(z, axis=0))
        outer, triangle = np.linalg.qr(z * self._scale)
        inner, self._kept = _orthonormal_in_order(triangle)
        self._basis = outer @ inner
        self._triangle = inner.T @ triangle[:, self._kept]

    @property
    def rank(self) -> int:
        return len(self._kept)

    @property
    def kept(self) -> Integers:
        return np.array(self._kept, dtype=np.int64)

    def influence(self) -> Floats:
        """Z (Z'Z)^-1: the coefficients of any values are their products with its columns."""
        influence = np.zeros((len(self._basis), len(self._scale)), order="F")
        influence[:, self._kept] = self._basis @ np.linalg.inv(np.triu(self._triangle)).T
        influence *= self._scale
        return influence

    def leverages(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", self._basis, self._basis))

    def remove_from(self, values: Floats) -> Floats:
        """Replace each column of values by its residual, and return the coefficients."""
        coordinates = self._basis.T @ values
        values -= self._basis @ coordinates
        coefficients = np.zeros((len(self._scale), *values.shape[1:]))
        coefficients[self._kept] = np.linalg.solve(np.triu(self._triangle), coordinates)
        return np.asarray((coefficients.T * self._scale).T)


def _orthonormal_in_order(columns: Floats) -> tuple[Floats, list[int]]:
    """Gram-Schmidt, done twice, on columns of norm 1. Pivoted QR would lose their order."""
    basis = np.empty((len(columns), len(columns)))
    kept: list[int] = []
    for position, column in enumerate(columns.T):
        known = basis[: len(kept)]
        rest = column - (known @ column) @ known
        rest -= (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > _SPANNED_BELOW and len(kept) < len(basis):
            basis[len(kept)] = rest / length
            kept.append(position)
    return basis[: len(kept)].T, kept
