"""The output of lassologit, cvlassologit and rlassologit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lassomagic.data.terms import Term
from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.families.lassologit.estimates import (
    LogitEstimates,
    LogitPath,
    LogitPoint,
    LogitValidation,
)
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, notes, whole
from lassomagic.output.charts import LABELS_BY_DEFAULT, MOST_LABELS, Chart, Line, Mark, PlotOptions
from lassomagic.output.views.coefficients import (
    UNPENALIZED_NOTE,
    constant_row,
    shortfall_warning,
    sizes_of,
    term_rows,
)
from lassomagic.output.views.paths import changes, grid_end_warnings
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted, listed

_LOSSES = {"deviance": "Deviance", "class": "Misclassified"}
_SIGNS = {"lopt": "*", "lse": "^"}


def _introduction(estimates: LogitEstimates, heading: str) -> list[Block]:
    outcome, sample = estimates.model.design.outcome.name, estimates.origin.sample
    counted_as = f" They stand for {estimates.problem.count:,}." * estimates.model.frequencies
    return [
        Text(f"Logistic lasso of {outcome}{heading}", "heading"),
        Text(sample.describe() + counted_as),
    ]


def _lambda_title(estimates: LogitEstimates) -> str:
    return "Lambda/n" if estimates.reporting.per_observation else "Lambda"


def _scale_note(estimates: LogitEstimates) -> str:
    if estimates.reporting.per_observation:
        return "Lambda is divided by N, as in glmnet and Stata's lasso."
    return "Lambda is on lassologit's scale: N times that of glmnet or Stata's lasso."


def _criterion_note(estimates: LogitEstimates, criterion: str) -> list[str]:
    if criterion.lower() not in ("bic", "ebic"):
        return []
    if estimates.reporting.stata_criteria:
        return [
            "With stataic, BIC and EBIC are Stata's, which charge ln k for a term and not ln N."
        ]
    return [
        "BIC and EBIC charge ln N for a term. Stata's do not; add stataic to repeat its figures."
    ]


def _warnings(estimates: LogitPoint | LogitPath) -> list[Block]:
    lasso, most = estimates.lasso, estimates.problem.settings.precision.max_passes
    warnings: list[Block] = [Text(text, "warning") for text in estimates.post_logit_warnings]
    return warnings + shortfall_warning(lasso.shortfalls, len(lasso.lambdas), most)


def point_view(estimates: LogitPoint) -> list[Block]:
    rule = estimates.chosen_by
    heading = f" at lambda = {estimates.shown_lambda:.10g}" + f" (selected by {rule})" * bool(rule)
    return [
        *_introduction(estimates, heading),
        point_table(estimates),
        *notes(estimates.origin.notes if rule in ("", "plugin") else ()),
        *_warnings(estimates),
    ]


def point_table(estimates: LogitPoint) -> Table:
    assert estimates.post is not None
    model, kept, standardized = estimates.model, estimates.kept, estimates.reporting.standardized
    values = np.column_stack(
        [
            estimates.table_of(fits, standardized=standardized)[0]
            for fits in (estimates.lasso, estimates.post)
        ]
    )
    marks = ["*" if free else "" for free in model.unpenalized[kept]]
    rows = term_rows(model.among(kept), values[: len(kept)][kept], model.design.labels, marks)
    rows += [constant_row(values[-1])] if model.constant else []
    remarks = {
        UNPENALIZED_NOTE: any(marks),
        "No penalized term is selected.": all(marks),
        "Coefficients are those of standardized terms.": standardized
        and estimates.problem.settings.standardizes,
        _scale_note(estimates): True,
    }
    shown = [text for text, applies in remarks.items() if applies]
    if estimates.holdout is not None:
        loss = _LOSSES[estimates.problem.settings.loss]
        shown.append(f"{loss} in the rows held out: {estimates.statistics['loss'][0]:.7g}.")
    columns = [Column("Selected", "name"), Column("", "mark"), Column("Label", "label")]
    columns += [Column("Logistic lasso"), Column("Post logit")]
    shown += _criterion_note(estimates, estimates.chosen_by)
    sizes = sizes_of(
        model, values[: len(kept), 0] * (1.0 if standardized else estimates.problem.scales)
    )
    return Table("Coefficients", columns, rows, shown, sizes=sizes).without_empty_columns()


def path_replay(path: LogitPath) -> list[Block]:
    return path_view(path, path.criterion)


def path_view(
    path: LogitPath, criterion: str, *, long: bool = False, table: bool = True
) -> list[Block]:
    return [
        *_introduction(path, ", along a path" + ", with post-logit" * path.reporting.post_logit),
        *([_path_table(path, criterion, long=long)] if table else []),
        *notes(path.origin.notes),
        *_warnings(path),
    ]


def _path_table(path: LogitPath, criterion: str, *, long: bool) -> Table:
    summary, statistics = path.path(Runtime()), path.statistics
    lambdas, sizes, best = summary.lambdas, path.lasso.sizes, path.rows_by_rule().get(criterion)
    before = {"L1-Norm": path.norms}
    before |= {CRITERION_NAMES[criterion]: statistics[criterion]} if criterion else {}
    after = {"Pseudo-R2": statistics["r2_p"]}
    if path.holdout is not None:
        after[f"{_LOSSES[path.problem.settings.loss]}, held out"] = statistics["loss"]
    rows, knot = [], 0
    for at, action in enumerate(changes(summary)):
        if at == 0 and path.model.constant:
            action = f"Added _cons. {action}".strip()
        knot += (is_knot := bool(action) or at == 0)
        if is_knot or long or at == best:
            cells = (
                *(whole(knot) if is_knot else "", whole(at + 1), Number(lambdas[at], 5)),
                whole(sizes[at]),
                *(Number(values[at], 5) for values in before.values()),
                "*" if at == best else "",
                *(Number(values[at], 4) for values in after.values()),
                action,
            )
            rows.append(Row(cells, "chosen" if at == best else "plain"))
    columns = [*map(Column, ("Knot", "ID", _lambda_title(path), "s", *before)), Column("", "mark")]
    columns += [*map(Column, after), Column("Entered/removed", "prose")]
    remarks = [_scale_note(path), *_criterion_note(path, criterion)]
    if best is not None:
        lowest = f"ID {best + 1}: lambda = {lambdas[best]:.7g}, s = {sizes[best]}"
        remarks.insert(0, f"* {CRITERION_NAMES[criterion]} is lowest at {lowest}.")
    caption = "The path" if long else "Knots of the path"
    return Table(caption, columns, rows, remarks, foldable=not long).without_empty_columns()


def path_chart(
    path: LogitPath,
    against: str,
    criterion: str,
    only: Sequence[Term] = (),
    options: PlotOptions = PlotOptions(),
    *,
    label_all: bool = False,
) -> Chart:
    """Plot the coefficients against `lambda`, `lnlambda` or `norm`."""
    lambdas, standardized = path.lasso.lambdas / path.lambda_unit, path.reporting.standardized
    x, x_title = {
        "lambda": (lambdas, _lambda_title(path)),
        "lnlambda": (np.log(lambdas), f"ln({_lambda_title(path).lower()})"),
        "norm": (path.norms, "L1 norm"),
    }[against]
    table, terms = path.table_of(path.reported, standardized=standardized), path.model.terms
    shown = [terms.index(term) for term in only] or path.lasso.columns.tolist()
    best = path.rows_by_rule().get(criterion)
    marks = [] if best is None else [Mark(x[best], CRITERION_NAMES[criterion])]
    marked = "".join(f"; the line marks the lowest {mark.label}" for mark in marks)
    return Chart(
        (
            f"Logistic lasso coefficients of {counted(len(shown), 'term')} as the penalty "
            f"weakens{marked}."
        ),
        x_title,
        "Standardized coefficient" if standardized else "Coefficient",
        x,
        [Line(terms[at].name, table[:, at]) for at in shown],
        marks,
        labelled=MOST_LABELS if label_all else LABELS_BY_DEFAULT,
        options=options,
    )


def validation_view(estimates: LogitValidation, rows: str = "chosen") -> list[Block]:
    """Show `all` the rows of the grid, those that are `chosen`, or `none`."""
    post = " with post-logit" * estimates.reporting.post_logit
    blocks = _introduction(estimates, f"{post}, {len(estimates.losses)}-fold cross-validation")
    table = _loss_table(estimates, every=rows == "all")
    blocks += [Text(note.lstrip("*^ ")) for note in table.notes] if rows == "none" else [table]
    blocks += notes(estimates.origin.notes)
    blocks += grid_end_warnings(estimates.rows_by_rule(), len(estimates.lambdas))
    if estimates.has_ties:
        blocks.append(Text("Several lambdas share the lowest loss; lopt is the largest.", "note"))
    if names := listed([estimates.model.terms[at].name for at in estimates.separated.tolist()]):
        text = (
            f"In some folds, outcomes are predicted perfectly by {names}, which post-logit omits."
        )
        blocks.append(Text(text, "warning"))
    if lacking := int(np.isnan(estimates.mean).sum()):
        text = f"At {counted(lacking, 'lambda')} a fold has no post-logit, so the loss is missing."
        blocks.append(Text(text, "warning"))
    most = estimates.problem.settings.precision.max_passes
    return blocks + shortfall_warning(estimates.shortfalls, estimates.losses.size, most)


def _loss_table(estimates: LogitValidation, *, every: bool) -> Table:
    lambdas, chosen = estimates.lambdas / estimates.lambda_unit, estimates.rows_by_rule()
    rows = []
    for at, numbers in enumerate(
        zip(lambdas, estimates.mean, estimates.standard_error, strict=True)
    ):
        mark = " ".join(f"{_SIGNS[rule]} {rule}" for rule, row in chosen.items() if row == at)
        if mark or every:
            rows.append(
                Row((whole(at + 1), *map(Number, numbers), mark), "chosen" if mark else "plain")
            )
    titles = (
        "ID",
        _lambda_title(estimates),
        _LOSSES[estimates.problem.settings.loss],
        "Std. error",
    )
    remarks = [
        f"* lopt = {lambdas[chosen['lopt']]:.8g}, where the loss is lowest.",
        (
            f"^ lse = {lambdas[chosen['lse']]:.8g}, the largest lambda within one standard error "
            "of that."
        ),
        _scale_note(estimates),
    ]
    return Table(
        "Cross-validated losses", [*map(Column, titles), Column("", "mark")], rows, remarks
    )


def fold_table(estimates: LogitValidation) -> Table:
    places = 2 if estimates.model.weight and not estimates.model.frequencies else 0
    rows = [
        Row((whole(number), *(Number(each, places, exact=True) for each in (*pair, pair.sum()))))
        for number, pair in enumerate(estimates.outcomes, start=1)
    ]
    columns = [*map(Column, ("Fold", "Failures", "Successes", "Total"))]
    remarks = ["The counts are sums of weights."] if estimates.model.weight else []
    return Table("Outcomes by fold", columns, rows, remarks)


def loss_chart(estimates: LogitValidation, options: PlotOptions = PlotOptions()) -> Chart:
    x, mean = np.log(estimates.lambdas / estimates.lambda_unit), estimates.mean
    is_class = estimates.problem.settings.loss == "class"
    title = "Share misclassified" if is_class else "Mean deviance"
    chart = Chart(
        f"Cross-validated {title.lower()} as the penalty weakens, with a band of one standard "
        "error; lines mark lopt and lse.",
        f"ln({_lambda_title(estimates).lower()})",
        title,
        x,
        [Line("", mean)],
        [
            Mark(x[row], rule, dashed=rule == "lse")
            for rule, row in estimates.rows_by_rule().items()
        ],
        band=(mean - estimates.standard_error, mean + estimates.standard_error),
    )
    return replace(chart, options=options)
