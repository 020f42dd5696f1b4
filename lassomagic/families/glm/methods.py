"""What a report says of logit, probit and poisson."""

from __future__ import annotations

from lassomagic.families.glm.estimates import LikelihoodEstimates
from lassomagic.output.prose import Prose
from lassomagic.output.views.effects import errors_note
from lassomagic.wording import counted


def methods(estimates: LikelihoodEstimates) -> Prose:
    prose, model = Prose(), estimates.model
    terms = counted(len(model.terms), "term") + (" and a constant" if model.constant else "")
    prose.say(
        f"The outcome $y$ is {{}}, $x$ holds {terms}, and the sample has "
        f"$n = {estimates.origin.sample.size}$ rows. The model is",
        model.design.outcome.name,
    )
    prose.display(
        model.distribution.mean_formula.replace("INDEX", r"x^{T} \beta").replace("d, x", "x")
        + r"\,."
    )
    if model.offset:
        prose.say(
            "The index also holds {}.",
            f"the logarithm of {model.offset}" if model.offset_in_logs else model.offset,
        )
    weighted = "weighted " if model.weight else ""
    prose.say(f"The coefficients maximize the {weighted}{model.distribution.likelihood}.")
    prose.say(
        "{} Tests use the normal distribution.", errors_note(estimates.vce, estimates.clusters)
    )
    return prose
