"""CSV and its kin. The csv module surveys the rows, and pandas reads them."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.data.readers.decoding import decoded
from lassomagic.data.readers.layout import HEAD_ROWS, Row, as_frame, find_header, without_margins
from lassomagic.data.readers.numbers import is_number
from lassomagic.data.readers.reading import Loaded, Reading, holds_text
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError
from lassomagic.wording import counted

# Before pandas 3.1 the default parser can miss the last digit, and then `if x == #` finds no row.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_DIGITS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
# A tie goes to the first, as commas also stand inside numbers.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*\n', re.IGNORECASE)
_QUOTED_NUMBER = re.compile(r'"(\d[\d.,eE]*)"')
# A number has a second spelling only by a needless zero or point, or by an exponent.
_NEEDLESS_ZERO = re.compile(r"0(?<![\d.]0)\d|\.(?:\d*0)?(?!\d)|[eE](?<=\d.)\d")
_BY_QUOTES = "if quotes are part of the text, add bindquotes(nobind)"


def read_delimited(source: Source, reading: Reading) -> Loaded:
    notes: list[str] = []
    text = decoded(source.read(), source.name, reading.encoding, notes)
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{source.name} is damaged or no text file: line {line:,} holds a zero byte; "
            "read other kinds of file with pandas"
        )
    if declared := _DECLARED.match(text):
        reading = replace(reading, delimiter=reading.delimiter or declared[1])
        text = text[declared.end() - 1 :]
    file = io.StringIO(text)
    try:
        if not reading.delimiter:
            reading = replace(reading, delimiter=_delimiter(file, reading))
            if reading.delimiter not in ",\t":
                name = _DELIMITERS[reading.delimiter]
                notes.append(f"Columns are split at {name}; delimiters() names another mark.")
        header, body = _table(file, reading, notes)
    except (csv.Error, pd.errors.ParserError) as error:
        if not re.search("EOF inside string|field limit", str(error)):
            raise
        raise DataError(f"a quote in {source.name} is never closed; {_BY_QUOTES}") from None
    quoted = cache(lambda: set(_QUOTED_NUMBER.findall(text)))
    return Loaded(as_frame(header, body, reading, notes, lambda cell: cell in quoted()), notes)


def _dialect(reading: Reading) -> dict[str, Any]:
    quoting = csv.QUOTE_MINIMAL if reading.quotes else csv.QUOTE_NONE
    return {"delimiter": reading.delimiter, "quoting": quoting, "skipinitialspace": True}


def _rows(file: io.StringIO, reading: Reading) -> Iterator[list[str]]:
    file.seek(0)
    return csv.reader(iter(file.readline, ""), **_dialect(reading))


def _delimiter(file: io.StringIO, reading: Reading) -> str:
    """The mark that splits the most rows into equally many cells."""
    start = file.read(2**20)
    scores: dict[str, int] = {}
    for mark in _DELIMITERS:
        try:
            rows = _rows(io.StringIO(start), replace(reading, delimiter=mark))
            head = [row for row in islice(rows, HEAD_ROWS) if row]
        except csv.Error:
            continue
        widths = Counter(len(row) for row in head if len(row) > 1)
        if mark == " " and scores:
            continue
        if 2 * widths.total() >= len(head) > 0 and (mark != " " or any(map(is_number, head[-1]))):
            scores[mark] = max(widths.values())
    return max(scores, key=scores.__getitem__, default=",")


def _table(file: io.StringIO, reading: Reading, notes: list[str]) -> tuple[Row, pd.DataFrame]:
    head = list(islice(_rows(file, reading), max(HEAD_ROWS, reading.header or 0)))
    header, above = find_header(head, reading, notes)
    widths = pd.Series([len(row) for row in islice(_rows(file, reading), reading.rows.last)])
    widths.index += 1
    if not (widths := widths.iloc[above:]).any():
        raise DataError("no rows of data were found")

    def read(**options: Any) -> pd.DataFrame:
        for _ in islice(_rows(file, reading), above):
            pass
        body: pd.DataFrame = pd.read_csv(
            file,
            header=None,
            names=range(1, max(widths.max(), len(header)) + 1),
            nrows=len(widths),
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **_dialect(reading) | _EXACT_DIGITS | options,
        )
        return body.set_axis(widths.index)

    body = read()
    if _needs_spelling(body, reading):
        body = read(dtype=object)
    elif _NEEDLESS_ZERO.search(file.getvalue()):
        _restore_spellings(body, read)
    body = without_margins(body, reading, notes)
    _note_line_breaks(body, notes)
    return _aligned(header, body, widths[body.index], notes), body


def _restore_spellings(body: pd.DataFrame, read: Callable[..., pd.DataFrame]) -> None:
    """Put back the text of each column in which pandas made one number of two spellings."""
    counts = {at: column.nunique() for at, column in body.items() if column.dtype.kind in "iuf"}
    if repeating := [at for at, count in counts.items() if count < body[at].count()]:
        spelled = read(dtype=dict.fromkeys(repeating, object))
        for at in repeating:
            if spelled[at].nunique() > counts[at]:
                body[at] = spelled[at]


def _needs_spelling(body: pd.DataFrame, reading: Reading) -> bool:
    """Whether pandas may have misread numbers: 1.200 beside decimal commas, or long identifiers."""
    if reading.delimiter == ";" or reading.decimal or reading.group or reading.text_columns:
        return True
    return any(
        column.dropna().astype(str).str.contains(r"\d,\d|\d\.\d{3}\.\d").any()
        if holds_text(column)
        else column.dtype.kind == "f" and _is_doubtful(np.abs(column.dropna().to_numpy()), reading)
        for _, column in body.items()
    )


def _is_doubtful(sizes: Floats, reading: Reading) -> bool:
    if (sizes >= 2**53).any():
        return True
    # Whoever marks thousands by points does not put commas between cells.
    could_be_grouped = (sizes == 0) | ((sizes >= 1) & (sizes < 1000) & (sizes.round(3) == sizes))
    return reading.delimiter != "," and bool(could_be_grouped.all() and (sizes % 1).any())


def _note_line_breaks(body: pd.DataFrame, notes: list[str]) -> None:
    """Two stray quotes would swallow the rows between them."""
    for _, column in body.items():
        if holds_text(column) and (broken := column.astype(str).str.contains("\n")).any():
            notes.append(f"A cell in row {broken.idxmax():,} spans several lines; {_BY_QUOTES}.")
            return


def _aligned(header: Row, body: pd.DataFrame, widths: pd.Series[Any], notes: list[str]) -> Row:
    """The names over their columns. A row with cells to spare has slipped, and is refused."""
    if body.empty:
        return header
    width = len(header) or int(widths.mode().iloc[0])
    spare = body.iloc[:, width:].notna().any(axis=1)
    if spare.any():
        if width > 1 and (widths == width + 1).all() and _names_rows(body[1]):
            notes.append("The first column has no name, and is taken to name the rows, as in R.")
            return ["", *header]
        row = int(spare.index[spare][0])
        raise DataError(
            f"row {row:,} has {widths[row]} cells, and the table {counted(width, 'column')}; "
            "put quotes around a cell that holds the delimiter, or give delimiters() or varnames()"
        )
    named = max((at for at, cell in enumerate(header, 1) if cell.strip()), default=width)
    if len(short := widths[widths < named]):
        notes.append(
            f"{counted(len(short), 'row')} with too few cells, first row {short.index[0]:,}: "
            "the last variables are missing there."
        )
    return header


def _names_rows(column: pd.Series[Any]) -> bool:
    cells = column.astype(str).tolist()
    counts = cells == [str(number) for number in range(1, len(cells) + 1)]
    return counts or (column.is_unique and not any(map(is_number, cells)))
