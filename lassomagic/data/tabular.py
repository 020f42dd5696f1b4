"""Polars frames and Arrow tables, read one column at a time, so that unused ones cost nothing."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.data.foreign import library_of


class PolarsColumns:
    def __init__(self, frame: Any) -> None:
        self._frame, self._polars = frame, sys.modules["polars"]
        self.names: list[str] = frame.columns
        self.length: int = frame.height

    def numbers(self, position: int) -> NDArray[Any] | None:
        """Return the quick way to a column of floats or integers, NaN where null."""
        column = self._frame.to_series(position)
        return column.to_numpy() if self._is_plain(column.dtype) else None

    def series(self, position: int) -> pd.Series[Any]:
        column, polars = self._frame.to_series(position), self._polars
        dtype = column.dtype
        if self._is_plain(dtype) and dtype.is_integer() and column.null_count():
            # Floats would round long identifiers.
            whole, absent = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
            return pd.Series(pd.arrays.IntegerArray(whole, absent))
        if dtype == polars.Enum:
            codes = column.to_physical().cast(polars.Int64).fill_null(-1).to_numpy()
            texts = dtype.categories.to_list()
            return pd.Series(pd.Categorical.from_codes(codes, texts, ordered=True))
        # A Categorical's codes depend on what else the process has read, so they are not used.
        if dtype in (polars.String, polars.Categorical):
            return pd.Series(column.cast(polars.String).to_numpy(), dtype="string")
        times = (polars.Date, polars.Datetime, polars.Duration)
        if self._is_plain(dtype) or dtype == polars.Boolean or dtype in times:
            series: pd.Series[Any] = pd.Series(column.to_numpy())
            zone = getattr(dtype, "time_zone", None)
            return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series
        return pd.Series(column.to_list(), dtype=object)

    def selected(self, positions: list[int]) -> Any:
        return self._polars.DataFrame([self._frame.to_series(at) for at in positions])

    def copied(self, positions: list[int]) -> Any:
        """Return those columns as a copy, in which numbers and times may be a NumPy array."""
        columns = (self._frame.to_series(at) for at in positions)
        rows = np.arange(self.length)
        return self._polars.DataFrame([column.gather(rows) for column in columns])

    @staticmethod
    def _is_plain(dtype: Any) -> bool:
        return bool(dtype.is_float() or (dtype.is_integer() and "128" not in str(dtype)))


class ArrowColumns:
    def __init__(self, table: Any) -> None:
        self._table, self._types = table, sys.modules["pyarrow"].types
        self.names: list[str] = table.column_names
        self.length: int = table.num_rows

    def numbers(self, position: int) -> NDArray[Any] | None:
        column = self._table.column(position)
        is_plain = self._types.is_floating(column.type) or self._types.is_integer(column.type)
        return column.to_numpy() if is_plain else None

    def series(self, position: int) -> pd.Series[Any]:
        column = self._table.column(position)
        if self._types.is_floating(column.type):
            return pd.Series(column.to_numpy())
        return plain_series(pd.Series(pd.arrays.ArrowExtensionArray(column)))

    def selected(self, positions: list[int]) -> Any:
        return self._table.select(positions)

    def copied(self, positions: list[int]) -> Any:
        table = self.selected(positions)
        for at, field in enumerate(table.schema):
            if self._types.is_primitive(field.type):
                table = table.set_column(at, field, table.column(at).take(np.arange(self.length)))
        return table


def columns_of(value: object) -> PolarsColumns | ArrowColumns | None:
    library = library_of(value)
    if library == "polars":
        return PolarsColumns(value)
    return ArrowColumns(value) if library == "pyarrow" else None


def plain_series(series: pd.Series[Any]) -> pd.Series[Any]:
    """Return an Arrow-backed column of anything but numbers, in the types that pandas has of its
    own.
    """
    if not isinstance(series.dtype, pd.ArrowDtype) or series.dtype.kind in "fiub":
        return series
    arrow = sys.modules["pyarrow"]
    values, kind = arrow.array(series.array), series.dtype.pyarrow_dtype
    if "string" in str(kind) and not (
        arrow.types.is_nested(kind) or arrow.types.is_dictionary(kind)
    ):
        return pd.Series(values.to_pylist(), dtype="string")
    if arrow.types.is_temporal(kind) or (arrow.types.is_dictionary(kind) and kind.ordered):
        return pd.Series(values.to_pandas(date_as_object=False).array)
    plain: pd.Series[Any] = pd.Series(
        np.fromiter(values.to_pylist(), object, len(values)), dtype=object
    )
    return plain
