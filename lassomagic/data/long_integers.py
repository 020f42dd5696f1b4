"""Whole numbers too long for double precision, such as 64-bit ids, in expressions.

They travel as arrays of Python objects: integers, the fractions that division makes of them, and
NaN where missing. Python compares those exactly, with each other and with doubles.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.arrays import Floats

# From here on, neighbouring whole numbers share a double.
LARGEST_EXACT = 2**53
_LARGEST_DOUBLE = int(np.finfo(np.float64).max)

EXACT_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda one, other: Fraction(one, other) if other else math.nan,
    "negate": operator.neg,
    "abs": abs,
    "ceil": math.ceil,
    "floor": math.floor,
    "int": math.trunc,
    "trunc": math.trunc,
    "mod": lambda value, by: value % by if by > 0 else math.nan,
    "round": lambda value, unit=1: (2 * value + unit) // (2 * unit) * unit if unit else value,
}


def is_long(values: NDArray[Any]) -> bool:
    return bool(values.dtype == object)


def reaches_limit(values: Floats) -> bool:
    """Tell whether whole numbers of this size may have run together as doubles."""
    return bool((np.abs(values) >= LARGEST_EXACT).any())


def long_values(series: pd.Series[Any]) -> NDArray[Any]:
    pairs = zip(series.astype(object), series.isna(), strict=True)
    return np.array([math.nan if gone else _exact(value) for value, gone in pairs], dtype=object)


def as_doubles(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(np.float64) if is_long(values) else values


def apply_exactly(name: str, *arguments: NDArray[Any]) -> NDArray[Any]:
    """Apply one of EXACT_OPERATIONS to each row. A missing argument gives a missing result."""
    operation = EXACT_OPERATIONS[name]

    def apply(*row: Any) -> Any:
        if not all(map(math.isfinite, row)):
            return math.nan
        result = operation(*map(_exact, row))
        return result if abs(result) <= _LARGEST_DOUBLE else math.nan

    return np.asarray(np.frompyfunc(apply, len(arguments), 1)(*arguments))


def as_integer_column(values: NDArray[Any]) -> Any:
    """Convert long whole numbers to pandas' nullable integers. Other values give None."""
    known = [_exact(value) for value in values if math.isfinite(value)]
    if not all(isinstance(value, int) for value in known) or not reaches_limit(as_doubles(values)):
        return None
    whole = [int(value) if math.isfinite(value) else None for value in values]
    if min(known) >= -(2**63) and max(known) < 2**63:
        return pd.array(whole, dtype="Int64")
    if min(known) >= 0 and max(known) < 2**64:
        return pd.array(whole, dtype="UInt64")
    return np.array(whole, dtype=object)


def _exact(value: Any) -> Any:
    if isinstance(value, int | np.integer):
        return int(value)
    if not math.isfinite(value):
        return float(value)
    ratio = Fraction(*value.as_integer_ratio())
    return ratio.numerator if ratio.denominator == 1 else ratio
