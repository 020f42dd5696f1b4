"""Any path as a table of knots, and as charts of its criterion and its coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lassomagic.arrays import Floats, Integers, ratio_or_zero
from lassomagic.output.blocks import Cell, Column, Number, Row, Table, whole
from lassomagic.output.charts import Chart, Line, Mark, PlotOptions
from lassomagic.results.summary import Trail
from lassomagic.wording import counted, listed

# Each item's heading, and its decimal places.
ITEM_TITLES = {
    "nonzero": ("Nonzero coef.", 0),
    "cvmd": ("CV mean deviance", None),
    "cvmpe": ("CV mean pred. error", None),
    "cvdevratio": ("Out-of-sample dev. ratio", 4),
    "osr2": ("Out-of-sample R-squared", 4),
    "devratio": ("In-sample dev. ratio", 4),
    "r2": ("In-sample R-squared", 4),
    "bic": ("BIC", None),
    "l1": ("Relative L1 norm", 4),
    "l2": ("Relative L2 norm", 4),
}
X_UNITS = ("rlnlambda", "lnlambda", "l1norm", "l1normraw")
_MARK_LABELS = {"CV": "lowest CV", "BIC": "lowest BIC"}


def item_values(trail: Trail, item: str) -> Floats:
    if item in ("l1", "l2"):
        sums = (np.abs(trail.slopes) ** int(item[1])).sum(axis=1)
        return ratio_or_zero(sums, sums.max())
    if item == "nonzero":
        return np.asarray(np.count_nonzero(trail.slopes, axis=1), dtype=float)
    shared = {
        "cvmd": trail.cv,
        "cvmpe": trail.cv,
        "cvdevratio": trail.cv_ratios,
        "osr2": trail.cv_ratios,
    }
    return shared.get(item, trail.bic if item == "bic" else trail.ratios)


def changes(trail: Trail) -> list[str]:
    """For each ID, the terms that it added and removed; each walk starts from none."""
    names = np.array([trail.model.terms[at].name for at in trail.columns], dtype=object)
    present = trail.slopes != 0
    before = np.roll(present, 1, axis=0) & (np.diff(trail.walks, prepend=-1) == 0)[:, None]
    return [
        " ".join(
            f"{verb} {listed(list(names[moved]), most=5)}."
            for verb, moved in (("Added", new & ~old), ("Removed", old & ~new))
            if moved.any()
        )
        for old, new in zip(before, present, strict=True)
    ]


def knots_table(
    trail: Trail, rows: Integers, items: Sequence[str], actions: Sequence[str]
) -> Table:
    values = {item: item_values(trail, item) for item in items if item != "variables"}
    has_sections, body = len(set(trail.walks[rows])) > 1, []
    for before, at in zip([None, *rows], rows, strict=False):
        if has_sections and (before is None or trail.walks[before] != trail.walks[at]):
            is_step = trail.steps[-1] > 1
            title = f"Step {trail.steps[at]}" if is_step else f"Alpha = {trail.alphas[at]:g}"
            body.append(Row((title,), "section"))
        cells: list[Cell] = [
            whole(at + 1),
            "*" * bool(at == trail.selected),
            Number(trail.lambdas[at], None, 7),
        ]
        cells += [Number(each[at], ITEM_TITLES[item][1], 7) for item, each in values.items()]
        cells += [actions[at]] * ("variables" in items)
        body.append(Row(tuple(cells), "chosen" if at == trail.selected else "plain"))
    columns = [Column("ID"), Column("", "mark"), Column("Lambda")]
    columns += [Column(ITEM_TITLES[item][0]) for item in values]
    columns += [Column("Change", "prose")] * ("variables" in items)
    remark = (
        "No lambda is selected." if trail.selected is None else f"* Selected by {trail.chosen_by}."
    )
    return Table("Knots", columns, body, [remark], foldable=False).without_empty_columns()


def shown_rows(trail: Trail) -> Integers:
    """The walk that holds the selected fit, or else the last."""
    return np.flatnonzero(
        trail.walks == trail.walks[-1 if trail.selected is None else trail.selected]
    )


def criterion_chart(
    trail: Trail,
    rows: Integers,
    criterion: str,
    *,
    units: str = X_UNITS[0],
    marks: Sequence[str] = (),
    options: PlotOptions = PlotOptions(),
) -> Chart:
    """`criterion` is CV or BIC."""
    loss = "CV mean prediction error" if trail.model.family == "linear" else "CV mean deviance"
    title, values = (loss, trail.cv) if criterion == "CV" else ("BIC", trail.bic)
    return _chart(trail, rows, title, [Line("", values[rows])], (units, marks, options))


def coefficient_chart(
    trail: Trail,
    rows: Integers,
    *,
    raw: bool = False,
    units: str = X_UNITS[0],
    marks: Sequence[str] = (),
    options: PlotOptions = PlotOptions(),
) -> Chart:
    slopes = trail.slopes[rows] * (1.0 if raw else trail.scales)
    lines = [
        Line(trail.model.terms[at].name, y)
        for at, y in zip(trail.columns, slopes.T, strict=True)
        if y.any()
    ]
    title = "Coefficient" if raw else "Standardized coefficient"
    chart = _chart(trail, rows, title, lines, (units, marks, options))
    return replace(
        chart,
        description=chart.description.replace(title, f"{title}s of {counted(len(lines), 'term')}"),
    )


def _chart(
    trail: Trail,
    rows: Integers,
    title: str,
    lines: list[Line],
    settings: tuple[str, Sequence[str], PlotOptions],
) -> Chart:
    units, wanted, options = settings
    x, x_title = trail.lambdas, "Lambda"
    if units.startswith("l1"):
        is_raw = units == "l1normraw"
        x = np.abs(trail.slopes) @ (np.ones(len(trail.scales)) if is_raw else trail.scales)
        x_title = f"L1 norm of the {'' if is_raw else 'standardized '}coefficients"
    elif units == "lnlambda" and options.x.reverse is None:
        options = replace(options, x=replace(options.x, reverse=False))
    names = {
        trail.marks[name]: _MARK_LABELS.get(name, name)
        for name in reversed(wanted)
        if name in trail.marks
    }
    if trail.selected is not None:
        names.setdefault(trail.selected, "selected")
    marks = [Mark(x[at], name, at != trail.selected) for at, name in names.items() if at in rows]
    alpha = f", at alpha = {trail.alphas[rows[0]]:g}" * bool((trail.alphas != 1).any())
    alpha += f", in step {trail.steps[rows[0]]}" * bool(trail.steps[-1] > 1)
    marked = f" (marked: {', '.join(mark.label for mark in marks)})" * bool(marks)
    description = f"{title} as the penalty weakens{alpha}{marked}."
    log_x = "lambda" in units
    return Chart(
        description, x_title + alpha, title, x[rows], lines, marks, log_x=log_x, options=options
    )
