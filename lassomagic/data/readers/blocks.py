"""Parse the rows of a large text file with pyarrow or pandas, a block at a time.

A parser gives numbers and forgets how they were spelt. The bytes of each block are therefore
surveyed too, and a column whose spelling could matter is handed on as text.
"""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.data.readers.columns import MISSING_WORDS
from lassomagic.data.readers.dialect import csv_options, has_content
from lassomagic.data.readers.numbers import POINT
from lassomagic.data.readers.reading import Reading
from lassomagic.data.readers.spelling import (
    NEWLINE,
    QUOTE,
    SPACE,
    IrregularTextError,
    NumberColumn,
    Offsets,
    Survey,
)
from lassomagic.extras import lacking, release

BLOCK_BYTES = 2**22
_LEAST_BLOCK_ROWS = 2000  # pandas has a cost for each column of each block
# Before pandas 3.1 the default parser can miss the last digit, and then `if x == #` finds no row.
_PANDAS = release(pd.__version__)
_EXACT_DIGITS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_NA_VALUES = [word + end for word in MISSING_WORDS for end in ("", " ")]


def row_offsets(data: bytes, reading: Reading) -> Offsets:
    """Return the offset at which each row starts, and last the length of the text."""
    if not reading.delimiter.isascii():
        raise IrregularTextError
    text, offsets, quotes_before = np.frombuffer(data, np.uint8), [np.zeros(1, np.intp)], 0
    for start in range(0, len(data), BLOCK_BYTES):
        piece = text[start : start + BLOCK_BYTES]
        ends = np.flatnonzero(piece == NEWLINE) + start
        if reading.quotes and (
            quotes_before % 2 or data.find(b'"', start, start + len(piece)) >= 0
        ):
            quotes = np.flatnonzero(piece == QUOTE) + start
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
    is_padded = (before == SPACE) & (text[quotes - 2] == delimiter)
    if not (is_padded | (before == delimiter) | (before == NEWLINE) | (before == QUOTE)).all():
        raise IrregularTextError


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
        numbers = {at: NumberColumn(at - 1, count, decimal) for at in numeric}
        texts: dict[int, list[Any]] = {at: [] for at in columns if at not in numeric}
        widths, is_filled = np.empty(count, np.intp), np.zeros(count, bool)
        for rows, block, parsing in self._parsed_ahead(numbers, list(texts), decimal):
            survey = Survey(block, rows.stop - rows.start, self.width, self.reading)
            widths[rows], arrays = survey.widths, parsing.result()
            is_filled[rows] = self._filled(arrays.values(), block, rows)
            for at, parts in texts.items():
                parts.append(arrays[at])
            for at in list(numbers):
                if not numbers[at].add(arrays[at], survey, rows):
                    del numbers[at]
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

    def _parsed_ahead(
        self, numeric: Collection[int], text: list[int], decimal: str
    ) -> Iterator[tuple[slice, bytes, Future[dict[int, NDArray[Any]]]]]:
        """Yield each block with its columns, while a second thread parses the next block."""
        with ThreadPoolExecutor(1) as pool:
            jobs = (
                (rows, block, pool.submit(self._arrays, block, list(numeric), text, decimal))
                for rows, block in self._blocks()
            )
            for job, _ in pairwise(chain(jobs, [None])):
                if job is not None:
                    yield job

    def _arrays(
        self, block: bytes, numeric: list[int], text: list[int], decimal: str
    ) -> dict[int, NDArray[Any]]:
        arrays = self._numbers_by_pyarrow(block, numeric, decimal)
        numeric = [at for at in numeric if at not in arrays]
        if numeric or text:
            frame = self._read(block, numeric, text, decimal)
            arrays |= {at: frame[at].to_numpy() for at in (*numeric, *text)}
        return arrays

    def _numbers_by_pyarrow(
        self, block: bytes, numeric: list[int], decimal: str
    ) -> dict[int, NDArray[Any]]:
        """Return the columns that pyarrow reads as numbers. It is faster than pandas, and exact."""
        if not numeric or _may_be_misread_by_pyarrow(block) or lacking("pyarrow"):
            return {}
        try:
            import pyarrow as pa
            from pyarrow import csv

            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(block) + 1,
                    column_names=[str(at) for at in range(1, self.width + 1)],
                ),
                csv.ParseOptions(
                    delimiter=self.reading.delimiter,
                    quote_char='"' if self.reading.quotes else False,
                    ignore_empty_lines=False,
                ),
                csv.ConvertOptions(
                    include_columns=[str(at) for at in numeric],
                    null_values=_NA_VALUES,
                    decimal_point=decimal,
                ),
            )
        except (ImportError, ValueError):  # pyarrow refuses short rows.
            return {}
        return {
            at: column.to_numpy()
            for at, column in zip(numeric, table.columns, strict=True)
            if column.type in (pa.int64(), pa.float64())
        }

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

    def _filled(
        self, columns: Collection[NDArray[Any]], block: bytes, rows: slice
    ) -> NDArray[np.bool_]:
        """Mark the rows that hold anything. Only those with no number need a look at the text."""
        is_filled = np.zeros(rows.stop - rows.start, bool)
        for column in columns:
            if column.dtype.kind in "if":
                is_filled |= ~np.isnan(column)
                if is_filled.all():
                    return is_filled
        starts = (self.offsets[rows.start : rows.stop + 1] - self.offsets[rows.start]).tolist()
        for row in np.flatnonzero(~is_filled).tolist():
            line = block[starts[row] : starts[row + 1]]
            is_filled[row] = has_content(line, self.reading)
        return is_filled


def _may_be_misread_by_pyarrow(block: bytes) -> bool:
    """Tell whether a cell may be like 0x10 or +1, which pyarrow takes for 16 and for a float."""
    return b"+" in block or any(mark in block and b"0" + mark in block for mark in (b"x", b"X"))


def _series(values: NDArray[Any], index: pd.Index[Any]) -> pd.Series[Any]:
    return pd.Series(values, index, dtype=values.dtype, copy=False)
