"""A command's help, written from its option table."""

from __future__ import annotations

import textwrap

from lassomagic.syntax.command import Syntax
from lassomagic.syntax.nested import suboptions
from lassomagic.syntax.options import Option

_WIDTH = 96
_OPTION_WIDTH = 24
ABBREVIATIONS = "Capitals mark the shortest form of an option."


def default_text(option: Option) -> str:
    default = option.default
    return "" if default is None else default if isinstance(default, str) else f"{default:g}"


def other_names(option: Option) -> str:
    return f"; also {', '.join(option.aliases)}" if option.aliases else ""


def help_text(syntax: Syntax, magics: frozenset[str]) -> str:
    """Return what `%command?` shows, with the examples as they would be typed into a cell."""
    parts = [
        textwrap.fill(syntax.summary, _WIDTH),
        _section("Syntax", [f"%{u}" if syntax.name in magics else u for u in syntax.usage]),
    ]
    if syntax.remarks:
        parts.append(textwrap.fill(syntax.remarks, _WIDTH))
    if lines := [line for option in syntax.options for line in _option_lines(option)]:
        parts.append(_section(f"Options. {ABBREVIATIONS}", lines))
    typed = [
        f"%{e}" if e.split()[0].rstrip(",:") in magics else f"%do {e}" for e in syntax.examples
    ]
    if any("\n" in example for example in syntax.examples):
        typed = ["%%do", *"\n".join(syntax.examples).split("\n")]
    return "\n\n".join([*parts, _section("Examples", typed)])


def _section(title: str, lines: list[str]) -> str:
    return "\n".join([title, *(f"    {line}" for line in lines)])


def _option_lines(option: Option, indent: str = "") -> list[str]:
    default = f" (default {default_text(option)})" if option.default is not None else ""
    words = textwrap.wrap(option.help + default + other_names(option), _WIDTH - _OPTION_WIDTH - 4)
    lines = [" " * _OPTION_WIDTH + line for line in words]
    lines += [line for inner in suboptions(option) for line in _option_lines(inner, "  ")]
    usage = indent + option.usage
    if len(usage) >= _OPTION_WIDTH:
        return [usage, *lines]
    return [usage.ljust(_OPTION_WIDTH) + words[0], *lines[1:]]
