"""What a report says and shows of pdslasso and ivlasso."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.data.terms import names_of
from lassomagic.families.pds.estimates import PostSelectionEstimates
from lassomagic.families.pds.view import estimates_table, pds_charts, pds_view, pds_warnings
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.output import references
from lassomagic.output.blocks import Block, Table
from lassomagic.output.methods_text import describe_effects_model
from lassomagic.output.prose import Prose, tex_number
from lassomagic.solver.distributions import LINEAR
from lassomagic.solver.runtime import Runtime


def blocks(estimates: PostSelectionEstimates, _: Runtime) -> list[Block]:
    return [*pds_view(estimates), *pds_charts(estimates)]


def methods(estimates: PostSelectionEstimates) -> Prose:
    prose, model = Prose(), estimates.model
    lists = {name: names_of(terms) for name, terms in estimates.lists.items()}
    controls = len(lists["xhighdim"] + lists["xnotpen"] + lists["xpartial"])
    causal, outcome = lists["dendog"] + lists["dexog"], model.design.outcome.name
    describe_effects_model(prose, LINEAR, outcome, causal, lists["dendog"], controls)
    if estimates.origin.weights is not None:
        prose.say("Rows are weighted.")
    if model.groups:
        prose.say("Fixed effects are removed by centering within the groups of {}.", model.groups)
    for lasso in (each.estimates for each in estimates.lassos[:1]):
        assert isinstance(lasso, RigorousEstimates) and lasso.fit is not None
        prose.say(
            f"Rigorous {'square-root ' if estimates.square_root else ''}lassos ({{}}) "
            "select the controls "
            f"that predict $y$ or $d${', and the instruments' if lists['dendog'] else ''}, with "
            f"$c = {tex_number(lasso.slack)}$, "
            rf"$\gamma = {tex_number(lasso.fit.settings.gamma, 4)}$ and "
            "loadings for errors that are {}.",
            references.RIGOROUS,
            estimates.loading_vce.describe(),
        )
    fit = "two-stage least squares" if lists["dendog"] else "least squares"
    prose.say(
        f"Post-double-selection (PDS; {{}}) is {fit} with all selected terms. The CHS estimators "
        f"({{}}) are {fit} on the residuals of the lassos, or of the post-lassos. Standard errors "
        r"allow for errors that are {}, and are valid for $\theta$ alone; tests use the normal "
        "distribution.",
        references.DOUBLE_SELECTION,
        references.POST_REGULARIZATION,
        estimates.vce.describe(),
    )
    if estimates.zero_test:
        prose.say(
            r"The sup-score test ({}) of a value of $\theta$ holds with weak instruments.",
            references.RIGOROUS,
        )
    return prose


def coefficient_table(estimates: PostSelectionEstimates) -> Table:
    table = estimates_table(estimates)
    return replace(table, notes=[*table.notes, *pds_warnings(estimates)])
