"""Terms: the columns of a design, and Stata's names for them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lassomagic.syntax.operators import NO_SHIFT, Shift
from lassomagic.syntax.tokens import as_typed

CONSTANT = "_cons"


class Part(NamedTuple):
    """A variable, or with `level` the indicator of one of its values.

    If the variable holds text, `text` is that value, and new data are matched by it.
    """

    variable: str
    shift: Shift = NO_SHIFT
    level: int | None = None
    text: str | None = None

    def spelled(self, variable: str, *, in_product: bool) -> str:
        role = str(self.level) if self.level is not None else "c" if in_product else ""
        prefix = role + self.shift.name
        return f"{prefix}.{variable}" if prefix else variable


class Term(NamedTuple):
    """A product of parts. An omitted term, a base level or an empty cell, is a column of zeros."""

    name: str
    parts: tuple[Part, ...]
    omitted: bool = False

    @classmethod
    def of(cls, parts: tuple[Part, ...], *, omitted: bool = False) -> Term:
        product = len(parts) > 1
        name = "#".join(part.spelled(part.variable, in_product=product) for part in parts)
        return cls(name, parts, omitted)

    @classmethod
    def plain(cls, variable: str) -> Term:
        # Three times faster than the constructors, which counts with 20,000 terms.
        part = tuple.__new__(Part, (variable, NO_SHIFT, None, None))
        return tuple.__new__(cls, (variable, (part,), False))

    @property
    def is_plain(self) -> bool:
        return self.name == self.parts[0].variable and not self.omitted

    @property
    def identity(self) -> tuple[Part, ...]:
        """Equal for two spellings of one product."""
        return self.parts if len(self.parts) == 1 else tuple(sorted(self.parts, key=_order))

    @property
    def typed(self) -> str:
        """The name as a command would take it, with backticks where they are needed."""
        product = len(self.parts) > 1
        return "#".join(p.spelled(as_typed(p.variable), in_product=product) for p in self.parts)


def _order(part: Part) -> tuple[str, Shift, int]:
    return part.variable, part.shift, -1 if part.level is None else part.level


def names_of(terms: Iterable[Term]) -> list[str]:
    return [term.name for term in terms]


def varlist_of(terms: Iterable[Term], *, constant: bool = False) -> str:
    """Return the terms as Stata keeps them in a macro."""
    return " ".join([*(term.typed for term in terms), *([CONSTANT] if constant else [])])
