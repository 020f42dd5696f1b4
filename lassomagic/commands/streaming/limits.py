"""What cannot be done one partition at a time."""

from __future__ import annotations

from collections.abc import Iterable

from lassomagic.data.products import Product
from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.syntax.command import Command
from lassomagic.syntax.expression import Call, Expression, Variable, is_system_name, nodes_in
from lassomagic.syntax.operators import NO_SHIFT

_REASON = "does not work on a Dask DataFrame; bring the rows into memory with compute()"
_OPTIONS = (
    *("fe", "absorb", "rolling", "savefoldvar", "saveest", "bw", "center", "nclust1", "maxabsx"),
    *("xdependent", "supscore", "testonly", "offset", "u", "e", "ue", "xbu"),
)
_FUNCTIONS = ("runiform", "sum", "tin", "twithin", "e", "r", "_b")


def refusal(subject: str, place: Place | None = None) -> CommandError:
    return UnsupportedError(f"{subject} {_REASON}", place)


def expressions_of(command: Command) -> list[Expression]:
    return [
        each for each in (command.condition, command.weight and command.weight.expression) if each
    ]


def check_streamable(command: Command, products: Iterable[Product] = ()) -> None:
    command.options.refuse(_OPTIONS, _REASON)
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
