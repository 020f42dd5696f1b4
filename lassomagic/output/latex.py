"""LaTeX with booktabs and longtable."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lassomagic.output.blocks import Block, Column, Row, Style, Table, Text
from lassomagic.output.latex_text import Latex, latex_text
from lassomagic.output.templating import template
from lassomagic.output.text import prefixed

_LONGEST_LINE = 32


def to_latex(blocks: Sequence[Block], style: Style) -> str:
    """Text and tables in full. A chart is a file of its own, so it is left to reports."""
    shown = [
        b for b in blocks if isinstance(b, Table) or (isinstance(b, Text) and b.kind != "hint")
    ]
    return template("output.tex.j2").render(blocks=shown, style=style, **HELPERS)


def column_types(table: Table) -> Latex:
    def column_type(at: int, column: Column) -> str:
        if column.kind == "number":
            return "r"
        longest = max((len(str(row.cells[at])) for row in table.rows if not row.spans), default=0)
        return r"p{0.3\linewidth}" if longest > _LONGEST_LINE else "l"

    return Latex("".join(column_type(at, column) for at, column in enumerate(table.columns)))


def row_source(row: Row, table: Table, style: Style) -> Latex:
    texts = row.texts(style)
    if row.spans:
        return Latex(
            rf"\multicolumn{{{len(table.columns)}}}{{l}}{{\emph{{{latex_text(texts[0])}}}}}"
        )
    cells = [
        latex_text(text) if isinstance(cell, str) else _number(text)
        for cell, text in zip(row.cells, texts, strict=True)
    ]
    return Latex(" & ".join(cells))


def _number(text: str) -> str:
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text) + "$"


HELPERS = {"column_types": column_types, "row_source": row_source, "prefixed": prefixed}
