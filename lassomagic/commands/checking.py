"""Finds all the lines of a script that cannot run, before any of them does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from lassomagic.commands.registry import DO_WORDS, find_definition
from lassomagic.commands.tables.storing import STORING_PREFIX
from lassomagic.errors import LassoMagicError, UnsupportedError
from lassomagic.syntax.blocks import CONTROL_WORDS, Braced, Node, first_word
from lassomagic.syntax.expression import parse_leading_expression
from lassomagic.syntax.macros import expand_macros
from lassomagic.syntax.options import DISPLAY_OPTIONS, split_options
from lassomagic.syntax.script import split_prefixes
from lassomagic.syntax.tokens import leading_token, tokenize

# Stands in for a macro, whose text is not known yet.
_UNKNOWN = "_macro_"
_MOST_LINES = 50


def check_script(nodes: Sequence[Node], source: str) -> None:
    """Raise one error that lists every command, subcommand and option that lassomagic lacks."""
    found = list(_problems(nodes))
    where = f"{source}, " if source else ""
    if len(found) == 1:
        ((line, error),) = found
        raise UnsupportedError(f"{where}line {line}: {error.message}", error.place)
    if found:
        lines = [f"  line {line}: {error.message}" for line, error in found[:_MOST_LINES]]
        if len(found) > _MOST_LINES:
            lines.append(f"  and {len(found) - _MOST_LINES:,} more")
        heading = (
            f"{source or 'this script'} was not run, because it has {len(found):,} things that "
            "lassomagic lacks:"
        )
        raise UnsupportedError("\n".join([heading, *lines]))


def _problems(nodes: Sequence[Node]) -> Iterator[tuple[int, LassoMagicError]]:
    for node in nodes:
        # Other faults may come from a macro's stand-in, and are left for the run to find.
        with suppress(LassoMagicError):
            text = expand_macros(node.text, lambda _: _UNKNOWN, lambda _: True)
            for error in _lacking(text):
                yield node.line, error
        if isinstance(node, Braced):
            yield from _problems(node.body)


def _lacking(text: str) -> Iterator[LassoMagicError]:
    while (command := _inner_command(text := split_prefixes(text)[1])) is not None:
        text = command
    word = first_word(text)
    if not text.strip() or _UNKNOWN in word or word in (*CONTROL_WORDS, *DO_WORDS):
        return
    try:
        syntax = find_definition(leading_token(text)).syntax
    except UnsupportedError as error:
        yield error
        return
    if syntax.raw_text:
        return
    cursor = tokenize(text)
    cursor.take()
    if syntax.subcommands and _UNKNOWN not in cursor.peek().text:
        try:
            syntax.subcommand(cursor.peek())
        except UnsupportedError as error:
            yield error
            return
    if not syntax.free_text:
        cursor.take_until(",")
        for option, _, _ in split_options(cursor):
            is_known = syntax.options.find(option.text) or option.text in DISPLAY_OPTIONS
            if not is_known and _UNKNOWN not in option.text:
                yield syntax.options.unknown(option)


def _inner_command(text: str) -> str | None:
    """Return what follows `else`, `if expression` or `eststo:`, if the text starts so."""
    word = first_word(text)
    if word == "else":
        return text[len(word) :].lstrip()
    if word == "if":
        cursor = tokenize(text)
        cursor.take()
        parse_leading_expression(cursor)
        return text[cursor.peek().place.start :]
    match = STORING_PREFIX.match(text)
    return text[match.end() :] if match else None
