"""Shows blocks in IPython, in each format that the front end can use."""

from __future__ import annotations

import base64
import itertools
from collections.abc import Sequence
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from lassomagic.output.blocks import Block, Style
from lassomagic.output.charts import Chart
from lassomagic.output.text import to_text


def show(
    shell: InteractiveShell, blocks: Sequence[Block], style: Style, figure_format: str
) -> None:
    """Publish the blocks to the front end.

    Each chart is an output of its own, which GitHub and every exporter know how to treat.
    """
    for are_charts, run in itertools.groupby(blocks, lambda block: isinstance(block, Chart)):
        group = list(run)
        if not are_charts:
            publish(shell, text_bundle(shell, group, style))
        for chart in (block for block in group if isinstance(block, Chart)):
            publish(shell, *_chart_bundle(shell, chart, style, figure_format))


def publish(
    shell: InteractiveShell,
    data: dict[str, Any],
    metadata: dict[str, Any] | None = None,
    **more: Any,
) -> None:
    assert shell.display_pub is not None
    shell.display_pub.publish(data, metadata or {}, **more)


def is_rich(shell: InteractiveShell) -> bool:
    """Tell whether the front end shows HTML, which a terminal does not."""
    return (
        shell.display_formatter is not None and "text/html" in shell.display_formatter.active_types
    )


def text_bundle(shell: InteractiveShell, blocks: Sequence[Block], style: Style) -> dict[str, str]:
    bundle = {"text/plain": to_text(blocks, style)}
    if is_rich(shell):
        from lassomagic.output.html import to_html
        from lassomagic.output.latex import to_latex

        bundle |= {"text/html": to_html(blocks, style), "text/latex": to_latex(blocks, style)}
    return bundle


def _chart_bundle(
    shell: InteractiveShell, chart: Chart, style: Style, figure_format: str
) -> tuple[dict[str, str], dict[str, Any]]:
    bundle = {"text/plain": to_text([chart], style)}
    if not is_rich(shell):
        return {
            "text/plain": bundle["text/plain"] + "\nSave it with: result.figures[0].savefig(...)"
        }, {}
    from lassomagic.output.drawing import PIXELS_PER_INCH, draw, image_bytes
    from lassomagic.output.html import image_tag

    figure = draw(chart)
    width = round(figure.get_figwidth() * PIXELS_PER_INCH)
    kind, image = (
        ("image/svg+xml", image_bytes(figure, "svg"))
        if figure_format == "svg"
        else ("image/png", image_bytes(figure, "png"))
    )
    bundle[kind] = image.decode() if figure_format == "svg" else base64.b64encode(image).decode()
    if figure_format == "pdf":
        bundle["application/pdf"] = base64.b64encode(image_bytes(figure, "pdf")).decode()
    # Front ends drop the alt text of a bare image, but keep that of an HTML tag.
    bundle["text/html"] = image_tag(image, kind, chart.description, width)
    return bundle, {kind: {"width": width, "alt": chart.description}}
