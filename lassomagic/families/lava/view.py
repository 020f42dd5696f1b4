"""The output of lava, dantzig and pcr."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from lassomagic.errors import CommandError
from lassomagic.families.lava.estimates import TITLES, TextbookEstimates
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, notes
from lassomagic.output.charts import Chart, Line, Mark, PlotOptions
from lassomagic.output.views.coefficients import DECIMALS, term_rows
from lassomagic.wording import counted, listed

_PART_TITLES = {"sparse": "Sparse part", "dense": "Dense part", "postselection": "Post-est OLS"}
_MOST_NAMED = 25


def textbook_view(estimates: TextbookEstimates) -> list[Block]:
    tuning = listed([f"{name} = {value:.7g}" for name, value in estimates.tuning.items()])
    heading = f"{TITLES[estimates.name]} of {estimates.model.design.outcome.name} at {tuning}"
    details = estimates.origin.sample.describe()
    if (cv_errors := estimates.cv_errors) is not None:
        details += (
            f" Chosen among {len(cv_errors):,} candidates by "
            f"{cv_errors.shape[1]}-fold cross-validation, "
            f"with a mean squared prediction error of {estimates.e['cvm_min']:.7g}."
        )
    return [
        Text(heading, "heading"),
        Text(details),
        _table(estimates),
        *notes(estimates.origin.notes),
    ]


def _table(estimates: TextbookEstimates) -> Table:
    model, kept, parts, e = estimates.model, estimates.kept, estimates.parts, estimates.e
    values = np.column_stack([estimates.slopes, *parts.values()])[kept]
    rows = term_rows(model.among(kept), values, model.design.labels, repeat(""))
    if "sparse" in parts:
        is_sparse = parts["sparse"][kept] != 0
        rows = [r._replace(kind="chosen") if s else r for r, s in zip(rows, is_sparse, strict=True)]
    constants = [
        Number(estimates.coefficients(part).constant, DECIMALS)
        if part in ("", "postselection")
        else ""
        for part in ("", *parts)
    ]
    if estimates.shares is not None:
        count, share = e["components"], estimates.shares[: e["components"]].sum()
        remark = f"With {counted(count, 'component')}, {share:.1%} of the terms' variance is kept."
    elif "sparse" in parts:
        remark = (
            f"The sparse part has {counted(e['s'], 'term')}. The penalties are on a sum of squares."
        )
    else:
        remark = f"{counted(e['s'], 'term')} selected."
    columns = [
        Column("Term", "name"),
        Column("", "mark"),
        Column("Label", "label"),
        Column("Coefficient"),
    ]
    columns += [Column(_PART_TITLES[part]) for part in parts]
    rows.append(Row(("_cons", "", "", *constants)))
    return Table(
        "Coefficients", columns, rows, [f"R-squared = {e['r2']:.4f}. {remark}"]
    ).without_empty_columns()


def parts_chart(estimates: TextbookEstimates, options: PlotOptions = PlotOptions()) -> Chart:
    """Return the standardised coefficients; for lava, their sparse and dense parts."""
    is_lava, terms = "sparse" in estimates.parts, estimates.model.terms
    slopes = estimates.parts if is_lava else {"": estimates.slopes}
    lines = [
        Line(_PART_TITLES.get(part, ""), each * estimates.scales) for part, each in slopes.items()
    ]
    what = "The sparse and dense parts of the standardized" if is_lava else "The standardized"
    description, title = (
        f"{what} coefficients of {counted(len(terms), 'term')}.",
        "Standardized coefficient",
    )
    x = np.arange(1.0, len(terms) + 1)
    if len(terms) > _MOST_NAMED:
        # Hundreds of zeros would merge into a bar. The sparse part goes last, for the larger dots.
        lines = [line._replace(y=np.where(line.y == 0, np.nan, line.y)) for line in lines[::-1]]
        description += " A zero has no dot."
        return Chart(
            description, "Term, in the order typed", title, x, lines, options=options, kind="dots"
        )
    names = [term.name for term in terms]
    return Chart(description, title, "", x, lines, options=options, kind="rows", names=names)


def validation_chart(estimates: TextbookEstimates, options: PlotOptions = PlotOptions()) -> Chart:
    """Plot the error against the last tuning parameter, with a line for each of any first."""
    if estimates.cv_errors is None:
        raise CommandError(f"cvplot needs a cross-validated fit; give {estimates.command} a choice")
    mean, names = estimates.cv_errors.mean(axis=1), list(estimates.candidates)
    groups = estimates.candidates[names[0]] if len(names) > 1 else np.zeros(len(mean))
    if len(names) > 1 and len(set(estimates.candidates[names[1]])) == 1:
        names, groups = names[:1], np.zeros(len(mean))
    name, along = names[-1], estimates.candidates[names[-1]]
    order = np.argsort(along[groups == groups[0]] * (1 if name == "components" else -1))
    lines = [
        Line(f"{names[0]} = {value:.4g}" if len(names) > 1 else "", mean[groups == value][order])
        for value in dict.fromkeys(groups.tolist())
    ]
    return Chart(
        f"Cross-validated mean squared prediction error against {name}; a line marks the lowest.",
        name.capitalize(),
        "Mean squared prediction error",
        along[groups == groups[0]][order],
        lines,
        [Mark(estimates.tuning[name], "lowest")],
        log_x=name != "components",
        options=options,
    )
