"""display, ereturn and return: looking at stored values."""

from __future__ import annotations

import re

from lassomagic.data.formats import FORMAT, FORMAT_ADVICE, formatted
from lassomagic.errors import UnsupportedError
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.output.views.store import stored_table
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import parse_leading_expression
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.tokens import Cursor, check_length
from lassomagic.syntax.values import whole_number

_STYLES = (
    "text",
    "txt",
    "result",
    "res",
    "error",
    "err",
    "input",
    "red",
    "yellow",
    "green",
    "white",
    "smcl",
)
_SMCL = re.compile(
    r"\{(?:txt|text|res|result|err|error|bf|it|sf|hline(?: +([0-9]{1,3}))?|(?:bf|it|hi|txt|"
    r"res|err):([^{}]*))\}"
)
_LINE_WIDTH, _MOST_REPEATS = 78, 1000


def displayed(context: Context, body: Cursor) -> str:
    """Return the text that `display` shows for those directives."""
    text, evaluator, repeats = "", context.evaluator(), 1
    number_format: re.Match[str] | None = None
    while body:
        if body.peek().matches("as", "in") and body.peek(1).matches(*_STYLES):
            body.take(), body.take()
        elif body.accept(","):
            text += "" if body.accept(",") else " "
        elif body.accept("_newline", "_n"):
            text += "\n" * _count(body)
        elif body.accept(*abbreviations("_COLumn")):
            text += " " * (_count(body) - 1 - len(text.rpartition("\n")[2]))
        elif body.accept("_skip", "_s"):
            text += " " * _count(body)
        elif body.accept("_dup", "_d"):
            repeats = _count(body)
        elif body.peek().matches("%"):
            number_format = _take_format(body)
        elif not body.accept("_continue", "_c"):
            value = evaluator.scalar(parse_leading_expression(body))
            value = _SMCL.sub(_plain, value) if isinstance(value, str) else value
            check_length(len(text) + len(piece := formatted(value, number_format)) * repeats)
            text, number_format, repeats = text + piece * repeats, None, 1
    return text


def _count(body: Cursor) -> int:
    if not body.peek().matches("(") or body.peek().follows_space:
        return 1
    return int(whole_number(0, _MOST_REPEATS).parse(body.take_bracketed(), "this directive"))


def _plain(markup: re.Match[str]) -> str:
    return "-" * int(markup[1] or _LINE_WIDTH) if "hline" in markup[0][:6] else markup[2] or ""


def _take_format(body: Cursor) -> re.Match[str]:
    place = body.peek().place
    match = FORMAT.match(place.source, place.start)
    if match is None:
        raise UnsupportedError(FORMAT_ADVICE, place)
    while body and body.peek().place.start < match.end():
        body.take()
    return match


def _display(context: Context, command: Command) -> Outcome:
    return Outcome.showing(Text(displayed(context, command.body), "code"))


def _list_stored(context: Context, command: Command) -> Outcome:
    body = command.body
    if command.name == "ereturn" and body.accept("clear"):
        body.expect_end()
        context.state.active = None
        return Outcome()
    if not body.accept(*abbreviations("LIst")):
        raise body.unexpected("list")
    body.expect_end()
    if command.name == "return":
        return Outcome.showing(stored_table("r", context.state.r))
    active = context.active("ereturn list")
    return Outcome(lambda: [stored_table("e", active.e)], active)


DISPLAY = Definition(
    Syntax(
        "DIsplay",
        "Show text and the values of expressions.",
        ('display ["text"] [%fmt] expression [_newline] [_col(#)] [_skip(#)] [_dup(#)] ...',),
        examples=("sysuse housing", "quietly rlasso medv crim-lstat", 'display "R2 " %5.3f e(r2)'),
        free_text=True,
    ),
    _display,
    magic=False,
)
ERETURN = Definition(
    Syntax(
        "ERETurn",
        "List what the active estimates store in e(), or forget them.",
        ("ereturn list", "ereturn clear"),
        examples=("sysuse housing", "rlasso medv crim-lstat", "ereturn list"),
    ),
    _list_stored,
)
RETURN = Definition(
    Syntax(
        "RETurn",
        "List what the last command stored in r().",
        ("return list",),
        examples=("sysuse air2", "tsset t", "return list"),
    ),
    _list_stored,
    magic=False,
)
