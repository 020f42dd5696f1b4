"""Unpenalised least squares: from the moments where they keep enough digits, else from the rows."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.solver.factor import Cholesky
from lassomagic.solver.moments import BLURRED, Gram, Moments
from lassomagic.solver.projection import Projection

# Below this share, fewer digits are left than a table shows.
_VISIBLY_BLURRED = 1e-8


class LeastSquares(NamedTuple):
    """Of collinear columns only the earlier are `kept`; the others have a slope of 0.

    `on_kept` has a row for each of those others, with its coefficients on the kept columns.
    """

    slopes: Floats
    kept: Integers
    on_kept: Floats

    @property
    def omitted(self) -> Integers:
        return _others(self.kept, len(self.slopes))


def least_squares(moments: Moments, columns: Integers) -> LeastSquares:
    """Regress the outcome on those columns. The result numbers them from 0."""
    gram = moments.restricted(columns)
    factor = Cholesky(gram)
    if factor.smallest_pivot < BLURRED and (rows := moments.rows(columns)) is not None:
        projection = Projection(rows.x, rows.rounding)
        kept = projection.kept
        targets = np.column_stack([rows.y, rows.x[:, _others(kept, len(columns))]])
        solutions = projection.remove_from(targets).T
    else:
        kept = factor.kept
        solutions = factor.solve(np.vstack([gram.xy, gram.xx[_others(kept, len(columns))]]))
    return LeastSquares(solutions[0], kept, solutions[1:])


def minimum_norm_least_squares(gram: Gram) -> Floats:
    """Return the OLS coefficients of all columns; among several solutions, the shortest."""
    fit = least_squares(gram, np.arange(len(gram.xy)))
    varies = gram.squares[fit.omitted] > 0
    if not varies.any():
        return fit.slopes
    null_space = fit.on_kept[varies]
    null_space[np.arange(len(null_space)), fit.omitted[varies]] = -1.0
    excess = np.linalg.lstsq(null_space.T, fit.slopes, rcond=None)[0]
    return np.asarray(fit.slopes - excess @ null_space)


def lacks_digits(moments: Moments, columns: Integers) -> bool:
    """Tell whether least squares on those columns would need rows that are not at hand."""
    if not isinstance(moments, Gram) or moments.has_rows or not len(columns):
        return False
    return _smallest_share(moments.restricted(columns)) < _VISIBLY_BLURRED


def detached(gram: Gram) -> Gram:
    """Return the same moments, no longer tied to their data.

    If some fit on them would need the rows, a triangular factor of the rows takes their place.
    """
    if gram.reread is None:
        return gram
    root = None
    if len(gram.xy) and _smallest_share(gram) < BLURRED:
        root = gram.reread(np.arange(len(gram.xy))).compressed()
    return replace(gram, root=root, reread=None)


def _smallest_share(gram: Gram) -> float:
    """Return the least share of any column, or of y, that the earlier columns leave."""
    factor = Cholesky(gram)
    slopes = factor.solve(gram.xy[None])[0]
    size = gram.yy + np.square(slopes) @ gram.squares
    return min(factor.smallest_pivot, float((gram.yy - slopes @ gram.xy) / size) if size else 1.0)


def _others(kept: Integers, width: int) -> Integers:
    is_other = np.ones(width, dtype=bool)
    is_other[kept] = False
    return np.flatnonzero(is_other)
