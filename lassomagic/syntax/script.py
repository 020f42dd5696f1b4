"""Comments, continuation and `#delimit`: from a cell or do-file to its commands."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from lassomagic.errors import CommandError, Place
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.pasted import (
    COLOUR_CODE,
    CURLY_STRING,
    LOGGED,
    PLAIN_LETTERS,
    ZERO_WIDTH,
    without_prompts,
)
from lassomagic.syntax.tokens import COMPOUND_STRING, check_length

# As in Stata, `//` opens a comment only after white space, which spares web addresses.
_PIECE = re.compile(
    rf"""(?P<quoted>{COMPOUND_STRING}|"[^"\n]*"|`[^`'\n]+`|{CURLY_STRING})
      | (?P<invisible>[{ZERO_WIDTH}]+|{COLOUR_CODE})
      | (?P<continuation>(?<![^\s{ZERO_WIDTH}])///.*\n?)
      | (?P<comment>(?<![^\s{ZERO_WIDTH}])//.*)
      | (?P<block>/\*)
      | (?P<text>[^\s"`/;\u201c\u201d\u201e\x1b{ZERO_WIDTH}]+|.|\n)""",
    re.VERBOSE,
)
_BLOCK_EDGE = re.compile(r"/\*|\*/")
_STAR_COMMENT = re.compile(r"\*(?:.*(?<!\S)///.*\n)*.*")
_DELIMITED_STAR_COMMENT = re.compile(r"\*[^;]*")
_SPACED_STAR_COMMENT = re.compile(r"\*+[ \t]+[^\s,].*|\*{2,}")
_DELIMIT = re.compile(r"#[ \t]*d(?:e(?:l(?:i(?:m(?:it?)?)?)?)?)?[ \t]*(;|cr\b).*")
_FIRST_WORD = re.compile(r"(\w+)(?:\s*:\s*|\s+|(?=\{))")
_PREFIXES = {
    word: spelling.lower()
    for spelling in ("QUIetly", "CAPture", "Noisily")
    for word in abbreviations(spelling)
} | {"xi": "xi"}


class Statement(NamedTuple):
    text: str
    line: int


def split_script(script: str, *, one_command: bool = False) -> Iterator[Statement]:
    """Yield each statement on one line and free of comments.

    In the lines of `one_command`, a line that starts with `*_sq` holds a wildcard, not a comment.
    """
    star_comments = {
        "\n": _SPACED_STAR_COMMENT if one_command else _STAR_COMMENT,
        ";": _DELIMITED_STAR_COMMENT,
    }
    script = script.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    check_length(max(map(len, script.split("\n"))))
    delimiter, position, line, first_line = "\n", 0, 1, 1
    pieces: list[str] = []
    while position < len(script):
        may_have_prompt = not pieces and not (one_command and line > 1)
        if may_have_prompt and (logged := LOGGED.match(script, position)):
            script, position = without_prompts(logged[0]) + script[logged.end() :], 0
            continue
        if not pieces and (comment := star_comments[delimiter].match(script, position)):
            piece, end = " ", comment.end()
        elif not pieces and (directive := _DELIMIT.match(script, position)):
            piece, end, delimiter = " ", directive.end(), ";" if directive[1] == ";" else "\n"
        else:
            piece, end = _next_piece(script, position)
        if piece == delimiter:
            if pieces:
                yield Statement("".join(pieces).strip(), first_line)
            pieces = []
        elif piece.strip() or (piece and pieces):
            first_line = first_line if pieces else line
            if not (piece.isspace() and pieces[-1] == " "):
                pieces.append(" " if piece.isspace() else piece)
        line += script.count("\n", position, end)
        position = end
    if pieces:
        yield Statement("".join(pieces).strip(), first_line)


def split_prefixes(command: str) -> tuple[set[str], str]:
    """Return any `quietly`, `capture`, `noisily` and `xi:`, and the command that follows them."""
    found, start = set(), 0
    while (match := _FIRST_WORD.match(command, start)) and match[1] in _PREFIXES:
        found.add(_PREFIXES[match[1]])
        start = match.end()
    return found, command[start:]


def join_lines(text: str) -> str:
    """Return one command that may be spread over lines, on one line and free of comments."""
    return " ".join(statement.text for statement in split_script(text, one_command=True))


def is_continued(text: str) -> bool:
    """Tell whether a command goes on in the next line, after `///` or inside `/* */`."""
    position, last = 0, None
    while match := _PIECE.match(text, position):
        last, position = match.lastgroup, match.end()
        if last == "block":
            try:
                position = _end_of_block(text, match.start())
            except CommandError:
                return True
    return last == "continuation"


def _next_piece(script: str, position: int) -> tuple[str, int]:
    """Return the next stretch of a command, with a space for a comment, and where it ends."""
    match = _PIECE.match(script, position)
    assert match is not None
    if match.lastgroup == "block":
        return " ", _end_of_block(script, position)
    if match.lastgroup == "text":
        return match.group().translate(PLAIN_LETTERS), match.end()
    if match.lastgroup == "invisible":
        return "", match.end()
    return match.group() if match.lastgroup == "quoted" else " ", match.end()


def _end_of_block(script: str, start: int) -> int:
    depth = 0
    for edge in _BLOCK_EDGE.finditer(script, start):
        depth += 1 if edge.group() == "/*" else -1
        if depth == 0:
            return edge.end()
    raise CommandError("this comment is never closed with */", Place(script, start, start + 2))
