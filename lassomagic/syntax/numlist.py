"""Numbers and Stata's lists of numbers: `1/5`, `0(.1)1`, `10 8 to 2`."""

from __future__ import annotations

import math
from decimal import Decimal

from lassomagic.errors import CommandError, Place
from lassomagic.limits import MAX_NUMLIST
from lassomagic.syntax.tokens import Cursor


def parse_number(cursor: Cursor) -> float:
    sign = cursor.accept("-", "+")
    if cursor.peek().kind != "number":
        raise cursor.unexpected("a number")
    token = cursor.take()
    value = float(token.text)
    if math.isinf(value):
        raise CommandError(f"{token.text} is too large", token.place)
    return -value if sign and sign.text == "-" else value


def parse_numlist(cursor: Cursor) -> tuple[float, ...]:
    """Read all that remains of the cursor as a list of at least one number."""
    place = cursor.place
    numbers = [parse_number(cursor)]
    while cursor:
        if cursor.accept("/"):
            last = parse_number(cursor)
            step = Decimal(1 if last >= numbers[-1] else -1)
        elif cursor.peek().matches("(", "["):
            inside = cursor.take_bracketed()
            step = _decimal(parse_number(inside))
            inside.expect_end()
            last = parse_number(cursor)
        elif len(numbers) > 1 and cursor.accept("to", ":"):
            step, last = _decimal(numbers[-1]) - _decimal(numbers[-2]), parse_number(cursor)
        else:
            cursor.accept(",")
            numbers.append(parse_number(cursor))
            _check_count(Decimal(len(numbers)), place)
            continue
        numbers += _steps(numbers[-1], step, last, len(numbers), place)
    return tuple(numbers)


def parse_integers(cursor: Cursor) -> tuple[int, ...]:
    place = cursor.place
    numbers = parse_numlist(cursor)
    if not all(number.is_integer() for number in numbers):
        raise CommandError("only whole numbers can stand here", place)
    return tuple(int(number) for number in numbers)


def _decimal(number: float) -> Decimal:
    """Decimal steps make the fourth value of 0(.1)1 exactly the number typed as .3."""
    return Decimal(repr(number))


def _check_count(count: Decimal, place: Place) -> None:
    if count > MAX_NUMLIST:
        shown = format(count, "," if count < 10**15 else ".0e")
        message = f"this list has {shown} numbers or more; the limit is {MAX_NUMLIST:,}"
        raise CommandError(message, place)


def _steps(first: float, step: Decimal, last: float, before: int, place: Place) -> list[float]:
    start = _decimal(first)
    if step == 0 or (count := (_decimal(last) - start) / step) < 0:
        raise CommandError(
            f"steps of {float(step):g} do not lead from {first:g} to {last:g}", place
        )
    _check_count(Decimal(before + int(count)), place)
    return [float(start + index * step) for index in range(1, int(count) + 1)]
