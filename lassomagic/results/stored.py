"""Stata's e() and r(): a read-only mapping whose vectors and matrices are built on demand."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lassomagic.errors import suggestion

# A function stands for a value that is costly, or that the user could change if it were shared.
Entry: TypeAlias = float | str | Callable[[], "str | pd.Series[Any] | pd.DataFrame"]
Entries: TypeAlias = dict[str, Entry]


class Stored(Mapping[str, Any]):
    def __init__(self, letter: str, entries: Mapping[str, Entry]) -> None:
        self._letter, self._entries = letter, entries

    def __getitem__(self, name: str) -> Any:
        if name not in self._entries:
            raise KeyError(f"{self._letter}({name}) is not stored{suggestion(str(name), self)}")
        entry = self._entries[name]
        return entry() if callable(entry) else entry

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"{self._letter}({', '.join(self)})"

    def __reduce__(self) -> tuple[Any, ...]:
        values = {
            n: partial(copy.copy, v) if callable(self._entries[n]) else v for n, v in self.items()
        }
        return Stored, (self._letter, values)

    def over(self, other: Stored) -> Stored:
        """Return these entries, and those of `other` that have no namesake here."""
        return Stored(self._letter, {**other._entries, **self._entries})


def series(values: ArrayLike, labels: Sequence[str] | None = None) -> pd.Series[Any]:
    """Return a vector over the labels, or else numbered from 1."""
    array = np.array(values, dtype=float)
    return pd.Series(array, _axis(labels, len(array)), copy=False)


def frame(
    values: ArrayLike, columns: Sequence[str] | None = None, rows: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return a labelled matrix, which takes over the array that it is given."""
    array = np.asarray(values, dtype=float)
    return pd.DataFrame(array, _axis(rows, len(array)), _axis(columns, array.shape[1]), copy=False)


def vector(values: ArrayLike, labels: Sequence[str] | None = None) -> Entry:
    return lambda: series(values, labels)


def matrix(
    values: ArrayLike, columns: Sequence[str] | None = None, rows: Sequence[str] | None = None
) -> Entry:
    return lambda: frame(np.array(values), columns, rows)


def _axis(labels: Sequence[str] | None, length: int) -> pd.Index[Any]:
    return pd.RangeIndex(1, length + 1) if labels is None else pd.Index(list(labels), dtype=str)
