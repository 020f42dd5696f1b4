"""Macro expansion, from the inside out: `$name`, `${name}`, and Stata's locals."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from lassomagic.errors import CommandError, Place
from lassomagic.limits import MAX_NESTING
from lassomagic.syntax.tokens import check_length

_MARK = re.compile(r"""\\\$|\$\{|\$[^\W\d_]\w*|`"|"'|["`'}]""")
_LOCAL = re.compile(r"\w*|=[^=].*|\s*:.*|(?:\+\+|--)\w+|\w+(?:\+\+|--)|(?:[erc]|macval)\(\w+\)")
# A column's name in backticks. One that is a single word could also open a nested local.
_COLUMN = re.compile(r"""`(?!\s*[=:"]|(?:[erc]|macval)\(|\+\+|--|\w*`)[^`']+`""")
_COLUMN_WITH_APOSTROPHE = re.compile(r"`\w+'[^`]*[^`\s]`(?![\w=:\"`])")


class Macro(NamedTuple):
    """A macro as it is met. `name` is what stands between its marks, with inner macros expanded."""

    name: str
    is_local: bool
    is_quoted: bool
    place: Place


def expand_macros(
    text: str, value_of: Callable[[Macro], str], is_local: Callable[[str], bool]
) -> str:
    """Replace each macro once; what a macro holds is not expanded again.

    `is_local` tells a defined local from the start of a column's name, as in `` `men's wage` ``.
    """
    pieces: list[str] = []
    opened: list[tuple[int, int, bool]] = []  # the piece, the position, and whether it is quoted
    position = length = compound = 0
    in_string = False

    def value(name: str, start: int, *, local: bool, quoted: bool) -> str:
        nonlocal length
        found = value_of(Macro(name, local, quoted, Place(text, start, position)))
        check_length(length := length + len(found))
        return found

    while match := _MARK.search(text, position):
        pieces.append(text[position : match.start()])
        mark, start, position = match[0], match.start(), match.end()
        is_quoted = in_string or compound > 0
        if mark == "\"'" and not compound:
            mark, position = '"', start + 1
        if mark == "`" and not is_quoted and (column := _column_at(text, start, is_local)):
            mark, position = column, start + len(column)
        elif mark in ("`", "${"):
            if len(opened) == MAX_NESTING and text[start - 1] in "`{":
                raise CommandError(f"macros nest more than {MAX_NESTING} deep")
            opened = [*opened[1 - MAX_NESTING :], (len(pieces), start, is_quoted)]
        elif mark in "'}" and opened and (pieces[opened[-1][0]] == "`") == (mark == "'"):
            at, first, was_quoted = opened.pop()
            name = "".join(pieces[at + 1 :])
            if _LOCAL.fullmatch(name) if mark == "'" else name.isidentifier():
                del pieces[at:]
                mark = value(name, first, local=mark == "'", quoted=was_quoted)
        elif mark[0] == "$":
            mark = value(mark[1:], start, local=False, quoted=is_quoted)
        elif mark == "\\$":
            mark = "$"
        elif mark == '"':
            in_string = not in_string and not compound
        elif mark in ('`"', "\"'"):
            compound += 1 if mark == '`"' else -1
        pieces.append(mark)
    return "".join([*pieces, text[position:]])


def _column_at(text: str, start: int, is_local: Callable[[str], bool]) -> str:
    if match := _COLUMN.match(text, start):
        return match[0]
    match = _COLUMN_WITH_APOSTROPHE.match(text, start)
    return match[0] if match and not is_local(match[0][1:].partition("'")[0]) else ""
