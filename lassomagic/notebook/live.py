"""A live widget, and under it a still copy that shows wherever the widget cannot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets
from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.screen import publish
from lassomagic.output.templating import template

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def show_live(shell: InteractiveShell, rows: Sequence[Any]) -> None:
    # This style exists only while the widget is live, and hides the copy for that long.
    styles = widgets.HTML(_rendered(shell, live=True))
    box = widgets.VBox([*rows, styles])
    box.add_class("lassomagic-explorer")
    publish(shell, {_WIDGET_VIEW: box._repr_mimebundle_()[_WIDGET_VIEW], "text/plain": ""})


def still_html(shell: InteractiveShell, picture: str = "", table: str = "") -> str:
    """HTML that is hidden while this cell's widget is live."""
    return _rendered(shell, live=False, picture=picture, table=table)


def row(*children: Any, align_items: str = "center") -> Any:
    return widgets.HBox(children, layout={"flex_flow": "row wrap", "align_items": align_items})


def _rendered(shell: InteractiveShell, **parts: object) -> str:
    still = f"lassomagic-still-{shell.execution_count}"
    return template("explorer.html.j2").render(still=still, **parts)
