"""What cannot be done one partition at a time."""

from __future__ import annotations

from collections.abc import Iterable

from lassomagic.data.dataset import Dataset
from lassomagic.data.products import Product
from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.syntax.command import Command
from lassomagic.syntax.expression import Call, Expression, Variable, is_system_name, nodes_in
from lassomagic.syntax.operators import NO_SHIFT

_REASON = "does not work on a Dask DataFrame; bring the rows into memory with compute()"
_FUNCTIONS = ("runiform", "sum", "tin", "twithin", "e", "r", "c", "scalar", "el", "_b", "_se")


class NoStreamingError(UnsupportedError):
    """A command cannot run on Dask at all. The interpreter adds the names of those that can."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} {_REASON}")


def require_rows(dataset: Dataset, subject: str, place: Place | None = None) -> None:
    """Refuse a Dask DataFrame for a part of a command that needs all rows at once."""
    if dataset.is_lazy:
        raise refusal(subject, place)


def refusal(subject: str, place: Place | None = None) -> CommandError:
    return UnsupportedError(f"{subject} {_REASON}", place)


def expressions_of(command: Command) -> list[Expression]:
    return [
        each for each in (command.condition, command.weight and command.weight.expression) if each
    ]


def check_streamable(command: Command, products: Iterable[Product] = ()) -> None:
    """Refuse whatever the command holds that is not declared to work on a Dask DataFrame."""
    if not command.streams:
        raise NoStreamingError(command.name)
    command.options.refuse([o.name for o in command.options.table if not o.streams], _REASON)
    if command.rows:
        raise refusal("in", command.rows.place)
    for node in (node for expression in expressions_of(command) for node in nodes_in(expression)):
        if isinstance(node, Call) and node.function in _FUNCTIONS:
            raise refusal(node.place.text, node.place)
        if isinstance(node, Variable):
            is_shifted = node.subscript or set(node.operator.shifts) != {NO_SHIFT}
            if is_shifted or (is_system_name(node.name) and node.name.text != "_pi"):
                raise refusal(node.place.text, node.place)
    for component in (component for product in products for component in product):
        if component.shift != NO_SHIFT:
            raise refusal(f"{component.shift.name}.{component.variable}")
        if component.base and component.base[0] == "frequent":
            raise refusal("ib(freq)")
