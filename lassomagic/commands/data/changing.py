"""replace, rename and label: changes to the variables of the frame in use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lassomagic.commands.data.variables import stored_as
from lassomagic.data.dataset import VALUE_LABELS, VARIABLE_LABELS, Dataset, Declaration
from lassomagic.data.editing import check_new_variable, rename_variables, set_labels, set_variable
from lassomagic.data.functions import is_missing, kind_of
from lassomagic.data.long_integers import as_doubles, is_long
from lassomagic.errors import CommandError, DataError, UnsupportedError
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import Expression, Variable, nodes_in, parse_expression
from lassomagic.syntax.numlist import parse_number
from lassomagic.syntax.operators import NO_SHIFT, Operator
from lassomagic.syntax.options import OptionTable
from lassomagic.syntax.tokens import Cursor
from lassomagic.syntax.varlist import Name
from lassomagic.wording import counted


def _replace(context: Context, command: Command) -> Outcome:
    body = command.body
    word = body.expect_name("a variable")
    body.expect("=")
    expression, target = (
        parse_expression(body),
        Name(word.text, word.place, exact=word.kind == "quoted_name"),
    )
    dataset = context.dataset(command, [target], context.state.last_frame)
    name = dataset.resolve(target)
    check_new_variable(dataset, name, word.place, replace=True)
    _refuse_cascade(dataset, name, [expression, *filter(None, [command.condition])])
    rows, evaluator = context.chosen_rows(command, dataset), context.evaluator(dataset)
    new = evaluator.column(expression, rows)
    old = evaluator.column(
        Variable(Name(name, word.place, exact=True), Operator(), None, word.place)
    )
    if kind_of(old) not in ("number", "text") or is_long(old):
        raise UnsupportedError(
            f"{name} holds dates, durations or long ids; change those with pandas", word.place
        )
    if kind_of(new) != kind_of(old):
        raise DataError(
            f"type mismatch: {name} holds {kind_of(old)}, and this gives {kind_of(new)}",
            expression.place,
        )
    values = np.where(rows, new if kind_of(new) == "text" else as_doubles(new), old)
    if dataset.is_single(name):
        values = stored_as(values, "float")
    changed = (values != old) & ~(is_missing(values) & is_missing(old))
    dtype = dataset.series(name).dtype
    # Whole numbers keep their type while it can hold them.
    if (
        isinstance(dtype, np.dtype)
        and dtype.kind in "iu"
        and (values.astype(dtype) == values).all()
    ):
        values = values.astype(dtype)
    if changed.any():
        context.edit(dataset, lambda: set_variable(dataset, name, values))
    lost = int((changed & is_missing(values)).sum())
    remark = f", {lost:,} to missing" if lost else ""
    return Outcome.showing(
        Text(f"{counted(int(changed.sum()), 'value')} of {name} changed{remark}.")
    )


def _refuse_cascade(dataset: Dataset, name: str, expressions: list[Expression]) -> None:
    """Stata replaces row by row, so that a later row sees the new values of the earlier ones."""
    for node in (node for expression in expressions for node in nodes_in(expression)):
        if isinstance(node, Variable) and (node.subscript or node.operator.shifts != (NO_SHIFT,)):
            with suppress(DataError):
                if dataset.resolve(node.name) == name:
                    message = (
                        f"replace cannot read other rows of {name} here; in pandas, use shift(), "
                        "ffill() or cumsum()"
                    )
                    raise UnsupportedError(message, node.place)


def _rename(context: Context, command: Command) -> Outcome:
    body = command.body
    old, new = _group(body), _group(body)
    body.expect_end()
    if len(old) != len(new):
        raise CommandError("rename needs as many new names as old ones", command.body.place)
    dataset = context.dataset(command, old, context.state.last_frame)
    names = {dataset.resolve(one): other.text for one, other in zip(old, new, strict=True)}
    _check_columns(dataset, names)
    for name in new:
        check_new_variable(dataset, name.text, name.place, replace=True)
    counts = Counter(names.get(column, column) for column in dataset.columns)
    for name in (name for name in new if counts[name.text] > 1):
        raise DataError(f"{dataset.title} has a variable {name.text} already", name.place)
    frames = context.state.frames
    if dataset.name in frames.declarations:
        declaration = _renamed(dataset.declaration, names)
        context.state.frames = replace(
            frames, declarations={**frames.declarations, dataset.name: declaration}
        )
    context.edit(dataset, lambda: rename_variables(dataset, names))
    return Outcome()


def _group(body: Cursor) -> list[Name]:
    """Read one name, or several in brackets."""
    is_group = body.peek().matches("(")
    inside = body.take_bracketed() if is_group else body
    words = [inside.expect_name("a name (for patterns, use df.rename())")]
    while is_group and inside:
        words.append(inside.expect_name("a name (for patterns, use df.rename())"))
    return [Name(word.text, word.place, exact=word.kind == "quoted_name") for word in words]


def _renamed(declaration: Declaration, names: Mapping[str, str]) -> Declaration:
    def new(name: Any) -> Any:
        return names.get(name, name)

    survival = declaration.survival
    if survival:
        survival = replace(
            survival,
            time=new(survival.time),
            failure=new(survival.failure),
            subject=new(survival.subject),
        )
    return replace(
        declaration, panel=new(declaration.panel), time=new(declaration.time), survival=survival
    )


def _check_columns(dataset: Dataset, names: Iterable[str]) -> None:
    for name in (name for name in names if name not in dataset.columns):
        raise DataError(f"{name} is the index of {dataset.title}, not a column; see reset_index()")


def _label(context: Context, command: Command) -> Outcome:
    body = command.body
    action = _LABEL.subcommand(body.take())
    if action == "define":
        return _define_labels(context, body)
    if action not in ("variable", "values"):
        return Outcome.without_effect(f"label {action}")
    words = [body.expect_name("a variable")]
    while action == "values" and body:
        words.append(body.take())
    label: Any = body.take_text()
    if action == "values":
        label = dict(context.state.value_labels.get(words.pop().text, {})) if len(words) > 1 else {}
    variables = [Name(word.text, word.place, exact=word.kind == "quoted_name") for word in words]
    dataset = context.dataset(command, variables, context.state.last_frame)
    labels = {dataset.resolve(name): label for name in variables}
    if dataset.foreign is not None:
        return Outcome.without_effect("label, outside pandas,")
    key = VARIABLE_LABELS if action == "variable" else VALUE_LABELS
    context.edit(dataset, lambda: set_labels(dataset, key, labels))
    return Outcome()


def _define_labels(context: Context, body: Cursor) -> Outcome:
    state, pairs = context.state, body.take_until(",")
    name = pairs.expect_name("the name of the labels").text
    labels = {} if "replace" in body.take_text() else dict(state.value_labels.get(name, {}))
    while pairs:
        code = int(parse_number(pairs))
        labels[code] = pairs.take().text
    state.value_labels = {**state.value_labels, name: labels}
    return Outcome()


_LABEL = Syntax(
    "LAbel",
    "Label a variable or its values, for tables and reports.",
    (
        'label variable varname "text"',
        'label define name # "text" ...',
        "label values varnames name",
    ),
    remarks="label data, drop and list are accepted, with no effect.",
    examples=("sysuse auto", 'label variable mpg "Miles per gallon"'),
    free_text=True,
    subcommands=("VARiable", "DEfine", "VALues", "DAta", "drop", "List"),
)
CHANGING = (
    Definition(
        Syntax(
            "replace",
            "Change the values of a variable.",
            ("replace varname = expression [if] [in] [, options]",),
            OptionTable(DATA_OPTION),
            remarks="The expression cannot read other rows of that variable, as x[_n-1] would.",
            examples=("sysuse auto", "replace rep78 = 3 if missing(rep78)"),
            takes_if=True,
        ),
        _replace,
        magic=False,
    ),
    Definition(
        Syntax(
            "REName",
            "Give variables other names.",
            ("rename old new [, options]", "rename (old1 old2) (new1 new2) [, options]"),
            OptionTable(DATA_OPTION),
            examples=("sysuse auto", "rename rep78 repairs"),
        ),
        _rename,
        magic=False,
    ),
    Definition(_LABEL, _label, magic=False),
)
