"""rlasso's output: the selected model and the sup-score test."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import repeat

import numpy as np

from lassomagic.data.terms import names_of
from lassomagic.estimators.rigorous import SupScore
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, notes
from lassomagic.output.views.coefficients import (
    coefficient_table,
    constant_row,
    shortfall_warning,
    sizes_of,
    term_rows,
)
from lassomagic.wording import counted, listed


def rigorous_view(estimates: RigorousEstimates, *, display_all: bool = False) -> list[Block]:
    fit, model = estimates.fit, estimates.model
    name = "Sup-score test"
    if fit:
        name = "Rigorous square-root lasso" if fit.settings.square_root else "Rigorous lasso"
    details = f"{estimates.origin.sample.describe()} Errors: {estimates.vce.describe()}."
    if model.groups:
        details += (
            f" Fixed effects for {counted(estimates.group_count, 'group')} of {model.groups}."
        )
    blocks: list[Block] = [Text(f"{name} of {model.design.outcome.name}", "heading"), Text(details)]
    if fit:
        blocks.append(rigorous_table(estimates, display_all=display_all))
    if estimates.test:
        blocks.append(_test_table(estimates.test))
    return blocks + notes(estimates.origin.notes) + _warnings(estimates)


def rigorous_table(estimates: RigorousEstimates, *, display_all: bool = False) -> Table:
    fit, model, labels = estimates.fit, estimates.model, estimates.model.design.labels
    assert fit is not None
    pair = [estimates.coefficients(ols=ols) for ols in (False, True)]
    shown = estimates.kept | display_all
    slopes = np.column_stack([coefficients.slopes[shown] for coefficients in pair])
    marks = [("*" if free else "") for free in model.unpenalized[shown]]
    rows, partialled = term_rows(model.among(shown), slopes, labels, marks), []
    if estimates.recover:
        values = np.column_stack([coefficients.partialled for coefficients in pair])
        partialled = term_rows(model.partialled, values, labels, repeat(""))
        constants = [coefficients.constant for coefficients in pair]
        if model.constant and estimates.constant_is_partialled:
            partialled.append(constant_row(constants))
        elif model.constant:
            rows.append(constant_row(constants, "*"))
    remarks = [f"Lambda = {fit.lambda_:.8g}, on lassopack's scale."]
    if math.isnan(fit.lambda_):
        remarks = ["No term is penalized, so this is least squares."]
    elif not estimates.selected.any():
        remarks.insert(0, "No penalized term is selected.")
    method = "sqrt-lasso" if fit.settings.square_root else "lasso"
    table, sizes = (
        coefficient_table(method, rows, partialled, remarks),
        pair[0].slopes * fit.scales[:-1],
    )
    return replace(table, foldable=not display_all, sizes=sizes_of(model, sizes))


def _test_table(test: SupScore) -> Table:
    p_value = "." if math.isnan(test.p_value) else f"{test.p_value:.3f}"
    rows = [
        Row(("Statistic", Number(test.statistic, 2))),
        Row(
            (
                f"{100 * test.level:g}% critical value (asymptotic bound)",
                Number(test.critical_value, 2),
            )
        ),
        Row((f"p-value ({counted(test.simulations, 'draw')})", p_value)),
    ]
    columns = [Column("Sup-score test", "name"), Column("Value")]
    return Table("Sup-score test", columns, rows, ["H0: all penalized coefficients are 0."])


def _warnings(estimates: RigorousEstimates) -> list[Block]:
    fit, test, model = estimates.fit, estimates.test, estimates.model
    blocks: list[Block] = []
    if fit:
        blocks += shortfall_warning(int(not fit.converged), 1, fit.settings.precision.max_passes)
    repairs = {
        "loading": model.among(fit.repairs > 0) if fit else [],
        "sup-score": [model.terms[position] for position in test.repaired] if test else [],
    }
    for use, terms in repairs.items():
        if terms:
            text = f"The estimated variance behind the {use} of {listed(names_of(terms))} was"
            blocks.append(
                Text(f"{text} negative. Its covariance part was halved or dropped.", "warning")
            )
    return blocks
