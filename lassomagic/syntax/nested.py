"""Options whose value has options of its own: `selection(cv, folds(5))`, `grid(50, min(0.1))`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.tokens import Cursor
from lassomagic.syntax.values import ValueKind


@dataclass(frozen=True)
class Nested:
    head: ValueKind
    options: OptionTable

    @property
    def placeholder(self) -> str:
        return f"{self.head.placeholder} [, ...]"

    def parse(self, cursor: Cursor, option: str) -> tuple[object, Options]:
        head = cursor.take_until(",")
        return self.head.parse(head, option) if head else None, self.options.parse(cursor)


def nested(options: Options, name: str) -> tuple[Any, Options]:
    """Return the value before the comma, or else the default, and the options after it."""
    option = options.table[name]
    if name not in options:
        return option.default, Options(cast(Nested, option.value).options, {})
    head, inner = cast("tuple[object, Options]", options.value(name))
    return option.default if head is None else head, inner


def suboptions(option: Option) -> list[Option]:
    return list(option.value.options) if isinstance(option.value, Nested) else []
