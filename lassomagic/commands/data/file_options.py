"""The options of the commands that read files, and their `using`."""

from __future__ import annotations

import re
from dataclasses import replace

from lassomagic.data.readers.reading import NO_NAMES, Reading, Span
from lassomagic.errors import CommandError, Place
from lassomagic.syntax.command import Command, Syntax, parse_command
from lassomagic.syntax.numlist import parse_numlist
from lassomagic.syntax.options import Option, Options
from lassomagic.syntax.tokens import Cursor, tokenize
from lassomagic.syntax.values import Choice, Text, Unparsed

CLEAR_OPTION = Option("clear", "replace the copy loaded earlier, even if it was changed")
ENCODING = Option("ENCoding", "the code page, such as cp1250 or utf-16", Text("name"))
MEMBER = Option(
    "member", "the file in a zip, or the table in an .RData or .xpt file", Text('"name"')
)
NO_DATES = Option("nodates", "keep dates as the text, or Stata's numbers, that the file holds")
CASE = Option(
    "case",
    "the letter case of the names",
    Choice(("preserve", "lower", "upper"), (("pre", "preserve"), ("l", "lower"), ("u", "upper"))),
)
DELIMITERS = Option("DELIMiters", 'between cells: ";", "\\t", tab, comma or space', Text('"mark"'))
TEXT_OPTIONS = (
    DELIMITERS,
    Option(
        "BINDQuotes",
        "with nobind, a quote is a character like any other",
        Choice(("loose", "strict", "nobind")),
    ),
)
SHEET_OPTIONS = (
    Option("SHeet", "the sheet; by default the first that holds a table", Text('"name"')),
    Option("CELLRAnge", "the cells to read, as in B3:F90", Text("[start][:end]")),
)
CELL_OPTIONS = (
    Option("VARNames", "the row that holds the names, or nonames", Text("#|nonames")),
    Option("ROWRange", "the rows of the file to read as data", Text("[start][:end]")),
    Option("COLRange", "the columns to read", Text("[start][:end]")),
    Option("STRINGCols", "columns to keep as text, by number", Unparsed("numlist|_all")),
    Option("NUMERICCols", "columns in which all but numbers is missing", Unparsed("numlist|_all")),
    Option("DECIMALSEParator", "the decimal mark: point or comma", Text("mark")),
    Option("GROUPSEParator", "the mark between thousands", Text("mark")),
    Option("dateorder", "whether 01/02/2024 starts with day or month", Choice(("dmy", "mdy"))),
)
_MARKS = {"\\t": "\t", "tab": "\t", "comma": ",", "point": ".", "space": " ", "whitespace": " "}
_MARKS["semicolon"] = ";"
_STATA_ENCODINGS = {"macroman": "mac_roman", "windows-31j": "cp932"}
_CELL = r"(?:([a-z]{1,3})([1-9]\d{0,8}))?"


def names_of(*options: Option) -> list[str]:
    return [option.name for option in options]


def split_using(command: Command, syntax: Syntax) -> tuple[Command, Cursor | None]:
    """Return a free-text command parsed without its `using file`, which may follow `if`, and the
    file.
    """
    cursor = tokenize(command.text)
    word, kept, file = cursor.take(), [], None
    while cursor:
        token = cursor.take()
        is_apart = token.follows_space and (
            cursor.peek().follows_space or cursor.peek().kind == "string"
        )
        if file is None and token.matches("using") and is_apart:
            named = []
            while cursor and not _ends_name(cursor):
                named.append(cursor.take())
            file = Cursor(named, cursor.peek().place)
        else:
            kept.append(token)
    return parse_command(replace(syntax, free_text=False), word, Cursor(kept, cursor.place)), file


def _ends_name(cursor: Cursor) -> bool:
    token, after = cursor.peek(), cursor.peek(1)
    is_apart = token.follows_space and (after.follows_space or after.matches("("))
    return token.matches(",") or (token.matches("if", "in") and is_apart)


def reading_of(options: Options, usual: Reading) -> Reading:
    """Return what the options say, over what is usual for the command."""

    def text(name: str) -> str:
        return options.text(name) if name in options else ""

    options.one_of("cellrange", "rowrange")
    options.one_of("cellrange", "colrange")
    rows, columns = _span(options, "rowrange"), _span(options, "colrange")
    if "cellrange" in options:
        rows, columns = _cell_range(options)
    reading = replace(
        usual,
        encoding=encoding_of(options),
        delimiter=_mark(options, "delimiters") or usual.delimiter,
        quotes=text("bindquotes") != "nobind",
        decimal=_mark(options, "decimalseparator"),
        group=_mark(options, "groupseparator"),
        date_order=text("dateorder"),
        dates="nodates" not in options,
        header=_header(options) if "varnames" in options else usual.header,
        rows=rows,
        columns=columns,
        text_columns=_columns(options, "stringcols") or usual.text_columns,
        number_columns=_columns(options, "numericcols"),
        sheet=text("sheet"),
    )
    if reading.decimal not in ("", ".", ",") or reading.decimal == reading.group != "":
        message = "the decimal mark is point or comma, and not the mark between thousands"
        raise CommandError(message, options.place("decimalseparator"))
    if any(
        a.first in b or b.first in a for a in reading.text_columns for b in reading.number_columns
    ):
        raise CommandError("a column cannot be both text and numbers", options.place("numericcols"))
    return reading


def encoding_of(options: Options) -> str:
    if "encoding" not in options:
        return ""
    name = _STATA_ENCODINGS.get(options.text("encoding").lower(), options.text("encoding"))
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        message = f"{name} is no known encoding; try utf-8, utf-16 or cp1252"
        raise CommandError(message, options.place("encoding")) from None
    return name


def _mark(options: Options, name: str) -> str:
    if name not in options:
        return ""
    mark = _MARKS.get(options.text(name), options.text(name))
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
        message = f'{name}() takes one mark, as in {name}(",")'
        raise CommandError(message, options.place(name))
    return mark


def _header(options: Options) -> int:
    text = options.text("varnames")
    if len(text) > 2 and "nonames".startswith(text):
        return NO_NAMES
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise CommandError("varnames() takes a row's number, or nonames", options.place("varnames"))
    return int(text)


def _span(options: Options, name: str) -> Span:
    if name not in options:
        return Span()
    ends = re.fullmatch(
        r"(?:([0-9]{1,9})|f)?(?::(?:([0-9]{1,9})|l)?)?", options.text(name).replace(" ", "")
    )
    if not ends:
        raise CommandError(f"write this as {name}(2:50), (2) or (:50)", options.place(name))
    return _rising(ends[1], ends[2], options.place(name))


def _cell_range(options: Options) -> tuple[Span, Span]:
    place = options.place("cellrange")
    ends = re.fullmatch(
        rf"{_CELL}(?::{_CELL})?", re.sub(r"\s", "", options.text("cellrange").lower())
    )
    if not ends:
        raise CommandError("write this as cellrange(B3:F90), (B3) or (:F90)", place)
    left, right = (
        letters and sum(26**at * (ord(c) - ord("a") + 1) for at, c in enumerate(letters[::-1]))
        for letters in (ends[1], ends[3])
    )
    return _rising(ends[2], ends[4], place), _rising(left, right, place)


def _rising(first: str | int | None, last: str | int | None, place: Place) -> Span:
    span = Span(int(first or 1), int(last) if last else None)
    if span.first < 1 or span.first not in span:
        raise CommandError("a range counts upwards from 1", place)
    return span


def _columns(options: Options, name: str) -> tuple[Span, ...]:
    if name not in options:
        return ()
    inside = options.tokens(name)
    if inside.accept("_all"):
        inside.expect_end()
        return (Span(),)
    numbers = parse_numlist(inside)
    if not all(number >= 1 and number.is_integer() for number in numbers):
        raise CommandError(f"{name}() takes columns' numbers from 1, or _all", options.place(name))
    return tuple(Span(int(number), int(number)) for number in numbers)
