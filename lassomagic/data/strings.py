"""Stata's string functions, each on one value."""

from __future__ import annotations

import fnmatch
import math
import re

from lassomagic.errors import UnsupportedError
from lassomagic.syntax.tokens import check_length

# With these, or with many repeats, a search can take for ever, and it cannot be interrupted.
_REPEATED_CHOICE = re.compile(r"[*+?|{].*\)[*+{]|\\[1-9]")
_MOST_REPEATS = 4


def substring(text: str, start: float, length: float) -> str:
    if not math.isfinite(start) or start == 0 or start < -len(text) or length < 0:
        return ""
    rest = text[int(start) - (start > 0) :]
    return rest[: int(length)] if math.isfinite(length) else rest


def real(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def word(text: str, number: float) -> str:
    """Return the word of that number, counted from the end if it is negative."""
    words = text.split()
    return words[int(number) - (number > 0)] if 1 <= abs(number) <= len(words) else ""


def substituted(
    text: str, old: str, new: str, most: float, *, words: bool = False
) -> tuple[str, int]:
    """Replace the first `most` matches, or all if that is missing. Also return how many."""
    if not old or most < 1:
        return text, 0
    check_length(len(text) + text.count(old) * len(new))
    pattern = rf"(?<!\S){re.escape(old)}(?!\S)" if words else re.escape(old)
    return re.subn(
        pattern, lambda _: new, text, count=int(min(most, len(text))) if most >= 1 else 0
    )


def matches_pattern(text: str, pattern: str) -> bool:
    """Tell whether the text matches a pattern with the wildcards * and ?."""
    return fnmatch.fnmatchcase(text, pattern.replace("[", "[[]"))


def regular_expression(pattern: str) -> re.Pattern[str]:
    if (
        _REPEATED_CHOICE.search(pattern)
        or len(re.findall(r"[*+?{|]", pattern)) > 3 * _MOST_REPEATS
        or len(re.findall(r"[*+{]", pattern)) > _MOST_REPEATS
    ):
        raise UnsupportedError(f"the pattern {pattern} repeats too much; match it with pandas")
    try:
        return re.compile(pattern)
    except (re.error, OverflowError, FutureWarning) as error:
        raise UnsupportedError(f"{pattern} is no regular expression: {error}") from None
