"""Least squares by QR on the rows, which keeps twice the digits that second moments keep."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lassomagic.arrays import Floats, Integers, ratio_or_zero, root_mean_square

# Where nothing is known of a column's rounding, this share of it is taken for that.
_UNKNOWN_ROUNDING = 1e-9


def summation_rounding(rows: int) -> float:
    """Return the share of a column that sums over this many rows may get wrong.

    Rounding errors grow as the root of their number (Higham and Mary 2019).
    """
    return 2e-15 * math.sqrt(rows)


class Projection:
    """Least squares on the columns of `z`; of collinear columns the later get 0.

    `rounding` is the root mean square of the rounding error in each column. A column is collinear
    if what the earlier ones leave of it could be its own rounding and theirs.
    """

    def __init__(self, z: Floats, rounding: Floats | None = None) -> None:
        sizes = root_mean_square(z)
        self._scale = ratio_or_zero(1.0, sizes * math.sqrt(len(z)))
        self._rounding = np.zeros(len(sizes))
        if rounding is not None:
            self._rounding = rounding + summation_rounding(len(z)) * sizes
        floor = _UNKNOWN_ROUNDING if rounding is None else 0.0
        self.basis, self._triangle = np.linalg.qr(z * self._scale)
        self.kept: Integers = np.arange(len(sizes), dtype=np.int64)
        shares = ratio_or_zero(self._rounding, sizes)
        if not _are_independent(self._triangle, shares, floor):
            inner, self.kept = _orthonormal_in_order(self._triangle, shares, floor)
            self.basis = self.basis @ inner
            self._triangle = np.triu(inner.T @ self._triangle[:, self.kept])

    @property
    def rank(self) -> int:
        return len(self.kept)

    @cached_property
    def from_basis(self) -> Floats:
        """The matrix that turns coordinates in the orthonormal `basis` into coefficients."""
        return self.coefficients(np.eye(self.rank))

    def coefficients(self, coordinates: Floats) -> Floats:
        """Return the coefficients of the fits that have those coordinates in the `basis`."""
        coefficients = np.zeros((len(self._scale), *coordinates.shape[1:]))
        coefficients[self.kept] = np.linalg.solve(self._triangle, coordinates)
        return np.asarray((coefficients.T * self._scale).T)

    def influence(self) -> Floats:
        """Return Z (Z'Z)^-1. The coefficients of any values are their products with its columns."""
        return np.asarray((self.from_basis @ self.basis.T).T)

    def leverages(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", self.basis, self.basis))

    def remove_from(self, values: Floats) -> Floats:
        """Replace each column of values by its residual, and return the coefficients."""
        coordinates = self.basis.T @ values
        values -= self.basis @ coordinates
        return self.coefficients(coordinates)

    def rounding_of(self, coefficients: Floats) -> Floats:
        """Return the rounding error that the columns pass on to fits with those coefficients."""
        return np.asarray(np.linalg.norm(coefficients.T * self._rounding, axis=-1))

    def sweep(self, values: Floats, rounding: Floats) -> tuple[Floats, Floats]:
        """Do as `remove_from`, and make 0 each residual that is only rounding.

        Returns the coefficients, and the rounding in each residual.
        """
        rounding = rounding + summation_rounding(len(values)) * root_mean_square(values)
        coefficients = self.remove_from(values)
        rounding = np.hypot(rounding, self.rounding_of(coefficients))
        wipe_out(values, rounding)
        return coefficients, rounding


def wipe_out(values: Floats, floor: Floats) -> None:
    """Make exactly zero each column whose root mean square is at most its finite floor."""
    values[:, (root_mean_square(values) <= floor) & np.isfinite(floor)] = 0.0


def _are_independent(triangle: Floats, shares: Floats, floor: float) -> bool:
    """Tell whether every column of a QR factor stands clear of rounding.

    Column j of the inverse holds the combination of the first j columns that has length 1.
    """
    pivots = np.abs(triangle.diagonal())
    if len(pivots) < len(shares) or not (pivots > np.maximum(shares, floor)).all():
        return False
    return bool((np.linalg.norm(np.linalg.inv(triangle).T * shares, axis=1) < 1).all())


def _orthonormal_in_order(columns: Floats, shares: Floats, floor: float) -> tuple[Floats, Integers]:
    """Return an orthonormal basis of the columns, and those that it keeps.

    Gram-Schmidt, done twice, on columns of norm 1. Pivoted QR would lose their order.
    """
    basis = np.empty((len(columns), len(columns)))
    # Row k holds the rounding that each kept column brings into basis vector k.
    errors = np.zeros(basis.shape)
    kept: list[int] = []
    for position, column in enumerate(columns.T):
        size = len(kept)
        known = basis[:size]
        coordinates = known @ column
        rest = column - coordinates @ known
        rest -= (known @ rest) @ known
        error = np.append(-coordinates @ errors[:size, :size], shares[position])
        length = float(np.linalg.norm(rest))
        if length > max(float(np.linalg.norm(error)), floor) and size < len(basis):
            basis[size], errors[size, : size + 1] = rest / length, error / length
            kept.append(position)
    return basis[: len(kept)].T, np.array(kept, dtype=np.int64)
