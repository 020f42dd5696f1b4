"""The later passes: the moments of each fold, rlasso's scores, and predictions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Integers, quiet_arithmetic
from lassomagic.commands.context import Context
from lassomagic.commands.streaming.limits import check_streamable, refusal
from lassomagic.commands.streaming.survey import RowRule, Survey
from lassomagic.data.dataset import CHUNK_VALUES, Dataset
from lassomagic.data.design import term_matrix
from lassomagic.data.memory import check_memory
from lassomagic.data.rounding import term_epsilons
from lassomagic.data.terms import Term
from lassomagic.errors import DataError
from lassomagic.estimators.stream import RandomStream
from lassomagic.estimators.tallies import (
    ScoreRecipe,
    TalliedHoldouts,
    TalliedReduced,
    Tally,
    hashed_folds,
)
from lassomagic.limits import MAX_STREAMED_FOLDS, MAX_STREAMED_TERMS
from lassomagic.results.estimates import Coefficients, Model
from lassomagic.results.prediction import predict_statistic
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command
from lassomagic.syntax.operators import NO_SHIFT


@dataclass(frozen=True)
class _Reader:
    """Gives a partition's sample in runs of rows, so that its expanded terms never fill memory."""

    rule: RowRule
    terms: tuple[Term, ...]
    outcome: Term

    def runs(
        self, part: pd.DataFrame, number: int, groups: str | None = None
    ) -> Iterator[tuple[Floats, Floats, Floats | None, pd.Series[Any]]]:
        """x, y, the weights, and the values of `groups`, or else numbers within the sample."""
        dataset, builder, weights = self.rule.apply(part, number)
        step, done = max(CHUNK_VALUES // len(self.terms), 2 * len(self.terms)), 0
        for start in range(0, len(part), step):
            piece = Dataset(part.iloc[start : start + step], dataset.name)
            if len(rows := np.flatnonzero(builder.mask[start : start + step])):
                x, y = (term_matrix(piece, terms, rows) for terms in (self.terms, [self.outcome]))
                keys = (
                    piece.series(groups).iloc[rows]
                    if groups
                    else pd.Series(done + np.arange(len(rows)))
                )
                yield x, y[:, 0], None if weights is None else weights[start + rows], keys
                done += len(rows)


@dataclass(frozen=True)
class _Tallying:
    """Folds are the `values` of a `variable`, or else hashed from `key` and the row's number."""

    reader: _Reader
    folds: int = 1
    variable: str | None = None
    values: Any = None
    key: int = 0
    starts: tuple[int, ...] = ()

    def __call__(self, part: pd.DataFrame, number: int) -> dict[int, Tally]:
        tallies: dict[int, Tally] = {}
        for x, y, weights, keys in self.reader.runs(part, number, self.variable):
            folds: Integers = np.zeros(len(y), dtype=np.int64)
            if self.variable:
                # pandas builds an index's lookup table on first use, which threads cannot share.
                folds = self.values.copy(deep=True).get_indexer(keys)
            elif self.folds > 1:
                folds = hashed_folds(
                    self.key, self.starts[number] + keys.iloc[0], len(y), self.folds
                )
            with quiet_arithmetic():
                found = {
                    k: Tally.of(x, y, weights, np.flatnonzero(folds == k))
                    for k in set(folds.tolist())
                }
                tallies = _merged(tallies, found)
        return tallies


def _merged(one: dict[int, Tally], other: dict[int, Tally]) -> dict[int, Tally]:
    return one | {fold: one[fold].merged(t) if fold in one else t for fold, t in other.items()}


@dataclass(frozen=True)
class _Scoring:
    """Totals of the scores by cluster, or without one a row of their sums of squares."""

    reader: _Reader
    recipe: ScoreRecipe
    cluster: str | None

    def __call__(self, part: pd.DataFrame, number: int) -> pd.DataFrame | None:
        total = None
        for x, y, weights, keys in self.reader.runs(part, number, self.cluster):
            scores = self.recipe.scores(x, y, weights)
            if self.cluster:
                sums = pd.DataFrame(scores).groupby(keys.to_numpy(), sort=False).sum()
            else:
                sums = pd.DataFrame(np.einsum("ij,ij->j", scores, scores)[None])
            total = _added(total, sums)
        return total


def _added(one: pd.DataFrame | None, other: pd.DataFrame | None) -> pd.DataFrame | None:
    if one is None or other is None:
        return other if one is None else one
    return pd.concat([one, other]).groupby(level=0, sort=False).sum()


class Streamed:
    """A model's moments on a Dask DataFrame."""

    def __init__(self, survey: Survey, model: Model, runtime: Runtime) -> None:
        terms = model.terms + model.partialled
        if len(terms) > MAX_STREAMED_TERMS:
            raise DataError(
                f"this gives {len(terms):,} terms; on a Dask DataFrame the limit is "
                f"{MAX_STREAMED_TERMS:,}"
            )
        self._survey, self._model, self._runtime = survey, model, runtime
        self._reader = _Reader(survey.rule, terms, model.design.outcome)

    def tally(self) -> Tally:
        return self._tallies(_Tallying(self._reader))[0]

    def holdouts(
        self, folds: str | int, stream: RandomStream, *, constant: bool
    ) -> TalliedHoldouts:
        """`folds` is the variable that gives them, or how many to draw."""
        if isinstance(folds, str):
            values = self._survey.values[folds].sort_values()
            job = _Tallying(self._reader, len(values), folds, values)
        else:
            key, starts = stream.key(), (0, *accumulate(self._survey.sizes))
            job = _Tallying(self._reader, folds, key=key, starts=starts)
        if not 2 <= job.folds <= MAX_STREAMED_FOLDS:
            raise DataError(
                f"a Dask DataFrame takes 2 to {MAX_STREAMED_FOLDS} folds, not {job.folds:,}"
            )
        width = len(self._reader.terms)
        subject = f"the moments of {width:,} terms in {job.folds} folds"
        check_memory(2 * job.folds * width**2, subject, "use fewer terms or folds")
        return TalliedHoldouts(self._tallies(job), len(self._model.partialled), constant=constant)

    def reduced(self, cluster: str | None) -> TalliedReduced:
        if cluster:
            count, width = len(self._survey.values[cluster]), len(self._reader.terms)
            subject = f"the scores of {width:,} terms in {count:,} clusters"
            check_memory(3 * count * width, subject, "use fewer terms or larger clusters")

        def squared_scores(recipe: ScoreRecipe) -> Floats:
            job = _Scoring(self._reader, recipe, cluster)
            sums = self._survey.reduce("Estimating the loadings", job, _added, self._runtime)
            assert sums is not None
            return np.asarray((sums.to_numpy() ** (2 if cluster else 1)).sum(axis=0))

        model = self._model
        return TalliedReduced.of(
            self.tally(), model.unpenalized, squared_scores, constant=model.constant
        )

    def _tallies(self, job: _Tallying) -> list[Tally]:
        found = self._survey.reduce("Reading the data", job, _merged, self._runtime)
        if -1 in found or sum(t.rows for t in found.values()) != self._survey.sample.size:
            raise DataError("the data changed between two passes; call persist() on them first")
        if len(found) < job.folds:
            raise DataError("a fold has no rows; ask for fewer folds")
        epsilons = term_epsilons(
            Dataset(self._survey.frame), [*job.reader.terms, job.reader.outcome]
        )
        tallies = [replace(found[fold], epsilons=epsilons) for fold in range(job.folds)]
        self._check_spreads(reduce(Tally.merged, tallies))
        self._runtime.kernels()
        return tallies

    def _check_spreads(self, whole: Tally) -> None:
        squares, outcome = whole.products.diagonal(), self._reader.outcome
        for term, square in zip((*self._reader.terms, outcome), squares.tolist(), strict=True):
            if not math.isfinite(square):
                raise DataError(f"{term.name} has values too large to square; rescale it")
        if whole.is_flat[-1]:
            raise DataError(f"{outcome.name} does not vary in the sample")


@dataclass(frozen=True)
class _Predicting:
    command: Command
    coefficients: Coefficients
    statistic: str
    with_offset: bool

    def __call__(self, part: pd.DataFrame) -> pd.Series[Any]:
        dataset = Dataset(part)
        values = predict_statistic(
            self.coefficients, dataset, self.statistic, with_offset=self.with_offset
        )
        rows = Context.alone(dataset).chosen_rows(self.command, dataset)
        return pd.Series(np.where(rows, values, np.nan), part.index)


def lazy_predictions(
    dataset: Dataset, command: Command, coefficients: Coefficients, statistic: str
) -> Any:
    """A Dask Series, which is computed when it is asked for."""
    check_streamable(command)
    terms = [*coefficients.nonzero()[0], *[coefficients.model.design.outcome] * (statistic != "xb")]
    for term in (t for t in terms if any(part.shift != NO_SHIFT for part in t.parts)):
        raise refusal(term.name)
    with_offset, bare = "nooffset" not in command.options, command.options.none()
    job = _Predicting(replace(command, options=bare), coefficients, statistic, with_offset)
    # A missing variable shows at once on the empty frame, and not only when rows are computed.
    # Its unknown categories would pass for text, whatever the partitions hold.
    if not any(isinstance(dtype, pd.CategoricalDtype) for dtype in dataset.frame.dtypes):
        job(dataset.frame)
    for name in (part.variable for term in terms for part in term.parts):
        dataset.series(name)
    empty = pd.Series(np.zeros(0), dataset.index)
    return dataset.original.map_partitions(job.__call__, meta=empty)
