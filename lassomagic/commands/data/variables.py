"""generate: a new variable from an expression."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.arrays import Floats
from lassomagic.data.functions import kind_of
from lassomagic.data.long_integers import as_doubles, as_integer_column, is_long
from lassomagic.errors import DataError, UnsupportedError
from lassomagic.modeling.context import DATA_OPTION, REPLACE_OPTION, Context, Definition, Outcome
from lassomagic.output.blocks import Text, notes
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import Variable, names_used, parse_expression
from lassomagic.syntax.options import OptionTable
from lassomagic.syntax.tokens import Cursor, Token
from lassomagic.wording import counted, listed

_TYPES = ("double", "float", "long", "int", "byte")
_LIMITS = {"byte": (-127, 100), "int": (-32_767, 32_740), "long": (-2_147_483_647, 2_147_483_620)}


def new_variable(body: Cursor, types: Sequence[str]) -> tuple[str | None, Token]:
    """Read `[type] newvar`."""
    storage = None
    if body.peek().matches(*_TYPES) and body.peek(1).kind in ("word", "quoted_name"):
        word = body.take()
        storage = word.text
        if storage not in types:
            raise UnsupportedError(f"the type must be {listed(types, 'or')}", word.place)
    return storage, body.expect_name("the name of a new variable")


def stored_as(values: Floats, storage: str) -> NDArray[Any]:
    """Round the values as that storage type of Stata's would.

    Whole-number types are cut as in Stata, but kept as doubles, which can be missing.
    """
    if storage == "double":
        return np.where(np.isinf(values), np.nan, values)
    if storage in _LIMITS:
        whole, (low, high) = np.trunc(values), _LIMITS[storage]
        return np.where((low <= whole) & (whole <= high), whole, np.nan)
    return np.where(np.abs(values) < np.finfo(np.float32).max, values, np.nan).astype(np.float32)


def _generate(context: Context, command: Command) -> Outcome:
    body = command.body
    if is_text := re.fullmatch(r"str([0-9]+|L)", body.peek().text) and body.peek(1).kind == "word":
        body.take()  # Text is as long as it needs to be.
    storage, name = new_variable(body, _TYPES)
    body.expect("=")
    expression = parse_expression(body)
    dataset = context.dataset(command, names_used(expression), context.state.last_frame)
    rows = context.chosen_rows(command, dataset)
    value = context.evaluator(dataset).column(expression, rows)
    if kind_of(value) == "date":
        raise UnsupportedError(
            "generate makes numbers or text; make dates with pandas", expression.place
        )
    if is_text and kind_of(value) != "text":
        raise DataError("type mismatch: this gives no text", expression.place)
    remarks: list[str] = []
    if kind_of(value) == "text":
        values = np.where(rows, value, "")
    elif kind_of(value) == "duration":
        # Polars has no durations in seconds.
        values = np.where(rows, value + np.timedelta64(0, "us"), np.timedelta64("NaT", "us"))
    else:
        is_copy = isinstance(expression, Variable)
        values, remarks = _numbers(np.where(rows, value, np.nan), storage, is_copy=is_copy)
    context.add_variable(
        dataset, name.text, values, name.place, replace="replace" in command.options
    )
    missing = int((values == "" if kind_of(value) == "text" else pd.isna(values)).sum())
    remark = f", with {counted(missing, 'missing value')}" if missing else ""
    return Outcome.showing(Text(f"{name.text} added to {dataset.title}{remark}."), *notes(remarks))


def _numbers(values: NDArray[Any], storage: str | None, *, is_copy: bool) -> tuple[Any, list[str]]:
    """Return the column to store, and notes on it. Ids keep their digits."""
    if is_long(values) and (whole := as_integer_column(values)) is not None:
        remark = f"These whole numbers are too long for a {storage}, and are stored as integers."
        return whole, [remark] if storage else []
    doubles = as_doubles(values)
    stored = stored_as(doubles, storage or "float")
    known = np.isfinite(doubles) & np.isfinite(stored)
    if storage or (doubles[known] % 1).any() or (stored[known] == doubles[known]).all():
        return stored, []
    if is_copy or is_long(values):
        return stored_as(doubles, "double"), []
    return stored, ["A float rounds whole numbers above 16,777,216; generate double keeps them."]


GENERATE = Definition(
    Syntax(
        "Generate",
        "Add a variable to the frame.",
        ("generate [double|float|long|int|byte] newvar = expression [if] [in] [, options]",),
        OptionTable(REPLACE_OPTION, DATA_OPTION),
        remarks=(
            "As in Stata, the default is float, which keeps about 7 digits. A copy of an id keeps "
            "all of its digits, and a duration stays a duration."
        ),
        examples=("sysuse auto", "generate double log_price = ln(price), replace"),
        takes_if=True,
    ),
    _generate,
    magic=False,
)
