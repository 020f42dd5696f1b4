"""summarize and count: the figures that stand beside a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lassomagic.arrays import Floats, Mask
from lassomagic.data.dataset import Dataset
from lassomagic.data.design import term_matrix
from lassomagic.data.levels import Expander
from lassomagic.data.products import Component, Product, products_of
from lassomagic.data.timeline import shifted
from lassomagic.estimators.descriptive import PERCENTILES, summary_statistics
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.modeling.sampling import narrowed
from lassomagic.output.blocks import Cell, Column, Number, Row, Table, Text, whole
from lassomagic.results.stored import Stored
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.expression import names_used
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.syntax.values import whole_number
from lassomagic.syntax.varlist import names_in, parse_varlist

_BRIEF = {"mean": "Mean", "sd": "Std. dev.", "min": "Min", "max": "Max"}
_DETAIL = {"Var": "Variance", "skewness": "Skewness", "kurtosis": "Kurtosis"} | {
    f"p{p}": f"Percentile {p}" for p in PERCENTILES
}


def _summarize(context: Context, command: Command) -> Outcome:
    options, varlist = command.options, parse_varlist(command.body)
    dataset = context.dataset(command, names_in(varlist), context.state.last_frame)
    is_detailed = options.one_of("detail", "meanonly") == "detail"
    builder, weights = narrowed(context, command, [], [])
    weights = np.ones(len(dataset)) if weights is None else weights
    repeats = command.weight is not None and command.weight.kind == "fweight"
    products = (
        products_of(varlist, dataset)
        if varlist
        else [(Component(name),) for name in dataset.columns]
    )
    found = {}
    for name, values in (
        each for product in products for each in _columns(dataset, product, builder.mask)
    ):
        known = builder.mask & np.isfinite(values)
        count = weights[known].sum() if repeats else known.sum()
        found[name] = summary_statistics(
            values[known], weights[known], float(count), detail=is_detailed
        )
        if (
            command.weight
            and command.weight.kind == "iweight"
            and (total := found[name]["sum_w"]) > 1
        ):
            found[name] = summary_statistics(
                values[known], weights[known], total, detail=is_detailed
            ) | {"N": float(count)}
    context.state.r = Stored("r", next(reversed(found.values()), {"N": 0}))
    if "meanonly" in options:
        return Outcome()
    labels = {name: dataset.label(name) for name in found}
    return Outcome(
        lambda: [_detailed(found) if is_detailed else _brief(found, labels)],
        idle=tuple(options.among("format", "separator")),
    )


def _columns(dataset: Dataset, product: Product, rows: Mask) -> Iterator[tuple[str, Floats]]:
    """Yield each term of a product with its values. As in Stata, text has none."""
    first = product[0]
    if (
        len(product) == 1
        and not first.is_factor
        and dataset.kind(first.variable) in ("text", "date")
    ):
        yield first.variable, np.full(len(dataset), np.nan)
        return
    for factor in (each for each in product if each.is_factor):
        rows = rows & ~np.isnan(
            shifted(dataset, dataset.codes(factor.variable).values, factor.shift)
        )
    if rows.any() or not any(each.is_factor for each in product):
        for term in Expander(dataset, np.flatnonzero(rows), []).terms([product]):
            yield term.name, term_matrix(dataset, [term._replace(omitted=False)])[:, 0]


def _figure(value: float) -> Cell:
    return (
        "" if math.isnan(value) else whole(value) if value.is_integer() else Number(value, None, 7)
    )


def _brief(found: Mapping[str, Mapping[str, float]], labels: Mapping[str, str]) -> Table:
    rows = [
        Row((name, labels[name], whole(r["N"]), *(_figure(r[key]) for key in _BRIEF)))
        for name, r in found.items()
    ]
    columns = [
        Column("Variable", "name"),
        Column("Label", "label"),
        *map(Column, ("N", *_BRIEF.values())),
    ]
    return Table("Summary statistics", columns, rows).without_empty_columns()


def _detailed(found: Mapping[str, Mapping[str, float]]) -> Table:
    rows = [
        Row((title, *(_figure(float(r[key])) for r in found.values())))
        for key, title in ({"N": "N"} | _BRIEF | _DETAIL).items()
    ]
    return Table("Summary statistics", [Column("Statistic", "name"), *map(Column, found)], rows)


def _count(context: Context, command: Command) -> Outcome:
    command.body.expect_end()
    used = names_used(command.condition) if command.condition else ()
    count = int(
        context.chosen_rows(command, context.dataset(command, used, context.state.last_frame)).sum()
    )
    context.state.r = Stored("r", {"N": count})
    return Outcome.showing(Text(f"{count:,}", "code"))


SUMMARIZE = Definition(
    Syntax(
        "SUmmarize",
        "Show the mean, standard deviation and range of variables.",
        ("summarize [varlist] [if] [in] [[aweight|fweight|iweight = exp]] [, options]",),
        OptionTable(
            Option("Detail", "also the variance, skewness, kurtosis and percentiles"),
            Option("MEANonly", "store the results, and show nothing"),
            Option("Format", "accepted for Stata's do-files"),
            Option("SEParator", "accepted for Stata's do-files", whole_number(0)),
            DATA_OPTION,
        ),
        remarks=(
            "For the last variable it stores r(N), r(sum_w), r(mean), r(Var), r(sd), r(min), "
            "r(max) and r(sum); with detail also r(skewness), r(kurtosis), and r(p1) to r(p99)."
        ),
        examples=("sysuse auto", "summarize price mpg if foreign", "summarize price, detail"),
        takes_if=True,
        weights=("aweight", "fweight", "iweight"),
    ),
    _summarize,
)
COUNT = Definition(
    Syntax(
        "COUnt",
        "Count the rows that meet a condition, and store that in r(N).",
        ("count [if] [in] [, options]",),
        OptionTable(DATA_OPTION),
        examples=("sysuse auto", "count if missing(rep78)"),
        takes_if=True,
    ),
    _count,
)
