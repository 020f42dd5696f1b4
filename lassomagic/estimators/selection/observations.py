"""The arrays that one lasso is fitted to, and their division into folds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.errors import EstimationError
from lassomagic.estimators.splits import random_ranks
from lassomagic.estimators.stream import RandomStream
from lassomagic.solver.losses import Loss

FAMILIES = ("linear", "logit", "probit", "poisson", "cox")


@dataclass(frozen=True)
class Observations:
    """`weights` are as typed; under `frequencies` each row stands for that many.

    `clusters` are numbered from 0. `Loss` explains `spells`. `epsilons` are the shares of each
    column of x, and of y, that may be rounding. `read_x` gives any columns again from the data.
    """

    family: str
    y: Floats
    x: Floats
    weights: Floats | None = None
    frequencies: bool = False
    offset: Floats | None = None
    spells: Floats | None = None
    clusters: Integers | None = None
    constant: bool = True
    epsilons: Floats | None = None
    read_x: Callable[[Integers], Floats] | None = None

    @property
    def count(self) -> float:
        """Stata's N."""
        return (
            float(self.weights.sum())
            if self.frequencies and self.weights is not None
            else len(self.y)
        )

    @property
    def cluster_count(self) -> int:
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def is_weighted(self) -> bool:
        return self.weights is not None or self.clusters is not None

    @property
    def rounding_deviance(self) -> float:
        """A mean deviance no larger than this is only rounding."""
        size = float(np.abs(self.y).mean())
        return {"linear": (1e-15 * size) ** 2, "poisson": 1e-24 * size}.get(
            self.family, 1e-14 * size
        )

    def loss(self) -> Loss:
        weights = (
            np.ones(len(self.y)) if self.weights is None else self.weights / self.weights.max()
        )
        if self.clusters is not None:
            sizes = np.bincount(self.clusters, weights if self.frequencies else None)
            weights = weights / sizes[self.clusters]
        return Loss(self.family, self.y, weights / weights.sum(), self.offset, self.spells)

    def random_folds(self, stream: RandomStream, folds: int) -> Integers:
        """Blocks of the rows, or of the clusters, in the order of one draw each."""
        units = self.cluster_count or len(self.y)
        if units < folds:
            noun = "clusters" if self.cluster_count else "rows"
            raise EstimationError(
                f"{folds:,}-fold validation needs {folds:,} {noun} or more, and the sample has "
                f"{units:,}; ask for fewer folds"
            )
        sizes = units // folds + (np.arange(folds) < units % folds)
        drawn = np.repeat(np.arange(folds), sizes)[random_ranks(stream, units)]
        return drawn if self.clusters is None else drawn[self.clusters]


def flaw_in_outcome(family: str, y: Floats) -> str:
    """Why no model can be fitted to this outcome, if none can."""
    if family in ("poisson", "cox"):
        return "" if y.any() else "has no failures" if family == "cox" else "is 0 in every row"
    return "does not vary" if y.min() == y.max() else ""
