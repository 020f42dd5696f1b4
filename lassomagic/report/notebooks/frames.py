"""Reads a DataFrame's HTML back into tables, so that LaTeX sets it like any other."""

from __future__ import annotations

from collections.abc import Iterator

from bs4 import Tag

from lassomagic.output.blocks import Column, Row, Table

_LINE_WIDTH, _GAP = 92, 3


def frame_tables(table: Tag) -> list[Table]:
    """Return a frame that is wider than the page is cut into several, each with the index."""
    head, body = _grid(table.select("thead > tr")), _grid(table.select("tbody > tr"))
    count = max(map(len, head + body), default=0)
    head, body = ([row + [""] * (count - len(row)) for row in part] for part in (head, body))
    headers = [" ".join(filter(None, (row[at] for row in head))) for at in range(count)]
    widths = [max(len(row[at]) for row in (headers, *body)) + _GAP for at in range(count)]
    index = len(table.select("tbody > tr:first-child > th"))
    return [
        Table(
            "",
            [Column(headers[at], "name" if at < index else "number") for at in panel],
            [Row(tuple(row[at] for at in panel)) for row in body],
        )
        for panel in _panels(widths, index)
        if panel
    ]


def _panels(widths: list[int], index: int) -> Iterator[list[int]]:
    panel = list(range(index))
    for at in range(index, len(widths)):
        if len(panel) > index and sum(widths[each] for each in (*panel, at)) > _LINE_WIDTH:
            yield panel
            panel = list(range(index))
        panel.append(at)
    yield panel


def _grid(rows: list[Tag]) -> list[list[str]]:
    """Return the texts of an HTML table's cells, row by row.

    A cell's text is repeated across the columns that it spans, but not down the rows.
    """
    cells: list[dict[int, str]] = [{} for _ in rows]
    for top, row in enumerate(rows):
        for cell in row.find_all(["th", "td"], recursive=False):
            left = next(at for at in range(len(cells[top]) + 1) if at not in cells[top])
            across, down = (int(str(cell.get(span, "1"))) for span in ("colspan", "rowspan"))
            for below, line in enumerate(cells[top : top + down]):
                text = "" if below else cell.get_text().strip()
                line.update(dict.fromkeys(range(left, left + across), text))
    return [[line[at] for at in sorted(line)] for line in cells]
