"""Stata's command grammar: `name body [if] [in] [weight] [, options]`."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.syntax.expression import Expression, parse_expression
from lassomagic.syntax.numlist import parse_number
from lassomagic.syntax.options import Options, OptionTable, abbreviations
from lassomagic.syntax.tokens import Cursor, Token, tokenize
from lassomagic.wording import listed

# As in the pattern `in*`, or the path `data/in/wages.csv`.
_INSIDE_NAME = re.compile(r"(?<=[*?~/\\-])|i[fn][*?/\\]|in[~.]")
_WEIGHT_KINDS = {
    word: spelling.lower().removesuffix("s")
    for spelling in ("AWeights", "PWeights", "FWeights", "IWeights", "Weights")
    for word in abbreviations(spelling)
}


@dataclass(frozen=True)
class Syntax:
    """What a command accepts, and what its help says.

    A `free_text` command reads everything after its name by itself, and a `raw_text` one
    does so even if quotes or brackets are left open. Its next word must be among any `subcommands`.
    The first of its `weights` is the default. It works on a Dask DataFrame only if it `streams`.
    """

    spelling: str
    summary: str
    usage: tuple[str, ...]
    options: OptionTable = field(default_factory=OptionTable)
    examples: tuple[str, ...] = ()
    remarks: str = ""
    takes_if: bool = False
    weights: tuple[str, ...] = ()
    free_text: bool = False
    raw_text: bool = False
    subcommands: tuple[str, ...] = ()
    streams: bool = False

    @property
    def name(self) -> str:
        return self.spelling.lower()

    def subcommand(self, word: Token) -> str:
        """Return the full name of the subcommand that a word abbreviates."""
        for spelling in self.subcommands:
            if word.matches(*abbreviations(spelling)):
                return spelling.lower()
        typed, known = f"{self.name} {word.text}".strip(), [s.lower() for s in self.subcommands]
        message = f"{typed} is not a command here; {self.name} takes {listed(known, 'or', most=20)}"
        raise UnsupportedError(message, word.place)


class RowRange(NamedTuple):
    """`in first/last`, counted from 1, or from the end if negative."""

    first: int
    last: int
    place: Place


class Weight(NamedTuple):
    kind: str
    expression: Expression
    place: Place


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    _body: Cursor
    options: Options
    condition: Expression | None = None
    rows: RowRange | None = None
    weight: Weight | None = None
    streams: bool = False
    ignored: tuple[str, ...] = ()

    @property
    def argument(self) -> str:
        """All that follows the command's name, as it was typed."""
        return re.sub(r"^\s*\w+", "", self.text).strip()

    def rewritten(self, name: str, dropping: Collection[str], adding: Sequence[str]) -> str:
        """Return the text of this command under another name and with other options."""
        cursor = tokenize(self.text)
        cursor.take()
        kept = [self.options.place(each).text for each in self.options if each not in dropping]
        options = " ".join([*kept, *adding])
        return f"{name} {cursor.take_until(',').place.text}" + (f", {options}" if options else "")

    @property
    def body(self) -> Cursor:
        """The tokens between the command's name and its first qualifier."""
        return self._body.copy()


def parse_command(syntax: Syntax, word: Token, cursor: Cursor) -> Command:
    """Parse what follows a command's name."""
    if syntax.free_text or syntax.raw_text:
        return Command(syntax.name, word.place.source, cursor, Options(syntax.options, {}))
    main = cursor.take_until(",")
    ignored: list[str] = []
    options = syntax.options.parse(cursor, ignored)
    main, weight = _split_weight(main, syntax)
    body = _take_clause(main)
    condition, rows = None, None
    while main:
        keyword = main.take()
        clause = _take_clause(main)
        if not syntax.takes_if:
            raise UnsupportedError(f"{syntax.name} takes no {keyword.text}", keyword.place)
        if (condition if keyword.text == "if" else rows) is not None:
            raise CommandError(f"{keyword.text} is given twice", keyword.place)
        if keyword.text == "if":
            condition = parse_expression(clause)
        else:
            rows = _parse_rows(clause)
    qualifiers = (condition, rows, weight)
    return Command(
        syntax.name, word.place.source, body, options, *qualifiers, syntax.streams, (*ignored,)
    )


def _take_clause(cursor: Cursor) -> Cursor:
    """Return the tokens before the next `if` or `in` that is a word of its own."""
    tokens = []
    while True:
        part = cursor.take_until("if", "in")
        while part:
            tokens.append(part.take())
        place = cursor.peek().place
        if not cursor or not _INSIDE_NAME.match(place.source, place.start):
            return Cursor(tokens, place)
        tokens.append(cursor.take())


def _split_weight(cursor: Cursor, syntax: Syntax) -> tuple[Cursor, Weight | None]:
    """Take out `[aweight=exp]`, which may stand before or after `if` and `in`."""
    kept, weight = [], None
    while cursor:
        first = cursor.peek()
        if not (first.matches("[") and cursor.peek(2).matches("=")):
            kept.append(cursor.take())
            continue
        inside = cursor.take_bracketed()
        place = cursor.place_since(first)
        kind = _WEIGHT_KINDS.get(inside.take().text, "")
        if not syntax.weights:
            raise UnsupportedError(f"{syntax.name} takes no weights", place)
        kind = syntax.weights[0] if kind == "weight" else kind
        if kind not in syntax.weights or weight is not None:
            raise UnsupportedError(f"{syntax.name} takes one {listed(syntax.weights, 'or')}", place)
        inside.expect("=")
        weight = Weight(kind, parse_expression(inside), place)
    return Cursor(kept, cursor.place), weight


def _parse_rows(cursor: Cursor) -> RowRange:
    place = cursor.place
    first = _parse_row(cursor)
    last = _parse_row(cursor) if cursor.accept("/") else first
    cursor.expect_end()
    return RowRange(first, last, place)


def _parse_row(cursor: Cursor) -> int:
    if word := cursor.accept("f", "F", "l", "L"):
        return 1 if word.text in "fF" else -1
    place = cursor.peek().place
    number = parse_number(cursor)
    if number == 0 or not number.is_integer():
        raise CommandError("rows are counted in whole numbers from 1, as in: in 1/50", place)
    return int(number)
