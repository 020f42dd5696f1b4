"""The text of a delimited file as UTF-8 bytes, the mark between its cells, and its rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from lassomagic.data.readers.decoding import decoded
from lassomagic.data.readers.layout import HEAD_ROWS
from lassomagic.data.readers.numbers import is_number
from lassomagic.data.readers.reading import Reading
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError

# A tie goes to the first, as commas also stand inside numbers.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_DECLARED = re.compile(rb'"?sep=(.)"?[,;]*\n', re.IGNORECASE)
_SAMPLE_BYTES = 2**20


class OpenQuoteError(Exception):
    """The text ends inside a quoted cell."""


def utf8_text(source: Source, reading: Reading, notes: list[str]) -> bytes:
    """Return the file in UTF-8, with a line feed at the end of every line."""
    data = source.read()
    if reading.encoding or b"\0" in data or not _is_utf8(data):
        data = decoded(data, source.name, reading.encoding, notes).encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        if b"\r\r\n" in data:
            data = re.sub(rb"\r+\n", b"\n", data)
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise DataError(
            f"{source.name} is damaged or no text file: line {line:,} holds a zero byte; "
            "read other kinds of file with pandas"
        )
    return data if data.endswith(b"\n") else data + b"\n"


def _is_utf8(data: bytes) -> bool:
    """Check piece by piece, since the whole text could take four times the file's size."""
    if data.isascii():
        return True
    pieces = (data[at : at + _SAMPLE_BYTES] for at in range(0, len(data), _SAMPLE_BYTES))
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def with_delimiter(data: bytes, reading: Reading, notes: list[str]) -> tuple[bytes, Reading]:
    """Settle the delimiter. If it is the space, each run of blanks becomes one space."""
    if declared := _DECLARED.match(data):
        reading = replace(reading, delimiter=reading.delimiter or declared[1].decode())
        data = data[declared.end() - 1 :]
    blanks = b" "
    if not reading.delimiter:
        sample = data[: data.find(b"\n", _SAMPLE_BYTES) + 1 or None]
        reading, blanks = replace(reading, delimiter=_delimiter(sample, reading)), b" \t"
        if reading.delimiter not in ",\t":
            name = _DELIMITERS[reading.delimiter]
            if reading.delimiter == " " and b"\t" in sample:
                name = "spaces and tabs"
            notes.append(f"Columns are split at {name}; delimiters() names another mark.")
    if reading.delimiter == " ":
        data = _single_spaced(data, blanks, reading)
    return data, reading


def _single_spaced(data: bytes, blanks: bytes, reading: Reading) -> bytes:
    def squeezed(text: bytes) -> bytes:
        if b"\t" in blanks:
            text = text.replace(b"\t", b" ")
        while b"  " in text:
            text = text.replace(b"  ", b" ")
        return text.replace(b" \n", b"\n").replace(b"\n ", b"\n")

    if not reading.quotes:
        return squeezed(data).lstrip(b" ")
    # The odd parts are quoted cells, whose blanks are text.
    parts = re.split(rb'("(?<!\S")[^"]*(?:""[^"]*)*")', data)
    parts[::2] = squeezed(b"\0".join(parts[::2])).split(b"\0")
    return b"".join(parts).lstrip(b" ")


def csv_options(reading: Reading) -> dict[str, Any]:
    """Return the settings that the csv module and pandas share."""
    quoting = csv.QUOTE_MINIMAL if reading.quotes else csv.QUOTE_NONE
    return {"delimiter": reading.delimiter, "quoting": quoting, "skipinitialspace": True}


@contextmanager
def long_cells_allowed() -> Iterator[None]:
    """Lift the csv module's limit on the length of a cell, which the whole process shares."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def rows_of(data: bytes, reading: Reading) -> Iterator[list[str]]:
    """Yield the cells of each row. An empty line is a row with no cells."""
    # The text holds no zero byte, so one can mark its end; an open quote swallows that mark.
    lines = chain(map(bytes.decode, io.BytesIO(data)), "\0")
    for row in csv.reader(lines, **csv_options(reading)):
        if row == ["\0"]:
            return
        if row and row[-1].endswith("\0"):
            raise OpenQuoteError
        yield row


def has_content(line: bytes, reading: Reading) -> bool:
    """Tell whether any cell of the row holds more than blanks."""
    if line.decode().replace(reading.delimiter, "").replace('"', "").strip():
        return True
    return any(cell.strip() for row in rows_of(line, reading) for cell in row)


def _head(sample: bytes, reading: Reading, mark: str) -> list[list[str]]:
    if mark == " ":
        sample = _single_spaced(sample, b" \t", reading)
    rows = csv.reader(
        map(bytes.decode, io.BytesIO(sample)), **csv_options(replace(reading, delimiter=mark))
    )
    return [row for row in islice(rows, HEAD_ROWS) if row]


def _delimiter(sample: bytes, reading: Reading) -> str:
    """Return the mark that splits the most rows into equally many cells."""
    heads = {mark: _head(sample, reading, mark) for mark in _DELIMITERS}
    scores: dict[str, int] = {}
    for mark, head in heads.items():
        widths = Counter(len(row) for row in head if len(row) > 1)
        if mark == " " and scores:
            continue
        if 2 * widths.total() >= len(head) > 0 and (mark != " " or any(map(is_number, head[-1]))):
            scores[mark] = max(widths.values())
    best = max(scores, key=scores.__getitem__, default=",")
    return " " if best == "\t" and _tabs_are_blanks(heads["\t"], heads[" "]) else best


def _tabs_are_blanks(by_tabs: list[list[str]], by_blanks: list[list[str]]) -> bool:
    """Tell whether runs of spaces and tabs give an even table, and tabs alone do not.

    Tabs fail if their rows are uneven, or if most rows keep several numbers in one cell.
    """

    def is_joined(cell: str) -> bool:
        parts = cell.split()
        return len(parts) > 1 and all(map(is_number, parts)) and not is_number(cell)

    if len({len(row) for row in by_blanks}) != 1 or len(by_blanks[0]) < 2:
        return False
    if len({len(row) for row in by_tabs}) > 1:
        return [[cell.strip() for cell in row] for row in by_tabs] != [
            row + [""] * (len(tabbed) - len(row))
            for row, tabbed in zip(by_blanks, by_tabs, strict=False)
        ]
    return 2 * sum(any(map(is_joined, row)) for row in by_tabs) >= len(by_tabs)
