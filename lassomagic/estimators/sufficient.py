"""Moments that can be taken of any rows and merged, for data that do not fit in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from lassomagic.arrays import Floats, Integers, Mask, ratio_or_zero, submatrix
from lassomagic.errors import EstimationError
from lassomagic.estimators.holdout import Holdout
from lassomagic.estimators.rigorous import Reduced
from lassomagic.estimators.splits import Split
from lassomagic.estimators.transform import DOUBLE_EPSILON, Problem, Recovery
from lassomagic.solver.factor import Cholesky
from lassomagic.solver.moments import Gram, Moments, cross_products, typical_values
from lassomagic.solver.runtime import Runtime

# What is left of a variance is rounding below this share of it.
_WIPED_OUT = 1e-13
# Between that and this share, what is left is real, but moments give only half of its digits.
_BLURRED = 1e-8


@dataclass(frozen=True)
class SufficientStatistics:
    """Of the columns [x, partialled, y]: the means are shift + offsets, and `products` are centred.

    Keeping the two apart lets large means cancel exactly. `epsilons` are the shares of the
    columns that may be rounding.
    """

    rows: int
    weight: float
    shift: Floats
    offsets: Floats
    products: Floats
    epsilons: Floats | float = DOUBLE_EPSILON

    @classmethod
    def of(
        cls, x: Floats, y: Floats, weights: Floats | None, rows: Integers
    ) -> SufficientStatistics:
        shift = np.append(typical_values(x, rows), typical_values(y, rows))
        sums = cross_products(x, y, shift, Runtime(), rows, weights)
        total = float(sums[-1, -1])
        offsets = sums[-1, :-1] / total
        return cls(
            len(rows), total, shift, offsets, sums[:-1, :-1] - total * np.outer(offsets, offsets)
        )

    def gap_to(self, other: SufficientStatistics) -> Floats:
        return (other.shift - self.shift) + (other.offsets - self.offsets)

    def merged(self, other: SufficientStatistics) -> SufficientStatistics:
        """Combine two sets of rows by the update of Chan, Golub and LeVeque (1983)."""
        total, gap = self.weight + other.weight, self.gap_to(other)
        between = np.outer(gap, gap * (self.weight * other.weight / total))
        offsets = self.offsets + gap * (other.weight / total)
        products = self.products + other.products + between
        return SufficientStatistics(
            self.rows + other.rows, total, self.shift, offsets, products, self.epsilons
        )

    @property
    def is_flat(self) -> Mask:
        """Which columns are constant, or vary only by rounding."""
        spreads = np.sqrt(self.products.diagonal().clip(min=0) / self.weight)
        return np.asarray(spreads <= self.epsilons * np.abs(self.shift + self.offsets))

    def problem(self, partialled: int, *, constant: bool) -> Problem:
        means, second = self.shift + self.offsets, self.products / self.weight
        second[self.is_flat], second[:, self.is_flat] = 0.0, 0.0
        spreads, width = np.sqrt(second.diagonal()), len(means) - partialled - 1
        if not constant:
            second, means = second + np.outer(means, means), np.zeros(len(means))
        given, rest = (
            np.arange(width, width + partialled),
            np.append(np.arange(width), len(means) - 1),
        )
        on_partial, left, rank = _swept(second, given, rest)
        spreads = np.sqrt(left.diagonal()) if constant else spreads[rest]
        recovery = Recovery(
            means[rest], on_partial, means[given], np.sqrt(second.diagonal()[given])
        )
        removed = rank if partialled else int(constant)
        return Problem(_gram(left), self.rows, spreads[:-1], float(spreads[-1]), recovery, removed)


def _gram(second: Floats) -> Gram:
    return Gram(second[:-1, :-1], second[:-1, -1].copy(), float(second[-1, -1]))


def _swept(second: Floats, given: Integers, rest: Integers) -> tuple[Floats, Floats, int]:
    """Regress the other columns on these. Return the slopes, what is left, and the rank."""
    left, cross = submatrix(second, rest), second[np.ix_(rest, given)]
    if not len(given):
        return cross.T, left, 0
    factor = Cholesky(Gram(submatrix(second, given), cross[-1], 1.0))
    coefficients = factor.solve(cross)
    left -= coefficients @ cross.T
    subtracted = second.diagonal()[rest] + np.square(coefficients) @ second.diagonal()[given]
    shares = ratio_or_zero(left.diagonal(), subtracted)
    scales = np.sqrt(second.diagonal()[given])
    correlations = ratio_or_zero(submatrix(second, given), np.outer(scales, scales))
    _check_sharp(np.asarray(np.linalg.eigvalsh(correlations)))
    _check_sharp(shares)
    gone = shares <= _WIPED_OUT
    left[gone], left[:, gone] = 0.0, 0.0
    return coefficients.T, (left + left.T) / 2, len(factor.kept)


def _check_sharp(shares: Floats) -> None:
    if ((shares > _WIPED_OUT) & (shares < _BLURRED)).any():
        raise EstimationError(
            "the partialled or unpenalized terms are so nearly collinear, with each other or with "
            "another variable, that a Dask DataFrame's moments would lose digits; centre variables "
            "before taking powers, or bring the rows into memory with compute()"
        )


class MomentHoldouts:
    """The training problems of the folds, from the sufficient statistics of each."""

    worth_threads = False

    # No rows are at hand to list.
    splits: Sequence[Split] = ()

    def __init__(
        self, folds: Sequence[SufficientStatistics], partialled: int, *, constant: bool
    ) -> None:
        self.folds, self._partialled, self._constant = list(folds), partialled, constant
        self.whole = reduce(SufficientStatistics.merged, folds).problem(
            partialled, constant=constant
        )
        self.training_sizes = [self.whole.n - fold.rows for fold in folds]

    def __getitem__(self, index: int) -> Holdout:
        held = self.folds[index]
        training = reduce(SufficientStatistics.merged, self.folds[:index] + self.folds[index + 1 :])
        problem = training.problem(self._partialled, constant=self._constant)
        gap = training.gap_to(held) if self._constant else held.shift + held.offsets
        last = np.arange(len(gap) - self._partialled - 1, len(gap))

        def errors(columns: Integers, slopes: Floats) -> Floats:
            partialled, used = problem.recovery.apply(columns, slopes)[0], np.append(columns, last)
            weights = np.column_stack([slopes, partialled, np.full(len(slopes), -1.0)])
            within = np.einsum("ij,ij->i", weights @ submatrix(held.products, used), weights)
            return np.asarray(within.clip(min=0) / held.weight + (weights @ gap[used]) ** 2)

        return Holdout(problem, errors)


@dataclass(frozen=True)
class ScoreRecipe:
    """Turns rows of [x, partialled, y] into rlasso's scores: reduced terms times the residual."""

    shift: Floats
    offsets: Floats
    given: Integers
    rest: Integers
    on_given: Floats
    slopes: Floats

    def scores(self, x: Floats, y: Floats, weights: Floats | None) -> Floats:
        values = np.vstack([x.T, y])
        values -= self.shift[:, None]
        values -= self.offsets[:, None]
        if len(self.given):
            values = values[self.rest] - self.on_given.T @ values[self.given]
        values[:-1] *= (values[-1] - self.slopes @ values[:-1]) * (
            1.0 if weights is None else weights
        )
        return values[:-1].T


@dataclass(frozen=True)
class MomentReduced(Reduced):
    """`x` and `y` have no rows. Each call of `squared_scores` is a pass over the data."""

    gram: Gram
    statistics: SufficientStatistics
    recipe: Callable[[Floats], ScoreRecipe]
    squared_scores: Callable[[ScoreRecipe], Floats]

    @classmethod
    def of(
        cls,
        statistics: SufficientStatistics,
        unpenalized: Mask,
        squared_scores: Callable[[ScoreRecipe], Floats],
        *,
        constant: bool,
    ) -> MomentReduced:
        width, total = len(unpenalized), len(statistics.shift)
        problem = statistics.problem(total - width - 1, constant=constant)
        moments, free, penalized = (
            problem.moments,
            np.flatnonzero(unpenalized),
            np.flatnonzero(~unpenalized),
        )
        assert isinstance(moments, Gram)
        second = np.block([[moments.xx, moments.xy[:, None]], [moments.xy, np.array([moments.yy])]])
        rest = np.append(penalized, width)
        on_free, left, _ = _swept(second, free, rest)
        on_partial = problem.recovery.on_partial
        on_given = np.vstack([on_free, on_partial[:, rest] - on_partial[:, free] @ on_free])
        shift, offsets = statistics.shift * constant, statistics.offsets * constant
        given = np.append(free, np.arange(width, total - 1))
        return cls(
            np.zeros((0, len(penalized))),
            np.zeros(0),
            penalized,
            free,
            np.sqrt(second.diagonal()),
            on_free,
            problem.recovery,
            np.zeros(len(rest)),
            _gram(left),
            statistics,
            lambda slopes: ScoreRecipe(
                shift, offsets, given, np.append(penalized, total - 1), on_given, slopes
            ),
            squared_scores,
        )

    @property
    def count(self) -> int:
        return self.statistics.rows

    @cached_property
    def moments(self) -> Moments:
        return self.gram

    def rmse(self, slopes: Floats) -> float:
        used = np.flatnonzero(slopes)
        return math.sqrt(self.gram.mean_squared_error(used, slopes[None, used])[0])

    def variances(self, slopes: Floats, *_: object) -> tuple[Floats, Mask]:
        squares = self.squared_scores(self.recipe(slopes)) * (self.gram.squares > 0)
        # The weights come as typed, and count as if scaled to a mean of 1.
        return squares * self.count / self.statistics.weight**2, np.zeros(len(squares), dtype=bool)
