"""A live widget, and under it a still copy that shows wherever the widget cannot."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets
from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.screen import publish
from lassomagic.output.templating import template

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def show_live(shell: InteractiveShell, rows: Sequence[Any], subject: str) -> None:
    """Show a widget. `subject` is any text that tells it from the notebook's other widgets."""
    # This style exists only while the widget is live, and hides the copy for that long.
    styles = widgets.HTML(_rendered(subject, live=True))
    box = widgets.VBox([*rows, styles])
    box.add_class("lassomagic-explorer")
    view = {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
    publish(shell, {_WIDGET_VIEW: view, "text/plain": ""})


def still_html(subject: str, picture: str = "", table: str = "") -> str:
    """Return HTML that is hidden while the widget of that subject is live."""
    return _rendered(subject, live=False, picture=picture, table=table)


def row(*children: Any, align_items: str = "center") -> Any:
    return widgets.HBox(children, layout={"flex_flow": "row wrap", "align_items": align_items})


def _rendered(subject: str, **parts: object) -> str:
    # The name follows from the content alone, so that a rerun gives the same output.
    still = f"lassomagic-still-{zlib.crc32(subject.encode()):08x}"
    return template("explorer.html.j2").render(still=still, **parts)
