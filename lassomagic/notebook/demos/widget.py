"""A demo's controls and picture in the notebook."""

from __future__ import annotations

import base64
from typing import Any

import ipywidgets as widgets
from IPython.core.interactiveshell import InteractiveShell
from markupsafe import Markup

from lassomagic.notebook.demos.demo import Control, Demo
from lassomagic.notebook.live import row, show_live, still_html
from lassomagic.notebook.screen import is_rich, publish, text_bundle
from lassomagic.output.blocks import Style, Text
from lassomagic.output.drawing import house_style
from lassomagic.output.html import image_tag
from lassomagic.output.slides import WIDTH_IN_PIXELS

_LINE = Markup(
    '<div class="tex2jax_ignore mathjax_ignore" style="font-size: 17px; line-height: 1.4; '
    'font-variant-numeric: tabular-nums; white-space: pre-line; max-width: {}px">{}</div>'
)
_LARGE_CONTROLS = """<style>
.lassomagic-demo { --jp-widgets-font-size: 16px; }
.lassomagic-demo .widget-readout { min-width: 48px; text-align: left; font-weight: bold; }
.lassomagic-demo .widget-slider .noUi-handle { border: 2px solid var(--jp-brand-color1, #0072B2); }
</style>"""


class DemoWidget:
    """A demo's controls, by name, and the picture that they repaint."""

    def __init__(self, demo: Demo) -> None:
        with house_style():
            self._demo, self.slide = demo, demo.slide()
            self.slide.finish()
        self.controls = {control.name: _widget_for(control) for control in demo.controls}
        self.picture, self.numbers = widgets.HTML(), widgets.HTML()
        for control in self.controls.values():
            control.observe(lambda _: self._paint(), "value")
        self._paint()

    def show(self, shell: InteractiveShell) -> None:
        view, is_drawn = self.view, is_rich(shell)
        advice, numbers = (
            text_bundle(shell, [Text(text)], Style()) for text in (self._demo.advice, view.numbers)
        )
        figure = Text(f"[Figure: {view.description}]")
        picture = {"text/plain": text_bundle(shell, [figure], Style())["text/plain"]}
        if is_drawn:
            advice["text/html"] = _line(self._demo.advice)
            picture["text/html"] = still_html(self._demo.advice, self.picture.value)
            picture["image/png"] = base64.b64encode(view.image).decode()
            numbers["text/html"] = still_html(self._demo.advice, self.numbers.value)
        publish(shell, advice)
        if is_drawn:
            controls = row(*self.controls.values(), widgets.HTML(_LARGE_CONTROLS))
            controls.add_class("lassomagic-demo")
            show_live(shell, [controls, self.picture, self.numbers], self._demo.advice)
        # The picture is an output of its own, or a LaTeX export would take the text in its place.
        publish(shell, picture, {"image/png": {"width": WIDTH_IN_PIXELS, "alt": view.description}})
        publish(shell, numbers)

    def _paint(self) -> None:
        values = {name: control.value for name, control in self.controls.items()}
        view = self.view = self._demo.view(self.slide, **values)
        self.picture.value = image_tag(view.image, "image/png", view.description, WIDTH_IN_PIXELS)
        self.numbers.value = _line(view.numbers)


def _widget_for(control: Control) -> Any:
    shared = {"value": control.start, "description": control.label}
    style = {"description_width": "initial"}
    if isinstance(control.start, str):
        return widgets.Dropdown(options=control.values, style=style, **shared)
    return widgets.SelectionSlider(
        options=[(f"{value:g}", value) for value in control.values],
        style=style,
        layout={"width": f"{WIDTH_IN_PIXELS // 2 - 16}px", "margin": "2px 14px 2px 2px"},
        **shared,
    )


def _line(text: str) -> str:
    return str(_LINE.format(WIDTH_IN_PIXELS, text))
