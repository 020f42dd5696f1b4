"""The kinds of value that an option takes between its brackets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from lassomagic.errors import CommandError, Place, UnsupportedError, suggestion
from lassomagic.syntax.numlist import parse_number, parse_numlist
from lassomagic.syntax.tokens import Cursor
from lassomagic.syntax.varlist import Varlist, parse_varlist
from lassomagic.wording import listed


class ValueKind(Protocol):
    @property
    def placeholder(self) -> str:
        """How help shows the value: `#`, `varlist`."""

    def parse(self, cursor: Cursor, option: str) -> object:
        """Read the value from the tokens inside the brackets."""


@dataclass(frozen=True)
class Number:
    """A number in [low, high], or strictly between them if `strict`."""

    low: float = -math.inf
    high: float = math.inf
    strict: bool = False
    whole: bool = False
    placeholder: str = "#"

    def parse(self, cursor: Cursor, option: str) -> float:
        place = cursor.place
        value = parse_number(cursor)
        if cursor:
            raise UnsupportedError(f"{option}() takes a single number", place)
        self.check(value, option, place)
        return value

    def check(self, value: float, option: str, place: Place) -> None:
        inside = self.low < value < self.high if self.strict else self.low <= value <= self.high
        if not inside or (self.whole and not value.is_integer()):
            raise CommandError(f"{option}() takes {self._wanted()}, not {value:,.10g}", place)

    def _wanted(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        low, high = f"{self.low:,.10g}", f"{self.high:,.10g}"
        if math.isfinite(self.high):
            span = "strictly between {} and {}" if self.strict else "from {} to {}"
            return f"{noun} {span.format(low, high)}"
        if math.isfinite(self.low):
            return f"{noun} above {low}" if self.strict else f"{noun} of {low} or more"
        return noun


POSITIVE = Number(0, strict=True)
NON_NEGATIVE = Number(0)
SHARE = Number(0, 1)
PROBABILITY = Number(0, 1, strict=True)
SEED = Number(0, 2**31 - 1, whole=True)


def whole_number(low: int, high: float = 2**31 - 1) -> Number:
    return Number(low, high, whole=True)


@dataclass(frozen=True)
class Numbers:
    each: Number = Number()
    placeholder: str = "numlist"

    def parse(self, cursor: Cursor, option: str) -> tuple[float, ...]:
        place = cursor.place
        values = parse_numlist(cursor)
        for value in values:
            self.each.check(value, option, place)
        return values


@dataclass(frozen=True)
class Choice:
    """One of some words, in any letter case. `spellings` are (other word, choice) pairs."""

    choices: tuple[str, ...]
    spellings: tuple[tuple[str, str], ...] = ()

    @property
    def placeholder(self) -> str:
        return "|".join(self.choices)

    def parse(self, cursor: Cursor, option: str) -> str:
        place = cursor.place
        word = cursor.take_text().lower()
        word = dict(self.spellings).get(word, word)
        if word not in self.choices:
            message = f"{option}() takes {listed(self.choices, 'or', most=20)}"
            raise UnsupportedError(message + suggestion(word, self.choices), place)
        return word


@dataclass(frozen=True)
class Variables:
    placeholder: str = "varlist"

    def parse(self, cursor: Cursor, option: str) -> Varlist:  # noqa: ARG002
        return parse_varlist(cursor)


@dataclass(frozen=True)
class Identifier:
    placeholder: str = "name"

    def parse(self, cursor: Cursor, option: str) -> str:
        name = cursor.expect_name(f"a name in {option}()").text
        cursor.expect_end()
        return name


@dataclass(frozen=True)
class Text:
    placeholder: str = "text"

    def parse(self, cursor: Cursor, option: str) -> str:  # noqa: ARG002
        return cursor.take_text()


@dataclass(frozen=True)
class Vector:
    """Where Stata takes a matrix: a name, `e(name)`, or the numbers themselves."""

    placeholder: str = "vector"

    def parse(self, cursor: Cursor, option: str) -> str | tuple[float, ...]:  # noqa: ARG002
        return cursor.take_text() if cursor.peek().kind == "word" else parse_numlist(cursor)


@dataclass(frozen=True)
class Unparsed:
    """Tokens with a grammar of their own, which the command reads."""

    placeholder: str

    def parse(self, cursor: Cursor, option: str) -> Cursor:  # noqa: ARG002
        return cursor
