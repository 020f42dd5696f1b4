"""What a report says of regress."""

from __future__ import annotations

from lassomagic.families.regress.estimates import RegressionEstimates
from lassomagic.output import methods_text
from lassomagic.output.prose import Prose
from lassomagic.output.views.effects import errors_note
from lassomagic.wording import listed


def methods(estimates: RegressionEstimates) -> Prose:
    prose = Prose()
    methods_text.describe_model(prose, estimates, penalized=False)
    if estimates.absorbed:
        prose.say(
            "Both $y$ and $x$ are freed of the fixed effects of {}.",
            listed(estimates.absorbed.names),
        )
    prose.say("Ordinary least squares minimizes")
    prose.display(methods_text.MEAN_SQUARE + r"\,.")
    prose.say("{}", errors_note(estimates.vce, estimates.clusters))
    prose.say(f"Tests use Student's $t$ with {estimates.effects.df:,.0f} degrees of freedom.")
    return prose
