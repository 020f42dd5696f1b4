"""Linear combinations of coefficients, as test and lincom take them: `d + 2*_b[1.g] = 1`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TypeAlias

from lassomagic.errors import CommandError, Place, UnsupportedError

_PIECE = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.#]))"
    r"|_(?:b|coef)\[(?P<inside>[^\]]*)\]|(?P<name>(?:`[^`]+`|[\w.#])+)|(?P<sign>\S))"
)
# The weight of each coefficient by its typed name. The constant part has the name "".
Combination: TypeAlias = dict[str, float]


def parse_combination(place: Place) -> Combination:
    """Read a sum of numbers and multiples of coefficients."""
    pieces = [
        (match.lastgroup or "", match[match.lastgroup or 0].strip())
        for match in _PIECE.finditer(place.text)
    ]
    reader = _Reader(pieces[::-1], place)
    combination = reader.sum()
    if reader.pieces:
        raise reader.error()
    return combination


def scaled(combination: Combination, factor: float) -> Combination:
    return {name: factor * weight for name, weight in combination.items()}


def added(one: Combination, other: Combination) -> Combination:
    return {name: one.get(name, 0.0) + other.get(name, 0.0) for name in one | other}


@dataclass
class _Reader:
    """`pieces` are the kinds and texts that remain, last first."""

    pieces: list[tuple[str, str]]
    place: Place

    def error(self) -> CommandError:
        return UnsupportedError(
            "expected a sum of multiples of coefficients, such as d + 2*x", self.place
        )

    def accept(self, signs: str) -> str:
        is_next = self.pieces and self.pieces[-1][0] == "sign" and self.pieces[-1][1] in signs
        return self.pieces.pop()[1] if is_next else ""

    def sum(self) -> Combination:
        total = self.product()
        while sign := self.accept("+-"):
            total = added(total, scaled(self.product(), 1 if sign == "+" else -1))
        return total

    def product(self) -> Combination:
        left = self.factor()
        while sign := self.accept("*/"):
            right = self.factor()
            if sign == "*" and set(left) == {""}:
                left, right = right, left
            if set(right) != {""} or (sign == "/" and not right[""]):
                raise self.error()
            left = scaled(left, right[""] if sign == "*" else 1 / right[""])
        return left

    def factor(self) -> Combination:
        factor = 1.0
        while sign := self.accept("+-"):
            factor *= 1 if sign == "+" else -1
        if self.accept("("):
            inner = self.sum()
            if not self.accept(")"):
                raise self.error()
            return scaled(inner, factor)
        kind, text = self.pieces.pop() if self.pieces else ("sign", "")
        if kind == "sign" or not text:
            raise self.error()
        return {"": factor * float(text)} if kind == "number" else {text: factor}
