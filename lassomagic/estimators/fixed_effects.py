"""Removes the fixed effects of several factors, and counts the degrees of freedom that they take.

The factor with most levels is removed by its means. The normal equations that remain for the others
are solved by conjugate gradients (Gaure 2013; Correia 2017), at a cost that follows their cells.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lassomagic.arrays import Floats, Integers, Mask, ratio_or_zero
from lassomagic.errors import EstimationError
from lassomagic.estimators.transform import group_means
from lassomagic.solver.runtime import Runtime

_TOLERANCE, _MOST_ITERATIONS = 1e-13, 100_000


def remove_effects(
    values: Floats, factors: Sequence[Integers], weights: Floats, runtime: Runtime
) -> Floats:
    """Return the residuals of each column on the indicators of all the factors."""
    largest, *others = sorted(factors, key=lambda factor: -factor.max())
    residuals = values - weights @ values / weights.sum()
    scales = weights @ residuals**2
    residuals -= group_means(residuals, largest, weights)[largest]
    if not others:
        return np.asarray(residuals)
    from scipy import sparse

    first, rest = _indicators(largest), sparse.hstack([*map(_indicators, others)], format="csr")
    weighted = sparse.diags_array(weights) @ rest
    own, shared, sizes = (
        (rest.T @ weighted).tocsr(),
        (first.T @ weighted).tocsr(),
        np.bincount(largest, weights),
    )

    def times(effects: Floats) -> Floats:
        return np.asarray(own @ effects - shared.T @ (shared @ effects / sizes[:, None]))

    fitted = rest @ _conjugate_gradients(
        times, weighted.T @ residuals, own.diagonal(), scales, runtime
    )
    return np.asarray(residuals - fitted + group_means(fitted, largest, weights)[largest])


def _indicators(factor: Integers) -> Any:
    from scipy import sparse

    return sparse.csr_array((np.ones(len(factor)), (np.arange(len(factor)), factor)))


def _conjugate_gradients(
    times: Callable[[Floats], Floats],
    right: Floats,
    diagonal: Floats,
    scales: Floats,
    runtime: Runtime,
) -> Floats:
    """Solve a semidefinite system for each column, until its gradient is small beside its scale."""
    solution, gradient = np.zeros(right.shape), right.copy()
    direction = gradient / diagonal[:, None]
    size = np.einsum("ij,ij->j", gradient, direction)
    for _ in range(_MOST_ITERATIONS):
        # A column that has converged stands still, as rounding would lead it astray.
        if not (moving := size > _TOLERANCE**2 * scales).any():
            return solution
        runtime.report("Removing the fixed effects", 1 - moving.mean())
        product = times(direction)
        step = ratio_or_zero(size * moving, np.einsum("ij,ij->j", direction, product))
        solution += step * direction
        gradient -= step * product
        old, size = size, np.einsum("ij,ij->j", gradient, gradient / diagonal[:, None])
        direction = gradient / diagonal[:, None] + ratio_or_zero(size * moving, old) * direction
    raise EstimationError("the fixed effects did not converge; absorb fewer factors")


def effects_rank(factors: Sequence[Integers]) -> int:
    """Count the effects that are identified, as reghdfe does (Correia 2017).

    A factor loses one for each group that is connected through an earlier factor. That is exact for
    two factors, and for more it may count too many, which makes the errors a little large.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    rank = 0
    for at, factor in enumerate(factors):
        links = (_indicators(earlier).T @ _indicators(factor) for earlier in factors[:at])
        graphs = (sparse.bmat([[None, link], [link.T, None]]) for link in links)
        rank += (
            int(factor.max())
            + 1
            - max((connected_components(graph)[0] for graph in graphs), default=0)
        )
    return rank


def is_nested(factor: Integers, clusters: Integers) -> bool:
    """Tell whether each level of the factor lies within one cluster."""
    cluster_of = np.empty(int(factor.max()) + 1, dtype=np.int64)
    cluster_of[factor] = clusters
    return bool((cluster_of[factor] == clusters).all())


def without_singletons(factors: Sequence[Integers], counts: Floats) -> Mask:
    """Mark the rows that remain once no row is alone in a level."""
    kept = np.ones(len(counts), dtype=bool)
    while True:
        alone = (
            np.any([np.bincount(each, counts * kept)[each] == 1 for each in factors], axis=0) & kept
        )
        if not alone.any():
            return kept
        kept &= ~alone
