"""The grammar of Stata's expressions, as in `if`, weights, `generate` and `display`."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.limits import MAX_NESTING
from lassomagic.syntax.numlist import parse_number
from lassomagic.syntax.operators import Operator, starts_with_operator
from lassomagic.syntax.tokens import Cursor, Token
from lassomagic.syntax.varlist import Name, parse_operated

# From the loosest binding to the tightest. Negation stands between * and ^, and ! above ^.
_LEVELS = (("|",), ("&",), ("==", "!=", "~=", "<", ">", "<=", ">="), ("+", "-"), ("*", "/"))
_STRENGTH = {sign: strength for strength, signs in enumerate(_LEVELS) for sign in signs}
# Stata's manual ranks the comparisons in this order, tightest first.
_COMPARISON_RANKS = {"!=": 0, "~=": 0, ">": 1, "<": 2, "<=": 3, ">=": 4, "==": 5}
# Functions whose arguments are plain text, such as the date in tq(1970q1).
_LITERAL_FUNCTIONS = (
    "_b",
    "e",
    "r",
    "c",
    "scalar",
    "rowsof",
    "colsof",
    "td",
    "tm",
    "tq",
    "tin",
    "twithin",
)
# Functions whose first argument names a matrix.
_MATRIX_FUNCTIONS = ("el", "rownumb", "colnumb")
_UNEXPANDED_MACRO = re.compile(r"\$\{?[^\W\d_]\w*\}?")


@dataclass(frozen=True)
class Constant:
    """A whole number that a double would round is kept as an `int`."""

    value: float | int | str
    place: Place


@dataclass(frozen=True)
class Variable:
    name: Name
    operator: Operator
    subscript: Expression | None
    place: Place


@dataclass(frozen=True)
class Call:
    """A function, or an operator under its sign."""

    function: str
    arguments: tuple[Expression, ...]
    place: Place


@dataclass(frozen=True)
class Chain:
    """Operands joined from left to right. Flat, so that a long sum needs no deep recursion."""

    first: Expression
    rest: tuple[tuple[Token, Expression], ...]
    place: Place


Expression: TypeAlias = Constant | Variable | Call | Chain


def parse_expression(cursor: Cursor) -> Expression:
    """Read all that remains of the cursor as one expression."""
    expression = parse_leading_expression(cursor)
    if cursor.peek().matches("="):
        raise CommandError("write == to compare two values", cursor.peek().place)
    if cursor.peek().matches("and", "or"):
        raise CommandError("write & for and, and | for or", cursor.peek().place)
    cursor.expect_end()
    return expression


def parse_leading_expression(cursor: Cursor, strength: int = 0) -> Expression:
    """Read one expression and leave what follows it."""
    first = cursor.peek()
    left = _parse_signed(cursor)
    while (level := _strength_of(cursor.peek())) >= strength:
        rest = []
        while _strength_of(cursor.peek()) == level:
            rest.append((cursor.take(), parse_leading_expression(cursor, level + 1)))
        left = Chain(left, tuple(rest), cursor.place_since(first))
        _check_comparisons(left)
    return left


def nodes_in(expression: Expression) -> Iterator[Expression]:
    yield expression
    parts: tuple[Expression, ...] = ()
    match expression:
        case Variable(_, _, subscript):
            parts = (subscript,) if subscript else ()
        case Call(_, arguments):
            parts = arguments
        case Chain(first, rest):
            parts = (first, *(operand for _, operand in rest))
    for part in parts:
        yield from nodes_in(part)


def is_system_name(name: Name) -> bool:
    """Tell whether it is one of Stata's own values. In backticks it means a column instead."""
    return not name.exact and name.text in ("_n", "_N", "_pi", "_rc")


def names_used(expression: Expression) -> Iterator[Name]:
    """Yield the variables that an expression reads, less Stata's own, such as `_n`."""
    for node in nodes_in(expression):
        if isinstance(node, Variable) and not is_system_name(node.name):
            yield node.name


def _check_comparisons(chain: Chain) -> None:
    """Refuse a run of comparisons that reads one way by rank and another from left to right."""
    ranks = [_COMPARISON_RANKS.get(sign.text, 0) for sign, _ in chain.rest]
    if ranks != sorted(ranks):
        message = "put brackets around each comparison; for a range, write inrange(x, low, high)"
        raise UnsupportedError(message, chain.place)


def _strength_of(token: Token) -> int:
    return _STRENGTH.get(token.text, -1) if token.kind == "symbol" else -1


def _parse_signed(cursor: Cursor, *, exponent: bool = False) -> Expression:
    first = cursor.peek()
    signs = []
    while sign := cursor.accept("-", "+", "!", "~"):
        signs.append(sign)
    if len(signs) > MAX_NESTING:
        raise CommandError("too many signs in a row", first.place)
    value = _parse_atom(cursor)
    while signs and signs[-1].text in "!~":
        value = Call("!", (value,), signs.pop().place)
    powers = []
    while not exponent and (caret := cursor.accept("^")):
        powers.append((caret, _parse_signed(cursor, exponent=True)))
    if powers:
        value = Chain(value, tuple(powers), cursor.place_since(first))
    for sign in reversed(signs):
        if sign.text != "+":
            value = Call("negate" if sign.text == "-" else "!", (value,), sign.place)
    return value


def _parse_atom(cursor: Cursor) -> Expression:
    first = cursor.peek()
    if first.matches("("):
        return parse_expression(cursor.take_bracketed())
    if starts_with_operator(cursor):
        return _parse_variable(cursor)
    if first.kind == "number":
        number = parse_number(cursor)
        is_long = number >= 2**53 and first.text.isdecimal()
        return Constant(int(first.text.lstrip("0")) if is_long else number, first.place)
    if first.kind == "string":
        if _UNEXPANDED_MACRO.fullmatch(first.text):
            raise UnsupportedError(f"{first.text} is not defined", first.place)
        return Constant(cursor.take().text, first.place)
    if cursor.accept("."):
        if cursor.peek().matches(*string.ascii_lowercase) and not cursor.peek().follows_space:
            message = "there are no missing values .a to .z here; write . or use missing()"
            raise UnsupportedError(message, first.place._replace(end=cursor.peek().place.end))
        return Constant(math.nan, first.place)
    if first.kind == "word" and cursor.peek(1).matches("(") and not cursor.peek(1).follows_space:
        call = _parse_call(cursor)
        if call.function in ("e", "r") and cursor.peek().matches("["):
            return _parse_cell(call.place, cursor.take_bracketed(), cursor.place_since(first))
        return call
    if first.matches("_b", "_coef", "_se") and cursor.peek(1).matches("["):
        cursor.take()
        term = Constant(cursor.take_bracketed().take_text(), first.place)
        return Call("_se" if first.text == "_se" else "_b", (term,), cursor.place_since(first))
    if first.matches("'"):
        raise CommandError('text goes in double quotes: "text"', first.place)
    return _parse_variable(cursor)


def _parse_variable(cursor: Cursor) -> Expression:
    first = cursor.peek()
    operator = parse_operated(cursor)
    token = cursor.expect_name("a variable or a number")
    name = Name(token.text, token.place, exact=token.kind == "quoted_name")
    if not cursor.peek().matches("["):
        return Variable(name, operator, None, cursor.place_since(first))
    inside = cursor.take_bracketed()
    rest = inside.copy()
    rest.take_until(",")
    if rest:
        return _parse_cell(token.place, inside, cursor.place_since(first))
    return Variable(name, operator, parse_expression(inside), cursor.place_since(first))


def _parse_cell(matrix: Place, inside: Cursor, place: Place) -> Call:
    """Read `matrix[row, column]` as a call of el()."""
    row = parse_expression(inside.take_until(","))
    inside.expect(",")
    return Call("el", (Constant(matrix.text, matrix), row, parse_expression(inside)), place)


def _parse_call(cursor: Cursor) -> Call:
    name = cursor.take()
    inside = cursor.take_bracketed()
    arguments: list[Expression] = []
    more = bool(inside)
    while more:
        argument = inside.take_until(",")
        if name.text in _LITERAL_FUNCTIONS or (name.text in _MATRIX_FUNCTIONS and not arguments):
            place = argument.place
            arguments.append(Constant(argument.take_text(), place))
        else:
            arguments.append(parse_expression(argument))
        more = inside.accept(",") is not None
    return Call(name.text, tuple(arguments), cursor.place_since(name))
