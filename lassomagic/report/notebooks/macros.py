"""The macros that a notebook's formulas define. As in Jupyter, they last from cell to cell."""

from __future__ import annotations

import re
from collections import deque
from typing import NamedTuple

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|#\d|.", re.DOTALL)
_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand")
_MOST_TOKENS = 100_000


class FormulaError(ValueError):
    """A formula that cannot be read."""


class _Macro(NamedTuple):
    """`default` stands in for a first argument that is optional."""

    body: list[str]
    arguments: int = 0
    default: list[str] | None = None


class Macros:
    def __init__(self) -> None:
        self._known: dict[str, _Macro] = {}

    def expanded(self, tex: str) -> str:
        """Take in the formula's definitions, and return the rest with every macro written out."""
        tokens = deque(_TOKEN.findall(re.sub(r"(?<!\\)%.*", "", tex)))
        done, depth = list[str](), 0
        for _ in range(_MOST_TOKENS):
            if not tokens:
                if depth:
                    raise FormulaError("its braces do not match")
                return _joined(done).strip()
            token = tokens.popleft()
            if token in self._known:
                tokens.extendleft(reversed(_applied(self._known[token], tokens)))
            elif not self._define(token, tokens):
                done.append(token)
                if (depth := depth + (token == "{") - (token == "}")) < 0:
                    raise FormulaError("its braces do not match")
        raise FormulaError("a macro in it never ends")

    def _define(self, token: str, tokens: deque[str]) -> bool:
        if token not in (*_COMMANDS, r"\def", r"\DeclareMathOperator"):
            return False
        star = [tokens.popleft()] if tokens and tokens[0] == "*" else []
        name = "".join(_argument(tokens)).strip()
        if token == r"\DeclareMathOperator":
            macro = _Macro([r"\operatorname", *star, "{", *_argument(tokens), "}"])
        elif token == r"\def":
            count = 0
            while tokens and tokens[0].startswith("#"):
                count += bool(tokens.popleft())
            macro = _Macro(_argument(tokens), count)
        else:
            number, default = "".join(_optional(tokens) or "0").strip(), _optional(tokens)
            if not number.isdecimal():
                raise FormulaError(f"the definition of {name} needs a number of arguments")
            macro = _Macro(_argument(tokens), int(number), default)
        if token != r"\providecommand" or name not in self._known:
            self._known[name] = macro
        return True


def _applied(macro: _Macro, tokens: deque[str]) -> list[str]:
    values = []
    if macro.default is not None:
        given = _optional(tokens)
        values.append(macro.default if given is None else given)
    values += [_argument(tokens) for _ in range(macro.arguments - len(values))]
    by_mark = {f"#{number}": value for number, value in enumerate(values, start=1)}
    return [each for token in macro.body for each in by_mark.get(token, [token])]


def _argument(tokens: deque[str]) -> list[str]:
    """Take one token, or the tokens between a pair of braces."""
    while tokens and tokens[0].isspace():
        tokens.popleft()
    if not tokens:
        raise FormulaError("a macro in it lacks an argument")
    first = tokens.popleft()
    return _until("}", tokens) if first == "{" else [first]


def _optional(tokens: deque[str]) -> list[str] | None:
    if not tokens or tokens[0] != "[":
        return None
    tokens.popleft()
    return _until("]", tokens)


def _until(closer: str, tokens: deque[str]) -> list[str]:
    taken, depth = list[str](), 0
    while tokens:
        if (token := tokens.popleft()) == closer and not depth:
            return taken
        depth += (token == "{") - (token == "}")
        taken.append(token)
    raise FormulaError("its braces do not match")


def _joined(tokens: list[str]) -> str:
    """Keep a letter that comes to stand after a command from joining its name."""
    return "".join(
        token + " " * (len(token) > 1 and token[1:].isalpha() and following[:1].isalpha())
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False)
    )
