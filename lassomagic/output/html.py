"""HTML for notebooks, which takes its colours from the theme around it."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Literal

from markupsafe import Markup

from lassomagic.output.blocks import Block, Style, Table, Text, in_style, split_at_point
from lassomagic.output.charts import Chart
from lassomagic.output.templating import template


def to_html(blocks: Sequence[Block], style: Style) -> str:
    return template("output.html.j2").render(blocks=in_style(blocks, style), style=style, **HELPERS)


def block_kind(block: Block) -> str:
    return "text" if isinstance(block, Text) else "table" if isinstance(block, Table) else "chart"


def chart_address(chart: Chart, kind: Literal["svg", "png"] = "svg") -> str:
    """Return the chart as an image inside its own address, so that a page needs no other file."""
    from lassomagic.output.drawing import draw, image_bytes

    return _address(
        image_bytes(draw(chart), kind), "image/svg+xml" if kind == "svg" else "image/png"
    )


def image_tag(image: bytes, kind: str, description: str, width: int) -> str:
    tag = Markup('<img src="{}" alt="{}" width="{}" style="max-width: 100%; height: auto">')
    return str(tag.format(_address(image, kind), description, width))


def _address(image: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(image).decode()}"


HELPERS = {
    "block_kind": block_kind,
    "chart_address": chart_address,
    "split_at_point": split_at_point,
}
