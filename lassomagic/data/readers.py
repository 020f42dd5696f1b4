"""Data files, read by pandas."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from lassomagic.data.dataset import VALUE_LABELS, VARIABLE_LABELS
from lassomagic.data.portable import TYPES_SUFFIX, columns_in, read_typed_csv
from lassomagic.errors import DataError
from lassomagic.wording import listed

# Before pandas 3.1 the default parser can miss the last digit, and then `if x == #` finds no row.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_DIGITS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def _read_stata(path: Path) -> pd.DataFrame:
    """Numeric codes stay, as terms and `if` use them; the labels are kept for display."""
    reader: Any
    with pd.read_stata(path, iterator=True) as reader:
        frame: pd.DataFrame = reader.read(convert_categoricals=False, convert_dates=False)
        label_sets = reader.value_labels()
        labels = {name: label for name, label in reader.variable_labels().items() if label}
        # pandas does not say in public which set of labels a variable uses.
        set_names = getattr(reader, "_lbllist", frame.columns)
    frame.attrs[VARIABLE_LABELS] = labels
    frame.attrs[VALUE_LABELS] = {
        column: {int(code): text for code, text in label_sets[name].items()}
        for column, name in zip(frame.columns, set_names, strict=True)
        if name in label_sets
    }
    return frame


def _read_delimited(path: Path, separator: str) -> pd.DataFrame:
    frame: pd.DataFrame = pd.read_csv(path, sep=separator, na_values=["."], **_EXACT_DIGITS)
    return frame


def _read_with_types(path: Path) -> pd.DataFrame:
    types = Path(f"{path}{TYPES_SUFFIX}")
    return read_typed_csv(path.read_bytes(), columns_in(types.read_bytes(), types.name), path.name)


_READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    ".dta": _read_stata,
    ".csv": lambda path: _read_delimited(path, ","),
    ".tsv": lambda path: _read_delimited(path, "\t"),
}


def find_file(text: str) -> Path | None:
    """The file of that name; as in Stata, `.dta` may be left off."""
    try:
        path = Path(text).expanduser()
        return next((p for p in (path, Path(f"{path}.dta")) if p.is_file()), None)
    except (OSError, ValueError, RuntimeError):
        return None


def read_file(path: Path) -> pd.DataFrame:
    reader = _READERS.get(path.suffix.lower())
    if Path(f"{path}{TYPES_SUFFIX}").is_file():
        reader = _read_with_types
    if reader is None:
        kinds = listed(list(_READERS))
        raise DataError(f"use reads {kinds} files; read {path.name} with pandas, then use its name")
    try:
        return reader(path)
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail anywhere inside pandas
        raise DataError(f"cannot read {path.name}: {error}") from error
