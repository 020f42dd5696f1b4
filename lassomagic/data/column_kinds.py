"""What a column holds, whatever its type in pandas: numbers, text, dates or durations."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from lassomagic.data.tabular import plain_series
from lassomagic.errors import DataError

Kind = Literal["number", "text", "date", "duration"]
_NUMERIC_OBJECTS = ("integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty")


def kind_of_column(series: pd.Series[Any]) -> Kind:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return kind_of_column(pd.Series(dtype.categories))
    if isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M":
        return "date"
    if dtype.kind == "m":
        return "duration"
    if dtype.kind in "fiub":
        return "number"
    contents = pd.api.types.infer_dtype(series, skipna=True)
    if contents in _NUMERIC_OBJECTS and not isinstance(dtype, pd.StringDtype):
        return "number"
    if contents in ("timedelta", "timedelta64"):
        return "duration"
    return "date" if contents in ("date", "datetime") else "text"


def readable(series: pd.Series[Any], name: str) -> pd.Series[Any]:
    """Return the column in one of the few types that commands read. Only text stays categorical."""
    series = plain_series(series)
    if isinstance(series.dtype, pd.CategoricalDtype) and kind_of_column(series) != "text":
        # By way of the categories, since astype rounds long integers beside a missing value.
        values = np.append(series.cat.categories.to_numpy(dtype=object), np.array([None]))
        plain = pd.Series(values[series.cat.codes.to_numpy()], dtype=object)
        series = plain if kind_of_column(series) == "number" else plain.infer_objects()
    if series.dtype == object and kind_of_column(series) == "duration":
        try:
            return pd.to_timedelta(series)
        except (ValueError, OverflowError):
            raise DataError(f"{name} holds a duration too long for pandas") from None
    return series


def texts_of(categories: pd.Index[Any]) -> tuple[str, ...]:
    """Levels are matched by text, and pandas would format each time to suit its neighbours."""
    if categories.dtype.kind in "mM":
        return tuple(str(each).removesuffix(" 00:00:00") for each in categories)
    return tuple(categories.astype(str))
