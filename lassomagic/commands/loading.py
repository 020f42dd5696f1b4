"""use, sysuse and webuse: choosing the frame that commands work on."""

from __future__ import annotations

import builtins
import itertools
import keyword
import re
import weakref
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from lassomagic.commands.context import Context, Definition, Outcome
from lassomagic.data.dataset import Dataset
from lassomagic.data.examples import catalogue
from lassomagic.data.readers import find_file, read_file
from lassomagic.errors import CommandError, DataError, suggestion
from lassomagic.output.blocks import Block, Column, Row, Table, Text
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.wording import counted, listed

_OPTIONS = OptionTable(Option("clear", "replace the copy loaded earlier, even if it was changed"))
_MOST_NAMES = 20


def examples_table() -> Table:
    rows = [Row((name, example.title)) for name, example in catalogue().items()]
    return Table("Example data", [Column("sysuse", "name"), Column("Contents", "prose")], rows)


def _use(context: Context, command: Command) -> Outcome:
    body = command.body
    body.accept("using")
    place, text = body.place, body.take_text()
    if not text:
        raise CommandError("use takes the name of a DataFrame or of a file", place)
    is_frame = isinstance(context.namespace.get(text), pd.DataFrame)
    if not is_frame and (path := find_file(text)):
        return Outcome.showing(*adopt(context, command, read_file(path), path.stem))
    if not is_frame and text in catalogue():
        raise DataError(
            f"there is no DataFrame named {text}; for the example, sysuse {text}", place
        )
    if not is_frame and not text.isidentifier():
        advice = "; read an address with pandas" if "://" in text else ""
        raise DataError(f"there is no file {text}{advice}", place)
    dataset = context.frames.named(text, place)
    context.state.frames = replace(context.state.frames, chosen=text)
    return Outcome.showing(_described(dataset))


def _sysuse(context: Context, command: Command) -> Outcome:
    body = command.body
    place, name = body.place, body.take_text().removesuffix(".dta")
    if name in ("", "dir"):
        return Outcome.showing(examples_table())
    examples = catalogue()
    if name not in examples:
        hint = suggestion(name, examples) or f"; there are {listed(list(examples), most=20)}"
        raise DataError(f"{name} is not among the example data{hint}", place)
    example = examples[name]
    loaded = adopt(context, command, example.load(), name)
    credit = f"Source: {example.source}. {example.note}".strip()
    return Outcome.showing(Text(example.title, "heading"), *loaded, Text(credit, "hint"))


def adopt(
    context: Context,
    command: Command,
    frame: pd.DataFrame,
    stem: str,
    is_untouched: Callable[[pd.DataFrame], bool] | None = None,
) -> list[Block]:
    """Give a loaded frame a name in the notebook that costs the user nothing."""
    state, wanted = context.state, re.sub(r"\W", "_", stem)
    if not wanted[:1].isalpha() or keyword.iskeyword(wanted) or hasattr(builtins, wanted):
        wanted = f"data_{wanted}"

    def is_free(name: str) -> bool:
        if name not in context.namespace:
            return True
        held = context.namespace[name]
        ours = name in state.loaded and state.loaded[name]() is held
        return ours and ("clear" in command.options or (is_untouched or frame.equals)(held))

    numbered = (f"{wanted}_{number}" for number in itertools.count(2))
    name = next(filter(is_free, itertools.chain([wanted], numbered)))
    declarations = {key: each for key, each in state.frames.declarations.items() if key != name}
    state.frames = replace(state.frames, chosen=name, declarations=declarations)
    state.loaded = {**state.loaded, name: weakref.ref(frame)}
    context.deferred.append(lambda: context.namespace.update({name: frame}))
    blocks: list[Block] = [_described(Dataset(frame, name))]
    if name != wanted:
        changed = wanted in state.loaded and state.loaded[wanted]() is context.namespace[wanted]
        reason = (
            "has been changed; clear would replace it" if changed else "is one of your variables"
        )
        blocks.append(Text(f"The new copy is named {name}, because {wanted} {reason}.", "note"))
    return blocks


def _described(dataset: Dataset) -> Text:
    declaration = dataset.declaration
    declared = "".join(
        f" {role} variable: {name}."
        for role, name in (("Panel", declaration.panel), ("Time", declaration.time))
        if name
    )
    variables = listed(dataset.columns, most=_MOST_NAMES)
    return Text(f"Using {dataset.name}: {counted(len(dataset), 'row')} of {variables}.{declared}")


def _clear(context: Context, command: Command) -> Outcome:
    body, state = command.body, context.state
    if body.accept("all"):
        state.active, state.stored, state.matrices = None, {}, {}
    body.expect_end()
    if state.frames.given is None:
        state.frames = replace(state.frames, chosen=None)
    return Outcome()


USE = Definition(
    Syntax(
        "use",
        "Choose the DataFrame that commands work on, or read a .dta, .csv or .tsv file.",
        ("use name", "use filename [, clear]"),
        _OPTIONS,
        remarks=(
            "The name is looked up at each command, so rebinding it is seen. Without use, a "
            "command takes the only DataFrame that has its variables."
        ),
        examples=("sysuse housing", "sysuse auto", "use housing"),
    ),
    _use,
)
SYSUSE = Definition(
    Syntax(
        "sysuse",
        "Load one of the example tables, as a DataFrame of that name.",
        ("sysuse name [, clear]", "sysuse dir"),
        _OPTIONS,
        examples=("sysuse dir", "sysuse housing"),
    ),
    _sysuse,
)
WEBUSE = Definition(
    Syntax(
        "webuse",
        "The same as sysuse: it finds the example tables, and uses no network.",
        ("webuse name [, clear]",),
        _OPTIONS,
        examples=("webuse air2, clear",),
    ),
    _sysuse,
)
CLEAR = Definition(
    Syntax(
        "clear",
        "Stop using the chosen frame, which stays in the notebook; all also drops the estimates.",
        ("clear [all]",),
        examples=("clear all",),
    ),
    _clear,
    magic=False,
)
