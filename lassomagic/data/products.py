"""From a varlist to products of variables. Factor levels come later, once the sample is known."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from lassomagic.data.dataset import Dataset
from lassomagic.errors import DataError, Place
from lassomagic.limits import MAX_FACTOR_TERMS, MAX_INTERACTION_ORDER, MAX_TERMS
from lassomagic.syntax.operators import NO_SHIFT, Base, Operator, Shift
from lassomagic.syntax.varlist import Group, Interaction, Name, Node, Operated, Range, Varlist


class Component(NamedTuple):
    """One variable of a product. `is_factor` is None until `#` or an operator decides it."""

    variable: str
    shift: Shift = NO_SHIFT
    is_factor: bool | None = None
    levels: tuple[int, ...] = ()
    base: Base | None = None
    omitted: bool = False

    @property
    def source(self) -> tuple[str, Shift]:
        return self.variable, self.shift


Product: TypeAlias = tuple[Component, ...]
_NO_OPERATOR = Operator()


def products_of(varlist: Varlist, dataset: Dataset) -> list[Product]:
    """Return the products in the order typed."""
    return _expand_all(varlist, dataset, _NO_OPERATOR)


def plain_variables(varlist: Varlist, dataset: Dataset) -> list[str]:
    """Return the variables of a varlist that may hold no operators."""
    names: dict[str, None] = {}
    for node in varlist:
        if not isinstance(node, Name | Range):
            raise DataError("only plain variables can stand here", node.place)
        names.update(dict.fromkeys(dataset.expand(node)))
    return list(names)


def check_term_count(count: int, place: Place | None = None) -> None:
    if count > MAX_TERMS:
        raise DataError(f"this gives {count:,} terms; the limit is {MAX_TERMS:,}", place)


def check_factor_term_count(count: int, place: Place | None = None) -> None:
    if count > MAX_FACTOR_TERMS:
        raise DataError(
            f"the factors give {'at least ' if place else ''}{count:,} terms; the limit is "
            f"{MAX_FACTOR_TERMS:,}. Beside #, a continuous variable needs c.",
            place,
        )


def _expand_all(nodes: Varlist, dataset: Dataset, operator: Operator) -> list[Product]:
    products: list[Product] = []
    for node in nodes:
        products += _expand(node, dataset, operator)
        check_term_count(len(products), node.place)
    return products


def _expand(node: Node, dataset: Dataset, operator: Operator) -> list[Product]:
    match node:
        case Name() | Range():
            return _components(dataset.expand(node), operator, node.place)
        case Group(items):
            return _expand_all(items, dataset, operator)
        case Operated(inner, operand):
            return _expand(operand, dataset, operator.around(inner, node.place))
        case Interaction(operands, factorial):
            lists = [_as_factors(_expand(operand, dataset, operator)) for operand in operands]
            shifts = (c.shift for each in lists for p in each for c in p if c.is_factor)
            _check_factor_shifts(shifts, node.place)
            return _interact(lists, node.place, factorial=factorial)


def _components(variables: list[str], operator: Operator, place: Place) -> list[Product]:
    if operator is _NO_OPERATOR:
        rest = Component("")[1:]
        return [(tuple.__new__(Component, (variable, *rest)),) for variable in variables]
    check_term_count(len(variables) * len(operator.shifts), place)
    is_factor = operator.role == "factor" if operator.role else None
    if is_factor:
        _check_factor_shifts(operator.shifts, place)
    settings = (is_factor, operator.levels, operator.base, operator.omitted)
    return [
        (Component(variable, shift, *settings),)
        for variable in variables
        for shift in operator.shifts
    ]


def _check_factor_shifts(shifts: Iterable[Shift], place: Place) -> None:
    if any(shift.differences or shift.seasons for shift in shifts):
        message = "a factor can take L. and F., but not D. or S.; beside #, write cD. or cS."
        raise DataError(message, place)


def _as_factors(products: Iterable[Product]) -> list[Product]:
    """Mark the variables of an interaction as factors, as Stata does unless they have `c.`."""
    return [
        tuple(c._replace(is_factor=True) if c.is_factor is None else c for c in product)
        for product in products
    ]


def _interact(lists: Sequence[list[Product]], place: Place, *, factorial: bool) -> list[Product]:
    count = math.prod(len(products) + factorial for products in lists)
    check_term_count(count - factorial, place)
    continuous = math.prod(sum(not p[0].is_factor for p in each) + factorial for each in lists)
    check_factor_term_count(count - continuous, place)
    result = lists[0]
    for right in lists[1:]:
        crossed = [_multiply(one, other, place) for one in result for other in right]
        result = [*result, *right, *crossed] if factorial else crossed
    return result


def _shared_levels(one: Component, other: Component) -> Component:
    """`1.g#2.g` is zero in every row."""
    if not (one.levels and other.levels):
        return other if other.levels else one
    shared = tuple(level for level in one.levels if level in other.levels)
    return one._replace(levels=shared or one.levels, omitted=one.omitted or not shared)


def _multiply(one: Product, other: Product, place: Place) -> Product:
    """Return the interaction of two products.

    Stata names the factors of a product first; a factor times itself is that factor.
    """
    factors: dict[tuple[str, Shift], Component] = {}
    for c in (c for c in one + other if c.is_factor):
        factors[c.source] = _shared_levels(factors[c.source], c) if c.source in factors else c
    product = (*factors.values(), *(c for c in one + other if not c.is_factor))
    if len(product) > MAX_INTERACTION_ORDER:
        raise DataError(f"an interaction has {MAX_INTERACTION_ORDER} parts at most", place)
    return product
