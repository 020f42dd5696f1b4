"""The only changes ever made to a user's frame. Each function returns the frame, old or new."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lassomagic.arrays import Integers
from lassomagic.data.dataset import (
    COPIES_ON_WRITE,
    DECLARATION,
    VALUE_LABELS,
    VARIABLE_LABELS,
    Dataset,
)
from lassomagic.data.foreign import library_of, with_column, without_columns
from lassomagic.errors import DataError, Place

_RESERVED = ("_all", "_b", "_cons", "_n", "_N", "_pi", "_rc", "if", "in", "using")


def check_new_variable(dataset: Dataset, name: str, place: Place, *, replace: bool) -> None:
    if name in _RESERVED:
        raise DataError(f"{name} is reserved; choose another name", place)
    if name in dataset.index.names:
        raise DataError(f"{name} is the index of {dataset.title}; choose another name", place)
    if name in dataset.columns and not replace:
        message = f"{dataset.title} has a variable {name} already; add the option replace"
        raise DataError(f"{message}, or choose another name", place)


def set_variable(dataset: Dataset, name: str, values: Any) -> Any:
    """Set a column by position, whatever the index. Only an Arrow table comes back as a new one."""
    if dataset.foreign is not None:
        return with_column(dataset.foreign, name, values)
    frame = dataset.frame
    with warnings.catch_warnings():
        # pandas would warn of a fragmented frame, or of one that was sliced from another.
        warnings.simplefilter("ignore")
        frame[frame.columns[dataset.columns.index(name)] if name in dataset.columns else name] = (
            values
        )
    return frame


def drop_variables(dataset: Dataset, names: Sequence[str]) -> Any:
    if dataset.foreign is not None:
        return without_columns(dataset.foreign, list(names))
    frame = dataset.frame
    for label in dict.fromkeys(label for label in frame.columns if str(label) in names):
        del frame[label]
    return frame


def with_rows(dataset: Dataset, rows: Integers) -> Any:
    """Return a new frame of those rows, in that order. The old one is left as it is."""
    if dataset.foreign is None:
        return dataset.frame.take(rows)
    is_polars = library_of(dataset.foreign) == "polars"
    return dataset.foreign[rows] if is_polars else dataset.foreign.take(rows)


def copy_of(dataset: Dataset) -> Any:
    """Return a frame whose edits do not reach this one."""
    if dataset.foreign is None:
        return dataset.frame.copy(deep=not COPIES_ON_WRITE)
    is_polars = library_of(dataset.foreign) == "polars"
    return dataset.foreign.clone() if is_polars else dataset.foreign


def rename_variables(dataset: Dataset, names: Mapping[str, str]) -> Any:
    if dataset.foreign is not None:
        new = [names.get(name, name) for name in dataset.columns]
        if library_of(dataset.foreign) == "pyarrow":
            return dataset.foreign.rename_columns(new)
        dataset.foreign.columns = new
        return dataset.foreign
    frame = dataset.frame
    frame.columns = pd.Index([names.get(str(label), label) for label in frame.columns])
    for key in frame.attrs.keys() & {VARIABLE_LABELS, VALUE_LABELS}:
        frame.attrs[key] = {names.get(name, name): each for name, each in frame.attrs[key].items()}
    if isinstance(declared := frame.attrs.get(DECLARATION), dict):
        roles = {
            role: names[declared[role]] for role in ("panel", "time") if declared.get(role) in names
        }
        frame.attrs[DECLARATION] = declared | roles
    return frame


def set_labels(dataset: Dataset, key: str, labels: Mapping[str, Any]) -> Any:
    """Set variable or value labels, by the names of their variables."""
    dataset.frame.attrs[key] = {**dataset.frame.attrs.get(key, {}), **labels}
    return dataset.frame
