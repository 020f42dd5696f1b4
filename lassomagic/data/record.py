"""What is remembered of the data behind a command: types, digests and summary statistics."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lassomagic.arrays import Mask
from lassomagic.data.dataset import VALUE_LABELS, Dataset, Declaration
from lassomagic.errors import DataError


@dataclass(frozen=True)
class Column:
    """All that is needed to rebuild a variable from its values as text.

    `storage` is float, double, integer, text, duration, date, `date ZONE` or `period FREQUENCY`.
    `categories` are given only if they are not simply the sorted values.
    """

    name: str
    storage: str
    label: str = ""
    in_index: bool = False
    categories: tuple[str, ...] = ()
    ordered: bool = False
    value_labels: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True)
class VariableRecord:
    """The statistics are those of the estimation sample; text and dates have only a count.

    Those of a duration are in days.
    """

    column: Column
    digest: str
    count: int
    mean: float = math.nan
    sd: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def label(self) -> str:
        return self.column.label

    @property
    def kind(self) -> str:
        word = self.column.storage.partition(" ")[0]
        return {"text": "text", "date": "date", "period": "date"}.get(word, "number")


@dataclass(frozen=True)
class DataRecord:
    """What is kept of a command's data in place of the data: names, types and digests.

    `layout` names all columns of the frame, read or not, in their order.
    """

    name: str
    rows: int
    variables: tuple[VariableRecord, ...]
    declaration: Declaration
    layout: tuple[str, ...]

    @property
    def digest(self) -> str:
        """SHA-256 of the names and values, whatever their order and their types in pandas."""
        pairs = sorted((variable.name, variable.digest) for variable in self.variables)
        return hashlib.sha256(json.dumps(pairs).encode()).hexdigest()

    def describes(self, dataset: Dataset) -> bool:
        return all(digest_of(dataset, each.name) == each.digest for each in self.variables)


def record_of(dataset: Dataset, sample: Mask | None = None) -> DataRecord:
    """Return the record of the variables that were read from the dataset."""
    dataset.check_unchanged()
    variables = tuple(_variable(dataset, name, sample) for name in dataset.used_variables())
    layout = tuple(dataset.layout)
    return DataRecord(dataset.name, len(dataset), variables, dataset.declaration, layout)


def digest_of(dataset: Dataset, name: str) -> str:
    """Return the SHA-256 of a variable's values as commands see them, or "" if they cannot."""
    try:
        codes = dataset.codes(name)
    except DataError:
        return ""
    # One bit pattern for all missing values, and one for zero.
    values = np.where(np.isnan(codes.values), np.nan, codes.values + 0.0).astype("<f8")
    return hashlib.sha256(values.tobytes() + json.dumps(codes.texts).encode()).hexdigest()


def column_of(dataset: Dataset, name: str) -> Column:
    series, categories = dataset.series(name), ()
    if isinstance(series.dtype, pd.CategoricalDtype):
        texts = dataset.codes(name).texts or ()
        if series.dtype.ordered or list(texts) != sorted(set(series.dropna().astype(str)) - {""}):
            categories = texts  # type: ignore[assignment]
    labels = dataset.attrs.get(VALUE_LABELS, {}).get(name, {})
    return Column(
        name,
        _storage(dataset, name),
        dataset.label(name),
        in_index=name not in dataset.columns,
        categories=categories,
        ordered=dataset.is_ranked(name),
        value_labels=tuple(
            (int(code), str(text))
            for code, text in labels.items()
            if str(code).removeprefix("-").isdigit()
        ),
    )


def _storage(dataset: Dataset, name: str) -> str:
    dtype, kind = dataset.series(name).dtype, dataset.kind(name)
    if isinstance(dtype, pd.PeriodDtype):
        return f"period {pd.PeriodIndex([], dtype=dtype).freqstr}"
    if isinstance(dtype, pd.DatetimeTZDtype):
        return f"date {dtype.tz}"
    if kind != "number":
        return kind
    if dtype.kind in "iub" or dataset.codes(name).texts:
        return "integer"
    return "float" if getattr(dtype, "itemsize", 8) == 4 else "double"


def _variable(dataset: Dataset, name: str, sample: Mask | None) -> VariableRecord:
    is_number = dataset.kind(name) in ("number", "duration")
    values = dataset.numeric(name) if is_number else dataset.codes(name).values
    values = values[np.isfinite(values) & (True if sample is None else sample)]
    known = (column_of(dataset, name), digest_of(dataset, name), len(values))
    if not is_number or not len(values):
        return VariableRecord(*known)
    with np.errstate(over="ignore", invalid="ignore"):
        sd = float(values.std(ddof=1)) if len(values) > 1 else math.nan
        mean = float(values.mean())
    return VariableRecord(*known, mean, sd, float(values.min()), float(values.max()))
