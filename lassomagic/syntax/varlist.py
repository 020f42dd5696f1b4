"""The grammar of a varlist: names, ranges, wildcards, operators and interactions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.limits import MAX_INTERACTION_ORDER
from lassomagic.syntax.operators import Operator, parse_operator, starts_with_operator
from lassomagic.syntax.tokens import Cursor, Token

_WILDCARDS = ("*", "?", "~")


@dataclass(frozen=True)
class Name:
    """One variable, or a pattern; a name in backticks is `exact`, never abbreviated."""

    text: str
    place: Place
    exact: bool = False

    @property
    def is_pattern(self) -> bool:
        return not self.exact and (self.text == "_all" or any(w in self.text for w in _WILDCARDS))


@dataclass(frozen=True)
class Range:
    first: Name
    last: Name
    place: Place


@dataclass(frozen=True)
class Group:
    items: tuple[Node, ...]
    place: Place


@dataclass(frozen=True)
class Operated:
    operator: Operator
    operand: Node
    place: Place


@dataclass(frozen=True)
class Interaction:
    """`a#b`, or with `factorial` the main effects too: `a##b`."""

    operands: tuple[Node, ...]
    factorial: bool
    place: Place


Node: TypeAlias = Name | Range | Group | Operated | Interaction
Varlist: TypeAlias = tuple[Node, ...]


def parse_varlist(cursor: Cursor) -> Varlist:
    """Read all that remains of the cursor."""
    items = []
    while cursor:
        items.append(_parse_interaction(cursor, "##"))
    return tuple(items)


def names_in(varlist: Varlist) -> Iterator[Name]:
    """Yield every name and pattern that a varlist mentions."""
    for node in varlist:
        match node:
            case Name():
                yield node
            case Range(first, last):
                yield from (first, last)
            case Group(items) | Interaction(items):
                yield from names_in(items)
            case Operated(_, operand):
                yield from names_in((operand,))


def parse_operated(cursor: Cursor) -> Operator:
    """Read the operators before a name, of which there may be several: `i.L.x`."""
    operator = Operator()
    while starts_with_operator(cursor):
        place = cursor.peek().place
        operator = operator.around(parse_operator(cursor), place)
    return operator


def _parse_interaction(cursor: Cursor, sign: str) -> Node:
    first = cursor.peek()
    operands: list[Node] = []
    while not operands or _accept_join(cursor, sign):
        operands.append(_parse_interaction(cursor, "#") if sign == "##" else _parse_unit(cursor))
    if len(operands) == 1:
        return operands[0]
    place = cursor.place_since(first)
    if len(operands) > MAX_INTERACTION_ORDER:
        raise CommandError(f"an interaction has {MAX_INTERACTION_ORDER} parts at most", place)
    return Interaction(tuple(operands), sign == "##", place)


def _accept_join(cursor: Cursor, sign: str) -> bool:
    """Read `#` or `##`. A Python comment, as in `y x  # age`, must not become an interaction."""
    token = cursor.accept(sign)
    if token and token.follows_space and not starts_with_operator(cursor):
        message = f"a comment starts with //; for an interaction, write {sign} without spaces"
        raise UnsupportedError(message, token.place)
    return token is not None


def _parse_unit(cursor: Cursor) -> Node:
    first = cursor.peek()
    if not starts_with_operator(cursor):
        return _parse_operand(cursor)
    operator = parse_operated(cursor)
    return Operated(operator, _parse_operand(cursor), cursor.place_since(first))


def _parse_operand(cursor: Cursor) -> Node:
    first = cursor.peek()
    if first.matches("("):
        items = parse_varlist(cursor.take_bracketed())
        return Group(items, cursor.place_since(first))
    name = _parse_name(cursor)
    if not cursor.accept("-"):
        return name
    if starts_with_operator(cursor):
        message = "an operator goes before the whole range, as in L.(a-b)"
        raise UnsupportedError(message, cursor.peek().place)
    return Range(name, _parse_name(cursor), cursor.place_since(first))


def _parse_name(cursor: Cursor) -> Name:
    first = cursor.peek()
    if first.kind == "quoted_name":
        return Name(cursor.take().text, first.place, exact=True)
    if first.matches("#", "##"):
        raise CommandError("# joins two variables; a comment starts with //", first.place)
    if first.kind == "string":
        raise CommandError(f"write a column's name in backticks: `{first.text}`", first.place)
    if first.kind == "number":
        message = f"expected a variable, not {first.text}; a column of that name goes in backticks"
        raise CommandError(message, first.place)
    if first.matches("+") or (first.matches("~") and cursor.peek(1).follows_space):
        message = "list the outcome and the regressors with only spaces between them: y x1 x2"
        raise CommandError(message, first.place)
    if not _is_part_of_name(first):
        raise cursor.unexpected("a variable")
    text = cursor.take().text
    while _is_part_of_name(cursor.peek()) and not cursor.peek().follows_space:
        text += cursor.take().text
    return Name(text, cursor.place_since(first))


def _is_part_of_name(token: Token) -> bool:
    return token.kind in ("word", "number") or token.matches(*_WILDCARDS)
