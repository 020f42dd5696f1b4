"""The values behind `$name` and `` `name' ``, and the commands that define macros."""

from __future__ import annotations

import math
import numbers
from collections.abc import KeysView
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.errors import CommandError, UnsupportedError, suggestion
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import parse_expression
from lassomagic.syntax.macros import expand_macros
from lassomagic.syntax.pasted import CURLY_LOCAL
from lassomagic.syntax.tokens import as_typed, tokenize

_LISTS = (list, tuple, range, KeysView, np.ndarray, pd.Index, pd.Series)


def expanded(context: Context, text: str) -> str:
    # Print turns `name' into curly quotes, but these may also stand around any word of a title.
    defined = context.state.local_macros
    text = CURLY_LOCAL.sub(lambda m: f"`{m[1]}'" if m[1] in defined else m[0], text)
    if "$" not in text and "`" not in text:
        return text
    return expand_macros(
        text, lambda name: _global_text(context, name), lambda name: _local_text(context, name)
    )


def _global_text(context: Context, name: str) -> str:
    macros = context.state.global_macros
    if name in macros:
        return macros[name]
    if name not in context.namespace:
        hint = suggestion(name, [*macros, *context.namespace])
        raise CommandError(f"${name} is not defined in the notebook{hint}")
    value = context.namespace[name]
    if isinstance(value, np.ndarray):
        value = value.ravel()
    items: list[Any] = list(value) if isinstance(value, _LISTS) else [value]
    texts = [_item_text(item, name) for item in items]
    # Numbers are numbers, unless they come as the labels of columns.
    labels = isinstance(value, pd.Index)
    odd = {t for t, item in zip(texts, items, strict=True) if labels or isinstance(item, str)}
    odd = {text for text in odd if as_typed(text) != text}
    # "price ($)" is a column and needs backticks; "i.rep78" is a term and must not get them.
    columns = odd and odd & context.frames.all_columns()
    return " ".join(as_typed(text) if text in columns else text for text in texts)


def _item_text(value: object, name: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real | np.bool_):
        return number_text(float(value))
    kind = type(value).__name__
    raise CommandError(f"${name} holds a {kind}; it must be text, a number or a list of those")


def number_text(value: float) -> str:
    """Return the shortest text that gives back the same number."""
    return repr(value).removesuffix(".0") if math.isfinite(value) else "."


def _local_text(context: Context, name: str) -> str | None:
    if name.isidentifier() or name.isdigit():
        return context.state.local_macros.get(name)
    value = context.evaluator().scalar(parse_expression(tokenize(name.removeprefix("="))))
    return value if isinstance(value, str) else number_text(value)


def _define(context: Context, command: Command) -> Outcome:
    body, state = command.body, context.state
    name = body.expect_name("the macro's name").text
    if body.peek().matches(":"):
        message = "macro functions are not supported; work the value out in Python, and use $name"
        raise UnsupportedError(message, body.place)
    if body.accept("="):
        value = context.evaluator().scalar(parse_expression(body))
        text = value if isinstance(value, str) else number_text(value)
    else:
        text = body.take_text()
    if command.name == "global":
        state.global_macros = {**state.global_macros, name: text}
    else:
        state.local_macros = {**state.local_macros, name: text}
    return Outcome()


GLOBAL = Definition(
    Syntax(
        "GLobal",
        "Name a piece of text, for use as $name.",
        ("global name text", "global name = expression"),
        remarks="A global hides a notebook variable of the same name from $name.",
        examples=("sysuse housing", "global controls crim rm lstat", "rlasso medv $controls"),
        free_text=True,
    ),
    _define,
    magic=False,
)
LOCAL = Definition(
    Syntax(
        "LOCal",
        "Name a piece of text, for use as `name'.",
        ("local name text", "local name = expression"),
        remarks="Locals last as long as the session. `=expression' and `e(name)' work too.",
        examples=("sysuse housing", "local penalty = 2 * 50", "lasso2 medv rm, lambda(`penalty')"),
        free_text=True,
    ),
    _define,
    magic=False,
)
