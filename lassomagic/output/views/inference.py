"""The output of Stata's ds, po and xpo commands."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from lassomagic.data.terms import names_of
from lassomagic.output.blocks import Block, Column, Row, Table, Text, notes, whole
from lassomagic.output.charts import Chart
from lassomagic.output.views.comparisons import SPREAD, spread_cells
from lassomagic.output.views.effects import (
    effects_chart,
    effects_table,
    errors_note,
    few_clusters_warning,
)
from lassomagic.output.views.selection import selection_view
from lassomagic.results.estimates import InnerLasso
from lassomagic.results.inference import InferenceEstimates
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted, listed

_RATIOS = {"logit": "Odds ratio", "poisson": "Rate ratio"}
_MOST_NAMES = 12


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
        repeats = f", repeated {method.repeats} times" * (method.repeats > 1)
        details.append(f"Cross-fitted in {method.folds} folds by {method.technique}{repeats}.")
    return " ".join(details)


def inference_table(estimates: InferenceEstimates) -> Table:
    e, method, labels = estimates.e, estimates.method, estimates.model.design.labels
    test = f"Wald chi2({e['df']}) = {e['chi2']:.2f}, p = {e['p']:.4f}."
    remarks = [*[test] * (not math.isnan(e["chi2"])), errors_note(method.vce, estimates.clusters)]
    ratio = _RATIOS[method.family] if estimates.shows_ratios else ""
    return effects_table(
        estimates.effects, labels, estimates.level, remarks, caption="Effects", ratio=ratio
    )


def inference_chart(estimates: InferenceEstimates) -> Chart:
    ratio = _RATIOS[estimates.method.family] if estimates.shows_ratios else ""
    quantity = f"Log {ratio.lower()}" if ratio else "Coefficient"
    return effects_chart({"": estimates.effects}, estimates.level, quantity=quantity)


def selections_table(lassos: Sequence[InnerLasso]) -> Table:
    rows = [
        Row((each.name, each.step, whole(len(chosen)), listed(chosen, most=_MOST_NAMES) or "none"))
        for each in lassos
        for chosen in [_penalized(each)]
    ]
    columns = [Column("Lasso of", "name"), Column("Step", "label"), Column("Number")]
    columns.append(Column("Selected", "prose"))
    return Table("What each lasso selected", columns, rows, _free(lassos)).without_empty_columns()


def counts_table(lassos: Sequence[InnerLasso]) -> Table:
    """A row for all the folds and repeats of each variable."""
    rows, varies = [], False
    for name in dict.fromkeys(each.name for each in lassos):
        chosen = [_penalized(each) for each in lassos if each.name == name]
        counts = Counter(term for terms in chosen for term in terms)
        terms = [
            term if count == len(chosen) else f"{term} ({count})"
            for term, count in counts.most_common()
        ]
        varies |= any(count < len(chosen) for count in counts.values())
        sizes = spread_cells([len(each) for each in chosen])
        rows.append(Row((name, *sizes, listed(terms, most=_MOST_NAMES) or "none")))
    columns = [Column("Lasso of", "name"), *map(Column, SPREAD), Column("Selected", "prose")]
    remarks = ["A term that only some lassos selected has their number in brackets."] * varies
    return Table("What the lassos selected", columns, rows, remarks + _free(lassos))


def _penalized(lasso: InnerLasso) -> list[str]:
    summary = lasso.estimates.summary(Runtime())
    return names_of(summary.model.among(summary.kept & ~summary.model.unpenalized))


def _free(lassos: Sequence[InnerLasso]) -> list[str]:
    has_free = any(each.estimates.model.unpenalized.any() for each in lassos)
    return ["Terms with no penalty are neither listed nor counted."] * has_free
