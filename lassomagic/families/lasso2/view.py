"""lasso2's output: the fit at one lambda, and the table and chart of a path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.terms import CONSTANT, Term, names_of
from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.families.lasso2.estimates import PenalizedEstimates, PointEstimates
from lassomagic.families.lasso2.path import PathEstimates
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, notes, whole
from lassomagic.output.charts import LABELS_BY_DEFAULT, MOST_LABELS, Chart, Line, Mark, PlotOptions
from lassomagic.output.views.coefficients import (
    coefficient_table,
    constant_row,
    method_title,
    shortfall_warning,
    sizes_of,
    term_rows,
)
from lassomagic.solver.problem import widen
from lassomagic.wording import counted, listed


def estimator_name(estimates: PenalizedEstimates) -> str:
    settings = estimates.settings
    name = method_title(settings.method)
    if estimates.is_adaptive:
        name = f"Adaptive {name.lower()}"
    return f"{name} (alpha = {settings.alpha:g})" if 0 < settings.alpha < 1 else name


def introduction(estimates: PenalizedEstimates, heading: str) -> list[Block]:
    groups, count = estimates.model.groups, estimates.problem.group_count
    effects = f" Fixed effects for {counted(count, 'group')} of {groups}." if groups else ""
    return [Text(heading, "heading"), Text(estimates.origin.sample.describe() + effects)]


def scale_note(estimates: PenalizedEstimates) -> str:
    settings = estimates.settings
    if estimates.posting.standardized_lambda:
        return "Lambda is in standardized units."
    if settings.glmnet:
        return "Lambda is on glmnet's scale."
    if settings.square_root:
        return "Lambda is on the scale of lassopack and of Stata's sqrtlasso."
    source = "glmnet or Stata's lasso" if settings.alpha == 1 else "Stata's elasticnet"
    return f"Lambda is on lassopack's scale: 2N times that of {source}."


def point_view(estimates: PointEstimates, *, display_all: bool = False) -> list[Block]:
    lambda_, chosen_by = estimates.lambda_ / estimates.shown_lambda_unit, estimates.chosen_by
    heading = f"{estimator_name(estimates)} of {estimates.model.design.outcome.name}"
    heading += f" at lambda = {lambda_:.13g}" + (f" (selected by {chosen_by})" if chosen_by else "")
    max_passes = estimates.settings.precision.max_passes
    return [
        *introduction(estimates, heading),
        point_table(estimates, display_all=display_all),
        *([] if chosen_by else notes(estimates.origin.notes)),
        *notes(estimates.refit_notes),
        *_choice_remark(estimates),
        *shortfall_warning(estimates.fit.shortfalls, 1, max_passes),
    ]


def _choice_remark(estimates: PointEstimates) -> list[Block]:
    remark = estimates.choice_remark(ols=estimates.posting.ols)
    return [Text(remark, "warning" if estimates.overfitting else "note")] if remark else []


def point_table(estimates: PointEstimates, *, display_all: bool = False) -> Table:
    model, posting, labels = estimates.model, estimates.posting, estimates.model.design.labels
    pair = [estimates.coefficients(ols=ols) for ols in (False, True)]
    slopes = np.column_stack([coefficients.slopes for coefficients in pair])
    remarks, partialled = [scale_note(estimates)], []
    if posting.standardized:
        slopes = np.column_stack([estimates.standardized(ols=ols) for ols in (False, True)])
        remarks.append("Coefficients are in standardized units.")
    elif posting.recover:
        values = np.column_stack([coefficients.partialled for coefficients in pair])
        partialled = term_rows(model.partialled, values, labels, repeat(""))
        if model.constant:
            partialled.append(constant_row(each.constant for each in pair))
    if not estimates.selected.any():
        remarks.insert(0, "No penalized term is selected.")
    if np.isnan(slopes).any():
        remarks.append("Post-OLS is missing, as there are no more rows than terms.")
    shown = estimates.kept | display_all
    marks = [("*" if free else "") for free in model.unpenalized[shown]]
    rows = term_rows(model.among(shown), slopes[shown], labels, marks)
    table = coefficient_table(estimates.settings.method, rows, partialled, remarks)
    return replace(
        table, foldable=not display_all, sizes=sizes_of(model, estimates.standardized(ols=False))
    )


def path_view(
    estimates: PathEstimates, criterion: str | None, *, long: bool = False, weighted: bool = False
) -> list[Block]:
    return [
        *path_heading(estimates),
        path_table(estimates, criterion, long=long, weighted=weighted),
    ]


def path_replay(estimates: PathEstimates) -> list[Block]:
    """Show a path as lasso2 did, with its own criterion."""
    return path_view(estimates, estimates.criterion) + path_remarks(estimates)


def path_heading(estimates: PathEstimates) -> list[Block]:
    heading = f"{estimator_name(estimates)} path of {estimates.model.design.outcome.name}"
    return introduction(estimates, heading + (", with post-OLS" if estimates.posting.ols else ""))


def path_remarks(estimates: PathEstimates) -> list[Block]:
    """Return all that is to be said under a path which is shown with its own criterion."""
    return fitting_remarks(estimates) + criterion_warning(estimates, estimates.criterion)


def criterion_warning(estimates: PathEstimates, criterion: str | None) -> list[Block]:
    warning = estimates.overfitting(criterion) if criterion else ""
    return [Text(warning, "warning")] if warning else []


def fitting_remarks(estimates: PathEstimates) -> list[Block]:
    fit = estimates.fit
    return [
        *notes([*estimates.origin.notes, *estimates.refit_notes]),
        *shortfall_warning(fit.shortfalls, len(fit.lambdas), fit.settings.precision.max_passes),
    ]


def path_table(
    estimates: PathEstimates, criterion: str | None, *, long: bool = False, weighted: bool = False
) -> Table:
    statistics, lambdas = estimates.statistics, estimates.fit.lambdas / estimates.shown_lambda_unit
    norm = _norms(estimates, weighted=weighted)
    best = statistics.best(criterion) if criterion else None
    values = [statistics.criterion(criterion)] if criterion else []
    rows, knot = [], 0
    for at, action in enumerate(_actions(estimates)):
        is_knot = bool(action) or at == 0
        knot += is_knot
        if is_knot or long:
            numbers = (whole(at + 1), Number(lambdas[at], 5), whole(statistics.nonzero[at]))
            measures = (Number(column[at], 5) for column in (norm, *values))
            rest = ("*" if at == best else "", Number(statistics.r_squared[at], 4), action)
            cells = (whole(knot) if is_knot else "", *numbers, *measures, *rest)
            rows.append(Row(cells, "chosen" if at == best else "plain"))
    names = ["Knot", "ID", "Lambda", "s", "wL1-Norm" if weighted else "L1-Norm"]
    names += [CRITERION_NAMES[criterion]] if criterion else []
    columns = [*map(Column, names), Column("", "mark"), Column("R-sq"), Column("Action", "prose")]
    remarks = []
    if criterion and best is not None:
        star = "* " if any(row.kind == "chosen" for row in rows) else ""
        remarks.append(
            f"{star}{CRITERION_NAMES[criterion]} is lowest at ID {best + 1}: "
            f"lambda = {lambdas[best]:.7g}, s = {statistics.nonzero[best]}."
        )
    if len(lambdas) < len(estimates.grid):
        remarks.append(f"The path ends at ID {len(lambdas)}, where R-squared has levelled off.")
    remarks.append(scale_note(estimates))
    caption = "The path" if long else "Knots of the path"
    return Table(caption, columns, rows, remarks, foldable=not long).without_empty_columns()


def _norms(estimates: PathEstimates, *, weighted: bool) -> Floats:
    statistics = estimates.statistics
    norm = statistics.weighted_l1_norm if weighted else statistics.l1_norm
    return norm / estimates.outcome_unit if estimates.posting.standardized else norm


def _actions(estimates: PathEstimates) -> list[str]:
    names = np.array(names_of(estimates.model.terms), dtype=object)[estimates.fit.columns]
    present = estimates.slopes != 0
    before = np.vstack([np.zeros((1, len(names)), dtype=bool), present[:-1]])
    has_constant = estimates.model.constant and estimates.posting.recover
    actions = []
    for at, (old, new) in enumerate(zip(before, present, strict=True)):
        added = [*names[new & ~old], *([CONSTANT] if at == 0 and has_constant else [])]
        changes = (("Added", added), ("Removed", list(names[old & ~new])))
        actions.append(
            " ".join(f"{verb} {listed(terms, most=5)}." for verb, terms in changes if terms)
        )
    return actions


def path_chart(
    estimates: PathEstimates,
    against: str = "lnlambda",
    criterion: str | None = None,
    *,
    only: Sequence[Term] = (),
    label_all: bool = False,
    weighted: bool = False,
    options: PlotOptions = PlotOptions(),
) -> Chart:
    """Coefficients against `lambda`, `lnlambda` or `norm`."""
    terms, columns = estimates.model.terms, estimates.fit.columns
    lambdas = estimates.fit.lambdas / estimates.shown_lambda_unit
    x, x_title = {
        "lambda": (lambdas, "Lambda"),
        "lnlambda": (np.log(lambdas), "ln(lambda)"),
        "norm": (
            _norms(estimates, weighted=weighted),
            "Weighted L1 norm" if weighted else "L1 norm",
        ),
    }[against]
    standardized = estimates.posting.standardized
    slopes = estimates.standardized() if standardized else estimates.slopes
    if only:
        slopes = widen(columns, slopes, len(terms))
        columns = np.array([terms.index(term) for term in only])
        slopes = slopes[:, columns]
    lines = [Line(terms[at].name, y) for at, y in zip(columns, slopes.T, strict=True)]
    best = estimates.statistics.best(criterion) if criterion else None
    marks = [Mark(x[best], CRITERION_NAMES[criterion])] if criterion and best is not None else []
    entering = int(slopes.any(axis=0).sum())
    description = (
        f"{estimator_name(estimates)} coefficients of {counted(entering, 'term')} as the "
        f"penalty weakens" + "".join(f"; the line marks the lowest {m.label}" for m in marks) + "."
    )
    return Chart(
        description,
        x_title,
        "Standardized coefficient" if standardized else "Coefficient",
        x,
        lines,
        marks,
        labelled=MOST_LABELS if label_all else LABELS_BY_DEFAULT,
        options=options,
    )
