"""What a report shows and says of telasso."""

from __future__ import annotations

from lassomagic.families.lasso.inner import SELECTION_RULES
from lassomagic.families.telasso.estimates import TreatmentEstimates
from lassomagic.families.telasso.view import overlap_chart, treatment_view
from lassomagic.output import references
from lassomagic.output.blocks import Block
from lassomagic.output.prose import Prose
from lassomagic.output.views.effects import errors_note
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted


def blocks(estimates: TreatmentEstimates, _: Runtime) -> list[Block]:
    return [*treatment_view(estimates), overlap_chart(estimates)]


def methods(estimates: TreatmentEstimates) -> Prose:
    prose, treatment, settings = (
        Prose(),
        estimates.treatment,
        estimates.selections[0].lasso.settings,
    )
    prose.say(
        f"The outcome $y$ is {{}}, and $t$ is 1 where {{}} is {treatment.texts[1]} and "
        "otherwise 0. "
        f"Lassos, with penalties set by {SELECTION_RULES[settings.method]}, select among "
        f"{counted(len(estimates.controls), 'control')} for a {estimates.models[0]} model "
        "of $y$ in "
        f"each group and a {estimates.models[1]} model of $t$.",
        estimates.model.design.outcome.name,
        treatment.name,
    )
    if settings.square_root:
        prose.say("Those of $y$ are square-root lassos ({}).", references.SQUARE_ROOT)
    prose.say(
        "Unpenalized fits on the selected terms give the means $g_0$ and $g_1$ and the propensity "
        "score $m$. The estimates are augmented inverse-probability weighted ({}):",
        references.CROSS_FITTING,
    )
    if estimates.statistic == "atet":
        prose.display(
            r"\mathrm{ATET} = \frac{1}{\sum t} \sum \left( t \, (y - g_0) - "
            r"\frac{(1 - t) \, m \, (y - g_0)}{1 - m} \right) \,."
        )
    else:
        prose.display(
            r"\mu_1 = \frac{1}{n} \sum \left( g_1 + \frac{t \, (y - g_1)}{m} \right) , \quad "
            r"\mu_0 = \frac{1}{n} \sum \left( g_0 + \frac{(1 - t) (y - g_0)}{1 - m} \right) \,."
        )
        if estimates.statistic == "ate":
            prose.say(r"The average effect is $\mu_1 - \mu_0$.")
    if estimates.folds:
        repeats = f", and the split is repeated {estimates.repeats} times" * (estimates.repeats > 1)
        prose.say(f"Each of {estimates.folds} folds is predicted from the others{repeats}.")
    prose.say(
        "They are causal if the controls hold all that affects both the treatment and the outcome, "
        "and every row could have had either treatment."
    )
    prose.say("{} Tests use the normal distribution.", errors_note("robust", estimates.clusters))
    return prose
