"""Formulas as inline SVG, so that a page needs no script, font or network to show them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

if TYPE_CHECKING:
    from lassomagic.arrays import Floats

# Outlines come at 100 units to the font's size; these units to the em match the text around.
_UNITS_PER_EM = 92
_MARGIN = 3
# matplotlib's path codes, as SVG's commands with the number of points that each takes.
_COMMANDS = {1: ("M", 1), 2: ("L", 1), 3: ("Q", 2), 4: ("C", 3), 79: ("Z", 1)}
_SVG = Markup(
    '<svg class="lm-formula" role="img" aria-label="{tex}" viewBox="{left} {top} {width} {height}" '
    'style="width: {ems:.2f}em; max-width: 100%; vertical-align: {depth:.3f}em">'
    '<path fill="currentColor" d="{outline}"/></svg>'
)


def formula_svg(tex: str, *, display: bool) -> str | None:
    """Return the formula, given without dollars; None if matplotlib's mathtext cannot set it."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    from lassomagic.output.drawing import house_style

    source = " ".join(tex.split())
    # mathtext would put a dummy in the place of a letter that its fonts lack.
    if not source.isascii() or "$" in source:
        return None
    if display:
        source = re.sub(r"\\frac\b", r"\\dfrac", source)
    try:
        with house_style():
            font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
            points, codes = text_to_path.get_text_path(font, f"${source}$", ismath=True)
    except (ValueError, RecursionError):
        return None
    return _svg(tex, np.array(points, dtype=float) * [1, -1], list(codes)) if len(codes) else None


def _svg(tex: str, points: Floats, codes: list[int]) -> str:
    inked = np.vstack([points[np.array(codes) != 79], [0.0, 0.0]])
    left, top = np.floor(inked.min(axis=0)).astype(int) - _MARGIN
    right, bottom = np.ceil(inked.max(axis=0)).astype(int) + _MARGIN
    box = {"left": left, "top": top, "width": right - left, "height": bottom - top}
    sizes = {"ems": (right - left) / _UNITS_PER_EM, "depth": -bottom / _UNITS_PER_EM}
    return str(_SVG.format(tex=tex, outline=_outline(points, codes), **box, **sizes))


def _outline(points: Floats, codes: list[int]) -> str:
    parts, at = [], 0
    while at < len(codes):
        letter, count = _COMMANDS[codes[at]]
        numbers = [] if letter == "Z" else points[at : at + count].round(1).ravel().tolist()
        parts.append(letter + " ".join(f"{number + 0.0:g}" for number in numbers))
        at += count
    return "".join(parts)
