"""Reads the spells at risk that stset has declared."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Mask
from lassomagic.data.dataset import Dataset, Survival
from lassomagic.data.durations import ADVICE, in_days, parse_durations
from lassomagic.data.functions import kind_of
from lassomagic.data.sample import SampleBuilder
from lassomagic.data.ties import tied_entries, tied_times
from lassomagic.errors import CommandError, DataError
from lassomagic.modeling.context import Context
from lassomagic.syntax.command import Weight
from lassomagic.syntax.expression import Expression, names_used, parse_expression
from lassomagic.syntax.tokens import tokenize


def declared_survival(dataset: Dataset) -> Survival:
    if dataset.declaration.survival is None:
        raise CommandError(
            f"{dataset.title} is not survival data yet; type stset timevar, failure(failvar)"
        )
    return dataset.declaration.survival


def spells_of(context: Context, dataset: Dataset, survival: Survival) -> tuple[Floats, Floats]:
    """Return which rows fail, and the times at which each enters and leaves."""
    times, failed = dataset.numeric(survival.time), np.ones(len(dataset), dtype=bool)
    if survival.failure:
        codes = dataset.numeric(survival.failure)
        failed = np.isin(codes, survival.codes) if survival.codes else np.nan_to_num(codes) != 0
    times, entries = (
        tied_times(times, single=dataset.is_single(survival.time)),
        np.zeros(len(times)),
    )
    if survival.entry:
        expression = parse_expression(tokenize(survival.entry))
        entries = np.maximum(_entries(context, dataset, survival.time, expression), 0.0)
        read = [survival.time, *map(dataset.resolve, names_used(expression))]
        entries = tied_entries(entries, times, single=any(map(dataset.is_single, read)))
    if survival.subject:
        entries = np.maximum(entries, _earlier_exits(dataset, survival.subject, times, failed))
    return failed.astype(float), np.vstack([entries, times])


def _earlier_exits(dataset: Dataset, subject: str, times: Floats, failed: Mask) -> Floats:
    """Return the time at which each row's predecessor ends. After a failure, no time is left."""
    rows = pd.DataFrame(
        {"id": dataset.codes(subject).values, "time": times, "failed": failed & (times > 0)}
    )
    rows = rows.dropna().sort_values("time", kind="stable")
    if rows.duplicated(["id", "time"]).any():
        raise DataError(f"some value of {subject} has two rows that end at the same time")
    by_subject = rows.groupby("id")
    exits = (
        by_subject["time"]
        .shift(fill_value=0.0)
        .mask(by_subject["failed"].cumsum() > rows["failed"], rows["time"])
    )
    return np.asarray(exits.reindex(range(len(times))), dtype=float)


def _entries(context: Context, dataset: Dataset, time: str, expression: Expression) -> Floats:
    """Return the times of entry, in the unit of the survival time."""
    evaluator = context.evaluator(dataset)
    value = evaluator.column(expression)
    if dataset.kind(time) != "duration":
        if kind_of(value) == "duration":
            raise DataError(
                f"the time of entry is a duration, and {time} has no unit; make both durations, "
                f'or divide by the unit of {time}, as in enter(time t0 / "1 day")'
            )
        return evaluator.numbers(expression)
    if kind_of(value) == "text":
        value = parse_durations(value, expression.place)
    if kind_of(value) == "duration":
        return in_days(value)
    if np.nan_to_num(numbers := evaluator.numbers(expression)).any():
        raise DataError(f"{time} is a duration, so the time of entry must be one too; {ADVICE}")
    return numbers


def keep_spells(
    context: Context, dataset: Dataset, survival: Survival, builder: SampleBuilder
) -> None:
    entries, times = spells_of(context, dataset, survival)[1]
    builder.keep(
        ~np.isnan(entries), f"with a missing {'id or ' if survival.subject else ''}time of entry"
    )
    builder.keep(
        times > entries,
        f"that end on or before entry{', or after a failure' if survival.subject else ''}",
    )


def weight_of(survival: Survival) -> Weight | None:
    if not survival.weight:
        return None
    place = tokenize(f"[{survival.weight_kind}={survival.weight}]").place
    return Weight(survival.weight_kind, parse_expression(tokenize(survival.weight)), place)
