"""The matrices of a session. A Series is a vector, which serves as a row or as a column."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.errors import CommandError, Place
from lassomagic.results.stored import frame, series
from lassomagic.results.term_names import find_term


def as_matrix(value: object, name: str, place: Place) -> pd.Series[Any] | pd.DataFrame:
    """Convert a value from the notebook."""
    kinds = (pd.Series, pd.DataFrame, np.ndarray, list, tuple, dict, range, numbers.Real)
    try:
        if not isinstance(value, kinds):
            raise TypeError
        if isinstance(value, pd.DataFrame):
            return value.astype(float)
        if isinstance(value, pd.Series | dict):
            return pd.Series(value).astype(float)
        array = np.atleast_1d(np.asarray(value, dtype=float).squeeze())
        return series(array) if array.ndim == 1 else frame(array)
    except (TypeError, ValueError, IndexError):
        raise CommandError(f"{name} is no list, array or Series of numbers", place) from None


def as_grid(matrix: pd.Series[Any] | pd.DataFrame) -> pd.DataFrame:
    """Return a vector as one row, as Stata has e(b), and a table as it is."""
    return matrix.to_frame(1).T if isinstance(matrix, pd.Series) else matrix


def position_in(labels: pd.Index[Any], key: float | str) -> int | None:
    """Return the position, from 0, of a row or column that is given by its name or number."""
    if not isinstance(key, str):
        return int(key) - 1 if 1 <= key <= len(labels) else None
    names = [str(label) for label in labels]
    name = find_term("t" if key == "z" and "pvalue" in names and key not in names else key, names)
    return None if name is None else names.index(name)


def matrix_function(
    function: str, matrix: pd.Series[Any] | pd.DataFrame, keys: Sequence[float | str]
) -> float:
    """Apply el(), rowsof(), colsof(), rownumb() or colnumb(). What is not there is missing."""
    grid = as_grid(matrix)
    if function == "el":
        if isinstance(matrix, pd.Series) and keys[1] == 1:
            keys = keys[::-1]
        row, column = position_in(grid.index, keys[0]), position_in(grid.columns, keys[1])
        return math.nan if row is None or column is None else float(grid.to_numpy()[row, column])
    labels = grid.index if function.startswith("row") else grid.columns
    if not keys:
        return float(len(labels))
    return math.nan if (at := position_in(labels, keys[0])) is None else at + 1.0
