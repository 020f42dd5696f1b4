"""Aligned plain text, in the manner of Stata's log."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Sequence

from lassomagic.output.blocks import Block, Style, Table, Text

_WIDTH = 100
_PREFIXES = {"note": "Note: ", "warning": "Warning: "}


def to_text(blocks: Sequence[Block], style: Style) -> str:
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, Table):
            lines += ["", *_table_lines(block.folded(style.table_rows) or block, style), ""]
        elif isinstance(block, Text):
            lines += [block.text] if block.kind == "code" else _wrapped(prefixed(block))
        else:
            lines += _wrapped(f"[Figure: {block.description}]")
    return "\n".join(lines).replace("\n\n\n", "\n\n").strip("\n")


def prefixed(text: Text) -> str:
    return _PREFIXES.get(text.kind, "") + text.text


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _table_lines(table: Table, style: Style) -> list[str]:
    header = [column.header for column in table.columns]
    body = [row.texts(style) for row in table.rows]
    full = [header, *(cells for cells, row in zip(body, table.rows, strict=True) if not row.spans)]
    widths = [max(map(_width, column)) for column in zip(*full, strict=True)]

    def aligned(cells: list[str]) -> str:
        padded = []
        for cell, column, width in zip(cells, table.columns, widths, strict=True):
            padding = " " * (width - _width(cell))
            padded.append(padding + cell if column.kind == "number" else cell + padding)
        return "  ".join(padded).rstrip()

    rule = "-" * min(sum(widths) + 2 * len(widths) - 2, max(_WIDTH, _width(aligned(header))))
    lines = [aligned(header), rule]
    for cells, row in zip(body, table.rows, strict=True):
        if row.kind == "section":
            lines += [rule, cells[0]] if lines[-1] != rule else cells
        else:
            lines.append(f"  ... {cells[0]}" if row.kind == "gap" else aligned(cells))
    return [*lines, rule, *(line for note in table.notes for line in _wrapped(note))]


def _width(text: str) -> int:
    """Count terminal columns: two for an East Asian letter, and none for an accent."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else not unicodedata.combining(char)
        for char in text
    )
