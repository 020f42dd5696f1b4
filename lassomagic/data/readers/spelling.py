"""How the numbers in a block of text were spelt, which pandas forgets when it parses them.

A column may stay as parsed only if no number in it can have two spellings, as 01 and 1 have, or
250.1 and 250.10. That holds if it has no leading zeros or bare exponents, its whole numbers all
have the same ending, and its fractions either never end in 0 or all have equally many decimals.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lassomagic.arrays import Floats
from lassomagic.data.long_integers import LARGEST_EXACT
from lassomagic.data.readers.columns import is_missing
from lassomagic.data.readers.numbers import COMMA, POINT, plain_number
from lassomagic.data.readers.reading import Reading

Offsets = NDArray[np.intp]
QUOTE, NEWLINE, SPACE = b'"\n '
_ZERO, _E = b"0e"
_LOWER_CASE = 0x20  # the bit that turns an ASCII capital into a small letter
_CACHED_BYTES = 2**16  # several passes over so few bytes stay in the processor's cache
_POWERS_OF_TEN = 10.0 ** np.arange(1, 17)
# Each block starts with these, so that looking back from its first cell stays inside it.
_MARGIN = b"0" * 7 + b"\n"


class IrregularTextError(Exception):
    """The text has something that only reading it cell by cell can settle."""


class Survey:
    """Where the cells of a block of rows lie. Columns are counted from 0."""

    def __init__(self, block: bytes, rows: int, width: int, reading: Reading) -> None:
        self._block, self._width = _MARGIN + block, width
        self.text = text = np.frombuffer(self._block, np.uint8)
        is_end = text == ord(reading.delimiter)
        is_end |= text == NEWLINE
        if reading.quotes and b'"' in block:
            is_end &= ~np.logical_xor.accumulate(text == QUOTE)
        blanks = (blank for blank in '" \t' if blank != reading.delimiter)
        self._is_padded = any(blank.encode() in block for blank in blanks)
        bounds = np.flatnonzero(is_end)
        self._before, self._ends = bounds[:-1], bounds[1:]
        self.widths = np.full(rows, width)
        if len(self._ends) != rows * width or (text[bounds[::width]] != NEWLINE).any():
            self._fill_short_rows(bounds)
        self._last_bytes = np.frombuffer(b"0" + self._block, np.uint8).take(self._ends)
        self.columns_of_codes = self._columns_of_codes(is_end)

    def _fill_short_rows(self, bounds: Offsets) -> None:
        self.widths = np.diff(np.flatnonzero(self.text[bounds] == NEWLINE))
        if self.widths.max() > self._width:
            raise IrregularTextError
        is_present = (np.arange(self._width) < self.widths[:, None]).ravel()
        self._ends = bounds[np.cumsum(is_present)]
        self._before = self._ends - 1
        self._before[is_present] = bounds[:-1]

    def _columns_of_codes(self, is_end: NDArray[np.bool_]) -> set[int]:
        """Find the columns with a leading zero, or an exponent that has no sign."""
        has_letters, found = b"e" in self._block or b"E" in self._block, []
        for start in range(0, len(self.text), _CACHED_BYTES):
            piece = slice(start, start + _CACHED_BYTES + 2)
            text, is_before = self.text[piece], is_end[piece]
            is_odd = text[1:-1] == _ZERO
            is_odd &= (is_before | (text <= QUOTE) if self._is_padded else is_before)[:-2]
            if has_letters:
                is_odd |= text[1:-1] | _LOWER_CASE == _E
            is_odd &= text[2:] - np.uint8(_ZERO) < 10
            found.append(np.flatnonzero(is_odd) + start + 1)
        cells = np.searchsorted(self._ends, np.concatenate(found))
        return set(np.unique(cells % self._width).tolist())

    def spans(self, column: int, rows: Any) -> tuple[Offsets, Offsets]:
        """Return where those cells start and end, without the quotes and blanks around them."""
        starts = self._before[column :: self._width][rows] + 1
        ends = self._ends[column :: self._width][rows]
        if self._is_padded:
            ends = ends.copy()
            while (is_blank := (self.text[ends - 1] <= QUOTE) & (starts < ends)).any():
                ends -= is_blank
            while (is_blank := (self.text[starts] <= QUOTE) & (starts < ends)).any():
                starts += is_blank
        return starts, ends

    def last_bytes(self, column: int) -> NDArray[np.uint8]:
        if self._is_padded:
            return self.text.take(self.spans(column, slice(None))[1] - 1)
        return self._last_bytes[column :: self._width].copy()

    def cell(self, start: int, end: int) -> str:
        return self._block[start:end].decode()

    def words(self, column: int, rows: Offsets) -> list[str]:
        """Return the distinct cells among those rows, as told by their last eight bytes."""
        starts, ends = self.spans(column, rows)
        windows = np.ndarray(len(self._block) - 7, "<u8", self._block, strides=(1,))
        keys = windows[ends - 8] >> (64 - 8 * np.minimum(ends - starts, 8)).astype(np.uint64)
        firsts = [0] if (keys == keys[0]).all() else np.unique(keys, return_index=True)[1]
        return [self.cell(starts[at], ends[at]) for at in firsts]


class NumberColumn:
    """A column of numbers as it is gathered, with the few cells that show how it is written."""

    def __init__(self, column: int, rows: int, decimal: str) -> None:
        self._column, self._decimal = column, decimal
        self._values: NDArray[Any] = np.empty(rows, np.int64)
        self._endings: set[int] = set()  # the lengths of what follows whole numbers, as .0 does
        self._decimals: set[int] = set()  # of the fractions, with 0 for a block where they vary
        self._has_padded_fraction = self._shows_mark = False
        self.examples: dict[str, None] = {}

    def add(self, parsed: NDArray[Any], survey: Survey, rows: slice) -> bool:
        """Take a block's numbers. Return False if the column has to be read as text."""
        if parsed.dtype.kind not in "if" or self._column in survey.columns_of_codes:
            return False
        if parsed.dtype.kind == "i":
            self._endings.add(0)
        elif not self._inspect(parsed, survey):
            return False
        elif self._values.dtype.kind == "i":
            earlier, self._values = self._values, np.empty(len(self._values))
            self._values[: rows.start] = earlier[: rows.start]
        self._values[rows] = parsed
        is_fixed = len(self._decimals) == 1 and 0 not in self._decimals
        return len(self._endings) <= 1 and (is_fixed or not self._has_padded_fraction)

    def _inspect(self, values: Floats, survey: Survey) -> bool:
        """Record how a block of floats is spelt. Return False if a NaN is no known word."""
        floors, last = np.floor(values), survey.last_bytes(self._column)
        is_whole, is_fraction = floors == values, floors < values
        may_be_padded = (last == _ZERO) | (last == ord(self._decimal))
        is_marked = is_fraction.copy()
        if is_whole.any():
            if 0 not in self._endings:
                bare = self._without_exponents(np.flatnonzero(is_whole & ~may_be_padded), survey)
                if len(bare):
                    self._endings.add(0)
            rows = self._without_exponents(np.flatnonzero(is_whole & may_be_padded), survey)
            starts, ends = survey.spans(self._column, rows)
            digits = np.searchsorted(_POWERS_OF_TEN, np.abs(values[rows]), "right") + 1
            endings = ends - starts - digits - (survey.text[starts] < ord("."))  # less any sign
            self._endings.update(np.flatnonzero(np.bincount(endings.clip(0))).tolist())
            is_marked[rows[endings > 0]] = True
        if is_fraction.any():
            self._inspect_fractions(is_fraction, may_be_padded, survey)
        if not self._shows_mark and is_marked.any():
            self._look_for_mark(np.flatnonzero(is_marked), values, survey)
        if not len(absent := np.flatnonzero(np.isnan(values))):
            return True
        words = survey.words(self._column, absent)
        self.examples |= dict.fromkeys(words)
        return all(map(is_missing, words))

    def _inspect_fractions(self, is_fraction: Any, may_be_padded: Any, survey: Survey) -> None:
        if not self._has_padded_fraction and (is_padded := is_fraction & may_be_padded).any():
            padded = self._without_exponents(np.flatnonzero(is_padded), survey)
            self._has_padded_fraction = len(padded) > 0
        if 0 not in self._decimals:
            starts, ends = survey.spans(self._column, is_fraction)
            count = len(survey.cell(starts[0], ends[0]).partition(self._decimal)[2])
            marks = survey.text.take(np.maximum(ends - count - 1, starts))
            self._decimals.add(count if (marks == ord(self._decimal)).all() else 0)

    def _without_exponents(self, rows: Offsets, survey: Survey) -> Offsets:
        """Leave out cells such as 1e-10, which are never taken for codes."""
        starts, ends = survey.spans(self._column, rows)
        is_plain = np.ones(len(rows), bool)
        for back in (3, 4, 5):
            is_plain &= survey.text[np.maximum(ends - back, starts)] | _LOWER_CASE != _E
        plain: Offsets = rows[is_plain]
        return plain

    def _look_for_mark(self, rows: Offsets, values: Floats, survey: Survey) -> None:
        """Keep the first cell with the decimal mark, and one that, unlike 1.200, proves it."""
        (starts, ends), sizes = survey.spans(self._column, rows), np.abs(values[rows])
        self.examples[survey.cell(starts[0], ends[0])] = None
        may_group = (survey.text[ends - 4] == ord(self._decimal)) & (ends - starts > 4)
        for at in np.flatnonzero(~(may_group & (sizes >= 1) & (sizes < 1000))):
            cell = survey.cell(starts[at], ends[at])
            if not plain_number(cell, COMMA if self._decimal == POINT else POINT):
                self.examples[cell], self._shows_mark = None, True
                return

    def finished(self, kept: Any) -> NDArray[Any] | None:
        """Return the kept rows, or None if the column has to be read as text."""
        values: NDArray[Any] = self._values[kept]
        if values.dtype.kind == "i":
            return values
        if max(np.fmax.reduce(values), -np.fmin.reduce(values)) >= LARGEST_EXACT:
            return None
        if len(values) < len(self._values) and not (values % 1).any():
            return None  # the empty rows alone may have made floats of integers
        return values
