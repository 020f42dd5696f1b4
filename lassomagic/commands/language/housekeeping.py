"""The lines that open and close most do-files. Most of them have nothing to act on here."""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Mapping

from lassomagic.errors import CommandError
from lassomagic.files import path_of
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.numlist import parse_number
from lassomagic.syntax.options import Option, OptionTable


def _definition(
    spelling: str,
    summary: str,
    usage: str,
    example: str,
    run: Callable[[Context, Command], Outcome],
) -> Definition:
    syntax = Syntax(spelling, summary, (usage,), examples=(example,), free_text=True)
    return Definition(syntax, run, magic=False)


def _accepted(spelling: str, example: str, subcommands: tuple[str, ...] = ()) -> Definition:
    """Define a command that changes no number, or those of its subcommands that change none."""
    name = spelling.lower()

    def run(_: Context, command: Command) -> Outcome:
        word = syntax.subcommand(command.body.peek()) if subcommands else ""
        return Outcome.without_effect(f"{name} {word}".strip())

    usage = " ".join(filter(None, (name, "|".join(subcommands).lower(), "...")))
    syntax = Syntax(
        spelling,
        "Accepted, with no effect.",
        (usage,),
        examples=(example,),
        free_text=True,
        subcommands=subcommands,
    )
    return Definition(syntax, run, magic=False)


def _macro(context: Context, command: Command) -> Outcome:
    body, state = command.body, context.state
    body.expect("drop")
    if not body:
        raise CommandError("macro drop takes names, or _all")
    patterns = ["*" if word == "_all" else word for word in body.take_text().split()]

    def kept(macros: Mapping[str, str], prefix: str) -> dict[str, str]:
        return {
            name: text
            for name, text in macros.items()
            if not any(fnmatch.fnmatchcase(prefix + name, pattern) for pattern in patterns)
        }

    state.global_macros = kept(state.global_macros, "")
    state.local_macros = kept(state.local_macros, "_")
    return Outcome()


def _mkdir(_: Context, command: Command) -> Outcome:
    if not (name := command.body.take_text()):
        raise CommandError("mkdir takes the name of a folder")
    try:
        path_of(name).mkdir()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CommandError(f"cannot make the folder {name}: {reason}") from None
    return Outcome()


def _exit(_: Context, command: Command) -> Outcome:
    """Check the return code. The interpreter ends the script."""
    body = command.body
    code = parse_number(body) if body else 0
    body.expect_end()
    if code:
        raise CommandError(f"exit with return code {code:g}")
    return Outcome()


_EXIT = Syntax(
    "exit",
    "End a do-file or a cell. What follows is not run.",
    ("exit [#] [, options]",),
    OptionTable(
        Option("clear", "accepted; your data stay"),
        Option("stata", "accepted; Python goes on", aliases=("STATA",)),
    ),
    remarks="A number other than 0 makes it an error.",
    examples=("exit",),
)
_MKDIR = Syntax("mkdir", "Make a folder.", ("mkdir folder",), examples=("capture mkdir output",))
HOUSEKEEPING = (
    Definition(_EXIT, _exit, magic=False),
    Definition(_MKDIR, _mkdir, magic=False),
    _definition(
        "MAcro",
        "Forget globals by name or pattern, and locals by _name.",
        "macro drop names|_all",
        "macro drop _all",
        _macro,
    ),
    _accepted("cls", "cls"),
    _accepted("discard", "discard"),
    _accepted("timer", "timer on 1", ("clear", "on", "off", "list")),
    _accepted("pause", "pause off", ("on", "off")),
    _accepted("cmdlog", "cmdlog close"),
    _accepted("ssc", "ssc install lassopack", ("INSTall",)),
    _accepted("PRogram", "program drop _all", ("drop",)),
    _accepted("format", "format price %9.2f"),
    _accepted("compress", "compress"),
    _accepted("DEScribe", "describe"),
    _accepted("codebook", "codebook price"),
    _accepted("LIst", "list price in 1/5"),
    _accepted("BRowse", "browse"),
    _accepted("NOTEs", "notes"),
)
