"""Parquet files. pandas and Dask would make doubles of a column of integers that has a null."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd

from lassomagic.data.long_integers import reaches_limit
from lassomagic.data.readers.reading import extra
from lassomagic.data.readers.sources import Source


def read_parquet(source: Source) -> pd.DataFrame:
    extra("pyarrow", "pyarrow", "reading Parquet")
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


def open_parquet(path: str) -> Any:
    """A Dask DataFrame. No rows are read, so every column of 64-bit integers is made nullable."""
    dask = extra("dask.dataframe", '"dask[dataframe]"', "opening Parquet lazily")
    return dask.read_parquet(path, arrow_to_pandas={"types_mapper": _nullable_type})


def _nullable_type(arrow_type: Any) -> Any:
    return _nullable_integers().get(arrow_type)


def _nullable_integers() -> dict[Any, Any]:
    arrow = extra("pyarrow", "pyarrow", "reading Parquet")
    return {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
