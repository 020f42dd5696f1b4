"""Estimates with standard errors, as a table and as a plot of intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lassomagic.data.terms import CONSTANT
from lassomagic.output.blocks import Cell, Column, Number, Row, Table
from lassomagic.output.charts import Chart, Line, PlotOptions
from lassomagic.results.effects import Effects

_MOST_INTERVALS = 40
# docs/inference.md has the simulated coverage: about 81% with 20 clusters, and 90% with 100.
_FEW_CLUSTERS = 30
_ERRORS = {
    "ols": "Standard errors assume a constant variance.",
    "oim": "Standard errors come from the observed information.",
    "robust": "Robust standard errors.",
}


def errors_note(vce: str, clusters: tuple[str, int] | None) -> str:
    if clusters:
        return f"Standard errors are clustered by {clusters[0]} ({clusters[1]:,} clusters)."
    return _ERRORS.get(vce, f"Robust {vce.upper()} standard errors.")


def few_clusters_warning(clusters: Sequence[tuple[str, int]]) -> list[str]:
    """Return a warning if normal intervals rest on few clusters of one of those variables."""
    return [
        f"With only {count} clusters of {name}, the intervals are likely to be too short."
        for name, count in sorted(clusters, key=lambda each: each[1])[:1]
        if count < _FEW_CLUSTERS
    ]


def effects_table(
    effects: Effects,
    labels: Mapping[str, str],
    level: float,
    remarks: Sequence[str],
    *,
    caption: str = "Estimates",
    ratio: str = "",
) -> Table:
    """Tabulate coefficients with their standard errors, tests and intervals.

    With the name of a `ratio`, such as Odds ratio, it shows exp(b).
    """
    table = effects.table(level)
    if ratio:
        with np.errstate(over="ignore"):
            table[["b", "ll", "ul"]] = np.exp(table[["b", "ll", "ul"]].to_numpy())
        table["se"] *= table["b"]
    rows = []
    for name, (b, error, t, p, low, high), raw in zip(
        table.index, table.to_numpy(), effects.b, strict=True
    ):
        cells: list[Cell] = [Number(b, None, 7), Number(error, None, 7), _fixed(t, 2), _fixed(p, 3)]
        cells += [Number(low, None, 7), Number(high, None, 7)]
        if raw == 0 and math.isnan(error):
            cells = ["(omitted)", *[""] * 5]
        rows.append(Row((name, labels.get(name, ""), *cells)))
    letter = "z" if effects.df is None else "t"
    titles = (
        ratio or "Coefficient",
        "Std. error",
        letter,
        f"P>|{letter}|",
        f"{level:g}% from",
        "to",
    )
    columns = [Column("Term", "name"), Column("Label", "label"), *map(Column, titles)]
    return Table(caption, columns, rows, remarks).without_empty_columns()


def _fixed(value: float, places: int) -> Number:
    return Number(round(value, places) if math.isfinite(value) else value, places, exact=True)


def effects_chart(
    estimators: Mapping[str, Effects],
    level: float,
    options: PlotOptions = PlotOptions(),
    *,
    quantity: str = "Coefficient",
) -> Chart:
    """Plot the effects with their confidence intervals.

    The estimators have the same terms. What has no interval is left out.
    """
    tables = {name: effects.table(level) for name, effects in estimators.items()}
    tables = {name: table for name, table in tables.items() if table["se"].notna().any()}
    found = (term for table in tables.values() for term in table.index[table["se"].notna()])
    terms = [term for term in dict.fromkeys(found) if term != CONSTANT][:_MOST_INTERVALS]
    lines = [
        Line(name, rows["b"].to_numpy(), (rows["ll"].to_numpy(), rows["ul"].to_numpy()))
        for name, table in tables.items()
        for rows in [table.loc[terms]]
    ]
    cut = f" of the first {_MOST_INTERVALS} terms" if len(terms) == _MOST_INTERVALS else ""
    title = f"{quantity}, with its {level:g}% interval"
    description = f"Estimates and {level:g}% confidence intervals{cut}."
    return Chart(
        description,
        title,
        "",
        np.arange(len(terms), dtype=float),
        lines,
        options=options,
        kind="rows",
        names=terms,
    )
