"""From a column of cells to numbers, dates or text, with a note on each liberty taken."""

from __future__ import annotations

import datetime
import re
import string
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data.readers.calendar import (
    are_year_spans,
    as_dates,
    has_short_year,
    is_date,
    orders_of,
)
from lassomagic.data.readers.codes import find_clash
from lassomagic.data.readers.numbers import (
    COMMA,
    POINT,
    decimal_marks,
    holds_number,
    plain_number,
    unit_of,
)
from lassomagic.data.readers.reading import Reading, holds_text, shown
from lassomagic.wording import counted, listed

_MISSING = frozenset(("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL", "null"))
# Among words these may mean something.
_NO_NUMBER = frozenset(
    (
        *("na", "n.a.", "none", "nat", "missing", "-", "--", "\u2013", "\u2014", "..", "...", "?"),
        ":",
        *("\\n", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
        *(f".{letter}" for letter in string.ascii_lowercase),
    )
)
MISSING_WORDS = sorted(_MISSING | _NO_NUMBER)
_TRUTHS = {"true": 1, "false": 0}
_POINT_GUESSED = (
    "the point is read as the decimal mark; if it marks thousands, add groupseparator(point)"
)
_SIMPLE = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?").fullmatch for mark in (POINT, COMMA)}
# A copy joins the columns in memory; pandas warns of a frame that has 100 loose ones.
_MOST_LOOSE_COLUMNS = 50
_GROUP_MARK = re.compile(r"\d[.,'\u2019\s]\d{3}")


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and (cell in _MISSING or cell.lower() in _NO_NUMBER)


@dataclass(frozen=True)
class Spellings:
    """How the columns that are already parsed as numbers, under `decimal`, were written.

    `examples` holds the cells of each that call for a note, and `reread` gives one as text.
    """

    decimal: str
    examples: dict[int, list[str]]
    reread: Callable[[int], pd.Series[Any]]


@dataclass(frozen=True)
class _Cells:
    """A column by its distinct values. The index of `codes` holds the file's row numbers."""

    name: str
    number: int
    codes: pd.Series[Any]
    values: list[Any]

    @classmethod
    def of(cls, name: str, number: int, column: pd.Series[Any]) -> _Cells:
        codes, distinct = pd.factorize(column.astype(object).where(column.notna(), ""))
        values = [cell.strip() if isinstance(cell, str) else cell for cell in distinct.tolist()]
        return cls(name, number, pd.Series(codes, column.index), values)

    def rows_with(self, marked: list[bool]) -> pd.Series[Any]:
        return self.codes[np.array(marked, dtype=bool)[self.codes.to_numpy()]]

    def example(self, marked: list[bool]) -> str:
        rows = self.rows_with(marked)
        more = f" and {counted(len(rows) - 1, 'more such cell')}" if len(rows) > 1 else ""
        return f"{shown(self.values[rows.iloc[0]])} in row {rows.index[0]:,}{more}"

    def spread(self, values: Any) -> pd.Series[Any]:
        return pd.Series(values).take(self.codes.to_numpy()).set_axis(self.codes.index)


class Converter:
    """Columns that one remark applies to share a note."""

    def __init__(self, reading: Reading, is_marked_text: Callable[[str], bool]) -> None:
        self._reading, self._is_marked_text = reading, is_marked_text
        self._remarks: dict[str, list[str]] = defaultdict(list)

    @property
    def notes(self) -> list[str]:
        return [f"In {listed(names, most=5)}, {text}." for text, names in self._remarks.items()]

    def typed(
        self, body: pd.DataFrame, names: dict[int, str], spellings: Spellings | None = None
    ) -> pd.DataFrame:
        """The body's columns go by their numbers in the file."""
        result: dict[str, pd.Series[Any]] = {name: body[at] for at, name in names.items()}
        examples = spellings.examples if spellings else {}
        stored = (result[name] for at, name in names.items() if at not in examples)
        has_points = any(c.dtype.kind == "f" and (c % 1 > 0).any() for c in stored)
        open_columns = []
        for at, name in names.items():
            if any(at in span for span in self._reading.text_columns):
                cells = _Cells.of(name, at, body[at])
                result[name] = cells.spread([str(cell) or None for cell in cells.values])
            elif examples.get(at):
                open_columns.append(_Cells.of(name, at, pd.Series(examples[at])))
            elif holds_text(body[at]):
                open_columns.append(_Cells.of(name, at, body[at]))
        texts = {c.name: [v for v in c.values if isinstance(v, str)] for c in open_columns}
        marks, guessed = decimal_marks(texts, self._reading, has_points=has_points)
        if guessed:
            self._remarks[_POINT_GUESSED] = guessed
        for cells in open_columns:
            mark = marks[cells.name]
            if spellings is None or cells.number not in examples:
                result[cells.name] = self._convert(cells, mark)
            elif mark == spellings.decimal or all(map(is_missing, cells.values)):
                self._by_contents(cells, mark)  # for the notes alone
            else:
                whole = _Cells.of(cells.name, cells.number, spellings.reread(cells.number))
                result[cells.name] = self._convert(whole, mark)
        frame = pd.DataFrame(result, copy=len(result) > _MOST_LOOSE_COLUMNS)
        frame.index = pd.RangeIndex(len(frame))
        if self._reading.single:
            # Whole numbers are floats only for a missing cell, and may be ids.
            floats = frame.select_dtypes("float").items()
            rounded = [name for name, c in floats if (c % 1 > 0).any() or c.abs().max() <= 2**24]
            return frame.astype(dict.fromkeys(rounded, "float32"))
        return frame

    def _remark(self, cells: _Cells, text: str) -> None:
        self._remarks[text].append(cells.name)

    def _convert(self, cells: _Cells, decimal: str) -> pd.Series[Any]:
        """Convert the cells, unless that would make one number of two codes."""
        earlier = {text: list(names) for text, names in self._remarks.items()}
        column = self._by_contents(cells, decimal)
        is_forced = any(cells.number in span for span in self._reading.number_columns)
        if is_forced or column.dtype.kind not in "iuf":
            return column
        if column.nunique() == sum(not is_missing(cell) for cell in cells.values):
            return column
        counts: Counter[object] = Counter()
        for position, count in enumerate(np.bincount(cells.codes).tolist()):
            counts[cells.values[position]] += count
        if (clash := find_clash(counts, decimal, self._is_marked_text)) is None:
            return column
        pair = f"{shown(clash.one)} and {shown(clash.other)}"
        if not clash.are_codes:
            advice = f"if they are codes, add stringcols({cells.number})"
            self._remark(cells, f"{pair} are read as one number; {advice}")
            return column
        self._remarks = defaultdict(list, earlier)
        advice = f"numericcols({cells.number}) reads them as numbers"
        self._remark(cells, f"the cells are kept as text, so that {pair} stay apart; {advice}")
        return self._text(cells)

    def _by_contents(self, cells: _Cells, decimal: str) -> pd.Series[Any]:
        if (numbers := self._simple_numbers(cells, decimal)) is not None:
            return numbers
        plain = [self._plain(cell, decimal) for cell in cells.values]
        absent = list(map(is_missing, cells.values))
        strays = [not (number or gone) for number, gone in zip(plain, absent, strict=True)]
        units = {unit_of(str(c)) for c, number in zip(cells.values, plain, strict=True) if number}
        is_forced = any(cells.number in span for span in self._reading.number_columns)
        if is_forced and any(strays):
            self._remark(cells, f"{cells.example(strays)} became missing")
        if is_forced or (not any(strays) and len(units) <= 1):
            pairs = zip(cells.values, plain, strict=True)
            odd = [c for c, number in pairs if number and isinstance(c, str) and c != number]
            self._note_spelling(cells, odd, decimal, units)
            self._note_missing(cells, absent)
            return cells.spread(_as_numbers(plain))
        if (dates := self._dates(cells, absent)) is not None:
            self._note_missing(cells, absent)
            return dates
        if _is_mainly_numbers(cells, plain, strays):
            cause = cells.example(strays) if any(strays) else "a mix of units"
            advice = f"numericcols({cells.number}) reads the numbers alone"
            self._remark(cells, f"the numbers are kept as text because of {cause}; {advice}")
        return self._text(cells)

    def _simple_numbers(self, cells: _Cells, decimal: str) -> pd.Series[Any] | None:
        """Return a short cut for the usual column: digits, perhaps a decimal mark, and missing
        cells.
        """
        plain, absent = [], []
        for cell in cells.values:
            is_simple = isinstance(cell, str) and _SIMPLE[decimal](cell)
            if not (is_simple or is_missing(cell)):
                return None
            plain.append(cell.replace(COMMA, POINT) if is_simple else "")
            absent.append(not is_simple)
        if decimal == COMMA:
            example = next((cell for cell in cells.values if COMMA in cell), "")
            self._note_spelling(cells, [example] if example else [], decimal, set())
        self._note_missing(cells, absent)
        return cells.spread(_as_numbers(plain))

    def _plain(self, cell: object, decimal: str) -> str:
        if isinstance(cell, str):
            truth = _TRUTHS.get(cell.lower())
            return plain_number(cell, decimal, self._reading.group) if truth is None else str(truth)
        return str(cell + 0) if isinstance(cell, int | float) else ""

    def _note_spelling(self, cells: _Cells, odd: list[str], mark: str, units: set[str]) -> None:
        """`odd` are numbers that are not written as Python would."""
        if not (self._reading.decimal or self._reading.group):
            if mark == COMMA and any(mark in cell for cell in odd):
                self._remark(cells, "the comma is read as the decimal mark")
            if any(_GROUP_MARK.search(cell.partition(mark)[0]) for cell in odd):
                self._remark(cells, "marks between thousands are left out")
        if signs := sorted(units - {""}):
            self._remark(cells, f"the sign {listed(signs)} is left out, with no rescaling")
        if any(cell.startswith("(") for cell in odd):
            self._remark(cells, "numbers in brackets are read as negative")
        if any(cell.lower() in _TRUTHS for cell in odd):
            self._remark(cells, "true is read as 1 and false as 0")

    def _note_missing(self, cells: _Cells, absent: list[bool], advice: str = "") -> None:
        words = {cell for cell, gone in zip(cells.values, absent, strict=True) if gone} - {"", "."}
        if words:
            spelt = listed([shown(word) for word in sorted(words)], "or")
            self._remark(cells, f"{spelt} is read as missing{advice}")

    def _text(self, cells: _Cells) -> pd.Series[Any]:
        absent = [cell in _MISSING for cell in cells.values]
        self._note_missing(cells, absent, "; stringcols() keeps it as text")
        return cells.spread([None if c in _MISSING else str(c) for c in cells.values])

    def _dates(self, cells: _Cells, absent: list[bool]) -> pd.Series[Any] | None:
        known = [at for at, gone in enumerate(absent) if not gone]
        texts = [str(cells.values[at]) for at in known]
        if self._reading.dates and are_year_spans(texts):
            self._remark(
                cells, f"{shown(texts[0])} is taken for a span of two years, and stays text"
            )
            return None
        if not self._reading.dates or 2 * sum(map(is_date, texts[:100])) <= len(texts[:100]):
            return None
        orders = [self._reading.date_order] if self._reading.date_order else orders_of(texts)
        if len(orders) > 1:
            advice = "add dateorder(dmy) or dateorder(mdy)"
            self._remark(cells, f"day and month cannot be told apart, so it stays text; {advice}")
            return None
        dates = pd.Series(as_dates(texts, "".join(orders)), known).reindex(range(len(absent)))
        if any(strays := (dates.isna() & ~np.array(absent)).tolist()):
            self._remark(cells, f"the dates are kept as text because of {cells.example(strays)}")
            return None
        if not isinstance(cells.values[known[0]], datetime.date):
            order = {"dmy": ", day first", "mdy": ", month first"}.get("".join(orders), "")
            century = ", with years from 1969 to 2068" if any(map(has_short_year, texts)) else ""
            self._remark(cells, f"the text is read as dates{order}{century}")
        return cells.spread(dates)


def _is_mainly_numbers(cells: _Cells, plain: list[str], strays: list[bool]) -> bool:
    """By distinct values or by rows, as one word such as "refused" may fill most rows."""
    pairs = zip(cells.values, plain, strict=True)
    numbers = [bool(number) or holds_number(cell) for cell, number in pairs]
    words = [stray and not number for stray, number in zip(strays, numbers, strict=True)]
    return sum(numbers) > sum(words) or len(cells.rows_with(numbers)) >= len(cells.rows_with(words))


def _as_numbers(plain: list[str]) -> Any:
    numbers = np.array([float(text) if text else np.nan for text in plain])
    if not all(text.lstrip("+-").isdigit() for text in plain if text) or not any(plain):
        return numbers
    largest = np.nanmax(np.abs(numbers))
    if largest < 2**53:
        return numbers.astype(np.int64) if all(plain) else numbers
    # Long identifiers would run together in double precision.
    whole = [int(text) if text else None for text in plain]
    if all(plain):
        return pd.Series(whole)
    return pd.Series(whole, dtype="Int64" if largest < 2**63 else object)
