"""display, matrix, ereturn and return: looking at stored values."""

from __future__ import annotations

import math
import re

import numpy as np

from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.limits import MAX_TERMS
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.output.views.store import matrix_table, stored_table
from lassomagic.results.stored import series
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import parse_expression, parse_leading_expression
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.tokens import Cursor

_FORMAT = re.compile(
    r"%(?P<left>-?)(?P<width>[0-9]{1,3})(?:s|\.(?P<places>[0-9]{1,2})(?P<kind>[efg])(?P<commas>c?))"
)
_STYLES = ("text", "txt", "result", "res", "error", "err", "input", "red", "yellow", "green")


def _display(context: Context, command: Command) -> Outcome:
    body, evaluator, pieces = command.body, context.evaluator(), []
    number_format: re.Match[str] | None = None
    while body:
        if body.peek().matches("as", "in") and body.peek(1).matches(*_STYLES):
            body.take(), body.take()
        elif body.accept(","):
            pieces.append(" ")
        elif body.accept("_newline", "_n"):
            pieces.append("\n")
        elif body.peek().matches("%"):
            number_format = _take_format(body)
        else:
            value = evaluator.scalar(parse_leading_expression(body))
            pieces.append(_formatted(value, number_format))
            number_format = None
    return Outcome.showing(Text("".join(pieces), "code"))


def _take_format(body: Cursor) -> re.Match[str]:
    place = body.peek().place
    match = _FORMAT.match(place.source, place.start)
    if match is None:
        raise UnsupportedError("a format looks like %9.3f, %9.0g or %10.2e", place)
    while body and body.peek().place.start < match.end():
        body.take()
    return match


def _formatted(value: float | str, form: re.Match[str] | None) -> str:
    text = value if isinstance(value, str) else _digits(value, form)
    if form is None:
        return text
    width = int(form["width"])
    if form["left"]:
        return text.ljust(width)
    return text.zfill(width) if form["width"][0] == "0" and text != "." else text.rjust(width)


def _digits(value: float, form: re.Match[str] | None) -> str:
    if not math.isfinite(value):
        return "."
    if form is None or not form["kind"]:
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.8g}"
    places, kind = int(form["places"]), form["kind"]
    places = places or (max(int(form["width"]) - 2, 1) if kind == "g" else 0)
    return format(value, f"{',' if form['commas'] else ''}.{places}{kind}")


def _matrix(context: Context, command: Command) -> Outcome:
    body, state = command.body, context.state
    if not body.peek(1).matches("=") and body.accept(*abbreviations("List")):
        place, name = body.place, body.take_text()
        return Outcome.showing(matrix_table(name, context.matrix(name, place)))
    if not body.peek(1).matches("=") and body.accept("drop"):
        place, names = body.place, body.take_text().split()
        if absent := sorted({*names} - {*state.matrices, "_all"}):
            raise CommandError(f"there is no matrix {absent[0]}", place)
        gone = state.matrices if "_all" in names else names
        state.matrices = {name: each for name, each in state.matrices.items() if name not in gone}
        return Outcome()
    if body.accept("colnames"):
        name = body.expect_name("the name of a matrix").text
        body.expect("=")
        labels = []
        while body:
            labels.append(_take_label(body))
        vector = context.matrix(name, command.body.place)
        if vector.ndim != 1 or len(labels) != len(vector):
            raise CommandError(f"{name} is no vector of {len(labels)} values", command.body.place)
        state.matrices = {**state.matrices, name: series(vector.to_numpy(), labels)}
        return Outcome()
    if not body.peek(1).matches("="):
        body.accept(*abbreviations("DEFine"), *abbreviations("INput"))
    name = body.expect_name("list, colnames, or the name of a new matrix").text
    body.expect("=")
    if body.peek().matches("J", "("):
        state.matrices = {**state.matrices, name: series(_literal(context, body))}
    else:
        place, source = body.place, body.take_text()
        if not re.fullmatch(r"\w+|[er]\(\s*\w+\s*\)", source):
            raise UnsupportedError("matrix does no algebra here; use NumPy", place)
        state.matrices = {**state.matrices, name: context.matrix(source, place)}
    return Outcome()


def _take_label(body: Cursor) -> str:
    label = body.take().text
    while not body.peek().follows_space:
        label += body.take().text
    return label


def _literal(context: Context, body: Cursor) -> list[float]:
    """`(1, 2, 3)`, `(1 \\ 2 \\ 3)` or `J(1, 3, 0.5)`."""
    place, repeated = body.place, body.accept("J")
    if not body.peek().matches("("):
        raise body.unexpected("(")
    inside, evaluator, numbers, separators = body.take_bracketed(), context.evaluator(), [], set()
    body.expect_end()
    while inside:
        numbers.append(evaluator.scalar(parse_expression(inside.take_until(",", "\\"))))
        separators.add(inside.take().text)
    if not numbers or len(separators - {""}) > 1 or any(isinstance(n, str) for n in numbers):
        raise UnsupportedError("matrix defines one row or column of numbers", place)
    values = np.array(numbers, dtype=float).tolist()
    if not repeated:
        return list(values)
    if len(values) != 3 or 1 not in values[:2] or not 1 <= values[0] * values[1] <= MAX_TERMS:
        raise UnsupportedError("J() makes one row or column, as in J(1, 8, 0.5)", place)
    return [values[2]] * int(values[0] * values[1])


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
        ('display ["text"] [%fmt] expression ...',),
        examples=("sysuse housing", "quietly rlasso medv crim-lstat", 'display "R2 " %5.3f e(r2)'),
        free_text=True,
    ),
    _display,
    magic=False,
)
MATRIX = Definition(
    Syntax(
        "MATrix",
        "Show a stored matrix, or define a vector for options such as ploadings().",
        (
            "matrix list name",
            "matrix name = (1, 2, 3) | J(1, 3, 0.5) | e(name)",
            "matrix colnames name = terms",
            "matrix drop names|_all",
        ),
        examples=("sysuse housing", "quietly rlasso medv crim-lstat", "matrix list e(betaOLS)"),
    ),
    _matrix,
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
