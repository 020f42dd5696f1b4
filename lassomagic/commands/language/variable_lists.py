"""vl: named lists of variables, which are kept as globals."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.commands.language.macro_functions import set_macro
from lassomagic.data.products import plain_variables
from lassomagic.errors import CommandError, suggestion
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.output.blocks import Column, Row, Table, whole
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.tokens import Cursor, as_typed, words_of
from lassomagic.syntax.values import whole_number
from lassomagic.syntax.varlist import names_in, parse_varlist
from lassomagic.wording import listed

_SYSTEM = ("vlcategorical", "vlcontinuous", "vluncertain", "vlother")
_SETTING = ("categorical", "uncertain", "clear", "redo", "nonotes", "list")


def _run(context: Context, command: Command) -> Outcome:
    body = command.body
    action = _SYNTAX.subcommand(body.take())
    if action != "set":
        command.options.refuse(_SETTING, "goes with vl set")
    shows = _ACTIONS[action](context, command, body)
    return Outcome.showing(_table(context, shows)) if shows else Outcome()


def _members(context: Context, name: str) -> list[str]:
    if name not in context.state.variable_lists:
        raise CommandError(
            "there is no variable list "
            f"{name}{suggestion(name, context.state.variable_lists) or '; see vl dir'}"
        )
    return words_of(context.state.global_macros.get(name, ""))


def _store(context: Context, name: str, members: Iterable[str], pattern: str = "") -> None:
    context.state.variable_lists = {**context.state.variable_lists, name: pattern}
    set_macro(context, "global", name, " ".join(dict.fromkeys(members)))


def _variables(context: Context, command: Command, cursor: Cursor) -> list[str]:
    varlist = parse_varlist(cursor)
    dataset = context.dataset(command, names_in(varlist), context.state.last_frame)
    return plain_variables(varlist, dataset) if varlist else dataset.columns


def _operand(context: Context, command: Command, body: Cursor) -> list[str]:
    """Read `(varlist)`, or the name of a list."""
    if not body.peek().matches("("):
        return _members(context, body.expect_name("a list's name, or variables in brackets").text)
    inside = body.take_bracketed()
    return [*map(as_typed, _variables(context, command, inside))] if inside else []


def _set(context: Context, command: Command, body: Cursor) -> Sequence[str]:
    options, names = command.options, _variables(context, command, body)
    dataset, known = context.dataset(command), context.state.variable_lists
    if "clear" in options:
        _forget(context, list(known))
    lists = {
        name: _members(context, name) if name in context.state.variable_lists else []
        for name in _SYSTEM
    }
    for name in (name for name in names if dataset.kind(name) == "number"):
        old = next((members for members in lists.values() if as_typed(name) in members), None)
        if old is not None and "redo" in options:
            old.remove(as_typed(name))
        if old is None or "redo" in options:
            lists[_system_list(dataset.numeric(name), options)].append(as_typed(name))
    for name, members in lists.items():
        _store(context, name, members)
    return _SYSTEM


def _system_list(values: Floats, options: Options) -> str:
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 2:
        return "vlother"
    if (levels % 1).any() or levels[0] < 0 or levels[-1] >= 2**31:
        return "vlcontinuous"
    if len(levels) <= options.number("categorical"):
        return "vlcategorical"
    return "vluncertain" if len(levels) <= options.number("uncertain") else "vlcontinuous"


def _move(context: Context, command: Command, body: Cursor) -> Sequence[str]:
    moved, target = _operand(context, command, body), body.take()
    body.expect_end()
    if target.text not in _SYSTEM:
        raise CommandError(f"vl move ends in {listed(_SYSTEM, 'or')}", target.place)
    for name in _SYSTEM:
        others = [each for each in _members(context, name) if each not in moved]
        _store(context, name, others + moved if name == target.text else others)
    return _SYSTEM


def _new_name(body: Cursor) -> str:
    name = body.expect_name("the name of a list")
    if name.text in _SYSTEM:
        raise CommandError(f"{name.text} is changed by vl move", name.place)
    body.expect("=")
    return name.text


def _create(context: Context, command: Command, body: Cursor) -> Sequence[str]:
    name = _new_name(body)
    members = _operand(context, command, body)
    while sign := body.accept("+", "-"):
        others = _operand(context, command, body)
        members = members + others if sign.text == "+" else [m for m in members if m not in others]
    body.expect_end()
    _store(context, name, members)
    return [name]


def _substitute(context: Context, _: Command, body: Cursor) -> Sequence[str]:
    name, pattern = _new_name(body), body.take_text()
    _store(context, name, _terms(context, pattern), pattern)
    return ()


def _terms(context: Context, pattern: str) -> Iterator[str]:
    """Yield the words of a pattern, with each list in place of its name.

    An empty list gives none.
    """
    lists = {name: " ".join(_members(context, name)) for name in context.state.variable_lists}
    names = re.compile(rf"(?<!\w)(?:{'|'.join(lists) or '(?!)'})(?![\w.])")
    for word in re.findall(r"(?:\([^()]*\)|[^\s(]|\()+", pattern):
        if word in lists:
            yield lists[word]
        elif all(lists[name] for name in names.findall(word)):
            yield names.sub(lambda match: f"({lists[match[0]]})", word)


def _rebuild(context: Context, _: Command, body: Cursor) -> Sequence[str]:
    body.expect_end()
    for name, pattern in context.state.variable_lists.items():
        if pattern:
            _store(context, name, _terms(context, pattern), pattern)
    return ()


def _list(context: Context, _: Command, body: Cursor) -> Sequence[str]:
    return body.take_text().split() or list(context.state.variable_lists) or _SYSTEM


def _drop(context: Context, command: Command, body: Cursor) -> Sequence[str]:
    known = context.state.variable_lists
    if not body.peek().matches("("):
        _forget(
            context,
            [name for name in body.take_text().split() if _members(context, name) is not None],
        )
        return ()
    gone = _operand(context, command, body)
    body.expect_end()
    for name in (name for name, pattern in known.items() if not pattern):
        _store(context, name, (each for each in _members(context, name) if each not in gone))
    return ()


def _clear(context: Context, _: Command, body: Cursor) -> Sequence[str]:
    body.expect_end()
    _forget(context, list(context.state.variable_lists))
    return ()


def _forget(context: Context, names: Sequence[str]) -> None:
    state = context.state
    state.variable_lists = {
        name: each for name, each in state.variable_lists.items() if name not in names
    }
    state.global_macros = {
        name: each for name, each in state.global_macros.items() if name not in names
    }


def _table(context: Context, names: Sequence[str]) -> Table:
    lists = {name: _members(context, name) for name in names}
    rows = [Row((f"${name}", whole(len(each)), " ".join(each))) for name, each in lists.items()]
    return Table(
        "Variable lists",
        [Column("List", "name"), Column("Count"), Column("Variables", "prose")],
        rows,
    )


_ACTIONS: dict[str, Callable[[Context, Command, Cursor], Sequence[str]]] = {
    "set": _set,
    "move": _move,
    "create": _create,
    "modify": _create,
    "substitute": _substitute,
    "rebuild": _rebuild,
    "list": _list,
    "dir": _list,
    "drop": _drop,
    "clear": _clear,
}
_SYNTAX = Syntax(
    "vl",
    "Sort the variables into categorical and continuous ones, and keep lists of them as globals.",
    (
        "vl set [varlist] [, options]",
        "vl move (varlist)|list vlcategorical|vlcontinuous|vluncertain|vlother",
        "vl create|modify name = (varlist)|list [+|- (varlist)|list ...]",
        "vl substitute name = i.list c.list#i.list ...",
        "vl list|dir [lists]",
        "vl drop lists|(varlist)",
        "vl rebuild|clear",
    ),
    OptionTable(
        Option(
            "CATegorical", "set: the most values of a categorical variable", whole_number(2), 10
        ),
        Option("UNCERtain", "set: the most whole values of an uncertain one", whole_number(0), 100),
        Option("clear", "set: forget all lists first"),
        Option("redo", "set: sort variables again that are in a list already"),
        Option("NONOTes", "set: show only the table; the default"),
        Option("list", "set: name the variables of each list; the default"),
        DATA_OPTION,
    ),
    remarks=(
        "Constants go into vlother, and variables with fractions or negative values into "
        "vlcontinuous."
    ),
    examples=(
        "sysuse auto",
        "vl set",
        "vl substitute terms = i.vlcategorical vlcontinuous",
        "lasso linear mpg $terms, rseed(1)",
    ),
    subcommands=(
        "set",
        "move",
        "create",
        "MODify",
        "SUBstitute",
        "rebuild",
        "List",
        "dir",
        "drop",
        "clear",
    ),
)
VL = Definition(_SYNTAX, _run, magic=False)
