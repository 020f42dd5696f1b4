"""What the user says about a file, and what comes of reading it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from lassomagic.data.dataset import Survival

NO_NAMES = 0


@dataclass(frozen=True)
class Span:
    """Rows or columns counted from 1, with both ends included."""

    first: int = 1
    last: int | None = None

    def __contains__(self, number: int) -> bool:
        return self.first <= number and (self.last is None or number <= self.last)


@dataclass(frozen=True)
class Reading:
    """Whatever is left empty is found from the file. `header` is the row that holds the names.

    With the `naming` of Stata, a column with no usable name is v3 or, from a sheet, C.
    A long read calls `progress` with the share that is done.
    """

    encoding: str = ""
    delimiter: str = ""
    quotes: bool = True
    decimal: str = ""
    group: str = ""
    date_order: str = ""
    dates: bool = True
    header: int | None = None
    has_names: bool = False
    rows: Span = Span()
    columns: Span = Span()
    text_columns: tuple[Span, ...] = ()
    number_columns: tuple[Span, ...] = ()
    naming: Literal["as written", "numbers", "letters"] = "as written"
    case: str = "preserve"
    sheet: str = ""
    single: bool = False
    progress: Callable[[float], None] = field(default=lambda _: None, compare=False)


@dataclass(frozen=True)
class Loaded:
    """A table as it was read from a file.

    `notes` say what was guessed or left out. The frame is pandas' or Dask's.
    """

    frame: Any
    notes: list[str] = field(default_factory=list)
    survival: Survival | None = None


def shown(cell: object) -> str:
    """Return a cell in a message."""
    text = " ".join(str(cell).split())
    return f'"{text[:37]}..."' if len(text) > 40 else f'"{text}"'


def holds_text(column: pd.Series[Any]) -> bool:
    return column.dtype == object or isinstance(column.dtype, pd.StringDtype)
