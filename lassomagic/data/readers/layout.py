"""Where the table lies among the rows of a text file or a sheet, and the names of its columns."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data.dataset import VARIABLE_LABELS
from lassomagic.data.readers.calendar import is_date
from lassomagic.data.readers.columns import Converter, Spellings, is_missing
from lassomagic.data.readers.numbers import holds_number, is_number
from lassomagic.data.readers.reading import NO_NAMES, Reading, shown
from lassomagic.errors import DataError
from lassomagic.wording import counted, listed

Row = Sequence[Any]
HEAD_ROWS = 200
_LONGEST_NAME, _LONGEST_PREAMBLE, _LONGEST_FOOTER = 32, 20, 10
_RESERVED = ("if", "in", "using", "with", "byte", "int", "long", "float", "double", "_n", "_N")
_RESERVED_TOO = ("_all", "_b", "_coef", "_cons", "_pi", "_pred", "_rc", "_se", "_skip")
_YEAR = re.compile(r"(?:1[5-9]|2[01])\d\d")
_CODE_ROW = re.compile(r"transform\w*|factors?|t-?codes?|[a-z ]+:", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def find_header(head: Sequence[Row], reading: Reading, notes: list[str]) -> tuple[Row, int]:
    """Return the cells that hold the names, if any do, and the number of rows above the data."""
    if reading.header == NO_NAMES:
        rows = [row for row in head if _filled(row)]
        if reading.naming == "letters" and rows and _holds_names(rows, surely=True):
            notes.append("The first row seems to hold names; add firstrow to use them.")
        return (), reading.rows.first - 1
    if reading.header is not None:
        if reading.header > len(head):
            raise DataError(f"there is no row {reading.header:,} to take the names from")
        return head[reading.header - 1], max(reading.header, reading.rows.first - 1)
    filled = [at for at, row in enumerate(head) if _filled(row)]
    if not filled:
        raise DataError("the file is empty")
    rows = [head[at] for at in filled]
    over_periods = _header_of_periods(rows)
    untitled = (at for at in range(len(rows) - 1) if not _is_title(rows[at:]))
    skipped = next(untitled, 0) if over_periods is None else over_periods
    if skipped:
        notes.append(
            f"{counted(skipped, 'row')} above the table, from {shown(_filled(rows[0])[0])}, "
            f"{'is' if skipped == 1 else 'are'} left out; varnames() gives the row of the names."
        )
    at = filled[skipped]
    if reading.has_names or _holds_names(rows[skipped:]):
        return head[at], max(at + 1, reading.rows.first - 1)
    if over_periods is not None:
        notes.append(
            f"Row {at + 1}, with its run of periods, is read as names; "
            "varnames(nonames) makes it data."
        )
        return head[at], max(at + 1, reading.rows.first - 1)
    notes.append(f"Row {at + 1} is read as data; if it holds names, add varnames({at + 1}).")
    return (), max(at, reading.rows.first - 1)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if str(cell).strip()]


def _is_value(cell: object) -> bool:
    return is_number(cell) or is_date(str(cell).strip())


def _header_of_periods(rows: Sequence[Row]) -> int | None:
    """Find the names of a table with a column for each period, below any narrower titles.

    Such a row has words and then years or dates in order, and the row below it has other values.
    """

    def is_period(cell: str) -> bool:
        return bool(_YEAR.fullmatch(cell)) or is_date(cell)

    widest = 0
    for at, (row, below) in enumerate(pairwise(rows[:_LONGEST_PREAMBLE])):
        cells = [str(cell).strip() for cell in row]
        columns = [column for column, cell in enumerate(cells) if _is_value(cell)]
        periods = [cells[column] for column in columns]
        if len(periods) > 1 and all(map(is_period, periods)):
            under = [str(below[column]).strip() for column in columns if column < len(below)]
            in_order = sorted(set(periods)) in (periods, periods[::-1])
            is_names = columns[0] > 0 and in_order and not all(map(is_period, under))
            return at if is_names and len(row) > widest + 1 else None
        widest = max(widest, len(_filled(row)))
    return None


def _is_title(rows: Sequence[Row]) -> bool:
    """Tell whether the first row is much shorter than the table, or shorter than names below it."""
    cells, below = _filled(rows[0]), _filled(rows[1])
    if _is_value(cells[0]):
        return False
    if len(below) > len(cells) and _holds_names(rows[1:], surely=True):
        return True
    usual = Counter(len(_filled(row)) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    is_remark = str(cells[0]).startswith("#") and len(cells) != usual
    if len(cells) > 1 and not is_remark and _holds_names(rows, surely=True):
        return False
    # A lone name in the last column follows the empty one of an index.
    is_lone_name = len(rows[0]) == usual == 2 and not str(rows[0][0]).strip()
    return is_remark or (2 * len(cells) <= usual and not is_lone_name)


def _holds_names(rows: Sequence[Row], *, surely: bool = False) -> bool:
    """Tell whether the first of these rows holds the names of the columns.

    Names are sure where a word stands right above a number, and likely if none is a number.
    """
    first = [str(cell).strip() for cell in rows[0]]
    words = [at for at, cell in enumerate(first) if not (is_missing(cell) or _is_value(cell))]
    if surely:
        below = rows[1] if len(rows) > 1 else ()
        is_above_values = any(at < len(below) and _is_value(below[at]) for at in words)
        return is_above_values and not any(map(_is_value, first))
    for at in words:
        cells = [row[at] for row in rows[1:] if at < len(row) and not is_missing(row[at])]
        if 2 * sum(map(_is_value, cells)) > len(cells):
            return True
    return not any(map(_is_value, first))


def without_margins(body: pd.DataFrame, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Return the rows that were asked for, less the empty ones and any remarks below the table."""
    body = body.loc[reading.rows.first : reading.rows.last]
    is_filled = _filled_counts(body) > 0
    body = body if is_filled.all() else body.loc[is_filled]
    if len(body):
        note_empty_rows(body.index[-1] - body.index[0] + 1 - len(body), notes)
    body = without_remarks(body, reading, notes)
    return _without_total(body, notes) if ends_in_total(body, reading) else body


def note_empty_rows(count: int, notes: list[str]) -> None:
    if count:
        notes.append(f"{counted(count, 'empty row')} left out.")


def _filled_counts(body: pd.DataFrame) -> pd.Series[Any]:
    rows = body.to_numpy(dtype=object, na_value="")
    return pd.Series(np.array([len(_filled(row)) for row in rows], dtype=int), body.index)


def without_remarks(body: pd.DataFrame, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Drop headings under the names and remarks under the table. Only the ends are looked at."""
    if reading.rows.first == 1 and reading.header != NO_NAMES:
        count, kind = _subheadings(body)
        if count:
            first, last = body.index[0], body.index[count - 1]
            if count == 1:
                notes.append(f"Row {first:,}, {kind}; rowrange({first}) keeps it.")
            else:
                notes.append(
                    f"Each of rows {first} to {last}, {kind}; rowrange({first}) keeps them."
                )
            body = body.iloc[count:]
    if reading.rows.last is not None or len(body) < 3:
        return body
    if footer := _footer_length(body, _filled_counts(body.iloc[-_LONGEST_FOOTER - 1 :])):
        notes.append(
            f"{counted(footer, 'row')} below the table, from "
            f"{shown(body.iloc[-footer].dropna().iloc[0])}, left out; rowrange() sets the rows."
        )
        body = body.iloc[:-footer]
    return body


def _subheadings(body: pd.DataFrame) -> tuple[int, str]:
    """Count the first rows that describe the columns, and say for a note what they are."""
    firsts = [str(cell).strip() for cell in body.iloc[:20, :1].to_numpy().ravel()]
    for count, cell in enumerate(firsts[:2], 1):
        if cell.startswith('{"ImportId":'):
            return count, "with Qualtrics' questions or import ids, is left out"
    # FRED-MD has a row of codes under the names, and FRED-QD two.
    for count in (1, 2):
        labels, dates = firsts[:count], firsts[count : count + 3]
        if dates and all(map(is_date, dates)) and all(map(_CODE_ROW.fullmatch, labels)):
            named = listed([shown(label) for label in labels], "or")
            return count, f"with {named} above dates, is left out as codes"
    if unit := _unit_in(body):
        return 1, f"with {shown(unit)} above numbers, is left out as units or labels"
    return 0, ""


def _unit_in(body: pd.DataFrame) -> str:
    """Return a word of the first row, if that has only words, and some above most numbers."""
    if len(body) < 3 or any(_is_value(cell) for cell in body.iloc[0].dropna().tolist()):
        return ""
    tops = []
    for top, *rest in body.iloc[:20].to_numpy(dtype=object, na_value="").T.tolist():
        cells = [cell for cell in rest if not is_missing(cell)]
        if bool(cells) and all(map(is_number, cells)):
            tops.append(str(top).strip())
    words = [top for top in tops if not (is_missing(top) or holds_number(top))]
    # The same word all along is an answer, such as "refused".
    return words[0] if len(set(words)) > 1 and 2 * len(words) >= len(tops) else ""


def ends_in_total(body: pd.DataFrame, reading: Reading) -> bool:
    """Tell whether the last row is named like a total, and no option has chosen to keep it."""
    if reading.rows.last is not None or len(body) < 3:
        return False
    return any(_TOTAL.fullmatch(str(cell).strip()) for cell in body.iloc[-1, :2])


def _without_total(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop a last row named Total, if it does add up a column."""
    last, numbers = body.index[-1], body.apply(pd.to_numeric, errors="coerce").astype(float)
    above, total = numbers.iloc[:-1], numbers.iloc[-1]
    if ((above.abs().gt(0).sum() > 1) & ((above.sum() - total).abs() < 1e-9 * total.abs())).any():
        notes.append(f"Row {last:,} is a total, and is left out; rowrange(:{last}) keeps it.")
        return body.iloc[:-1]
    notes.append(f"Row {last:,} looks like a total; rowrange(:{last - 1}) would leave it out.")
    return body


def _footer_length(body: pd.DataFrame, counts: pd.Series[Any]) -> int:
    """Count the rows of remarks under the table.

    Lone texts at the end are remarks if set apart, or if they stand under numbers.
    """
    length = 0
    while length < min(_LONGEST_FOOTER, len(body) - 2) and counts.iloc[-1 - length] == 1:
        cell = body.iloc[-1 - length, 0]
        if not isinstance(cell, str) or is_missing(cell.strip()) or _is_value(cell):
            break
        length += 1
    if not length or counts.iloc[-1 - length] == 1:
        return 0
    is_apart = body.index[-length] - body.index[-1 - length] > 1
    return length if is_apart or _is_value(body.iloc[-1 - length, 0]) else 0


def as_frame(
    header: Row,
    body: pd.DataFrame,
    reading: Reading,
    notes: list[str],
    is_marked_text: Callable[[str], bool],
    spellings: Spellings | None = None,
) -> pd.DataFrame:
    """The body's rows and columns go by their numbers in the file.

    `is_marked_text` tells whether the file itself says that a cell is text, as by quotes.
    """
    titles = {
        at: " ".join(unicodedata.normalize("NFC", str(cell)).replace("\u200b", "").split())
        for at, cell in enumerate(header, 1)
    }
    for span in (*reading.text_columns, *reading.number_columns):
        if span.first > body.shape[1]:
            raise DataError(f"there is no column {span.first:,}; the file has {body.shape[1]:,}")
    kept = [
        at
        for at in range(1, body.shape[1] + 1)
        if at in reading.columns and (titles.get(at) or _is_in_use(body, at, spellings))
    ]
    if not kept or body.empty:
        raise DataError(f"no {'rows' if kept else 'columns'} of data were found")
    names = _names({at: titles.get(at, "") for at in kept}, reading, notes)
    converter = Converter(reading, is_marked_text)
    frame = converter.typed(body, names, spellings)
    frame.attrs[VARIABLE_LABELS] = {
        name: titles[at] for at, name in names.items() if titles.get(at, "") not in ("", name)
    }
    notes += converter.notes
    return frame


def _is_in_use(body: pd.DataFrame, at: int, spellings: Spellings | None) -> bool:
    words = spellings.examples.get(at, []) if spellings else []
    return any(words) or any(str(cell).strip() for cell in body[at].dropna().to_numpy())


def _names(titles: dict[int, str], reading: Reading, notes: list[str]) -> dict[int, str]:
    by_name: dict[str, int] = {}
    repeated = []
    for at, title in titles.items():
        name = title if reading.naming == "as written" else _stata_name(title)
        name = {"lower": name.lower(), "upper": name.upper()}.get(reading.case, name)
        if reading.naming != "as written" and name in (*_RESERVED, *_RESERVED_TOO):
            name = ""
        is_repeated = name in by_name
        if is_repeated or not name:
            name = _letters(at) if reading.naming == "letters" else f"v{at}"
            while name in by_name:
                name += "_"
        if is_repeated:
            repeated.append(f"{shown(title)} is named {name}")
        by_name[name] = at
    if repeated:
        notes.append(f"Names repeat, so a later {listed(repeated, most=3)}.")
    return {at: name for name, at in by_name.items()}


def _stata_name(title: str) -> str:
    return re.sub(r"^\d+", "", re.sub(r"\W", "", title))[:_LONGEST_NAME]


def _letters(number: int) -> str:
    return _letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""
