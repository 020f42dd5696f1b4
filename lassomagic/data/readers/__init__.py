"""Data files: those of Stata, SPSS, SAS and R, delimited text, workbooks, Parquet and Feather."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lassomagic.data.portable import TYPES_SUFFIX, columns_in, read_typed_csv
from lassomagic.data.readers.delimited import read_delimited
from lassomagic.data.readers.packing import unpacked
from lassomagic.data.readers.parquet import open_parquet, read_feather, read_parquet
from lassomagic.data.readers.r_data import read_r
from lassomagic.data.readers.reading import Loaded, Reading
from lassomagic.data.readers.signatures import Kind
from lassomagic.data.readers.sources import Source
from lassomagic.data.readers.spss_sas import read_sas, read_spss
from lassomagic.data.readers.stata import read_stata
from lassomagic.data.readers.workbooks import read_workbook
from lassomagic.errors import DataError, LassoMagicError

_READERS: dict[Kind, Callable[[Source, Reading], Loaded]] = {
    "Stata": read_stata,
    "SPSS": read_spss,
    "SAS": read_sas,
    "R": read_r,
    "Parquet": lambda source, _: Loaded(read_parquet(source)),
    "Feather": lambda source, _: Loaded(read_feather(source)),
    "Excel": read_workbook,
    "text": read_delimited,
}


def read_file(path: Path) -> pd.DataFrame:
    """Return a local file in memory, as `use` reads it without options."""
    frame: pd.DataFrame = read(opened(Source(path.name, path)), Reading()).frame
    return frame


def opened(source: Source) -> Source:
    """Return the source ready for `kind_of` and `read`: unpacked, if it is packed."""
    with _failures_named(source):
        source = unpacked(source)
        if source.member and source.kind() not in ("R", "SAS"):
            raise DataError(f"{source.name} has no member {source.member}")
        return source


def kind_of(source: Source) -> Kind:
    with _failures_named(source):
        return source.kind()


def read(source: Source, reading: Reading) -> Loaded:
    with _failures_named(source):
        types = Path(f"{source.path}{TYPES_SUFFIX}")
        if source.path and reading == Reading() and types.is_file():
            columns = columns_in(types.read_bytes(), types.name)
            return Loaded(read_typed_csv(source.read(), columns, source.name))
        loaded = _READERS[source.kind()](source, reading)
        return replace(loaded, notes=[*source.notes, *loaded.notes])


def open_lazily(source: Source) -> Loaded:
    """Open a Parquet file or folder as a Dask DataFrame."""
    if source.path is None:
        raise DataError("lazy opens local files; download or unpack this one first")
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
    except (LassoMagicError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can fail anywhere inside a library, and one in Rust raises no Exception.
    except BaseException as error:
        reason = getattr(error, "strerror", None) or str(error) or "its format is not known"
        raise DataError(f"cannot read {source.name}: {reason}") from error
