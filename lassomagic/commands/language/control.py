"""What the opening line of a loop or a branch says. The interpreter runs the blocks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from lassomagic.commands.language.macro_functions import macro_text
from lassomagic.data.formats import number_text
from lassomagic.data.products import plain_variables
from lassomagic.errors import CommandError, DataError, Place, UnsupportedError
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import parse_leading_expression
from lassomagic.syntax.numlist import parse_number, parse_numlist
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.tokens import Cursor, as_typed, tokenize, unquoted, words_of
from lassomagic.syntax.varlist import Name, names_in, parse_varlist

_FOREACH = re.compile(r"foreach\s+(\w+)\s+(?:in\b|of\s+(\w+))(.*)", re.DOTALL)
_KINDS = {
    word: spelling.lower()
    for spelling in ("LOCal", "GLObal", "VARlist", "NEWlist", "NUMlist")
    for word in abbreviations(spelling)
} | {"gl": "global"}


class Loop(NamedTuple):
    """The local that a loop sets, its texts in turn, and how many there are."""

    name: str
    texts: Iterable[str]
    length: int


def loop_of(context: Context, header: str) -> Loop:
    """Read the opening line of foreach or forvalues, whose macros have been expanded."""
    if not header.startswith("foreach"):
        return _forvalues(tokenize(header))
    match = _FOREACH.fullmatch(header)
    if match is None or (match[2] and match[2] not in _KINDS):
        message = (
            "write foreach name in list {, or foreach name of "
            "local|global|varlist|newlist|numlist ... {"
        )
        raise UnsupportedError(message, Place(header, 0, len(header)))
    texts = _items(context, _KINDS.get(match[2], ""), match[3].strip())
    return Loop(match[1], texts, len(texts))


def _items(context: Context, kind: str, text: str) -> list[str]:
    if kind in ("local", "global"):
        if not re.fullmatch(r"\w+", text):
            raise CommandError(
                f"of {kind} takes the macro's bare name; for a list, write in",
                Place(text, 0, len(text)),
            )
        text = macro_text(context, kind, text)
    elif kind == "numlist" and text:
        return [number_text(number) for number in parse_numlist(tokenize(text))]
    elif kind == "varlist" and text:
        return _variables(context, text)
    elif kind == "newlist":
        return [name for word in re.sub(r"\s*-\s*", "-", text).split() for name in _numbered(word)]
    return [unquoted(word) for word in words_of(text)]


def _variables(context: Context, text: str) -> list[str]:
    varlist = parse_varlist(tokenize(text))
    dataset = context.dataset(None, names_in(varlist), context.state.last_frame)
    return [as_typed(name) for name in plain_variables(varlist, dataset)]


def _numbered(word: str) -> list[str]:
    """Return v1, v2 and v3 for `v1-v3`."""
    if not (match := re.fullmatch(r"(\w*?)([0-9]{1,5})-\1([0-9]{1,5})", word)):
        return [word]
    return [f"{match[1]}{number}" for number in range(int(match[2]), int(match[3]) + 1)]


def _forvalues(cursor: Cursor) -> Loop:
    cursor.take()
    name = cursor.expect_name("the name of a local").text
    cursor.expect("=")
    first, step = _exact(cursor), Decimal(1)
    if cursor.peek().matches("("):
        inside = cursor.take_bracketed()
        step = _exact(inside)
        inside.expect_end()
    elif not cursor.accept("/"):
        step = _exact(cursor) - first
        if not cursor.accept("to", ":"):
            raise cursor.unexpected("a range such as 1/10 or 0(5)100")
    place, last = cursor.place, _exact(cursor)
    cursor.expect_end()
    if not step:
        raise CommandError("a step of 0 never reaches the end", place)
    length = max(math.floor((last - first) / step) + 1, 0)
    return Loop(name, (number_text(float(first + at * step)) for at in range(length)), length)


def _exact(cursor: Cursor) -> Decimal:
    return Decimal(repr(parse_number(cursor)))


def condition_of(context: Context, line: str) -> tuple[bool, str]:
    """Evaluate what follows `if` or `while`, on the first row. Also return any command after it."""
    cursor = tokenize(line)
    cursor.take()
    expression = parse_leading_expression(cursor)
    if cursor.peek().matches("="):
        raise CommandError("write == to compare two values", cursor.peek().place)
    if isinstance(value := context.evaluator().scalar(expression), str):
        raise DataError("this gives text, not a number", expression.place)
    return value != 0, line[cursor.peek().place.start :]


def without_first_levels(context: Context, text: str) -> str:
    """Spell out each `i.var` as `xi:` means it: an indicator for every value but the lowest."""

    def spelt(match: re.Match[str]) -> str:
        name = Name(match[1], Place(text, *match.span(1)))
        dataset = context.dataset(None, [name], context.state.last_frame)
        codes = dataset.codes(dataset.resolve(name)).values
        levels = " ".join(map(number_text, np.unique(codes[~np.isnan(codes)])[1:]))
        return f"i({levels})bn.{match[1]}" if levels else ""

    return re.sub(r"(?<![\w.#])[iI]\.(\w+)(?![\w#*?-])", spelt, text)


def _opens_no_block(_: Context, command: Command) -> Outcome:
    raise CommandError(f"{command.name} belongs in a script; put its block into a %%do cell")


def _documented(
    spelling: str, summary: str, usage: tuple[str, ...], example: str, remarks: str = ""
) -> Definition:
    """Give a word of the interpreter's own its help and reference page."""
    syntax = Syntax(spelling, summary, usage, remarks=remarks, examples=(example,), raw_text=True)
    return Definition(syntax, _opens_no_block, magic=False)


CONTROL = (
    _documented(
        "foreach",
        "Repeat a block for each item of a list.",
        (
            "foreach name in list { ... }",
            "foreach name of local|global macro { ... }",
            "foreach name of varlist|newlist|numlist list { ... }",
        ),
        'foreach outcome in price mpg {\n    display "`outcome\'"\n}',
        "Each brace stands at the end of a line. of global also takes a list from the notebook.",
    ),
    _documented(
        "FORValues",
        "Repeat a block for each number of a range.",
        ("forvalues name = first/last { ... }", "forvalues name = first(step)last { ... }"),
        "forvalues i = 1/3 {\n    display `i'^2\n}",
    ),
    _documented(
        "while",
        "Repeat a block for as long as a condition holds.",
        ("while expression { ... }",),
        "local k 1\nwhile `k' < 100 {\n    local k = 3 * `k'\n}",
        "The stop button ends a loop, even under capture.",
    ),
    _documented(
        "if",
        "Run a block or one command only if a condition holds.",
        (
            "if expression { ... }",
            "else if expression { ... }",
            "else { ... }",
            "if expression command",
        ),
        'if 2 > 1 display "yes"\nelse display "no"',
        "A variable stands for its value in the first row. To choose rows, put if after a command.",
    ),
    _documented(
        "continue",
        "Go on to a loop's next turn, or with break leave the loop.",
        ("continue [, break]",),
        "forvalues i = 1/9 {\n    if `i' > 2 continue, break\n    display `i'\n}",
    ),
)
