"""Names for the kinds of array that pass between layers, and arithmetic that they share."""

import warnings
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# Apple's BLAS sets floating-point flags on products of finite numbers, and NumPy reports them.
# Tables and predictions are also made outside commands, so our own modules get a filter as well.
warnings.filterwarnings("ignore", ".* encountered in matmul", RuntimeWarning, r"lassomagic\.")


def quiet_arithmetic() -> np.errstate:
    """Silence NumPy's floating-point warnings in this thread, for the length of a `with` block.

    Overflow is caught by the checks on the results, which can name the variable.
    """
    return np.errstate(over="ignore", invalid="ignore", divide="ignore")


def cached_rows(size: int) -> list[slice]:
    """Split a square matrix's rows into slices that fit the processor's cache."""
    step = max(1, 32_768 // max(size, 1))
    return [slice(start, start + step) for start in range(0, size, step)]


def submatrix(matrix: Floats, positions: Integers) -> Floats:
    """Return the given rows and columns of a square matrix."""
    # A first `take` would copy the whole of a matrix that is part of a larger one.
    return matrix[positions].take(positions, axis=1)


def root_mean_square(values: Floats) -> Floats:
    """Return the root mean square of a vector, or of each column of a matrix."""
    return np.asarray(np.sqrt(np.einsum("i...,i...->...", values, values) / len(values)))


def triangular_factor(values: Floats) -> Floats:
    """Return R of the QR decomposition."""
    return np.asarray(np.linalg.qr(values, mode="r"))


def ratio_or_zero(numerator: Floats | float, denominator: Floats | float) -> Floats:
    """Return the quotient, with 0 wherever the denominator is 0."""
    undefined = np.equal(denominator, 0)
    return np.where(undefined, 0.0, numerator / np.where(undefined, 1.0, denominator))
