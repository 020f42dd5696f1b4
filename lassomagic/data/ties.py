"""Survival times that differ only by rounding are made equal, so that they count as ties.

Such times come from subtraction, as of the age at entry from the age at death. See Therneau,
"Roundoff error and tied times", a vignette of R's survival package.
"""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats, Mask

# The share of a time that subtraction may have spoilt, and the share that any arithmetic may have.
_DOUBLE_SHARES = (2e-10, 1e-13)
_SINGLE_SHARES = (2.0**-15, 2.0**-22)
_SINGLE_BITS = 24


def tied_times(times: Floats, *, single: bool) -> Floats:
    """Replace each run of nearly equal times by its least. `single` is for a float32 column."""
    known = np.isfinite(times)
    distinct, positions = np.unique(times[known], return_inverse=True)
    if len(distinct) < 2:
        return times
    span = float(distinct[-1] - distinct[0])
    joins = _differ_by_rounding(distinct[:-1], distinct[1:], span, single=single)
    if not joins.any():
        return times
    starts = np.append(True, ~joins)
    runs, least, most = np.cumsum(starts) - 1, distinct[starts], distinct[np.append(~joins, True)]
    # Dense times could link up, each close to the next, into a run that is wider than rounding.
    is_narrow = most - least <= 2 * _tolerance(most, span, single=single)
    tied = times.copy()
    tied[known] = np.where(is_narrow[runs], least[runs], distinct)[positions]
    return tied


def tied_entries(entries: Floats, times: Floats, *, single: bool) -> Floats:
    """Move each time of entry onto the survival time from which it differs only by rounding."""
    distinct = np.unique(times[np.isfinite(times)])
    if not len(distinct):
        return entries
    nearest = distinct[np.searchsorted(distinct[:-1] + np.diff(distinct) / 2, entries)]
    span = float(distinct[-1] - distinct[0])
    return np.where(_differ_by_rounding(entries, nearest, span, single=single), nearest, entries)


def _tolerance(times: Floats, span: float, *, single: bool) -> Floats:
    """Return the gap below which two survival times count as tied.

    Times far from their origin, such as calendar years, are judged by the span of all times.
    """
    wide, narrow = _SINGLE_SHARES if single else _DOUBLE_SHARES
    return np.maximum(wide * np.minimum(np.abs(times), span), narrow * np.abs(times))


def _differ_by_rounding(one: Floats, other: Floats, span: float, *, single: bool) -> Mask:
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.abs(other - one)
        close = gaps <= _tolerance(other, span, single=single)
        # Two whole numbers are counts, and exact.
        close &= (one % 1 != 0) | (other % 1 != 0)
        if single:
            # Single precision has few digits to spare. Subtraction leaves zeros in the bits that
            # it lost, so only a gap in the last bits that are in use can be rounding.
            close &= gaps <= 2 * np.minimum(_last_bit(one), _last_bit(other))
    return np.asarray(close)


def _last_bit(values: Floats) -> Floats:
    """Return the value of the lowest bit that is set, in single precision."""
    fractions, exponents = np.frexp(values.astype(np.float32))
    bits = (np.abs(fractions) * 2**_SINGLE_BITS).astype(np.int64)
    return np.asarray(np.ldexp((bits & -bits).astype(np.float64), exponents - _SINGLE_BITS))
