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
    "\u2212": r"\textminus{}",
    # After the \\ that ends a row, these would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {char: "\\" + char for char in "&%$#_{}"}
_NEEDS_CARE = re.compile(r"[\\~^<>|`'\"\[\]*&%$#_{}\u2212]|-(?=-)|,(?=,)|[\x00-\x1f\x7f]")
_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u065f\u066e-\u06ef]+(?: [\u0590-\u065f\u066e-\u06ef]+)*")


def latex_text(value: object) -> Latex:
    """Return text that prints as typed; `--` stays two hyphens."""
    if isinstance(value, Latex):
        return value

    def escaped(match: re.Match[str]) -> str:
        char = match.group()
        return _SPECIAL.get(char, char + r"\kern0pt{}" if char in "-," else " ")

    return Latex(_NEEDS_CARE.sub(escaped, str(value)))


def breakable(text: str, longest: int = 30) -> Latex:
    """As `latex_text`, but a word longer than that may be broken at the end of a line."""

    def word(chars: str) -> str:
        if len(chars) <= longest:
            return latex_text(chars)
        pieces = (latex_text(chars[at : at + 4]) for at in range(0, len(chars), 4))
        return r"\allowbreak{}".join(pieces)

    return Latex(" ".join(map(word, text.split(" "))))


def with_directions(source: str) -> str:
    """Marks the phrases in Hebrew and Arabic, in a document that includes fonts.tex.j2."""
    return _RIGHT_TO_LEFT.sub(r"\\righttoleft{\g<0>}", source)


def needs_unicode_engine(source: str) -> bool:
    """Tell whether it goes beyond the Latin letters, dashes and quotes that pdflatex is sure to
    have.
    """
    return (
        re.search("[^\\x00-\\u017e\\u2013\\u2014\\u2018-\\u201e\\u2026\\u20ac]", source) is not None
    )
