"""cvlasso's output: prediction errors by lambda and alpha."""

from __future__ import annotations

import numpy as np

from lassomagic.data.dates import format_period
from lassomagic.families.lasso2.path import CrossValidatedEstimates, RollingScheme
from lassomagic.families.lasso2.view import estimator_name, introduction, scale_note
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, notes, whole
from lassomagic.output.charts import Chart, Line, Mark, PlotOptions
from lassomagic.output.views.coefficients import shortfall_warning
from lassomagic.output.views.paths import grid_end_warnings

_MOST_WINDOWS = 14
_RULES = {
    "lopt": ("*", "lopt = {}, where the mean squared prediction error (MSPE) is lowest."),
    "lse": ("^", "lse = {}, the largest lambda within one standard error of that minimum."),
}


def cross_validation_view(estimates: CrossValidatedEstimates, *, grid: bool = True) -> list[Block]:
    cv, rolling = estimates.validation, estimates.rolling
    scheme = f"rolling {rolling.horizon}-step ahead" if rolling else f"{cv.cv_errors.shape[1]}-fold"
    heading = f"{estimator_name(estimates)} of {estimates.model.design.outcome.name}"
    if estimates.posting.ols:
        heading += " with post-OLS"
    blocks = introduction(estimates, f"{heading}, {scheme} cross-validation")
    if rolling:
        blocks += _rolling_lines(estimates, rolling)
    if len(cv.alphas) > 1:
        blocks.append(_alpha_table(estimates))
    table = error_table(estimates)
    blocks += [table] if grid else [Text(note.lstrip("*^ ")) for note in table.notes]
    return [*blocks, *notes(estimates.origin.notes), *_warnings(estimates)]


def _rolling_lines(estimates: CrossValidatedEstimates, rolling: RollingScheme) -> list[Block]:
    design = estimates.model.design
    unit = design.declaration.unit if rolling.dated else ""
    windows = [[format_period(time, unit) for time in window] for window in rolling.windows]
    joiner = " to " if "-" in windows[0][0] else "-"
    texts = [f"{first}{joiner}{last} ({target})" for first, last, target in windows]
    if len(texts) > _MOST_WINDOWS:
        texts = [*texts[:3], f"... {len(texts) - 5:,} more ...", *texts[-2:]]
    remark = (
        "With lookahead each step trains on later periods too, as Stata's cvlasso does, so these "
        "errors are not those of forecasts."
        if rolling.lookahead
        else "No step sees the future. Stata's cvlasso does; add lookahead to repeat its figures."
    )
    return [Text(f"Training from-to (validation point): {', '.join(texts)}."), Text(remark, "note")]


def error_table(estimates: CrossValidatedEstimates) -> Table:
    cv = estimates.validation
    lambdas = cv.lambdas / estimates.shown_lambda_unit
    positions = {rule: cv.position(rule) for rule in _RULES}
    rows = []
    for at, numbers in enumerate(zip(lambdas, cv.mean, cv.standard_error, strict=True)):
        mark = " ".join(
            f"{_RULES[r][0]} {r}" for r, position in positions.items() if position == at
        )
        rows.append(
            Row((whole(at + 1), *map(Number, numbers), mark), "chosen" if mark else "plain")
        )
    columns = [*map(Column, ("ID", "Lambda", "MSPE", "Std. error")), Column("", "mark")]
    remarks = [
        f"{sign} {text.format(f'{lambdas[positions[rule]]:.8g}')}"
        for rule, (sign, text) in _RULES.items()
    ]
    return Table("Cross-validated errors", columns, rows, [*remarks, scale_note(estimates)])


def _alpha_table(estimates: CrossValidatedEstimates) -> Table:
    cv = estimates.validation
    rows = [
        Row((Number(alpha, 3), Number(lowest), "*" if best else ""), "chosen" if best else "plain")
        for at, (alpha, lowest) in enumerate(zip(cv.alphas, cv.minima, strict=True))
        for best in [at == cv.best_alpha]
    ]
    columns = [Column("Alpha"), Column("Lowest MSPE"), Column("", "mark")]
    return Table("Errors by alpha", columns, rows, ["* The best alpha; the rest refers to it."])


def _warnings(estimates: CrossValidatedEstimates) -> list[Block]:
    cv = estimates.validation
    blocks = grid_end_warnings({rule: cv.position(rule) for rule in _RULES}, len(cv.lambdas))
    if cv.has_ties:
        blocks.append(Text("Several lambdas share the lowest MSPE; lopt is the largest.", "note"))
    max_passes = estimates.settings.precision.max_passes
    return blocks + shortfall_warning(cv.shortfalls, cv.all_errors.size, max_passes)


def error_chart(estimates: CrossValidatedEstimates, options: PlotOptions = PlotOptions()) -> Chart:
    cv = estimates.validation
    x, several = np.log(cv.lambdas / estimates.shown_lambda_unit), len(cv.alphas) > 1
    lines = [
        Line(f"alpha = {alpha:.3g}" if several else "", errors.mean(axis=1))
        for alpha, errors in zip(cv.alphas, cv.all_errors, strict=True)
    ]
    return Chart(
        "Cross-validated mean squared prediction error as the penalty weakens, with a band of "
        "one standard error; lines mark lopt and lse.",
        "ln(lambda)",
        "Mean squared prediction error",
        x,
        lines,
        [Mark(x[cv.position(rule)], rule, dashed=rule == "lse") for rule in _RULES],
        band=(cv.mean - cv.standard_error, cv.mean + cv.standard_error),
        options=options,
    )
