"""lava, dantzig, pcr and regress in a report."""

from __future__ import annotations

from lassomagic.output.blocks import Block
from lassomagic.output.views.effects import errors_note
from lassomagic.output.views.textbook import parts_chart, textbook_view, validation_chart
from lassomagic.report import references
from lassomagic.report.families import common
from lassomagic.report.prose import Prose, tex_number
from lassomagic.results.regress import RegressionEstimates
from lassomagic.results.textbook import TextbookEstimates
from lassomagic.wording import counted

_LAVA = (
    r"\sum_{i=1}^{n} (y_i - z_i^{T} (\delta + \xi))^2 + \lambda_1 \sum_{j=1}^{p} \delta_j^2"
    r" + \lambda_2 \sum_{j=1}^{p} |\xi_j| \,,"
)
_DANTZIG = (
    r"\sum_{j=1}^{p} |\beta_j| \quad \mathrm{subject\ to} \quad"
    r" | \sum_{i=1}^{n} z_{ij} (y_i - z_i^{T} \beta) | \leq \lambda"
)


def blocks(estimates: TextbookEstimates) -> list[Block]:
    heading, _, *shown = textbook_view(estimates)
    curve = [] if estimates.errors is None else [validation_chart(estimates)]
    return [heading, *shown, *curve, parts_chart(estimates)]


def methods(estimates: TextbookEstimates) -> Prose:
    prose, tuning = Prose(), {name: tex_number(v) for name, v in estimates.tuning.items()}
    common.describe_model(prose, estimates)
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
    if (errors := estimates.errors) is not None:
        prose.say(
            f"Among {len(errors):,} candidates, that choice has the lowest mean squared error in "
            f"{errors.shape[1]}-fold cross-validation, in which each training set is standardized "
            "anew."
        )
    prose.say("Coefficients are reported in the units of the data.")
    return prose


def regression_methods(estimates: RegressionEstimates) -> Prose:
    prose = Prose()
    common.describe_model(prose, estimates, penalized=False)
    prose.say("Ordinary least squares minimizes")
    prose.display(common.MEAN_SQUARE + r"\,.")
    prose.say("{}", errors_note(estimates.vce, estimates.clusters))
    prose.say(f"Tests use Student's $t$ with {estimates.effects.freedom:,.0f} degrees of freedom.")
    return prose
