"""What stands before the dot of a term: `L2D.`, `L(1/4).`, `ib3.`, `c.`, `2.`."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.limits import MAX_LAGS
from lassomagic.syntax.numlist import parse_integers, parse_number
from lassomagic.syntax.tokens import Cursor

_LETTER = re.compile(r"(bn|[ibcolfds])([0-9]*)|([0-9]+)", re.IGNORECASE)
_MAX_DIFFERENCES = 20
_MAX_COUNT = 10**12


class Shift(NamedTuple):
    """A product of time-series operators. A lead is a negative lag."""

    lag: int = 0
    differences: int = 0
    seasons: tuple[int, ...] = ()

    def then(self, other: Shift) -> Shift:
        if NO_SHIFT in (self, other):
            return other if self == NO_SHIFT else self
        seasons = tuple(sorted(self.seasons + other.seasons))
        return Shift(self.lag + other.lag, self.differences + other.differences, seasons)

    @property
    def name(self) -> str:
        """Stata's spelling: `L`, `L2`, `FD`, `DS12`; empty for no operator."""
        if self == NO_SHIFT:
            return ""
        counts = [("L" if self.lag > 0 else "F", abs(self.lag)), ("D", self.differences)]
        counts += [("S", season) for season in self.seasons]
        return "".join(f"{letter}{count if count > 1 else ''}" for letter, count in counts if count)


NO_SHIFT = Shift()


class Base(NamedTuple):
    """The rule that picks a factor's base level."""

    rule: Literal["first", "last", "frequent", "none", "value", "position"]
    number: int = 0


@dataclass(frozen=True)
class Operator:
    """The factor and time-series operators before a variable.

    `levels` is empty for all levels; `shifts` has one entry for each term it yields.
    """

    role: Literal["continuous", "factor"] | None = None
    levels: tuple[int, ...] = ()
    base: Base | None = None
    omitted: bool = False
    shifts: tuple[Shift, ...] = (NO_SHIFT,)

    def around(self, inner: Operator, place: Place) -> Operator:
        """Return this operator applied to something that already has `inner`."""
        if self.role and inner.role and self.role != inner.role:
            raise CommandError("a variable cannot be both continuous and a factor", place)
        _check_lag_count(len(self.shifts) * len(inner.shifts), place)
        shifts = tuple(second.then(first) for second in inner.shifts for first in self.shifts)
        if any(shift.differences + len(shift.seasons) > _MAX_DIFFERENCES for shift in shifts):
            raise CommandError(f"a term can be differenced {_MAX_DIFFERENCES} times at most", place)
        return Operator(
            inner.role or self.role,
            inner.levels or self.levels,
            inner.base or self.base,
            inner.omitted or self.omitted,
            shifts,
        )


def _check_lag_count(count: int, place: Place) -> None:
    if count > MAX_LAGS:
        message = f"these operators give {count:,} terms of a variable; the limit is {MAX_LAGS:,}"
        raise CommandError(message, place)


def starts_with_operator(cursor: Cursor) -> bool:
    """Tell whether the unspaced run of words and brackets that comes next ends in a dot."""
    if cursor.peek().kind not in ("word", "number"):
        return False
    ahead, depth = 1, 0
    while (token := cursor.peek(ahead)).kind != "end":
        if not depth and (token.follows_space or not (token.kind == "word" or token.matches("("))):
            return token.matches(".") and not token.follows_space
        depth += token.matches("(") - token.matches(")")
        ahead += 1
    return False


def parse_operator(cursor: Cursor) -> Operator:
    """Read an operator and its dot."""
    operator = Operator()
    while not cursor.accept("."):
        token = cursor.take()
        letters = list(_LETTER.finditer(token.text))
        if "".join(match.group() for match in letters) != token.text or not letters:
            message = (
                f"{token.text}. is no operator; these are i. c. ib#. ibn. L. F. D. and S. "
                "(a column's name with a dot goes in backticks)"
            )
            raise UnsupportedError(message, token.place)
        for match in letters:
            listed = match is letters[-1] and not match[2] and cursor.peek().matches("(")
            argument = cursor.take_bracketed() if listed else None
            part = _single(match, argument, operator, token.place)
            operator = part.around(operator, token.place)
    return operator


def _single(match: re.Match[str], argument: Cursor | None, seen: Operator, at: Place) -> Operator:
    letter, digits = (match[1] or "i").lower(), match[2] or match[3]
    if letter == "b" and argument is not None:
        return Operator("factor", base=_parse_base(argument))
    numbers: tuple[int, ...] = (int(digits[:20]),) if digits else ()
    if argument is not None:
        numbers = parse_integers(argument)
    if any(abs(number) > _MAX_COUNT for number in numbers):
        raise CommandError("the number in this operator is too large", at)
    if letter in "lfds":
        _check_lag_count(len(numbers), at)
        return Operator(shifts=tuple(_shift(letter, count, at) for count in numbers or (1,)))
    if letter == "i":
        return Operator("factor", levels=numbers)
    if letter == "b" and (numbers or seen.levels):
        return Operator("factor", base=Base("value", (numbers or seen.levels)[0]))
    plain = {
        "b": Operator("factor", base=Base("first")),
        "bn": Operator("factor", base=Base("none")),
        "c": Operator("continuous"),
        "o": replace(Operator(), omitted=True),
    }
    if numbers:
        hint = "; list the levels to keep, as in i(1 3).x" if letter == "o" else ""
        raise UnsupportedError(f"the operator {letter}. takes no number{hint}", at)
    return plain[letter]


def _shift(letter: str, count: int, place: Place) -> Shift:
    if letter in "lf":
        return Shift(lag=count if letter == "l" else -count)
    if count < 0:
        raise UnsupportedError(f"{letter.upper()}. takes no negative number", place)
    return Shift(differences=count) if letter == "d" else Shift(seasons=(count,) if count else ())


def _parse_base(cursor: Cursor) -> Base:
    named = {"first": Base("first"), "last": Base("last"), "freq": Base("frequent")}
    named["frequent"] = named["freq"]
    if word := cursor.accept(*named):
        base = named[word.text]
    else:
        place, is_position = cursor.place, cursor.accept("#", "##")
        if not (number := parse_number(cursor)).is_integer():
            raise CommandError("a base level is a whole number", place)
        base = Base("position" if is_position else "value", int(number))
    cursor.expect_end()
    return base
