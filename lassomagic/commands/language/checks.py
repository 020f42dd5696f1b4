"""assert and confirm: the checks that scripts make, mostly under capture."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.data.products import plain_variables
from lassomagic.errors import DataError, UnknownVariableError
from lassomagic.files import path_of
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import names_used, parse_expression
from lassomagic.syntax.options import Option, OptionTable, abbreviations
from lassomagic.syntax.varlist import names_in, parse_varlist
from lassomagic.wording import counted

# Stata's return codes.
_WRONG_KIND, _FALSE, _EXISTS, _NO_VARIABLE, _NO_FILE = 7, 9, 110, 111, 601


def _failure(message: str, code: int) -> DataError:
    error = DataError(message)
    error.return_code = code
    return error


def _assert(context: Context, command: Command) -> Outcome:
    expression = parse_expression(command.body)
    dataset = context.dataset(command, names_used(expression), context.state.last_frame)
    rows = context.chosen_rows(command, dataset)
    if false := int((rows & ~context.evaluator(dataset).condition(expression)).sum()):
        raise _failure(
            f"the assertion is false in {false:,} of {counted(int(rows.sum()), 'row')}", _FALSE
        )
    return Outcome()


def _confirm(context: Context, command: Command) -> Outcome:
    try:
        return _confirmed(context, command)
    except UnknownVariableError as error:
        error.return_code = _NO_VARIABLE
        raise


def _confirmed(context: Context, command: Command) -> Outcome:
    body = command.body
    action = _CONFIRM.subcommand(body.take())
    if action == "file":
        if not path_of(file := body.take_text()).is_file():
            raise _failure(f"there is no file {file}", _NO_FILE)
        return Outcome()
    if action != "variable" and not body.accept(*abbreviations("Variable")):
        raise body.unexpected("variable")
    varlist = parse_varlist(body)
    dataset = context.dataset(command, names_in(varlist), context.state.last_frame)
    for name in names_in(varlist):
        if action == "new" and name.text in dataset:
            raise _failure(f"{dataset.title} has a variable {name.text} already", _EXISTS)
        if action != "new" and "exact" in command.options:
            dataset.resolve(replace(name, exact=True))
    for variable in plain_variables(varlist, dataset) if action != "new" else ():
        if action != "variable" and (dataset.kind(variable) == "text") != (action == "string"):
            raise _failure(f"{variable} is not a {action} variable", _WRONG_KIND)
    return Outcome()


_CONFIRM = Syntax(
    "CONFirm",
    "Fail unless a variable or file is as expected.",
    ("confirm [new|numeric|string] variable varlist [, options]", "confirm file filename"),
    OptionTable(Option("EXact", "accept no abbreviated names"), DATA_OPTION),
    examples=("sysuse auto", "capture confirm variable wage", "display _rc"),
    subcommands=("Variable", "new", "NUMeric", "STRing", "File"),
)
_ASSERT = Syntax(
    "ASsert",
    "Fail unless an expression holds in every row.",
    ("assert expression [if] [in] [, options]",),
    OptionTable(DATA_OPTION),
    examples=("sysuse auto", "assert price > 0"),
    takes_if=True,
)
CHECKS = (Definition(_ASSERT, _assert, magic=False), Definition(_CONFIRM, _confirm, magic=False))
