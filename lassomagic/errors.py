"""The errors a user can cause, and how they are shown."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import NamedTuple

_CONTEXT_WIDTH = 40


class Place(NamedTuple):
    """A stretch of a command's text."""

    source: str
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source[self.start : self.end]

    def underline(self) -> str:
        """The command, cut to a line's width, with carets under this stretch."""
        end = min(self.end, self.start + _CONTEXT_WIDTH)
        left, right = max(0, self.start - _CONTEXT_WIDTH), end + _CONTEXT_WIDTH
        before = ("..." if left else "") + self.source[left : self.start]
        after = self.source[self.start : right] + ("..." if right < len(self.source) else "")
        line = "".join(" " if char.isspace() else char for char in before + after)
        return f"    {line}\n    {' ' * len(before)}{'^' * max(1, end - self.start)}"


class LassoMagicError(Exception):
    """A command could not run. The estimates and the data are as they were before it."""

    def __init__(self, message: str, place: Place | None = None) -> None:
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


class DataError(LassoMagicError):
    """The data cannot serve the command."""


class EstimationError(LassoMagicError):
    """The model cannot be fitted as asked."""


class LassoMagicWarning(UserWarning):
    """A note that a command would have shown, raised where there is no output to put it in."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message that offers the nearest choice, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""
