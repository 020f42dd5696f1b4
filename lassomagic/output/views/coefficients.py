"""The table of penalised and post-OLS coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.terms import CONSTANT, Term
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text
from lassomagic.results.model import Model
from lassomagic.wording import counted

DECIMALS = 7
UNPENALIZED_NOTE = "* Not penalized."
_METHOD_TITLES = {"sqrt-lasso": "Sqrt-lasso"}


def method_title(method: str) -> str:
    return _METHOD_TITLES.get(method, method.capitalize())


def term_rows(
    terms: Iterable[Term], values: Iterable[Floats], labels: Mapping[str, str], marks: Iterable[str]
) -> list[Row]:
    """Return a row for each term that is not a base level, from its values in each column."""
    return [
        Row((term.name, mark, labels.get(term.name, ""), *(Number(v, DECIMALS) for v in numbers)))
        for term, numbers, mark in zip(terms, values, marks, strict=False)
        if not term.omitted
    ]


def constant_row(values: Iterable[float], mark: str = "") -> Row:
    return Row((CONSTANT, mark, "", *(Number(value, DECIMALS) for value in values)))


def coefficient_table(
    method: str, rows: Sequence[Row], partialled: Sequence[Row], notes: Sequence[str]
) -> Table:
    columns = [
        Column("Selected", "name"),
        Column("", "mark"),
        Column("Label", "label"),
        Column(method_title(method)),
        Column("Post-est OLS"),
    ]
    section = [Row(("Partialled out*",), "section"), *partialled] if partialled else []
    starred = partialled or any(row.cells[1] for row in rows)
    notes = ([UNPENALIZED_NOTE] if starred else []) + list(notes)
    return Table("Coefficients", columns, [*rows, *section], notes).without_empty_columns()


def sizes_of(model: Model, standardized: Floats) -> dict[str, float]:
    """Return what a long table is folded by. Terms with no penalty are always shown."""
    sizes = np.where(model.unpenalized, np.inf, np.nan_to_num(np.abs(standardized)))
    found = {model.terms[at].name: float(sizes[at]) for at in np.flatnonzero(sizes)}
    return found | {term.name: 0.0 for term in model.partialled}


def shortfall_warning(shortfalls: int, fits: int, max_passes: int) -> list[Block]:
    if not shortfalls:
        return []
    return [
        Text(
            f"The optimality conditions do not hold at {shortfalls:,} of "
            f"{counted(fits, 'lambda')}. Raise maxiter(), now {max_passes:,}; if that does not "
            "help, drop nearly collinear terms.",
            "warning",
        )
    ]
