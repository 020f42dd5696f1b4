"""CSV and its kin. A small or irregular file is read cell by cell, and a large one in blocks."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data.readers.blocks import Blocks, row_offsets
from lassomagic.data.readers.columns import Spellings, is_missing
from lassomagic.data.readers.dialect import (
    OpenQuoteError,
    has_content,
    long_cells_allowed,
    rows_of,
    utf8_text,
    with_delimiter,
)
from lassomagic.data.readers.layout import (
    HEAD_ROWS,
    Row,
    as_frame,
    ends_in_total,
    find_header,
    note_empty_rows,
    without_margins,
    without_remarks,
)
from lassomagic.data.readers.numbers import COMMA, POINT, is_number, plain_number
from lassomagic.data.readers.portals import as_plain_table
from lassomagic.data.readers.reading import Loaded, Reading, holds_text
from lassomagic.data.readers.sources import Source
from lassomagic.data.readers.spelling import IrregularTextError, Offsets
from lassomagic.errors import DataError
from lassomagic.wording import counted

SMALL_BYTES = 50_000
_EDGE_ROWS = 25  # more than the search for units and footers looks at
# Short rows are filled up with missing cells, so a table could far outgrow its file.
_FREE_CELLS, _CELLS_PER_BYTE = 10**6, 10
_QUOTED_NUMBER = re.compile(rb'"(\d[\d.,eE]*)"')
_TRUTHS = {
    spelt(str(truth)): truth for truth in (True, False) for spelt in (str, str.lower, str.upper)
}
_BY_QUOTES = "if quotes are part of the text, add bindquotes(nobind)"


@dataclass(frozen=True)
class _Table:
    """The rows of data, and how many cells each has in the file."""

    body: pd.DataFrame
    widths: pd.Series[Any]
    spellings: Spellings | None = None


def read_delimited(source: Source, reading: Reading) -> Loaded:
    notes: list[str] = []
    data, reading = as_plain_table(utf8_text(source, reading, notes), reading, notes)
    try:
        with long_cells_allowed():
            data, reading = with_delimiter(data, reading, notes)
            head = list(islice(rows_of(data, reading), max(HEAD_ROWS, reading.header or 0)))
            header, above = find_header(head, reading, notes)
            table = _table(data, header, above, reading, notes)
    except OpenQuoteError:
        raise DataError(f"a quote in {source.name} is never closed; {_BY_QUOTES}") from None
    quoted = cache(lambda: set(_QUOTED_NUMBER.findall(data)))

    def is_quoted(cell: str) -> bool:
        return cell.encode() in quoted()

    if b'"' in data:
        _note_line_breaks(table.body, notes)
    header = _aligned(header, table, is_quoted, notes)
    _convert_truths(table.body, reading)
    return Loaded(as_frame(header, table.body, reading, notes, is_quoted, table.spellings), notes)


def _table(data: bytes, header: Row, above: int, reading: Reading, notes: list[str]) -> _Table:
    if len(data) > SMALL_BYTES:
        try:
            return _by_blocks(data, header, above, reading, notes)
        except IrregularTextError:
            pass
    rows, lines = {}, data.count(b"\n")
    for number, row in enumerate(
        islice(rows_of(data, reading), above, reading.rows.last), above + 1
    ):
        rows[number] = row
        if number % 10_000 == 0:
            reading.progress(number / lines)
    cells = _as_text(rows, header, len(data))
    body = without_margins(cells.body, reading, notes)
    return _Table(body, cells.widths.loc[body.index])


def _used_width(row: Row) -> int:
    """Count the cells up to the last that is not blank."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def _as_text(rows: dict[int, list[str]], header: Row, size: int) -> _Table:
    """Put numbered rows into a frame, without the empty cells that end them."""
    if not any(rows.values()):
        raise DataError("no rows of data were found")
    widths = pd.Series([len(row) for row in rows.values()], list(rows))
    width = max(1, _used_width(header), *map(_used_width, rows.values()))
    if width * len(rows) > max(_FREE_CELLS, _CELLS_PER_BYTE * size):
        widest = max(rows, key=lambda number: _used_width(rows[number]))
        where = f"row {widest:,}" if _used_width(rows[widest]) == width else "the row of names"
        raise DataError(
            f"{where} has {width:,} cells, and most rows far fewer, so the table would have over "
            f"{_CELLS_PER_BYTE} cells per byte of the file; mend that row, or give delimiters()"
        )
    cells = np.full((len(rows), width), None, dtype=object)
    for at, row in enumerate(rows.values()):
        cells[at, : len(row)] = row[:width]
    cells[cells == ""] = None
    return _Table(pd.DataFrame(cells, widths.index, range(1, width + 1), dtype=object), widths)


def _by_blocks(data: bytes, header: Row, above: int, reading: Reading, notes: list[str]) -> _Table:
    """Find the margins and the types from the first and last rows, and let pandas parse."""
    offsets = row_offsets(data, reading)
    numbers = range(above + 1, min(len(offsets) - 1, reading.rows.last or len(offsets)) + 1)
    rows = _edge(data, offsets, numbers, reading) | _edge(data, offsets, numbers[::-1], reading)
    if not rows:
        raise IrregularTextError
    rows, remarks = dict(sorted(rows.items())), list[str]()
    sample = without_remarks(_as_text(rows, header, len(data)).body, reading, remarks)
    width = max(_used_width(header), *map(len, rows.values()))
    if sample.empty or ends_in_total(sample, reading) or width * len(numbers) > 2 * len(data):
        raise IrregularTextError
    first, last = sample.index[0], sample.index[-1]
    blocks = Blocks(data, offsets[first - 1 : last + 1], first, width, reading)
    decimal, numeric = _numeric_columns(sample, width, reading)
    if 0 < len(header) < sample.shape[1]:
        numeric.discard(1)  # it may name the rows
    parsed = blocks.parse(numeric, decimal)
    filled = len(parsed.body) + len(rows) - len(sample)
    note_empty_rows(max(rows) - min(rows) + 1 - filled, notes)
    notes += remarks
    spellings = Spellings(
        decimal, parsed.examples, lambda at: blocks.spelt([at], parsed.body.index)[at]
    )
    return _Table(parsed.body, parsed.widths, spellings)


def _edge(
    data: bytes, offsets: Offsets, numbers: Iterable[int], reading: Reading
) -> dict[int, list[str]]:
    """Return the first few of those rows that are not empty."""
    lines = ((number, data[offsets[number - 1] : offsets[number]]) for number in numbers)
    filled = islice((each for each in lines if has_content(each[1], reading)), _EDGE_ROWS)
    return {number: next(rows_of(line, reading)) for number, line in filled}


def _numeric_columns(sample: pd.DataFrame, width: int, reading: Reading) -> tuple[str, set[int]]:
    """Return the decimal mark to try, and the columns that may be numbers under it."""
    columns = sample.reindex(columns=range(1, width + 1)).to_numpy(object, na_value="").T.tolist()
    fitting: dict[str, set[int]] = {POINT: set(), COMMA: set()}
    votes = Counter({COMMA if reading.delimiter == ";" else POINT: 0})
    for at, cells in enumerate(columns, 1):
        text = "\n".join(cell.strip() for cell in cells if not is_missing(cell.strip()))
        for mark, found in fitting.items():
            is_numeric = not text.strip(f"0123456789+-eE\n{mark}") and plain_number(
                text.partition("\n")[0] or "0", mark
            )
            if is_numeric and not any(at in span for span in reading.text_columns):
                found.add(at)
                votes[mark] += mark in text
    decimal = (
        POINT if reading.delimiter == COMMA and not votes[COMMA] else votes.most_common(1)[0][0]
    )
    if decimal == reading.delimiter:  # pandas cannot tell the two apart
        decimal = POINT
    return decimal, fitting[decimal]


def _convert_truths(body: pd.DataFrame, reading: Reading) -> None:
    """Make a Boolean column of each that holds True or False in every row."""
    if body.empty:
        return
    for at, top in enumerate(body.iloc[0].tolist(), 1):
        is_forced = any(at in span for span in (*reading.text_columns, *reading.number_columns))
        if top in _TRUTHS and not is_forced and body[at].isin(_TRUTHS).all():
            body[at] = body[at].map(_TRUTHS).astype(bool)


def _note_line_breaks(body: pd.DataFrame, notes: list[str]) -> None:
    """Note a cell that spans lines, since two stray quotes would swallow the rows between them."""
    for _, column in body.items():
        if holds_text(column) and "\n" in "".join(cells := column.dropna()):
            row = next(row for row, cell in cells.items() if "\n" in cell)
            notes.append(f"A cell in row {row:,} spans several lines; {_BY_QUOTES}.")
            return


def _aligned(header: Row, table: _Table, is_quoted: Callable[[str], bool], notes: list[str]) -> Row:
    """Return the names over their columns. A row with cells to spare is refused."""
    body, widths = table.body, table.widths
    if body.empty:
        return header
    width = len(header) or int(widths.mode().iloc[0])
    beyond = body.iloc[:, width:]
    spare = (beyond.notna() & beyond.ne("")).any(axis=1)
    if spare.any():
        if header and (widths == width + 1).all() and _names_rows(body[1], width, is_quoted):
            notes.append("The first column has no name, and is taken to name the rows, as in R.")
            return ["", *header]
        row = int(spare.index[spare][0])
        raise DataError(
            f"row {row:,} has {widths[row]:,} cells, and the table {counted(width, 'column')}; "
            "put quotes around a cell that holds the delimiter, or give delimiters() or varnames()"
        )
    if len(short := widths[widths < (_used_width(header) or width)]):
        notes.append(
            f"{counted(len(short), 'row')} with too few cells, first row {short.index[0]:,}: "
            "the last variables are missing there."
        )
    return header


def _names_rows(column: pd.Series[Any], width: int, is_quoted: Callable[[str], bool]) -> bool:
    """Tell whether the cells are R's row names: 1, 2, 3, or distinct words or quoted numbers."""
    cells = [str(cell) for cell in column.tolist()]
    if not column.is_unique:
        return False
    if all(map(is_quoted, cells)):
        return True
    counts = cells == [str(number) for number in range(1, len(cells) + 1)]
    return width > 1 and (counts or not any(map(is_number, cells)))
