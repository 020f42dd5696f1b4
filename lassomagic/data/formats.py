"""Stata's display formats, such as %9.3f, %9.0g and %-12s."""

from __future__ import annotations

import math
import re

from lassomagic.data.dataset import Codes
from lassomagic.errors import UnsupportedError

FORMAT = re.compile(
    r"%(?P<left>[-~]?)(?P<width>[0-9]{1,3})(?:s|\.(?P<places>[0-9]{1,2})(?P<kind>[efg])(?P<commas>c?))"
)
FORMAT_ADVICE = "a format looks like %9.3f, %9.0g or %10.2e"


def formatted(value: float | str, form: re.Match[str] | None) -> str:
    """Return the value as `display` shows it, padded to the format's width."""
    text = value if isinstance(value, str) else _digits(value, form)
    if form is None:
        return text
    width = int(form["width"])
    if form["left"]:
        return text.ljust(width) if form["left"] == "-" else text.center(width)
    return text.zfill(width) if form["width"][0] == "0" and text != "." else text.rjust(width)


def number_as_string(value: float, form: str = "%9.0g") -> str:
    """Return what Stata's string() gives. Its general format drops the 0 before the point."""
    if (match := FORMAT.fullmatch(form)) is None:
        raise UnsupportedError(FORMAT_ADVICE)
    text = formatted(value, match).strip()
    return re.sub(r"^(-?)0\.", r"\1.", text) if match["kind"] == "g" else text


def _digits(value: float, form: re.Match[str] | None) -> str:
    if not math.isfinite(value):
        return "."
    if form is None or not form["kind"]:
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.8g}"
    places, kind = int(form["places"]), form["kind"]
    places = places or (max(int(form["width"]) - 2, 1) if kind == "g" else 0)
    return format(value, f"{',' if form['commas'] else ''}.{places}{kind}")


def number_text(value: float) -> str:
    """Return the shortest text that gives back the same number."""
    return repr(float(value)).removesuffix(".0") if math.isfinite(value) else "."


def level_text(codes: Codes, code: float) -> str:
    """Return one value of a variable as text. A missing one is a dot, or empty among texts."""
    if codes.texts is None:
        return number_text(code)
    return "" if math.isnan(code) else codes.texts[int(code) - 1]
