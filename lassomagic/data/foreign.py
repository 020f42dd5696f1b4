"""Frames of Polars, Arrow and Dask, none of which is imported here."""

from __future__ import annotations

import sys
from typing import Any

import pandas as pd

from lassomagic.errors import DataError, Place

_KINDS = (("polars", "DataFrame"), ("pyarrow", "Table"), ("dask.dataframe", "DataFrame"))


def library_of(value: object) -> str:
    """Name the library of a frame: pandas, polars, pyarrow or dask. Other values give ""."""
    if isinstance(value, pd.DataFrame):
        return "pandas"
    for module, name in _KINDS:
        if isinstance(value, getattr(sys.modules.get(module), name, ())):
            return module.partition(".")[0]
    return ""


def check_frame(value: object, name: str, place: Place | None = None) -> None:
    if not library_of(value):
        kind = type(value).__name__
        advice = "; call its collect()" if kind == "LazyFrame" else ""
        raise DataError(f"{name} is a {kind}, not a pandas DataFrame or one like it{advice}", place)


def with_column(value: Any, name: str, values: Any) -> Any:
    """Set a column in place, where the library can; Arrow's tables come back as new ones."""
    library = library_of(value)
    if library == "dask":
        value[name] = values
        return value
    if values.dtype.kind == "U":
        values = values.tolist()
    elif isinstance(values, pd.arrays.IntegerArray) or values.dtype == object:
        values = _from_long_integers(library, values)
    if library == "polars":
        column = sys.modules[library].Series(name, values, nan_to_null=True)
        if name in value.columns:
            return value.replace_column(value.get_column_index(name), column)
        return value.insert_column(value.width, column)
    column = sys.modules[library].array(values, from_pandas=True)
    if name in value.column_names:
        return value.set_column(value.column_names.index(name), name, column)
    return value.append_column(name, column)


def _from_long_integers(library: str, values: Any) -> Any:
    if values.dtype == object:
        raise DataError("these whole numbers need more than 64 bits; make the column in Python")
    whole, module = values.to_numpy(dtype=object, na_value=None).tolist(), sys.modules[library]
    if library == "polars":
        return module.Series(whole, dtype=getattr(module, values.dtype.name))
    return module.array(whole, values.dtype.name.lower())


def without_columns(value: Any, names: list[str]) -> Any:
    if library_of(value) == "pyarrow":
        return value.drop_columns(names)
    for name in names:
        value.drop_in_place(name)
    return value
