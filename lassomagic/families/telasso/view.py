"""The output of telasso, and its overlap plot."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.estimators.inference.aipw import DENSITY_GRID
from lassomagic.families.telasso.estimates import TreatmentEstimates
from lassomagic.output.blocks import Block, Table, Text, notes
from lassomagic.output.charts import Chart, Line, PlotOptions
from lassomagic.output.views.effects import effects_table, errors_note, few_clusters_warning
from lassomagic.output.views.inner_lassos import counts_table, selections_table
from lassomagic.wording import counted

_MEANINGS = {
    "ate": "ATE is the average effect of {1} against {0}, and POmean the mean outcome under {0}.",
    "atet": "ATET is the average effect of {1} against {0} on the treated, and POmean their mean "
    "outcome under {0}.",
    "pomeans": "POmeans are the mean outcomes if every row had {0}, or {1}.",
}


def treatment_view(estimates: TreatmentEstimates) -> list[Block]:
    (outcome_model, treatment_model), lassos = estimates.models, estimates.selections
    details = [
        estimates.origin.sample.describe(),
        f"Outcome model: {outcome_model}. Treatment model: {treatment_model}.",
        f"Selected: {len(estimates.selected):,} of {counted(len(estimates.controls), 'control')}.",
    ]
    if estimates.folds:
        repeats = f", repeated {estimates.repeats} times" if estimates.repeats > 1 else ""
        details.append(f"Cross-fitted with {estimates.folds} folds{repeats}.")
    warnings = [*estimates.warnings, *few_clusters_warning([*filter(None, [estimates.clusters])])]
    if any(each.lasso.path.shortfalls for each in lassos):
        warnings.append("In some lassos the optimality conditions do not hold.")
    warnings += [each.overfitting for each in lassos if each.overfitting][:1]
    outcome = estimates.model.design.outcome.name
    return [
        Text(
            f"Treatment-effects lasso: the effect of {estimates.treatment.name} on {outcome}",
            "heading",
        ),
        Text(" ".join(details)),
        treatment_table(estimates),
        *(Text(text, "warning") for text in warnings),
        (counts_table if estimates.folds else selections_table)(estimates.lassos),
        *notes(estimates.origin.notes),
    ]


def _arms(estimates: TreatmentEstimates) -> list[str]:
    return [f"{estimates.treatment.name} = {level}" for level in estimates.treatment.texts]


def treatment_table(estimates: TreatmentEstimates) -> Table:
    remarks = [
        _MEANINGS[estimates.statistic].format(*_arms(estimates)),
        errors_note("robust", estimates.clusters),
    ]
    return effects_table(estimates.effects, {}, estimates.level, remarks, caption="Effects")


def overlap_chart(
    estimates: TreatmentEstimates, level: float | None = None, options: PlotOptions = PlotOptions()
) -> Chart:
    arm, names = estimates.treatment.arm(level, "ptlevel"), _arms(estimates)
    densities = estimates.densities if arm else estimates.densities[:, ::-1]
    return Chart(
        f"The density of the estimated probability that {names[arm]}, in each group.",
        f"Propensity score: the probability that {names[arm]}",
        "Density",
        DENSITY_GRID,
        [Line(name, density) for name, density in zip(names, densities, strict=True)],
        options=replace(
            options, legend=True, y=replace(options.y, include=(0, *options.y.include))
        ),
    )
