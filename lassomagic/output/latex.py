"""LaTeX with booktabs and longtable."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from unicodedata import east_asian_width

from lassomagic.output.blocks import (
    Block,
    Cell,
    Column,
    Row,
    Spanner,
    Style,
    Table,
    Text,
    in_style,
    split_at_point,
)
from lassomagic.output.latex_text import Latex, breakable, latex_text
from lassomagic.output.templating import template
from lassomagic.output.text import prefixed

# In digits of the small type of tables, on a page whose text is 16 cm wide.
_PAGE_WIDTH, _COLUMN_GAP, _NARROWEST = 90, 2.4, 10
_LABELS, _NARROWEST_LABELS = Column("Label", "label"), 16
# A table of more lines than this may break between pages.
_MOST_LINES = 32
_STARS = "*+#^"


class GridRow(NamedTuple):
    source: Latex
    starts_section: bool


class Grid(NamedTuple):
    types: str
    header: Latex
    rows: Sequence[GridRow]
    is_long: bool


def to_latex(blocks: Sequence[Block], style: Style) -> str:
    """Return text and tables in full. A chart is a file of its own, so it is left to reports."""
    shown = [
        b for b in blocks if isinstance(b, Table) or (isinstance(b, Text) and b.kind != "hint")
    ]
    return template("output.tex.j2").render(blocks=in_style(shown, style), style=style, **HELPERS)


def grid_of(table: Table, style: Style) -> Grid:
    """Lay a table out for LaTeX.

    Columns of text wrap where the table would be wider than the page.
    """
    texts = [row.texts(style) for row in table.rows]
    headers = [column.header for column in table.columns]
    full = [headers, *(each for each, row in zip(texts, table.rows, strict=True) if not row.spans)]
    limit = _limit([max(map(_width, column)) for column in zip(*full, strict=True)])
    if limit < _NARROWEST_LABELS and _LABELS in table.columns[1:2]:
        return grid_of(_with_labels_above(table), style)

    points = table.point_widths(style)

    def line(cells: Sequence[Cell], shown: Sequence[str]) -> Latex:
        parts = zip(cells, shown, table.columns, points, strict=True)
        return Latex(
            " & ".join(
                _on_point(text, point) or _cell(cell, text, column, limit)
                for cell, text, column, point in parts
            )
        )

    rows = [
        GridRow(
            _spanning(shown[0], len(headers)) if row.spans else line(row.cells, shown),
            starts_section=row.kind in ("section", "ruled"),
        )
        for row, shown in zip(table.rows, texts, strict=True)
    ]
    types = "".join(
        {"number": "r", "decimal": "c"}.get(column.kind, "l") for column in table.columns
    )
    titles = " & ".join(
        _cell(column.header, column.header, column, limit) for column in table.columns
    )
    header = Latex("".join(map(_spanner_row, table.spanners)) + titles)
    lines = sum(math.ceil(max(map(_width, each)) / limit) for each in full[1:])
    lines += len(texts) - len(full[1:])
    return Grid(types, header, rows, is_long=lines > _MOST_LINES)


def _with_labels_above(table: Table) -> Table:
    """Move each row's label onto a line of its own.

    Beside many numbers, a column of labels would have room for a word a line.
    """
    rows = []
    for row in table.rows:
        if not row.spans and row.cells[1]:
            rows.append(Row((row.cells[1],), "gap"))
        rows.append(row if row.spans else row._replace(cells=(row.cells[0], *row.cells[2:])))
    return replace(table, columns=[table.columns[0], *table.columns[2:]], rows=rows)


def _width(text: str) -> float:
    """Estimate the width of a text in digits. Capitals and East Asian letters are wider."""
    return sum(2 if east_asian_width(c) in "WF" else 1.5 if c.isupper() else 1 for c in text)


def _limit(widths: Sequence[float]) -> int:
    """Return the width to which the widest columns must shrink for all to fit."""
    room, limit = _PAGE_WIDTH - _COLUMN_GAP * len(widths), _PAGE_WIDTH
    while limit > _NARROWEST and sum(min(width, limit) for width in widths) > room:
        limit -= 1
    return limit


def _cell(cell: Cell, text: str, column: Column, limit: int) -> str:
    if not isinstance(cell, str):
        return _math(text)
    if _width(text) <= limit:
        return latex_text(text)
    side = {"number": "raggedleft", "decimal": "centering"}.get(column.kind, "raggedright")
    content = breakable(text, longest=limit * 2 // 3)
    return rf"\parbox[t]{{{limit / 2:g}em}}{{\{side} {content}\strut}}"


def _math(number: str) -> str:
    number = re.sub(
        r"e\+?(-?)0*(\d+)",
        r"{\\times}10^{\1\2}{}" if number[-1] in _STARS else r"\\times 10^{\1\2}",
        number,
    )
    digits = number.rstrip(_STARS)
    stars = number[len(digits) :].replace("#", r"\#").replace("^", r"\wedge ")
    return "$" + digits.replace(",", "{,}") + (f"^{{{stars}}}$" if stars else "$")


def _on_point(text: str, widths: tuple[int, int]) -> str:
    """Set a number in two boxes that meet at its point. A digit is half an em wide."""
    parts = split_at_point(text) if any(widths) else None
    if parts is None:
        return ""
    before, after = widths[0] / 2 + 0.2, max(widths[1] / 2 - 0.2, 0)
    rest = _math(parts[1]) if parts[1] else ""
    return rf"\makebox[{before:g}em][r]{{{_math(parts[0])}}}\makebox[{after:g}em][l]{{{rest}}}"


def _spanner_row(row: Sequence[Spanner]) -> str:
    cells = [
        rf"\multicolumn{{{each.width}}}{{c}}{{{latex_text(each.text)}}}"
        if each != Spanner("")
        else ""
        for each in row
    ]
    ends = itertools.accumulate(each.width for each in row)
    rules = "".join(
        rf"\cmidrule(lr){{{end - each.width + 1}-{end}}}"
        for each, end in zip(row, ends, strict=True)
        if each.text and any(other.width > 1 for other in row)
    )
    return " & ".join(cells) + f" \\\\{rules}\n"


def _spanning(text: str, count: int) -> Latex:
    content = _cell(text, text, _LABELS, _PAGE_WIDTH - _NARROWEST)
    return Latex(rf"\multicolumn{{{count}}}{{l}}{{\emph{{{content}}}}}")


HELPERS = {"grid_of": grid_of, "breakable": breakable, "prefixed": prefixed}
