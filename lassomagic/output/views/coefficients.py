"""The table of penalised and post-OLS coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from lassomagic.arrays import Floats
from lassomagic.data.terms import CONSTANT, Term
from lassomagic.output.blocks import Column, Number, Row, Table

DECIMALS = 7
UNPENALIZED_NOTE = "* Not penalized."
_METHOD_TITLES = {"sqrt-lasso": "Sqrt-lasso"}


def method_title(method: str) -> str:
    return _METHOD_TITLES.get(method, method.capitalize())


def term_rows(
    terms: Iterable[Term], values: Iterable[Floats], labels: Mapping[str, str], marks: Iterable[str]
) -> list[Row]:
    """A row for each term that is not a base level, from its values in each column."""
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
    notes = [UNPENALIZED_NOTE] * bool(starred) + list(notes)
    return Table("Coefficients", columns, [*rows, *section], notes).without_empty_columns()
