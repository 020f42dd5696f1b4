"""The output of logit, probit and poisson."""

from __future__ import annotations

import math

from lassomagic.families.glm.estimates import LikelihoodEstimates
from lassomagic.output.blocks import Block, Text, notes
from lassomagic.output.views.effects import effects_table, errors_note


def likelihood_view(
    estimates: LikelihoodEstimates, level: float | None = None, *, as_ratios: bool = False
) -> list[Block]:
    e, model = estimates.e, estimates.model
    fit = f"Log likelihood = {e['ll']:.8g}."
    if not math.isnan(e["p"]):
        fit += f" {e['chi2type']} chi2({e['df_m']}) = {e['chi2']:.2f}, p = {e['p']:.4f}."
    if model.constant:
        fit += f" Pseudo R-squared = {e['r2_p']:.4f}."
    remarks = [fit, errors_note(estimates.vce, estimates.clusters)]
    ratio = model.distribution.ratio if as_ratios else ""
    return [
        Text(
            f"{model.distribution.title.capitalize()} regression of {model.design.outcome.name}",
            "heading",
        ),
        Text(estimates.origin.sample.describe()),
        effects_table(
            estimates.effects,
            model.design.labels,
            level or estimates.level,
            remarks,
            caption="Coefficients",
            ratio=ratio,
        ),
        *notes(estimates.origin.notes),
    ]
