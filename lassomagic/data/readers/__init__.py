"""Data files: Stata's, delimited text, Excel and Parquet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from lassomagic.data.portable import TYPES_SUFFIX, columns_in, read_typed_csv
from lassomagic.data.readers.delimited import read_delimited
from lassomagic.data.readers.parquet import open_parquet, read_parquet
from lassomagic.data.readers.reading import Loaded, Reading
from lassomagic.data.readers.sources import Kind, Source
from lassomagic.data.readers.stata import read_stata
from lassomagic.data.readers.workbooks import read_workbook
from lassomagic.errors import DataError, LassoMagicError


def read_file(path: Path) -> pd.DataFrame:
    """A local file in memory, as `use` reads it without options."""
    frame: pd.DataFrame = read(Source(path.name, path), Reading()).frame
    return frame


def kind_of(source: Source) -> Kind:
    with _failures_named(source):
        return source.kind()


def read(source: Source, reading: Reading) -> Loaded:
    with _failures_named(source):
        types = Path(f"{source.path}{TYPES_SUFFIX}")
        if source.path and reading == Reading() and types.is_file():
            columns = columns_in(types.read_bytes(), types.name)
            return Loaded(read_typed_csv(source.read(), columns, source.name))
        kind = source.kind()
        if kind == "Parquet":
            return Loaded(read_parquet(source))
        readers = {"Stata": read_stata, "Excel": read_workbook, "text": read_delimited}
        return readers[kind](source, reading)


def open_lazily(source: Source) -> Loaded:
    """Parquet as a Dask DataFrame."""
    if source.path is None:
        raise DataError("lazy opens local files; download this one first")
    with _failures_named(source):
        if source.is_folder and not any(map(_is_parquet, source.path.rglob("*"))):
            raise DataError(f"{source.name} is a folder with no Parquet files; name a file")
        return Loaded(open_parquet(str(source.path.resolve())))


def _is_parquet(path: Path) -> bool:
    return path.suffix in (".parquet", ".parq", ".pq")


@contextmanager
def _failures_named(source: Source) -> Iterator[None]:
    try:
        yield
    except (LassoMagicError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere inside a library
        reason = getattr(error, "strerror", None) or str(error) or "its format is not known"
        raise DataError(f"cannot read {source.name}: {reason}") from error
