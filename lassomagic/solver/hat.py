"""The trace of the hat matrix of ridge and elastic-net fits."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats, Integers, Mask
from lassomagic.solver.factor import Projection, factor_in_order, unit_diagonal
from lassomagic.solver.moments import Gram, Moments, Rows
from lassomagic.solver.problem import Penalty
from lassomagic.solver.ridge import is_ridge, solve_ridge
from lassomagic.solver.runtime import Runtime


def hat_traces(
    moments: Moments,
    penalty: Penalty,
    levels: Floats,
    columns: Integers,
    supports: Mask,
    runtime: Runtime,
) -> Floats:
    """trace[(G + level diag(l2))^-1 G] over each level's support among the columns."""
    if is_ridge(moments, penalty):
        return solve_ridge(moments, penalty, levels)[1]
    traces = np.zeros(len(levels))
    for row, level in enumerate(levels):
        runtime.report("Counting degrees of freedom", row / len(levels))
        support = columns[supports[row]]
        ridge = level * penalty.l2[support]
        if isinstance(moments, Rows) and len(support) > len(moments.y):
            traces[row] = _trace_by_rows(moments.block(support), ridge)
        elif len(support):
            traces[row] = _trace_by_columns(moments.restricted(support), ridge)
    return traces


def _trace_by_columns(gram: Gram, ridge: Floats) -> float:
    from scipy.linalg.lapack import dtrtri

    scaled, scale = unit_diagonal(gram)
    ridge = ridge * scale**2
    factor, active = np.zeros(scaled.shape), np.arange(len(scaled))
    size = factor_in_order(scaled, factor, active, len(scaled), ridge)
    inverse = np.triu(dtrtri(factor[:size, :size].T, lower=True)[0].T)
    return size - float(np.einsum("ij,ij->i", inverse, inverse) @ ridge[active[:size]])


def _trace_by_rows(x: Floats, ridge: Floats) -> float:
    free = Projection(x[:, ridge == 0])
    shrunk = x[:, ridge > 0] / np.sqrt(ridge[ridge > 0])
    free.remove_from(shrunk)
    eigenvalues = np.linalg.eigvalsh(shrunk @ shrunk.T / len(x)).clip(min=0)
    return free.rank + float((eigenvalues / (1 + eigenvalues)).sum())
