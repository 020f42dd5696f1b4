"""The tokenizer, which knows no meanings, and a cursor over its tokens."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, cast

from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.limits import MAX_COMMAND_LENGTH, MAX_NESTING
from lassomagic.syntax.pasted import CURLY_STRING, DASHES, PLAIN_SYMBOLS

Kind = Literal["string", "quoted_name", "number", "word", "symbol", "end"]

# Compound quotes, `"like these"', may hold another pair.
_INNER_STRING = r"""`"(?:(?!`").)*?"'"""
COMPOUND_STRING = rf"""`"(?:(?>{_INNER_STRING})|(?!`").)*?"'"""
_WORD = re.compile(rf'{COMPOUND_STRING}|"[^"]*"|`[^`]+`|\S+')
# The look-ahead after a number leaves `2.race` and `1b.x` to be read as operator, dot and name.
_TOKEN = re.compile(
    rf"""(?P<string>{COMPOUND_STRING}|"[^"]*"|{CURLY_STRING})
      | (?P<quoted_name>`[^`]+`)
      | (?P<number>(?:[0-9]+\.[0-9]+|[0-9]+\.(?![(`])|[0-9]+|\.[0-9]+)
          (?:[eE][-+{DASHES}]?[0-9]+)?(?!\w))
      | (?P<word>\w+)
      | (?P<symbol>\#\#|[=!~<>]=|\S)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"(": ")", "[": "]"}
_STATA_NAME = re.compile(r"[^\W\d]\w*")


class Token(NamedTuple):
    kind: Kind
    text: str
    place: Place
    follows_space: bool

    def matches(self, *texts: str) -> bool:
        """Tell whether this is one of those bare words or symbols; quoted text never is."""
        return self.kind in ("word", "symbol") and self.text in texts


# A column with one of these names goes in backticks, as the bare word means something else.
_OWN_WORDS = ("if", "in", "_all", "_n", "_N", "_pi", "_rc")


def is_stata_name(text: str) -> bool:
    return _STATA_NAME.fullmatch(text) is not None


def as_typed(name: str) -> str:
    """Return a column's name as it must be written in a command."""
    return name if is_stata_name(name) and name not in _OWN_WORDS else f"`{name}`"


def words_of(text: str) -> list[str]:
    """Split a list at its blanks. A quoted phrase is one word, and keeps its quotes."""
    return _WORD.findall(text)


def unquoted(text: str) -> str:
    """Remove the plain or compound quotes that stand at both ends of a text."""
    if len(text) >= 4 and text.startswith('`"') and text.endswith("\"'"):
        return text[2:-2]
    is_quoted = len(text) >= 2 and text[0] in '"\u201c\u201d\u201e' and text[-1] in '"\u201c\u201d'
    return text[1:-1] if is_quoted else text


def check_length(length: int) -> None:
    if length > MAX_COMMAND_LENGTH:
        raise CommandError(
            f"this command has {length:,} characters or more; the limit is "
            f"{MAX_COMMAND_LENGTH:,}. Name many variables by a range or a wildcard: x1-x9000, x*"
        )


def tokenize(source: str) -> Cursor:
    """Split a command into tokens, checking that quotes and brackets close."""
    check_length(len(source))
    tokens = []
    for match in _TOKEN.finditer(source):
        kind, text, start = cast(Kind, match.lastgroup), match.group(), match.start()
        if kind in ("string", "quoted_name"):
            text = text[2:-2] if kind == "string" and text[0] == "`" else text[1:-1]
        elif kind != "word":
            text = text.translate(PLAIN_SYMBOLS)
        spaced = start == 0 or source[start - 1].isspace()
        tokens.append(Token(kind, text, Place(source, start, match.end()), spaced))
    _check_balance(tokens)
    return Cursor(tokens, Place(source, len(source), len(source)))


def _check_balance(tokens: list[Token]) -> None:
    opened: list[Token] = []
    for token in tokens:
        if token.kind != "symbol":
            continue
        if token.text == '"':
            raise CommandError("this quote is never closed", token.place)
        if token.text == "`":
            message = "this is neither a defined local, `name', nor a column's name, `my name`"
            raise UnsupportedError(message, token.place)
        if token.text in _CLOSERS:
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise CommandError(f"brackets nest more than {MAX_NESTING} deep", token.place)
        elif token.text in ")]" and (not opened or _CLOSERS[opened.pop().text] != token.text):
            raise CommandError(f"this {token.text} closes nothing", token.place)
    if opened:
        raise CommandError(f"this {opened[-1].text} is never closed", opened[-1].place)


class Cursor:
    """Reads a run of tokens from left to right. It is true while tokens remain."""

    def __init__(self, tokens: Sequence[Token], end: Place) -> None:
        self._tokens = tokens
        self._next = 0
        self._end = Token("end", "", end, follows_space=True)

    def __bool__(self) -> bool:
        return self._next < len(self._tokens)

    def copy(self) -> Cursor:
        return Cursor(self._tokens[self._next :], self._end.place)

    @property
    def place(self) -> Place:
        """Where the remaining tokens stand."""
        if not self:
            return self._end.place
        return self.peek().place._replace(end=self._tokens[-1].place.end)

    def place_since(self, first: Token) -> Place:
        return first.place._replace(end=self._tokens[self._next - 1].place.end)

    def peek(self, ahead: int = 0) -> Token:
        position = self._next + ahead
        return self._tokens[position] if position < len(self._tokens) else self._end

    def take(self) -> Token:
        token = self.peek()
        self._next += bool(self)
        return token

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.peek().matches(*texts) else None

    def expect(self, text: str) -> Token:
        if not self.peek().matches(text):
            raise self.unexpected(text)
        return self.take()

    def expect_name(self, what: str = "a name") -> Token:
        token = self.peek()
        if token.kind != "quoted_name" and not (token.kind == "word" and is_stata_name(token.text)):
            raise self.unexpected(what)
        return self.take()

    def expect_end(self) -> None:
        if self.peek().matches("#", "##") and self.peek().follows_space:
            raise CommandError("a comment starts with //, not #", self.peek().place)
        if self:
            raise UnsupportedError(
                f"{self.peek().place.text} is not expected here", self.peek().place
            )

    def unexpected(self, wanted: str) -> CommandError:
        found = f", not {self.peek().place.text}" if self else " here"
        if self.peek().matches("{"):
            found += "; write $name for a notebook variable"
        return UnsupportedError(f"expected {wanted}{found}", self.peek().place)

    def take_bracketed(self) -> Cursor:
        """Return what stands inside the bracket that comes next."""
        closer = _CLOSERS[self.take().text]
        inside = self.take_until(closer)
        self.take()
        return inside

    def take_until(self, *texts: str) -> Cursor:
        """Return the tokens before the first of those words or symbols outside all brackets."""
        start, depth = self._next, 0
        while self and (depth or not self.peek().matches(*texts)):
            token = self.take()
            depth += token.matches("(", "[") - token.matches(")", "]")
        return Cursor(self._tokens[start : self._next], self.peek().place)

    def take_text(self) -> str:
        """Return all that remains as text: the contents of a lone string, or else as typed."""
        lone_string = self.peek().kind == "string" and self.peek(1).kind == "end"
        text = self.peek().text if lone_string else self.place.text if self else ""
        self._next = len(self._tokens)
        return text


def leading_token(command: str) -> Token:
    """Return a command's first token, whatever faults follow it."""
    match = _TOKEN.search(command)
    assert match is not None
    return Token(cast(Kind, match.lastgroup), match[0], Place(command, *match.span()), True)
