"""Commands typed with no variables, which show or refit the last result."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from lassomagic.data.dataset import Dataset
from lassomagic.data.products import Product, products_of
from lassomagic.data.terms import Term
from lassomagic.errors import CommandError, Place
from lassomagic.modeling.context import Context
from lassomagic.results.estimates import Estimates
from lassomagic.results.model import Model
from lassomagic.syntax.command import Command
from lassomagic.syntax.options import Options
from lassomagic.syntax.tokens import tokenize
from lassomagic.syntax.varlist import Varlist

_Kind = TypeVar("_Kind", bound=Estimates)


def last_estimates(context: Context, command: Command, kind: type[_Kind]) -> _Kind:
    active, name = context.state.active, command.name
    if isinstance(active, kind) and active.command == name:
        return active
    found = f"the last are from {active.command}" if active else "there are none"
    raise CommandError(
        f"{name} with no variables replays its last estimates, but {found}; "
        f"fit a model with {name} depvar regressors"
    )


def refuse_in_replay(context: Context, command: Command, allowed: Sequence[str]) -> None:
    """Refuse what would change the fit. An option that the fit had already may be repeated."""
    options, active, fitted = command.options, context.state.active, {}
    if active is not None and active.command == command.name:
        cursor = tokenize(active.origin.fitting.text)
        cursor.take_until(",")
        # The fit may be that of a sister command, which has options of its own.
        with suppress(CommandError):
            fitted = _values_of(options.table.parse(cursor, []))
    reason = "changes the fit, so it needs the outcome and regressors again"
    new = [name for name, value in _values_of(options).items() if fitted.get(name) != value]
    options.refuse([name for name in new if name not in allowed], reason)
    for qualifier in filter(None, (command.condition, command.rows, command.weight)):
        raise CommandError(f"this {reason}", qualifier.place)


def _values_of(options: Options) -> dict[str, list[str]]:
    return {name: options.place(name).text.partition("(")[2][:-1].split() for name in options}


def terms_by_name(options: Options, name: str, model: Model) -> list[Term]:
    """Return the model terms that an option lists.

    It needs no data, which may have changed or gone.
    """
    return (
        terms_matching(options.varlist(name), model.terms, f"{name}()", options.place(name))
        if name in options
        else []
    )


def terms_matching(varlist: Varlist, terms: Sequence[Term], asker: str, place: Place) -> list[Term]:
    """Return those of the terms that a varlist names."""
    variables = dict.fromkeys(part.variable for term in terms for part in term.parts)
    names_only = Dataset(pd.DataFrame(columns=list(variables)), "the model")
    chosen: dict[Term, None] = {}
    for product in products_of(varlist, names_only):
        found = [term for term in terms if not term.omitted and _is_of(term, product)]
        if not found:
            message = f"{asker} takes terms of the model, and that of {product[0].variable} is not"
            raise CommandError(message, place)
        chosen.update(dict.fromkeys(found))
    return list(chosen)


def _is_of(term: Term, product: Product) -> bool:
    if sorted(part[:2] for part in term.parts) != sorted(c.source for c in product):
        return False
    levels = {part[:2]: part.level for part in term.parts}
    return all(levels[c.source] in c.levels for c in product if c.levels)


def post_if_asked(context: Context, command: Command, refit: Estimates) -> None:
    """Under `postresults`, the refit becomes the active estimates."""
    if "postresults" in command.options:
        is_new = refit.origin.steps[-1].text is command.text
        origin = refit.origin if is_new else context.continuing(refit.origin, command)
        context.state.active = replace(refit, origin=origin)
