"""Stored results: lists of e() and r(), matrices, and models side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lassomagic.data.terms import CONSTANT
from lassomagic.output.blocks import Cell, Column, Number, Row, Table, whole
from lassomagic.output.views.coefficients import DECIMALS
from lassomagic.results.summary import Summary
from lassomagic.wording import listed

_LONGEST_MACRO = 200


def stored_table(letter: str, stored: Mapping[str, Any]) -> Table:
    sections: dict[str, list[Row]] = {"Scalars": [], "Macros": [], "Matrices": [], "Functions": []}
    for name, value in stored.items():
        if name == "sample":
            section, text = "Functions", "marks the rows of the sample"
        elif isinstance(value, str):
            cut = " ..." if len(value) > _LONGEST_MACRO else ""
            section, text = "Macros", value[:_LONGEST_MACRO] + cut
        elif isinstance(value, pd.Series | pd.DataFrame):
            section, text = "Matrices", " x ".join(map(str, value.shape))
        else:
            section, text = "Scalars", "." if math.isnan(value) else f"{value:.16g}"
        if text:
            sections[section].append(Row((f"{letter}({name})", text)))
    rows = [
        row
        for title, members in sections.items()
        if members
        for row in (Row((title,), "section"), *members)
    ]
    columns = [Column("Name", "name"), Column("Value", "prose")]
    return Table("Stored results", columns, rows, foldable=False)


def matrix_table(name: str, matrix: pd.Series[Any] | pd.DataFrame) -> Table:
    frame = matrix.to_frame("Value") if isinstance(matrix, pd.Series) else matrix
    columns = [Column(name, "name"), *(Column(str(label)) for label in frame.columns)]
    values = frame.to_numpy(dtype=float)
    rows = [Row((str(at), *map(Number, row))) for at, row in zip(frame.index, values, strict=True)]
    return Table(name, columns, rows, foldable=False)


def side_by_side(summaries: Mapping[str, Summary]) -> pd.DataFrame:
    """Return a column of coefficients for each model, NaN where it lacks a term; the constant is
    last.
    """
    names = dict.fromkeys(term for summary in summaries.values() for term in summary.b.index)
    order = sorted(names, key=lambda name: name == CONSTANT)
    return pd.DataFrame({name: each.b.reindex(order) for name, each in summaries.items()})


def comparison_table(
    summaries: Mapping[str, Summary],
    coefficients: pd.DataFrame,
    statistics: Sequence[str] = (),
    decimals: int | None = None,
    error_decimals: int | None = None,
    star_levels: Sequence[float] = (),
) -> Table:
    """Tabulate several models side by side.

    Standard errors stand under the coefficients that have valid ones.
    """
    models, rows = list(summaries.values()), []
    error_decimals = decimals if error_decimals is None else error_decimals
    labels = {name: text for model in models for name, text in model.labels.items()}
    errors = [
        dict(zip(m.effects.names, m.effects.std_errors, strict=True)) if m.effects else {}
        for m in models
    ]
    p_values = [
        m.effects.table()["pvalue"].to_dict() if m.effects and star_levels else {} for m in models
    ]
    for term, values in zip(coefficients.index, coefficients.to_numpy(), strict=True):
        # A model that is not identified has the term, and shows it as missing.
        cells: list[Cell] = [
            _fixed(value, decimals)._replace(
                stars="*" * sum(p.get(term, 1) < level for level in star_levels)
            )
            if term in each or not math.isnan(value)
            else ""
            for value, each, p in zip(values, errors, p_values, strict=True)
        ]
        rows.append(Row((term, labels.get(term, ""), *cells)))
        cells = [
            _fixed(each[term], error_decimals, bracketed=True) if each.get(term, 0) > 0 else ""
            for each in errors
        ]
        if any(cells):
            rows.append(Row(("", "", *cells)))
    facts: dict[str, list[Cell]] = {
        "Outcome": [model.outcome for model in models],
        "Estimator": [model.estimator for model in models],
        "Lambda": ["" if math.isnan(model.lambda_) else Number(model.lambda_) for model in models],
        "Chosen by": [model.chosen_by for model in models],
        "Selected": [whole(model.selected) for model in models],
        "N": [whole(model.rows) for model in models],
    }
    facts = {name: cells for name, cells in facts.items() if any(cell != "" for cell in cells)}
    facts |= {name: [_statistic(model.e.get(name)) for model in models] for name in statistics}
    rows += [Row(("Model",), "section"), *(Row((name, "", *row)) for name, row in facts.items())]
    columns = [
        Column("Term", "name"),
        Column("Label", "label"),
        *(Column(name, "decimal" if star_levels else "number") for name in summaries),
    ]
    notes = ["Standard errors, where they are valid, stand in brackets."] if any(errors) else []
    if any(p_values):
        notes.append(
            ", ".join(
                f"{'*' * count} p < {level:g}"
                for count, level in enumerate(sorted(star_levels, reverse=True), 1)
            )
        )
    bare = [name for name, each in summaries.items() if each.controls and "controls" in each.e]
    if bare:
        notes.append(f"The controls of {listed(bare)} have no coefficients to show.")
    return Table(
        "Models side by side", columns, rows, notes, foldable=False
    ).without_empty_columns()


def _fixed(value: float, decimals: int | None, *, bracketed: bool = False) -> Number:
    """A format that was asked for holds, unless it would pass a small number off as zero."""
    if decimals is None:
        return Number(value, DECIMALS, bracketed=bracketed)
    return Number(value, decimals, exact=abs(value) > 0.5 * 10.0**-decimals, bracketed=bracketed)


def _statistic(value: object) -> Cell:
    if isinstance(value, int):
        return whole(value)
    return Number(value) if isinstance(value, float) else value if isinstance(value, str) else ""
