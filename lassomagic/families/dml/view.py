"""The output of Stata's ds, po and xpo commands."""

from __future__ import annotations

import itertools
import math

from lassomagic.data.terms import names_of
from lassomagic.families.dml.estimates import InferenceEstimates
from lassomagic.families.lasso.view import selection_view
from lassomagic.output.blocks import Block, Table, Text, notes
from lassomagic.output.charts import Chart
from lassomagic.output.views.effects import (
    effects_chart,
    effects_table,
    errors_note,
    few_clusters_warning,
)
from lassomagic.output.views.inner_lassos import counts_table, selections_table
from lassomagic.wording import counted, listed


def inference_view(estimates: InferenceEstimates, *, lassos: bool = False) -> list[Block]:
    inner, warnings = estimates.selections, list(estimates.warnings)
    if any(each.lasso.path.shortfalls for each in inner):
        warnings.append("In some lassos the optimality conditions do not hold; add verbose.")
    overfitted = (
        f"In the lasso of {lasso.name}, {each.overfitting}"
        for lasso, each in zip(estimates.lassos, inner, strict=True)
        if each.overfitting and not lassos
    )
    warnings += itertools.islice(overfitted, 1)
    warnings += few_clusters_warning([estimates.clusters] if estimates.clusters else [])
    if estimates.stale:
        warnings.append(
            f"A lasso has changed; to update the effects, type {estimates.name}, reestimate."
        )
    shown = (block for each in (inner if lassos else ()) for block in selection_view(each))
    return [
        Text(f"{estimates.title} of {estimates.model.design.outcome.name}", "heading"),
        Text(_details(estimates)),
        inference_table(estimates),
        *(Text(text, "warning") for text in warnings),
        (counts_table if estimates.method.folds else selections_table)(estimates.lassos),
        *notes(estimates.origin.notes),
        *(block for block in shown if getattr(block, "kind", "") != "hint"),
    ]


def _details(estimates: InferenceEstimates) -> str:
    e, method = estimates.e, estimates.method
    shares = [
        f"{e[f'k_{name}_sel']:,} of {counted(e[f'k_{name}'], noun)}"
        for name, noun in (("controls", "control"), ("inst", "instrument"))
        if name in e
    ]
    details = [estimates.origin.sample.describe(), f"Selected: {listed(shares)}."]
    if "endog" in e:
        details.append(f"Endogenous: {listed(names_of(estimates.lists['endog']))}.")
    if "offset" in e:
        details.append(f"Offset: {e['offset']}.")
    if method.folds:
        repeats = f", repeated {method.repeats} times" if method.repeats > 1 else ""
        details.append(f"Cross-fitted in {method.folds} folds by {method.technique}{repeats}.")
    return " ".join(details)


def inference_table(estimates: InferenceEstimates) -> Table:
    e, method, labels = estimates.e, estimates.method, estimates.model.design.labels
    test = f"Wald chi2({e['df']}) = {e['chi2']:.2f}, p = {e['p']:.4f}."
    remarks = [
        *([test] if not math.isnan(e["chi2"]) else []),
        errors_note(method.vce, estimates.clusters),
    ]
    ratio = method.distribution.ratio if estimates.shows_ratios else ""
    return effects_table(
        estimates.effects, labels, estimates.level, remarks, caption="Effects", ratio=ratio
    )


def inference_chart(estimates: InferenceEstimates) -> Chart:
    ratio = estimates.method.distribution.ratio if estimates.shows_ratios else ""
    quantity = f"Log {ratio.lower()}" if ratio else "Coefficient"
    return effects_chart({"": estimates.effects}, estimates.level, quantity=quantity)
