"""matrix: gathering results in a table of numbers. Algebra is left to NumPy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data.formats import number_as_string
from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.limits import MAX_TERMS
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.modeling.matrices import as_grid, position_in
from lassomagic.output.blocks import Number, Row, Text
from lassomagic.output.views.store import matrix_table
from lassomagic.results.stored import frame
from lassomagic.syntax import values
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import names_used, parse_expression
from lassomagic.syntax.options import Option, OptionTable, abbreviations
from lassomagic.syntax.tokens import Cursor, tokenize
from lassomagic.wording import counted

_ARRAYS = (pd.Series, pd.DataFrame, np.ndarray, list, tuple, dict, range)
_NO_ALGEBRA = "matrix does no algebra here; use NumPy"


def _run(context: Context, command: Command) -> Outcome:
    body, state = command.body, context.state
    action = "" if body.peek(1).matches("=", "[") else body.take().text
    if action in abbreviations("List"):
        return _list(context, body)
    if action == "drop":
        place, names = body.place, body.take_text().split()
        if absent := sorted({*names} - {*state.matrices, "_all"}):
            raise CommandError(f"there is no matrix {absent[0]}", place)
        gone = state.matrices if "_all" in names else names
        state.matrices = {name: each for name, each in state.matrices.items() if name not in gone}
        return Outcome()
    is_naming = action in (*abbreviations("COLNames"), *abbreviations("ROWNames"))
    if (
        action
        and not is_naming
        and action not in (*abbreviations("DEFine"), *abbreviations("INput"))
    ):
        raise UnsupportedError(
            "expected list, drop, rownames, colnames, or name =", command.body.place
        )
    name = body.expect_name("the name of a matrix")
    cell = body.take_bracketed() if body.peek().matches("[") else None
    body.expect("=")
    if is_naming:
        matrix = _labelled(context.matrix_as_stored(name.text, name.place), action[:3], body)
    elif cell is not None:
        matrix = _with_part(
            context, as_grid(context.matrix_as_stored(name.text, name.place)), cell, body
        )
    else:
        matrix = _value(context, body)
    state.matrices = {**state.matrices, name.text: matrix}
    return Outcome()


def _list(context: Context, body: Cursor) -> Outcome:
    name = body.take_until(",")
    options, place = _LISTING.parse(body), name.place
    table = matrix_table(place.text, context.matrix_as_stored(name.take_text(), place))
    if "format" in options:
        rows = [
            Row(
                (
                    row.cells[0],
                    *(
                        number_as_string(cell.value, options.text("format"))
                        for cell in row.cells
                        if isinstance(cell, Number)
                    ),
                )
            )
            for row in table.rows
        ]
        table = replace(table, rows=rows)
    return Outcome.showing(
        *([Text(options.text("title"), "heading")] if "title" in options else []), table
    )


def _labelled(
    matrix: pd.Series[Any] | pd.DataFrame, axis: str, body: Cursor
) -> pd.Series[Any] | pd.DataFrame:
    place, labels = body.place, []
    while body:
        labels.append(body.take().text)
        while not body.peek().follows_space:
            labels[-1] += body.take().text
    grid = as_grid(matrix)
    # A vector takes its names as a row or as a column.
    if 1 in grid.shape and len(labels) == grid.size > 1:
        axis = "col" if len(grid) == 1 else "row"
    old = grid.index if axis == "row" else grid.columns
    if len(labels) != len(old):
        raise CommandError(
            (
                f"this matrix has {counted(len(old), 'row' if axis == 'row' else 'column')}, and "
                f"here are {counted(len(labels), 'name')}"
            ),
            place,
        )
    if isinstance(matrix, pd.Series) and axis == "col":
        return matrix.set_axis(labels)
    return grid.set_axis(labels, axis=0 if axis == "row" else 1)


def _with_part(context: Context, grid: pd.DataFrame, cell: Cursor, body: Cursor) -> pd.DataFrame:
    """Return the matrix with a number, or a smaller matrix, put in from that cell on."""
    place, part = cell.place, as_grid(_value(context, body)).to_numpy()
    (row, *_), (column, *_) = _ranges(context, grid, cell)
    cells = grid.to_numpy(copy=True)
    target = cells[row : row + len(part), column : column + part.shape[1]]
    if target.shape != part.shape:
        raise CommandError(f"this does not fit into a matrix of {_size(grid)}", place)
    target[:] = part
    return pd.DataFrame(cells, grid.index, grid.columns)


def _ranges(context: Context, grid: pd.DataFrame, inside: Cursor) -> list[range]:
    """Read `rows, columns`, each of which is one key, `first..last` or `first...`."""
    found = []
    for labels in (grid.index, grid.columns):
        place = inside.take_until(",").place
        first, dots, last = place.text.partition("..")
        keys = [first, str(len(labels)) if last.strip() == "." else last if dots else first]
        start, end = (
            position_in(labels, context.evaluator().scalar(parse_expression(tokenize(key))))
            for key in keys
        )
        if start is None or end is None or end < start:
            raise CommandError(f"a matrix of {_size(grid)} has no such row or column", place)
        found.append(range(start, end + 1))
        inside.accept(",")
    inside.expect_end()
    return found


def _size(grid: pd.DataFrame) -> str:
    return f"{counted(len(grid), 'row')} and {counted(grid.shape[1], 'column')}"


def _value(
    context: Context, body: Cursor, separators: str = "\\,"
) -> pd.Series[Any] | pd.DataFrame:
    """Read parts that are joined below each other by a backslash, and side by side by commas."""
    if not separators:
        return _part(context, body)
    place, parts = body.place, [body.take_until(separators[0])]
    while body.accept(separators[0]):
        parts.append(body.take_until(separators[0]))
    matrices = [_value(context, part, separators[1:]) for part in parts]
    if len(matrices) == 1:
        return matrices[0]
    axis, grids = int(separators[0] == ","), [as_grid(each) for each in matrices if each.size]
    if len({grid.shape[1 - axis] for grid in grids}) != 1:
        raise CommandError("these parts differ in size", place)
    _check_size(sum(grid.size for grid in grids), place)
    joined = frame(np.concatenate([grid.to_numpy() for grid in grids], axis))
    labels = [label for grid in grids for label in grid.axes[axis]]
    if all(isinstance(label, str) for label in labels):
        joined = joined.set_axis(labels, axis=1 if axis else 0)
    return joined.set_axis(grids[0].axes[1 - axis], axis=0 if axis else 1)


def _part(context: Context, body: Cursor) -> pd.Series[Any] | pd.DataFrame:
    whole, first = body.copy(), body.peek()
    matrix = _leading_matrix(context, body)
    if matrix is not None and body.peek().matches("["):
        grid, inside = as_grid(matrix), body.take_bracketed()
        if not body or body.peek().matches("'"):
            is_column = isinstance(matrix, pd.Series) and inside.peek().text != "1"
            grid = grid.T if is_column else grid
            rows, columns = _ranges(context, grid, inside)
            matrix = grid.iloc[list(rows), list(columns)]
        else:
            matrix = None
    if matrix is not None and body.accept("'"):
        matrix = as_grid(matrix).T
    if matrix is not None and not body:
        return matrix
    if matrix is not None and matrix.size > 1:
        raise UnsupportedError(_NO_ALGEBRA, whole.place)
    expression = parse_expression(whole)
    if any(name.text in context.state.matrices for name in names_used(expression)):
        raise UnsupportedError(_NO_ALGEBRA, expression.place)
    if isinstance(number := context.evaluator().scalar(expression), str):
        raise CommandError("a matrix holds numbers, not text", first.place)
    return frame([[number]])


def _leading_matrix(context: Context, body: Cursor) -> pd.Series[Any] | pd.DataFrame | None:
    """Read a matrix, if one comes next."""
    state, first = context.state, body.peek()
    if first.matches("("):
        return _value(context, body.take_bracketed())
    body.take()
    if not body.peek().matches("("):
        held = None if first.text in state.scalars else context.namespace.get(first.text)
        is_matrix = first.text in state.matrices or isinstance(held, _ARRAYS)
        return context.matrix_as_stored(first.text, first.place) if is_matrix else None
    inside = body.take_bracketed()
    place, name = body.place_since(first), inside.place.text
    if first.matches("J", "I"):
        return _filled(context, first.text, inside)
    if first.matches("nullmat"):
        return state.matrices.get(name, frame(np.zeros((0, 0))))
    if first.matches("e", "r"):
        results = state.r if first.text == "r" else context.active("e()").e
        return (
            context.matrix_as_stored(place.text, place) if np.ndim(results.get(name, ())) else None
        )
    if first.matches("inv", "invsym", "vecdiag", "diag", "cholesky", "corr", "hadamard"):
        raise UnsupportedError(_NO_ALGEBRA, place)
    return None


def _filled(context: Context, function: str, inside: Cursor) -> pd.DataFrame:
    place, numbers = inside.place, as_grid(_value(context, inside)).to_numpy().ravel().tolist()
    numbers = [numbers[0], *numbers, 0.0] if function == "I" else numbers
    if len(numbers) != 3 or not (numbers[0] >= 1 and numbers[1] >= 1):
        raise UnsupportedError("write this as J(rows, columns, value) or I(size)", place)
    _check_size(numbers[0] * numbers[1], place)
    shape = int(numbers[0]), int(numbers[1])
    return frame(np.eye(*shape) if function == "I" else np.full(shape, numbers[2]))


def _check_size(cells: float, place: Place) -> None:
    if cells > MAX_TERMS:
        raise UnsupportedError(f"a matrix has at most {MAX_TERMS:,} cells; use NumPy", place)


_LISTING = OptionTable(
    Option("Format", "list: the format of the numbers, as in %9.3f", values.Text("%fmt")),
    Option("TItle", "list: a line above the matrix", values.Text()),
)
MATRIX = Definition(
    Syntax(
        "MATrix",
        "Gather numbers in a matrix, show one, or define a vector for options such as ploadings().",
        (
            "matrix name = (1, 2 \\ 3, 4) | J(rows, columns, value) | I(size) | e(name) | r(name)",
            "matrix name = nullmat(name) \\ other | name, other | other' | other[1, 2..4]",
            "matrix name[row, column] = expression",
            "matrix rownames|colnames name = names",
            "matrix list name [, options]",
            "matrix drop names|_all",
        ),
        _LISTING,
        remarks="Expressions read a cell as name[row, column], by numbers or by names in quotes.",
        examples=("sysuse housing", "quietly rlasso medv crim-lstat", "matrix list e(betaOLS)"),
        free_text=True,
    ),
    _run,
    magic=False,
)
