"""The first pass: the size of the sample, the levels of its factors, its folds and clusters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Integers
from lassomagic.data.dataset import Dataset
from lassomagic.data.partitions import reduce_partitions
from lassomagic.data.products import Product
from lassomagic.data.sample import Sample, SampleBuilder
from lassomagic.errors import DataError
from lassomagic.limits import MAX_STREAMED_TERMS
from lassomagic.modeling.context import Context
from lassomagic.modeling.sampling import narrowed
from lassomagic.modeling.streaming import check_streamable, expressions_of
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command
from lassomagic.syntax.expression import names_used
from lassomagic.wording import counted, listed

_Value = TypeVar("_Value")
# No file or command can give a variable this name.
_IN_SAMPLE = "\0sample"


@dataclass(frozen=True)
class RowRule:
    """Finds the sample in any partition. It travels to the workers."""

    frame_name: str
    command: Command
    products: Sequence[Product]
    needed: Sequence[str]

    def apply(
        self, part: pd.DataFrame, number: int
    ) -> tuple[Dataset, SampleBuilder, Floats | None]:
        dataset = Dataset(part, f"partition {number + 1} of {self.frame_name or 'the data'}")
        builder, weights = narrowed(
            Context.alone(dataset), self.command, self.products, self.needed
        )
        return dataset, builder, weights


@dataclass(frozen=True)
class _Findings:
    """What one pass over some partitions has found.

    `level_rows` are a few rows in which every level and cell of the factors occurs.
    """

    rows: int
    sizes: list[int]
    left_out: Counter[str]
    lacking: list[str]
    level_rows: pd.DataFrame
    values: dict[str, pd.Index[Any]]
    durations: set[str]


@dataclass(frozen=True)
class _Scanner:
    rule: RowRule
    factor_groups: tuple[tuple[str, ...], ...]

    def __call__(self, part: pd.DataFrame, number: int) -> _Findings:
        dataset, builder, _ = self.rule.apply(part, number)
        factors = dict.fromkeys(name for group in self.factor_groups for name in group)
        columns = {name: dataset.series(name).array for name in factors}
        left_out = Counter(
            {"" if r.startswith("with missing") else r: n for r, n in builder.left_out}
        )
        return _Findings(
            len(part),
            [int(builder.mask.sum())],
            left_out,
            builder.lacking,
            self._thinned(pd.DataFrame({**columns, _IN_SAMPLE: builder.mask})),
            {
                name: pd.Index(dataset.series(name)[builder.mask]).unique()
                for name in self.rule.needed
            },
            set(dataset.counted_in_days()),
        )

    def merge(self, one: _Findings, other: _Findings) -> _Findings:
        level_rows = [each.level_rows for each in (one, other) if len(each.level_rows)] or [
            one.level_rows
        ]
        return _Findings(
            one.rows + other.rows,
            one.sizes + other.sizes,
            one.left_out + other.left_out,
            list(dict.fromkeys(one.lacking + other.lacking)),
            self._thinned(pd.concat(level_rows, ignore_index=True)),
            {
                name: values.append(other.values[name]).unique()
                for name, values in one.values.items()
            },
            one.durations | other.durations,
        )

    def _thinned(self, rows: pd.DataFrame) -> pd.DataFrame:
        kept = np.zeros(len(rows), dtype=bool)
        for group in self.factor_groups:
            firsts = ~rows.duplicated([*group, _IN_SAMPLE]).to_numpy()
            if firsts.sum() > 2 * MAX_STREAMED_TERMS:
                raise DataError(
                    f"{'#'.join(group)} has {len(rows.drop_duplicates(list(group))):,} levels or "
                    f"more, and the limit on a Dask DataFrame is {MAX_STREAMED_TERMS:,}; "
                    f"if it is continuous, write c.{group[-1]}"
                )
            kept |= firsts
        return rows[kept]


@dataclass(frozen=True)
class DataScan:
    """What a first pass over a Dask DataFrame tells of a model's sample.

    `sizes` count the sample in each partition. `values` are those of the needed variables.
    """

    frame: Any
    columns: list[str]
    rule: RowRule
    sample: Sample
    sizes: list[int]
    level_rows: Dataset
    sampled_level_rows: Integers
    values: dict[str, pd.Index[Any]]

    def reduce(
        self,
        label: str,
        work: Callable[[pd.DataFrame, int], _Value],
        merge: Callable[[_Value, _Value], _Value],
        runtime: Runtime,
    ) -> _Value:
        return reduce_partitions(
            self.frame, self.columns, work, merge, lambda s: runtime.report(label, s)
        )


def scan_data(
    context: Context, command: Command, products: Sequence[Product], needed: Sequence[str]
) -> DataScan:
    dataset = context.dataset(command)
    check_streamable(command, products)
    typed = (name for expression in expressions_of(command) for name in names_used(expression))
    columns = [*(c.variable for p in products for c in p), *needed, *map(dataset.resolve, typed)]
    groups = (tuple(c.variable for c in product if c.is_factor) for product in products)
    rule = RowRule(dataset.name, replace(command, options=command.options.none()), products, needed)
    scanner = _Scanner(rule, tuple(dict.fromkeys(filter(None, groups))))
    found = reduce_partitions(
        dataset.foreign,
        columns,
        scanner,
        scanner.merge,
        lambda share: context.runtime.report("Surveying the data", share),
    )
    missing = f"with missing {listed(found.lacking, 'or', most=3)}"
    left_out = tuple((reason or missing, count) for reason, count in found.left_out.items())
    if not sum(found.sizes):
        reasons = "; ".join(f"{counted(count, 'row')} {why}" for why, count in left_out)
        raise DataError(f"no observations in {dataset.title}: {reasons or 'it is empty'}")
    counts, durations = (sum(found.sizes), found.rows), tuple(sorted(found.durations))
    sample = Sample(dataset.name, np.zeros(0, dtype=bool), left_out, counts, durations)
    in_sample = np.flatnonzero(found.level_rows[_IN_SAMPLE])
    level_rows = Dataset(found.level_rows, dataset.name, excerpt=True)
    return DataScan(
        dataset.foreign, columns, rule, sample, found.sizes, level_rows, in_sample, found.values
    )
