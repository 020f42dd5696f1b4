"""Parse the rows of a large text file with pandas, a block at a time.

pandas gives numbers and forgets how they were spelt. The bytes of each block are therefore
surveyed too, and a column whose spelling could matter is handed on as text.
"""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.arrays import Floats
from lassomagic.data.long_integers import LARGEST_EXACT
from lassomagic.data.readers.columns import MISSING_WORDS, is_missing
from lassomagic.data.readers.dialect import csv_options, has_content
from lassomagic.data.readers.numbers import COMMA, POINT, plain_number
from lassomagic.data.readers.reading import Reading

BLOCK_BYTES = 2**21
_LEAST_BLOCK_ROWS = 2000  # pandas has a cost for each column of each block
_QUOTE, _NEWLINE, _SPACE = b'"\n '
# Before pandas 3.1 the default parser can miss the last digit, and then `if x == #` finds no row.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_DIGITS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
# The multiplier of Fibonacci hashing (Knuth 1998, section 6.4).
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_NA_VALUES = [word + end for word in MISSING_WORDS for end in ("", " ")]
_TAG_BITS = np.uint64(16)

Offsets = NDArray[np.intp]


class IrregularTextError(Exception):
    """The text has something that only reading it cell by cell can settle."""


def row_offsets(data: bytes, reading: Reading) -> Offsets:
    """Return the offset at which each row starts, and last the length of the text."""
    if not reading.delimiter.isascii():
        raise IrregularTextError
    text, offsets, quotes_before = np.frombuffer(data, np.uint8), [np.zeros(1, np.intp)], 0
    for start in range(0, len(data), BLOCK_BYTES):
        piece = text[start : start + BLOCK_BYTES]
        ends = np.flatnonzero(piece == _NEWLINE) + start
        if reading.quotes and (
            quotes_before % 2 or data.find(b'"', start, start + len(piece)) >= 0
        ):
            quotes = np.flatnonzero(piece == _QUOTE) + start
            _check_opening(text, quotes[quotes_before % 2 :: 2], ord(reading.delimiter))
            ends = ends[(np.searchsorted(quotes, ends) + quotes_before) % 2 == 0]
            quotes_before += len(quotes)
        offsets.append(ends + 1)
    if quotes_before % 2:
        raise IrregularTextError
    return np.concatenate(offsets)


def _check_opening(text: NDArray[np.uint8], quotes: Offsets, delimiter: int) -> None:
    """Quotes can be paired by counting only if each odd one starts a cell or doubles a quote."""
    before = text[quotes - 1]
    is_padded = (before == _SPACE) & (text[quotes - 2] == delimiter)
    if not (is_padded | (before == delimiter) | (before == _NEWLINE) | (before == _QUOTE)).all():
        raise IrregularTextError


class _Survey:
    """Where the cells of a block lie. Each matrix has a row for each column of the file.

    `tails` holds the last eight bytes of each cell as one integer, which is 0 for an empty cell.
    """

    def __init__(self, block: bytes, rows: int, width: int, reading: Reading) -> None:
        self._block = block
        text = np.frombuffer(block, np.uint8)
        is_end = (text == ord(reading.delimiter)) | (text == _NEWLINE)
        if reading.quotes and b'"' in block:
            is_end &= ~np.logical_xor.accumulate(text == _QUOTE)
        ends = np.flatnonzero(is_end)
        lengths = np.diff(ends, prepend=-1) - 1
        self.widths = np.full(rows, width)
        if len(ends) != rows * width or (text[ends[width - 1 :: width]] != _NEWLINE).any():
            self.widths = np.diff(np.flatnonzero(text[ends] == _NEWLINE), prepend=-1)
            if self.widths.max() > width:
                raise IrregularTextError
            ends, lengths = self._padded(ends, width), self._padded(lengths, width)
        windows = np.ndarray(len(block) + 1, "<u8", bytes(8) + block, strides=(1,))
        tails = windows[ends]
        tails >>= (64 - 8 * np.minimum(lengths, 8)).view(np.uint64)
        tags = (tails * _MIXER + lengths.view(np.uint64)) * _MIXER >> (np.uint64(64) - _TAG_BITS)
        self.ends, self.lengths, self.tails, self.tags = (
            each.reshape(rows, width).T for each in (ends, lengths, tails, tags.astype(np.uint16))
        )

    def _padded(self, cells: Offsets, width: int) -> Offsets:
        matrix = np.zeros((len(self.widths), width), np.intp)
        matrix[np.arange(width) < self.widths[:, None]] = cells
        return matrix.ravel()

    def cell(self, column: int, row: int) -> str:
        end = self.ends[column, row]
        return self._block[end - self.lengths[column, row] : end].decode().strip().strip('"')


class _Numbers:
    """A column of numbers as it is gathered, with the few cells that show how it is written."""

    def __init__(self, column: int, rows: int, decimal: str) -> None:
        self._column, self._decimal = column, decimal
        self._values: Floats = np.empty(rows)
        self._tags = np.empty(rows, np.uint16)  # a hash of each cell's spelling
        self._is_whole, self._shows_mark = True, False
        self.examples: dict[str, None] = {}

    def add(self, parsed: pd.Series[Any], survey: _Survey, rows: slice) -> bool:
        """Take a block's numbers. Return False if the column has to be read as text."""
        if parsed.dtype.kind not in "if":
            return False
        values = self._values[rows]
        values[:], self._tags[rows] = parsed.to_numpy(), survey.tags[self._column]
        if parsed.dtype.kind == "i":
            return True
        self._is_whole = False
        if not self._shows_mark:
            self._look_for_mark(values, survey)
        if not len(absent := np.flatnonzero(np.isnan(values))):
            return True
        firsts = np.unique(survey.tails[self._column, absent], return_index=True)[1]
        words = [survey.cell(self._column, row).strip() for row in absent[firsts]]
        self.examples |= dict.fromkeys(words)
        return all(map(is_missing, words))

    def _look_for_mark(self, values: Floats, survey: _Survey) -> None:
        """Keep the first cell with the decimal mark, and one that, unlike 1.200, proves it."""
        tails, sizes = survey.tails[self._column].copy(), np.abs(values)
        is_mark = tails.view(np.uint8).reshape(-1, 8) == ord(self._decimal)
        has_mark = (is_mark.view(np.uint64).ravel() != 0) | (np.floor(sizes) < sizes)
        if not len(marked := np.flatnonzero(has_mark & ~np.isnan(values))):
            return
        self.examples[survey.cell(self._column, marked[0])] = None
        lengths = survey.lengths[self._column, marked].clip(4, 8)
        ending = tails.view(np.uint8).reshape(-1, 8)[marked[:, None], lengths[:, None] - [4, 1]]
        could_group = (ending[:, 0] == ord(self._decimal)) & (ending[:, 1] >= ord("0"))
        for row in marked[~(could_group & (sizes[marked] >= 1) & (sizes[marked] < 1000))]:
            cell = survey.cell(self._column, row)
            if not plain_number(cell, COMMA if self._decimal == POINT else POINT):
                self.examples[cell], self._shows_mark = None, True
                return

    def finished(self, kept: Any) -> NDArray[Any] | None:
        """Return the kept rows, or None if the text is needed, as when a number has two spellings."""
        values, tags = self._values[kept], self._tags[kept]
        if np.fmax.reduce(np.abs(values), initial=0) >= LARGEST_EXACT:
            return None
        if len(values) < len(self._values) and not self._is_whole and not (values % 1).any():
            return None  # the empty rows alone may have made floats of integers
        # Sorting a hash of the number, with the tag as its last bits, brings spellings together.
        keys = values.view(np.uint64) >> np.uint64(32)
        keys ^= values.view(np.uint64)
        keys *= _MIXER
        keys &= ~np.uint64(0) << _TAG_BITS
        keys |= tags
        if not self._is_whole and (absent := np.isnan(values)).any():
            keys = keys[~absent]
        keys.sort()
        steps = keys[1:] ^ keys[:-1]
        steps -= np.uint64(1)  # equal keys wrap around to the largest integer
        if len(steps) and steps.min() < 2 ** int(_TAG_BITS) - 1:
            return None
        return values.astype(np.int64) if self._is_whole else values


@dataclass(frozen=True)
class Parsed:
    """The rows that are not empty. Rows and columns go by their numbers in the file.

    `examples` has, for each column of numbers, its missing-value words and decimal marks.
    """

    body: pd.DataFrame
    widths: pd.Series[Any]
    examples: dict[int, list[str]]


@dataclass(frozen=True)
class Blocks:
    """The rows of a text from row number `first` on, which start at `offsets`."""

    data: bytes
    offsets: Offsets
    first: int
    width: int
    reading: Reading

    @property
    def index(self) -> pd.RangeIndex:
        return pd.RangeIndex(self.first, self.first + len(self.offsets) - 1)

    def parse(self, numeric: Collection[int], decimal: str) -> Parsed:
        """Read the `numeric` columns as numbers where that loses nothing, and the rest as text."""
        count, columns = len(self.index), range(1, self.width + 1)
        numbers = {at: _Numbers(at - 1, count, decimal) for at in numeric}
        texts: dict[int, list[Any]] = {at: [] for at in columns if at not in numeric}
        widths, is_filled = np.empty(count, np.intp), np.zeros(count, bool)
        for rows, block in self._blocks():
            survey = _Survey(block, rows.stop - rows.start, self.width, self.reading)
            widths[rows] = survey.widths
            frame = self._read(block, list(numbers), list(texts), decimal)
            is_filled[rows] = self._filled(frame, block, rows)
            for at, parts in texts.items():
                parts.append(frame[at].to_numpy(object))
            numbers = {at: c for at, c in numbers.items() if c.add(frame[at], survey, rows)}
        kept = slice(None) if is_filled.all() else is_filled
        index, body, examples = self.index[kept], {}, {}
        for at in list(numbers):
            column = numbers.pop(at)
            if (values := column.finished(kept)) is not None:
                body[at], examples[at] = _series(values, index), list(column.examples)
        body |= {at: _series(np.concatenate(texts.pop(at))[kept], index) for at in list(texts)}
        if late := [at for at in columns if at not in body]:
            body |= self.spelt(late, index)
        frame = pd.DataFrame({at: body[at] for at in columns}, copy=False)
        return Parsed(frame, _series(widths[kept], index), examples)

    def spelt(self, columns: list[int], rows: pd.Index[Any]) -> dict[int, pd.Series[Any]]:
        """Read those columns again, as text."""
        frame = pd.concat(self._read(block, [], columns, POINT) for _, block in self._blocks())
        positions = rows.to_numpy() - self.first
        return {at: _series(frame[at].to_numpy(object)[positions], rows) for at in columns}

    def _blocks(self) -> Iterator[tuple[slice, bytes]]:
        count, size = len(self.index), int(self.offsets[-1] - self.offsets[0])
        step = max(_LEAST_BLOCK_ROWS, count * BLOCK_BYTES // size)
        for start in range(0, count, step):
            self.reading.progress(start / count)
            stop = min(start + step, count)
            yield slice(start, stop), self.data[self.offsets[start] : self.offsets[stop]]

    def _read(
        self, block: bytes, numeric: list[int], text: list[int], decimal: str
    ) -> pd.DataFrame:
        # A line of names tells pandas the width, even if every row of the block is shorter.
        names = self.reading.delimiter.join(map(str, range(1, self.width + 1))).encode()
        wanted = [str(at) for at in (*numeric, *text)]
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(names + b"\n" + block),
            usecols=wanted if len(wanted) < self.width else None,
            dtype={str(at): object for at in text} or None,
            na_values={str(at): _NA_VALUES for at in numeric} if text else _NA_VALUES,
            keep_default_na=False,
            skip_blank_lines=False,
            low_memory=False,
            decimal=decimal,
            **csv_options(self.reading) | _EXACT_DIGITS,
        )
        frame.columns = frame.columns.astype(int)
        return frame

    def _filled(self, frame: pd.DataFrame, block: bytes, rows: slice) -> NDArray[np.bool_]:
        """Mark the rows that hold anything. Only those with no number need a look at the text."""
        is_filled = np.zeros(len(frame), bool)
        for _, column in frame.items():
            if column.dtype.kind in "if":
                is_filled |= column.notna().to_numpy()
                if is_filled.all():
                    return is_filled
        starts = (self.offsets[rows.start : rows.stop + 1] - self.offsets[rows.start]).tolist()
        for row in np.flatnonzero(~is_filled).tolist():
            line = block[starts[row] : starts[row + 1]]
            is_filled[row] = has_content(line, self.reading)
        return is_filled


def _series(values: NDArray[Any], index: pd.Index[Any]) -> pd.Series[Any]:
    return pd.Series(values, index, dtype=values.dtype, copy=False)
