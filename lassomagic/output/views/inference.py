"""The output of Stata's ds, po and xpo commands."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lassomagic.data.terms import names_of
from lassomagic.output.blocks import Block, Column, Row, Table, Text, notes, whole
from lassomagic.output.views.effects import effects_table, errors_note
from lassomagic.output.views.selection import selection_view
from lassomagic.results.estimates import InnerLasso
from lassomagic.results.inference import InferenceEstimates
from lassomagic.results.selection import SelectionEstimates
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted, listed

_RATIOS = {"logit": "Odds ratio", "poisson": "Rate ratio"}
_MOST_NAMES = 12


def inference_view(estimates: InferenceEstimates, *, lassos: bool = False) -> list[Block]:
    e, method, design = estimates.e, estimates.method, estimates.model.design
    details = [estimates.origin.sample.describe()]
    details += [
        f"Selected: {e[f'k_{name}_sel']:,} of {counted(e[f'k_{name}'], noun)}."
        for name, noun in (("controls", "control"), ("inst", "instrument"))
        if name in e
    ]
    if method.folds:
        repeats = f", repeated {method.repeats} times" * (method.repeats > 1)
        details.append(f"Cross-fitted in {method.folds} folds by {method.technique}{repeats}.")
    test = f"Wald chi2({e['df']}) = {e['chi2']:.2f}, p = {e['p']:.4f}."
    remarks = [*[test] * (not math.isnan(e["chi2"])), errors_note(method.vce, estimates.clusters)]
    ratio = _RATIOS[method.family] if estimates.shows_ratios else ""
    blocks: list[Block] = [
        Text(f"{estimates.title} of {design.outcome.name}", "heading"),
        Text(" ".join(details)),
        effects_table(
            estimates.effects,
            design.labels,
            estimates.level,
            remarks,
            caption="Effects",
            ratio=ratio,
        ),
        _counts_table(estimates.lassos) if method.folds else selections_table(estimates.lassos),
        *notes(estimates.origin.notes),
    ]
    inner = [
        each.estimates
        for each in estimates.lassos
        if isinstance(each.estimates, SelectionEstimates)
    ]
    if any(each.lasso.path.shortfalls for each in inner):
        blocks.append(
            Text("In some lassos the optimality conditions do not hold; add verbose.", "warning")
        )
    if estimates.stale:
        text = f"A lasso has changed; to update the effects, type {estimates.name}, reestimate."
        blocks.append(Text(text, "warning"))
    shown = (block for each in (inner if lassos else ()) for block in selection_view(each))
    return blocks + [block for block in shown if getattr(block, "kind", "") != "hint"]


def selections_table(lassos: Sequence[InnerLasso]) -> Table:
    rows = []
    for each in lassos:
        summary = each.estimates.summary(Runtime())
        chosen = names_of(summary.model.among(summary.kept & ~summary.model.unpenalized))
        rows.append(
            Row(
                (
                    each.name,
                    each.step,
                    whole(len(chosen)),
                    listed(chosen, most=_MOST_NAMES) or "none",
                )
            )
        )
    columns = [
        Column("Lasso of", "name"),
        Column("Step", "label"),
        Column("Number"),
        Column("Selected", "prose"),
    ]
    has_free = any(each.estimates.model.unpenalized.any() for each in lassos)
    remarks = ["Terms with no penalty are not listed."] * has_free
    return Table("What each lasso selected", columns, rows, remarks).without_empty_columns()


def _counts_table(lassos: Sequence[InnerLasso]) -> Table:
    rows = []
    for name in dict.fromkeys(each.name for each in lassos):
        sizes = np.sort([each.size for each in lassos if each.name == name])
        rows.append(
            Row((name, *map(whole, (len(sizes), sizes[0], sizes[len(sizes) // 2], sizes[-1]))))
        )
    columns = [
        Column("Lasso of", "name"),
        *map(Column, ("Lassos", "Fewest terms", "Median", "Most")),
    ]
    return Table("What the lassos selected", columns, rows, ["lassoinfo lists each lasso."])
