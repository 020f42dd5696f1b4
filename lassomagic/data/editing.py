"""The only changes ever made to a user's frame: adding and dropping variables."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from lassomagic.data.dataset import Dataset
from lassomagic.data.foreign import with_column, without_columns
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
    """Return values go in by position, whatever the index.

    Returns the frame, which for Arrow is new.
    """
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
