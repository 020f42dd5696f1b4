"""What a report says and shows of lava, dantzig and pcr."""

from __future__ import annotations

from lassomagic.families.lava.estimates import TextbookEstimates
from lassomagic.families.lava.view import parts_chart, textbook_view, validation_chart
from lassomagic.output import methods_text, references
from lassomagic.output.blocks import Block
from lassomagic.output.prose import Prose, tex_number
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted

_LAVA = (
    r"\sum_{i=1}^{n} (y_i - z_i^{T} (\delta + \xi))^2 + \lambda_1 \sum_{j=1}^{p} \delta_j^2"
    r" + \lambda_2 \sum_{j=1}^{p} |\xi_j| \,,"
)
_DANTZIG = (
    r"\sum_{j=1}^{p} |\beta_j| \quad \mathrm{subject\ to} \quad"
    r" | \sum_{i=1}^{n} z_{ij} (y_i - z_i^{T} \beta) | \leq \lambda"
)


def blocks(estimates: TextbookEstimates, _runtime: Runtime) -> list[Block]:
    heading, _, *shown = textbook_view(estimates)
    curve = [] if estimates.cv_errors is None else [validation_chart(estimates)]
    return [heading, *shown, *curve, parts_chart(estimates)]


def methods(estimates: TextbookEstimates) -> Prose:
    prose, tuning = Prose(), {name: tex_number(v) for name, v in estimates.tuning.items()}
    methods_text.describe_model(prose, estimates)
    prose.say("$z$ holds the terms divided by their standard deviations.")
    if estimates.name == "lava":
        prose.say("Lava ({}) minimizes", references.LAVA)
        prose.display(_LAVA)
        prose.say(
            rf"with $\lambda_1 = {tuning['lambda1']}$ and $\lambda_2 = {tuning['lambda2']}$. Each "
            r"coefficient is the sum of its dense part $\delta_j$ and its sparse part $\xi_j$."
        )
    elif estimates.name == "dantzig":
        prose.say("The Dantzig selector ({}) minimizes", references.DANTZIG)
        prose.display(_DANTZIG)
        prose.say(rf"for every $j$, with $\lambda = {tuning['lambda']}$.")
    else:
        components = counted(estimates.e["components"], "principal component")
        prose.say("The fit is least squares on the first {} of $z$.", components)
    if (cv_errors := estimates.cv_errors) is not None:
        prose.say(
            f"Among {len(cv_errors):,} candidates, that choice has the lowest mean squared error "
            f"in {cv_errors.shape[1]}-fold cross-validation, in which each training set is "
            "standardized anew."
        )
    prose.say("Coefficients are reported in the units of the data.")
    return prose
