"""The output of regress."""

from __future__ import annotations

import math

from lassomagic.families.regress.estimates import RegressionEstimates
from lassomagic.output.blocks import Block, Text, notes
from lassomagic.output.views.effects import effects_table, errors_note
from lassomagic.wording import listed


def regression_view(estimates: RegressionEstimates, level: float | None = None) -> list[Block]:
    e, model = estimates.e, estimates.model
    test = (
        f"F({e['df_m']}, {e['df_r']:g}) = {e['F']:.2f}, p = {e['p']:.4f}. "
        if not math.isnan(e["F"])
        else ""
    )
    fit = f"{test}R-squared = {e['r2']:.4f}"
    if estimates.count > estimates.rank:
        fit += f", adjusted {e['r2_a']:.4f}. Root MSE = {e['rmse']:.5g}"
    remarks = [f"{fit}.", errors_note(estimates.vce, estimates.clusters)]
    if absorbed := estimates.absorbed:
        remarks.append(
            f"The fixed effects of {listed(absorbed.names)} are absorbed; within them, "
            f"R-squared = {e['r2_within']:.4f}."
        )
    return [
        Text(f"Least squares of {model.design.outcome.name}", "heading"),
        Text(estimates.origin.sample.describe()),
        effects_table(
            estimates.reported,
            model.design.labels,
            level or estimates.level,
            remarks,
            caption="Coefficients",
        ),
        *notes(estimates.origin.notes),
    ]
