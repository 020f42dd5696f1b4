"""set, version, cd and log: the random stream, the folder, and settings of Stata itself."""

from __future__ import annotations

from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.estimators.rng import RandomStream
from lassomagic.files import folder_path
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.numlist import parse_number
from lassomagic.syntax.values import SEED

_OF_STATA_ITSELF = (
    *("more", "mo", "linesize", "li", "pagesize", "scrollbufsize", "logtype", "rmsg", "varabbrev"),
    *("matsize", "mat", "maxvar", "memory", "mem", "max_memory", "min_memory", "segmentsize"),
    *("niceness", "processors", "trace", "tracedepth", "matastrict", "matafavor", "sortseed"),
    *("scheme", "graphics", "autotabgraphs", "printcolor", "cformat", "pformat", "sformat", "dp"),
    *("showbaselevels", "showemptycells", "showomitted", "fvlabel", "lstretch", "update_query"),
)
# These would change numbers, so only the value that holds here is accepted.
_FIXED = {"type": ("float",), "rng": ("mt64", "default"), "level": ("95",)}
_FIRST_WITH_THIS_STREAM = 14


def _set(context: Context, command: Command) -> Outcome:
    body = command.body
    if body.accept("seed", "se"):
        context.state.stream = RandomStream(int(SEED.parse(body, "set seed")))
    elif body.accept("rngstate"):
        place, stream = body.place, RandomStream.from_state(body.take_text())
        if stream is None:
            raise CommandError("set rngstate takes a state as e(rngstate) gives it", place)
        context.state.stream = stream
    elif word := body.accept(*_OF_STATA_ITSELF):
        return Outcome.without_effect(f"set {word.text}")
    elif word := body.accept(*_FIXED):
        if body.take().text not in _FIXED[word.text]:
            message = f"set {word.text} is always {_FIXED[word.text][0]} here"
            raise UnsupportedError(message, command.body.place)
    else:
        raise body.unexpected("seed or rngstate")
    return Outcome()


def _version(_: Context, command: Command) -> Outcome:
    body = command.body
    release = parse_number(body)
    body.expect_end()
    if release >= _FIRST_WITH_THIS_STREAM:
        return Outcome.without_effect("version")
    remark = f"random folds are those of Stata {_FIRST_WITH_THIS_STREAM} and later"
    return Outcome.showing(Text(f"version has no effect here, and {remark}.", "note"))


def _log(_: Context, __: Command) -> Outcome:
    return Outcome.without_effect("log")


def _cd(context: Context, command: Command) -> Outcome:
    if name := command.body.take_text():
        context.state.folder = folder_path(name)
    return Outcome.showing(Text(str(folder_path(name or ".")), "code"))


def _pwd(_: Context, command: Command) -> Outcome:
    command.body.expect_end()
    return Outcome.showing(Text(str(folder_path(".")), "code"))


CD = Definition(
    Syntax(
        "cd",
        "Choose the folder in which commands read and write files.",
        ("cd [folder]",),
        remarks="Python's own folder stays as it is. Without a name, cd shows the folder.",
        examples=("cd .",),
        free_text=True,
    ),
    _cd,
    magic=False,
)
PWD = Definition(
    Syntax(
        "pwd",
        "Show the folder in which commands read and write files.",
        ("pwd",),
        examples=("pwd",),
    ),
    _pwd,
    magic=False,
)
LOG = Definition(
    Syntax(
        "log", "Accepted for old do-files.", ("log ...",), examples=("log close",), free_text=True
    ),
    _log,
    magic=False,
)
SET = Definition(
    Syntax(
        "set",
        "Start the random stream from a seed, or from a state that e(rngstate) gave.",
        ("set seed #", "set rngstate state"),
        remarks="A session starts at Stata's default seed, 123456789.",
        examples=("set seed 123",),
        free_text=True,
    ),
    _set,
    magic=False,
)
VERSION = Definition(
    Syntax("version", "Accepted for old do-files.", ("version #",), examples=("version 15",)),
    _version,
    magic=False,
)
