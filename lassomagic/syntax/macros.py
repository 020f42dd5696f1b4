"""Macro expansion: `$name`, `${name}`, and Stata's locals."""

from __future__ import annotations

import re
from collections.abc import Callable

from lassomagic.errors import CommandError, Place

_GLOBAL = r"(?P<escaped>\\\$)|\$\{(?P<braced>\w+)\}|\$(?P<bare>[^\W\d_]\w*)"
_LOCAL = r"`(?P<local>\w+|=[^`'\n]+|[er]\(\w+\))'(?!\w)"
_IN_STRING = re.compile(f"{_GLOBAL}|{_LOCAL}")
_IN_COMMAND = re.compile(rf'(?P<string>`".*?"\'|"[^"]*")|{_GLOBAL}|{_LOCAL}|`[^`]+`')


def expand_macros(
    text: str, global_text: Callable[[str], str], local_text: Callable[[str], str | None]
) -> str:
    """Replace each macro once; what a macro holds is not expanded again.

    `global_text` raises CommandError for a name that it cannot serve. Inside quotes such a name
    stays as typed, so that a title may speak of $US.
    """

    def replacement(match: re.Match[str], *, quoted: bool) -> str:
        if not quoted and match["string"]:
            return _IN_STRING.sub(lambda inner: replacement(inner, quoted=True), match["string"])
        if match["escaped"]:
            return "$"
        if match["local"]:
            value = local_text(match["local"])
            return match.group() if value is None else value
        if name := match["braced"] or match["bare"]:
            try:
                return global_text(name)
            except CommandError as error:
                if not quoted:
                    raise CommandError(error.message, Place(text, *match.span())) from None
        return match.group()

    return _IN_COMMAND.sub(lambda match: replacement(match, quoted=False), text)
