"""The one place where text is escaped for LaTeX."""

from __future__ import annotations

import re


class Latex(str):
    """Text that is LaTeX already."""

    __slots__ = ()


_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\textquotedbl{}",
    # After the \\ that ends a row, these would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {char: "\\" + char for char in "&%$#_{}"}
_NEEDS_CARE = re.compile(r"[\\~^<>|`'\"\[\]*&%$#_{}]|-(?=-)|,(?=,)|[\x00-\x1f\x7f]")


def latex_text(value: object) -> Latex:
    """Text that prints as typed; `--` stays two hyphens."""
    if isinstance(value, Latex):
        return value

    def escaped(match: re.Match[str]) -> str:
        char = match.group()
        return _SPECIAL.get(char, char + "{}" if char in "-," else " ")

    return Latex(_NEEDS_CARE.sub(escaped, str(value)))
