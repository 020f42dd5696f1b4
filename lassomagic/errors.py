"""The errors a user can cause, and how they are shown."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_CONTEXT_WIDTH = 40
# Unicode counts these as letters, marks or symbols, but they print as nothing.
_BLANKS = "\u034f\u115f\u1160\u2800\u3164\ufe0e\ufe0f\uffa0"


def _is_invisible(char: str) -> bool:
    return char in _BLANKS or (unicodedata.category(char) in ("Cc", "Cf") and not char.isspace())


def _named(char: str) -> str:
    return f"<U+{ord(char):04X} {unicodedata.name(char, 'CONTROL CHARACTER')}>"


class Place(NamedTuple):
    """A stretch of a command's text."""

    source: str
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source[self.start : self.end]

    def underline(self) -> str:
        """Return the command, cut to a line's width, with carets under this stretch."""
        end = min(self.end, self.start + _CONTEXT_WIDTH)
        left, right = max(0, self.start - _CONTEXT_WIDTH), end + _CONTEXT_WIDTH
        before = ("..." if left else "") + self.source[left : self.start]
        after = self.source[self.start : right] + ("..." if right < len(self.source) else "")
        line = "".join(" " if char.isspace() else char for char in before + after)
        line = "".join("\u00b7" if _is_invisible(char) else char for char in line)
        return f"    {line}\n    {' ' * len(before)}{'^' * max(1, end - self.start)}"


class LassoMagicError(Exception):
    """A command could not run. The estimates and the data are as they were before it."""

    # What `capture` leaves in `_rc`. Those of assert and confirm have Stata's codes.
    return_code = 1

    def __init__(self, message: str, place: Place | None = None) -> None:
        if place and not any(map(_is_invisible, message)):
            hidden = next(filter(_is_invisible, place.text), "")
            message += f"; the text holds the invisible {hidden}" if hidden else ""
        message = "".join(_named(char) if _is_invisible(char) else char for char in message)
        super().__init__(message)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.message}\n{self.place.underline()}" if self.place else self.message

    def _render_traceback_(self) -> list[str]:
        """IPython's hook: a user's mistake needs no traceback."""
        return f"Error: {self}".splitlines()


class CommandError(LassoMagicError):
    """The command is misspelt, or its options do not go together."""


class UnsupportedError(CommandError):
    """lassomagic lacks or refuses this command, option, function or piece of syntax.

    Stata may well run it, and then the numbers after it would differ. So `capture` never hides it.
    """


class DataError(LassoMagicError):
    """The data cannot serve the command."""


class UnknownVariableError(DataError):
    """The data have no variable of that name, which may be an option typed without its comma."""


class EstimationError(LassoMagicError):
    """The model cannot be fitted as asked."""


class LassoMagicWarning(UserWarning):
    """A note that a command would have shown, raised where there is no output to put it in."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of an error message that offers the nearest choice, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""
