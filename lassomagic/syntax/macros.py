"""Macro expansion: `$name`, `${name}`, and Stata's locals."""

from __future__ import annotations

import re
from collections.abc import Callable

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.syntax.tokens import check_length

_GLOBAL = r"(?P<escaped>\\\$)|\$\{(?P<braced>\w+)\}|\$(?P<bare>[^\W\d_]\w*)"
_LOCAL = r"`(?P<local>\w+|=[^`'\n]+|[er]\(\w+\))'"
_IN_STRING = re.compile(f"{_GLOBAL}|{_LOCAL}")
_IN_COMMAND = re.compile(rf'(?P<string>`"(?:(?!`").)*?"\'|"[^"]*")|{_GLOBAL}|{_LOCAL}|`[^`]+`')
_FUNCTION = re.compile(r"`(?::[^`']*|(?:\+\+|--)\w+|\w+(?:\+\+|--))'")
_QUOTED_NAME = re.compile(r"`[^`]+`")


def expand_macros(
    text: str, global_text: Callable[[str], str], local_text: Callable[[str], str | None]
) -> str:
    """Replace each macro once; what a macro holds is not expanded again.

    `global_text` raises CommandError for a name that it cannot serve. Inside quotes such a name
    stays as typed, so that a title may speak of $US.
    """

    if function := _FUNCTION.search(text):
        message = "macro functions are not supported; work the value out in Python, and use $name"
        raise UnsupportedError(message, Place(text, *function.span()))
    length = 0

    def replacement(match: re.Match[str], *, quoted: bool) -> str:
        nonlocal length
        if not quoted and match["string"]:
            return _IN_STRING.sub(lambda inner: replacement(inner, quoted=True), match["string"])
        value = value_of(match, quoted=quoted)
        check_length(length := length + len(value))
        return value

    def value_of(match: re.Match[str], *, quoted: bool) -> str:
        if match["escaped"]:
            return "$"
        if match["local"]:
            value = local_text(match["local"])
            return match.group() if value is None else value
        if name := match["braced"] or match["bare"]:
            try:
                value = global_text(name)
                return value[1:-1] if quoted and _QUOTED_NAME.fullmatch(value) else value
            except CommandError as error:
                if not quoted:
                    raise UnsupportedError(error.message, Place(text, *match.span())) from None
        return match.group()

    pieces, position = [], 0
    while match := _IN_COMMAND.search(text, position):
        piece, end = replacement(match, quoted=False), match.end()
        if match["local"] and piece == match.group():
            piece, end = _column_with_apostrophe(text, match)
        pieces += [text[position : match.start()], piece]
        position = end
    return "".join([*pieces, text[position:]])


def _column_with_apostrophe(text: str, local: re.Match[str]) -> tuple[str, int]:
    """Return what looks like an undefined local may open a column's name: `` `men's wage` ``."""
    column = _QUOTED_NAME.match(text, local.start())
    if column is None or column.group()[-2].isspace() or text[column.end() :][:1].isalnum():
        raise UnsupportedError(
            f"the local {local['local']} is not defined", Place(text, *local.span())
        )
    return column.group(), column.end()
