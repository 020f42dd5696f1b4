"""The terms that Stata drops before it starts: constant ones, and some collinear ones."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from lassomagic.arrays import Floats, Integers, Mask, ratio_or_zero
from lassomagic.solver.factor import solve_in_order
from lassomagic.solver.moments import Gram, Moments
from lassomagic.solver.runtime import Runtime

_ALIKE, _PERFECT = 1e-9, 1e-13


def offered_terms(moments: Moments, always: Mask, plain: Mask, runtime: Runtime) -> Mask:
    """Drops the later of collinear terms that are always in, and the earlier of plain twins."""
    offered: Mask = moments.squares > 0
    forced = np.flatnonzero(always & offered)
    if len(forced) > 1:
        runtime.kernels()
        offered[forced] = False
        kept = solve_in_order(moments.restricted(forced), np.zeros((0, len(forced))))[1]
        offered[forced[kept]] = True
    for group in _lookalikes(moments, np.flatnonzero(plain & offered & ~always)):
        xx = moments.restricted(group).xx
        for one, other in combinations(range(len(group)), 2):
            if xx[one, other] ** 2 >= (1 - _PERFECT) * xx[one, one] * xx[other, other]:
                offered[group[one]] = False
    return offered


def adds_anything(moments: Moments, weights: Floats, runtime: Runtime) -> bool:
    """Whether any term with a finite penalty lies outside the span of those with none."""
    forced = np.flatnonzero(weights == 0)
    others = np.flatnonzero(np.isfinite(weights) & (weights > 0))
    if not len(forced):
        return bool(len(others))
    runtime.kernels()
    blocks = (moments.restricted(np.append(forced, other)) for other in others)
    none = np.zeros((0, len(forced) + 1))
    return any(len(forced) in solve_in_order(block, none)[1] for block in blocks)


def _lookalikes(moments: Moments, candidates: Integers) -> list[Integers]:
    """Groups of terms with the same correlation, in size, with one arbitrary variable."""
    scales = np.sqrt(moments.squares)
    marks: Floats
    if isinstance(moments, Gram):
        marks = moments.xx @ ratio_or_zero(np.sin(np.arange(1, len(scales) + 1) ** 2), scales)
    else:
        marks = moments.correlations(np.sin(np.arange(1.0, len(moments.y) + 1) ** 2)[None])[0]
    marks = np.abs(marks[candidates]) / scales[candidates]
    order = np.argsort(marks, kind="stable")
    close = np.diff(marks[order]) <= _ALIKE
    edges = np.flatnonzero(np.diff(np.concatenate([[False], close, [False]])))
    return [np.sort(candidates[order[start : end + 1]]) for start, end in edges.reshape(-1, 2)]
