"""Parquet and Feather. pandas and Dask would make doubles of long integers beside a null."""

from __future__ import annotations

import io
import warnings
from typing import Any

import pandas as pd

from lassomagic.data.long_integers import reaches_limit
from lassomagic.data.readers.sources import Source
from lassomagic.extras import import_extra


def read_parquet(source: Source) -> pd.DataFrame:
    import_extra("pyarrow", "reading Parquet")
    frame = pd.read_parquet(source.path or io.BytesIO(source.download))
    doubles = (name for name, dtype in frame.dtypes.items() if dtype == "float64")
    if long := [name for name in doubles if reaches_limit(frame[name].to_numpy())]:
        exact = pd.read_parquet(
            source.path or io.BytesIO(source.download),
            columns=list(map(str, long)),
            dtype_backend="pyarrow",
        )
        for name, (_, column) in zip(long, exact.items(), strict=True):
            if column.dtype.kind in "iu":
                nullable = _nullable_integers()[column.dtype.pyarrow_dtype]  # type: ignore[union-attr]
                frame[name] = nullable.__from_arrow__(column.array.__arrow_array__())
    return frame


def read_feather(source: Source) -> pd.DataFrame:
    feather = import_extra("pyarrow.feather", "reading Feather")
    with source.open() as file, warnings.catch_warnings(action="ignore"):
        table = feather.read_table(file)
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    for name, column in zip(table.column_names, table.columns, strict=True):
        nullable = _nullable_type(column.type)
        is_double = nullable and name in frame and frame[name].dtype == "float64"
        if is_double and reaches_limit(frame[name].to_numpy()):
            frame[name] = nullable.__from_arrow__(column)
    return frame


def open_parquet(path: str) -> Any:
    """Return a Dask DataFrame.

    No rows are read, so every column of 64-bit integers is made nullable.
    """
    dask = import_extra("dask.dataframe", "opening Parquet lazily")
    return dask.read_parquet(path, arrow_to_pandas={"types_mapper": _nullable_type})


def _nullable_type(arrow_type: Any) -> Any:
    return _nullable_integers().get(arrow_type)


def _nullable_integers() -> dict[Any, Any]:
    arrow = import_extra("pyarrow", "reading Parquet")
    return {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
