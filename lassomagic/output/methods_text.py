"""Sentences, formulas and table work that several families share."""

from __future__ import annotations

import math
from dataclasses import replace

from lassomagic.data.terms import names_of
from lassomagic.output import references
from lassomagic.output.blocks import Block, Table
from lassomagic.output.prose import Prose
from lassomagic.results.estimates import Estimates
from lassomagic.solver.distributions import Distribution
from lassomagic.wording import counted, listed

MEAN_SQUARE = r"\frac{1}{n} \, \sum_{i=1}^{n} (y_i - x_i^{T} \beta)^2"
L1_NORM = r"\, \sum_{j=1}^{p} \psi_j |\beta_j|"
LASSO = rf"{MEAN_SQUARE} + \frac{{\lambda}}{{n}} {L1_NORM}"
SQUARE_ROOT_LASSO = rf"\sqrt{{{MEAN_SQUARE}}} + \frac{{\lambda}}{{n}} {L1_NORM}"
_INDEX = r"d^{T} \theta + x^{T} \beta"


def describe_model(prose: Prose, estimates: Estimates, *, penalized: bool = True) -> None:
    """Introduces y, x and n, and says what is done to them before the fit."""
    model = estimates.model
    terms = counted(sum(not term.omitted for term in model.terms), "term")
    prose.say(
        f"The outcome $y$ is {{}}, $x$ holds {terms}, and the sample has "
        f"$n = {estimates.origin.sample.size}$ rows.",
        model.design.outcome.name,
    )
    if estimates.origin.weights is not None:
        prose.say("Means and sums are weighted, with the weights scaled to average 1.")
    if model.groups:
        prose.say("Fixed effects are removed by centering within the groups of {}.", model.groups)
    elif model.constant:
        prose.say(
            "All variables are centered"
            + (", so the constant is not penalized." if penalized else ".")
        )
    else:
        prose.say("The model has no constant.")
    if partialled := names_of([term for term in model.partialled if not term.omitted]):
        prose.say("Both $y$ and $x$ are replaced by their residuals on {}.", listed(partialled))
    if model.unpenalized.any():
        prose.say("There is no penalty on {}.", listed(names_of(model.unpenalized_terms)))


def describe_post_ols(prose: Prose) -> None:
    prose.say("Post-OLS is least squares on the selected terms ({}).", references.POST_LASSO)


def thinned(block: Block, most: int) -> Block:
    """Return a long table cut to evenly spaced rows, with its last and its chosen ones."""
    if not isinstance(block, Table) or len(block.rows) <= most:
        return block
    count = len(block.rows)
    step = math.ceil(count / most)
    rows = [
        row
        for at, row in enumerate(block.rows)
        if at % step == 0 or at == count - 1 or row.kind != "plain"
    ]
    note = f"The table shows {len(rows)} of {count:,} rows: one in {step}, the last and any marked."
    return replace(block, rows=rows, notes=[*block.notes, note])


def describe_effects_model(
    prose: Prose,
    distribution: Distribution,
    outcome: str,
    causal: list[str],
    endogenous: list[str],
    controls: int,
) -> None:
    prose.say("The model is")
    prose.display(distribution.mean_formula.replace("INDEX", _INDEX) + r" \,,")
    prose.say(
        f"where $y$ is {{}}, $d$ holds {{}}, and $x$ holds {counted(controls, 'control')}.",
        outcome,
        listed(causal),
    )
    if endogenous:
        prose.say("Instruments $z$ stand in for {}.", listed(endogenous))
