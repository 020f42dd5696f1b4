"""The tree of a script: its statements, and the blocks in braces that hold more of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from lassomagic.errors import Place, UnsupportedError
from lassomagic.limits import MAX_BLOCK_DEPTH
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.script import Statement, split_prefixes, split_script

FORVALUES = tuple(abbreviations("FORValues"))
LOOPS = ("foreach", *FORVALUES, "while")
CONTROL_WORDS = (*LOOPS, "if", "else", "continue")
_FIRST_WORD = re.compile(r"\w+(?![\w`$])")
# What these commands hold, up to `end`, is in another language or is not run where it stands.
_UNTIL_END = re.compile(
    r"(?:mata|python)\s*:?$|input\b|pr(?:o|og|ogr|ogra|ogram)?\s+(?!(?:drop|dir|list)\b)\w"
)
# Of these, only `quietly`, `noisily` and `capture` can open a block that runs.
_OTHER_HEADS = ("by", "bys", "bysort", "frame", "mata")


class Braced(NamedTuple):
    """A block. `text` is its opening line without the brace."""

    text: str
    line: int
    body: tuple[Node, ...]


Node: TypeAlias = Statement | Braced


def first_word(command: str) -> str:
    """Return the word that a command starts with, or nothing if a macro may change it."""
    return match[0] if (match := _FIRST_WORD.match(command)) else ""


def parse_script(script: str) -> tuple[Node, ...]:
    """Return the tree of a script, up to any `exit` outside all blocks. No macro is expanded."""
    return _body(_with_braces_apart(split_script(script)), None, 0)


def _with_braces_apart(statements: Iterator[Statement]) -> Iterator[Statement]:
    """Split `} else {`, and leave out the lines of a program or of Mata."""
    for text, line in statements:
        if re.match(r"\}\s*else\b", text):
            yield Statement("}", line)
            text = text[1:].lstrip()
        yield Statement(text, line)
        if _UNTIL_END.match(split_prefixes(text)[1]):
            next((each for each in statements if each.text == "end"), None)


def _body(
    statements: Iterator[Statement], opening: Statement | None, depth: int
) -> tuple[Node, ...]:
    nodes: list[Node] = []
    for statement in statements:
        text, line = statement
        command = split_prefixes(text)[1]
        word = first_word(command)
        if text == "}":
            if opening is None:
                raise _error("this } closes no block", statement)
            return tuple(nodes)
        if command == "{" or (word in (*CONTROL_WORDS, *_OTHER_HEADS) and text.endswith("{")):
            if depth == MAX_BLOCK_DEPTH:
                raise _error(f"blocks nest more than {MAX_BLOCK_DEPTH} deep", statement)
            nodes.append(Braced(f"{text[:-1]} ", line, _body(statements, statement, depth + 1)))
        elif word in LOOPS:
            raise _error(f"end this line with {{, and put the commands of {word} below", statement)
        else:
            nodes.append(statement)
            if word == "exit" and opening is None:
                break
    if opening is not None:
        raise _error("this { is never closed by a } on a line of its own", opening)
    return tuple(nodes)


def _error(message: str, statement: Statement) -> UnsupportedError:
    text, line = statement
    return UnsupportedError(f"line {line}: {message}", Place(text, len(text) - 1, len(text)))
