"""All that least squares needs of the data: second moments, or for wide data the rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from lassomagic.arrays import Floats, Integers, submatrix, triangular_factor
from lassomagic.solver.projection import summation_rounding
from lassomagic.solver.runtime import Runtime

# Up to this many columns a Gram matrix is cheap whatever the number of rows.
_ALWAYS_GRAM = 600
_BLOCK_ROWS = 2000
_BLOCK_SAMPLE = 15
_ROUNDING, _ROUNDING_ON_ROWS = 1e-15, 1e-29
# When a subtraction leaves less than this share of a second moment, the rows are consulted.
BLURRED = 1e-5


@dataclass(frozen=True)
class Gram:
    """The second moments X'X/n, X'y/n and y'y/n.

    Where these lose digits, `reread` gives any columns again from the data. Moments that have
    parted from their data may have a `root` instead: a triangular factor of the rows.
    """

    xx: Floats
    xy: Floats
    yy: float
    root: Rows | None = None
    reread: Callable[[Integers], Rows] | None = field(default=None, metadata={"stored": False})

    @classmethod
    def of(cls, x: Floats, y: Floats) -> Gram:
        return cls(x.T @ x / len(y), x.T @ y / len(y), float(y @ y) / len(y))

    @property
    def squares(self) -> Floats:
        return self.xx.diagonal()

    def restricted(self, columns: Integers) -> Gram:
        if len(columns) == len(self.xy) and (np.diff(columns) > 0).all():
            return self
        return Gram(submatrix(self.xx, columns), self.xy[columns], self.yy)

    @property
    def has_rows(self) -> bool:
        return self.root is not None or self.reread is not None

    def rows(self, columns: Integers) -> Rows | None:
        """Return a copy of those columns, or of a factor of them, if there is one to be had."""
        if self.root is not None:
            return self.root.rows(columns)
        return None if self.reread is None else self.reread(columns)

    def narrowed(self, columns: Integers) -> Gram:
        """Return the moments of those columns, which keep their way back to the rows."""
        reread = self.reread
        return replace(
            self.restricted(columns),
            root=None if self.root is None else self.root.rows(columns),
            reread=None if reread is None else lambda chosen: reread(columns[chosen]),
        )

    def reading_once(self) -> Gram:
        """Return the same moments for many fits, which then share one factor of the rows."""
        if (reread := self.reread) is None:
            return self
        root = cache(lambda: reread(np.arange(len(self.xy))).compressed())
        return replace(self, reread=lambda columns: root().rows(columns))

    def gradient(self, columns: Integers, slopes: Floats) -> Floats:
        """Return X'r/n for the residuals r of one fit."""
        return self.xy - slopes @ self.xx[columns]

    def fitted_squares(self, columns: Integers, coefficients: Floats) -> Floats:
        """Return the mean of (Xb)^2 for each row b of coefficients."""
        squares = self._quadratic_forms(columns, coefficients)
        blurred = squares < BLURRED * (np.square(coefficients) @ self.squares[columns])
        if blurred.any() and (rows := self.rows(columns)) is not None:
            squares[blurred] = rows.fitted_squares(np.arange(len(columns)), coefficients[blurred])
        return squares

    def mean_squared_error(self, columns: Integers, coefficients: Floats) -> Floats:
        fitted = self._quadratic_forms(columns, coefficients)
        errors = self.yy - (2 * coefficients @ self.xy[columns] - fitted)
        sizes = self.yy + np.square(coefficients) @ self.squares[columns]
        blurred, rounding = errors < BLURRED * sizes, _ROUNDING
        if blurred.any() and (rows := self.rows(columns)) is not None:
            errors[blurred] = [np.square(rows.y - rows.x @ b).mean() for b in coefficients[blurred]]
            rounding = _ROUNDING_ON_ROWS
        # Left as they are, rounding errors would rank the perfect fits in an arbitrary order.
        return np.where(errors <= rounding * sizes, 0.0, errors)

    def _quadratic_forms(self, columns: Integers, coefficients: Floats) -> Floats:
        products = coefficients @ self.restricted(columns).xx
        return np.asarray(np.einsum("ij,ij->i", products, coefficients))


@dataclass(frozen=True)
class Rows:
    """The same moments, for data too wide for a p by p matrix.

    They are those of `x[kept] - centre`, so that the folds of a cross-validation share one `x`.
    `rounding` is the root mean square of the rounding error in each column, if that is known.
    """

    x: Floats
    kept: Integers
    centre: Floats
    y: Floats
    xy: Floats
    squares: Floats
    rounding: Floats | None = None

    @classmethod
    def of(cls, x: Floats, y: Floats, rounding: Floats | None = None) -> Rows:
        squares, kept = np.einsum("ij,ij->j", x, x) / len(y), np.arange(len(y))
        return cls(x, kept, np.zeros(x.shape[1]), y, y @ x / len(y), squares, rounding)

    @property
    def yy(self) -> float:
        return float(self.y @ self.y) / len(self.y)

    def block(self, columns: Integers, out: Floats | None = None) -> Floats:
        """Return those columns, centred. `out` takes their transpose."""
        if len(self.kept) < len(self.x):
            block = self.x.T.take(columns, axis=0).take(self.kept, axis=1, out=out, mode="clip")
        else:
            block = self.x.T.take(columns, axis=0, out=out, mode="clip")
        if self.centre.any():
            block -= self.centre[columns, None]
        block[self.squares[columns] == 0] = 0.0
        return block.T

    def restricted(self, columns: Integers) -> Gram:
        return Gram.of(self.block(columns), self.y)

    def rows(self, columns: Integers) -> Rows:
        """Return a copy of those columns, centred."""
        return Rows(
            self.block(columns),
            np.arange(len(self.y)),
            np.zeros(len(columns)),
            self.y,
            self.xy[columns],
            self.squares[columns],
            None if self.rounding is None else self.rounding[columns],
        )

    def compressed(self) -> Rows:
        """Return the triangular factor of [x, y], which gives the same least-squares fits."""
        count, width = len(self.y), len(self.xy)
        triangle, step = np.zeros((0, width + 1)), max(_BLOCK_ROWS, 8 * width)
        for start in range(0, count, step):
            part = slice(start, start + step)
            block = np.column_stack([self.x[self.kept[part]] - self.centre, self.y[part]])
            triangle = triangular_factor(np.vstack([triangle, block]))
        triangle *= math.sqrt(len(triangle) / count)
        rounding = self.rounding
        if rounding is not None:
            rounding = rounding + summation_rounding(count) * np.sqrt(self.squares)
        return Rows.of(np.asfortranarray(triangle[:, :-1]), triangle[:, -1].copy(), rounding)

    def correlations(self, residuals: Floats) -> Floats:
        """Return X'r/n for each row r of residuals."""
        spread = np.zeros((len(residuals), len(self.x)))
        spread[:, self.kept] = residuals / len(self.y)
        products = spread @ self.x
        if self.centre.any():
            products -= spread.sum(axis=1, keepdims=True) * self.centre
        products[:, self.squares == 0] = 0.0
        return products

    def gradient(self, columns: Integers, slopes: Floats) -> Floats:
        return np.asarray(self.correlations((self.y - self.block(columns) @ slopes)[None])[0])

    def fitted_squares(self, columns: Integers, coefficients: Floats) -> Floats:
        return np.asarray(np.square(coefficients @ self.block(columns).T).mean(axis=1))

    def mean_squared_error(self, columns: Integers, coefficients: Floats) -> Floats:
        return np.asarray(np.square(self.y - coefficients @ self.block(columns).T).mean(axis=1))


Moments: TypeAlias = Gram | Rows


def is_wide(rows: int, columns: int) -> bool:
    return columns > max(_ALWAYS_GRAM, 1.5 * rows)


def moments_of(x: Floats, y: Floats) -> Moments:
    return Rows.of(x, y) if is_wide(*x.shape) else Gram.of(x, y)


def typical_values(values: Floats, rows: Integers | None = None) -> Floats:
    """Return, for each column a value that it really takes, near its middle; or zeros, if all lie
    about 0.

    Shifting by it keeps a large mean from cancelling, and makes a constant column exactly zero.
    """
    count = len(values) if rows is None else len(rows)
    picks = np.arange(0, count, max(1, count // _BLOCK_SAMPLE))
    sample = np.sort(values[picks if rows is None else rows[picks]], axis=0)
    middle = sample[len(picks) // 2]
    is_centred = len(picks) >= _BLOCK_SAMPLE and (np.abs(middle) <= sample[-2] - sample[1]).all()
    return np.asarray(middle * 0.0 if is_centred else middle)


def cross_products(
    x: Floats,
    y: Floats,
    shift: Floats,
    runtime: Runtime,
    rows: Integers | None = None,
    weights: Floats | None = None,
) -> Floats:
    """Return A'WA for A = [x - shift, y - shift, 1] over those rows, with no copy of the data."""
    count, width = len(y) if rows is None else len(rows), x.shape[1]
    is_shifted = shift[:width].any()
    if rows is None and weights is None and not is_shifted and x.itemsize in x.strides:
        return _unshifted_products(x, y - shift[width], runtime)
    # Each block costs a pass over the result, so wide results get long blocks.
    step = math.ceil(count / math.ceil(count / max(_BLOCK_ROWS, 2 * width)))
    by_columns = x.strides[0] < x.strides[1]
    buffer, total = np.empty(step * (width + 2)), None
    for start in range(0, count, step):
        part = slice(start, start + step) if rows is None else rows[start : start + step]
        size = min(step, count - start)
        block = buffer[: size * (width + 2)].reshape((size, -1), order="F" if by_columns else "C")
        values = block[:, :width]
        if isinstance(part, slice) or not x.flags.f_contiguous or not by_columns:
            np.subtract(x[part], shift[:width], out=values)
        else:
            # Indexing would walk along the rows, across the grain of the memory.
            x.T.take(part, axis=1, out=values.T, mode="clip")
            if is_shifted:
                values -= shift[:width]
        block[:, width], block[:, -1] = y[part] - shift[width], 1.0
        if weights is not None:
            block *= np.sqrt(weights[part])[:, None]
        products = block.T @ block
        total = products if total is None else np.add(total, products, out=total)
        runtime.report("Reading the data", start / count)
    assert total is not None
    return total


def _unshifted_products(x: Floats, y: Floats, runtime: Runtime) -> Floats:
    """Return the cross products of centred data, which BLAS can read where they lie."""
    width = x.shape[1]
    total, last = np.zeros((width + 2, width + 2)), np.vstack([y, np.ones(len(y))])
    step = max(_BLOCK_ROWS, 5 * width)
    for start in range(0, len(y), step):
        block = x[start : start + step]
        if start:
            total[:width, :width] += block.T @ block
        else:
            np.matmul(block.T, block, out=total[:width, :width])
        total[width:, :width] += last[:, start : start + step] @ block
        runtime.report("Reading the data", start / len(y))
    total[:width, width:], total[width:, width:] = total[width:, :width].T, last @ last.T
    return total
