"""What a report says and shows of Stata's ds, po and xpo commands."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.data.terms import names_of
from lassomagic.families.dml.estimates import InferenceEstimates
from lassomagic.families.dml.view import inference_chart, inference_table, inference_view
from lassomagic.families.lasso.inner import SELECTION_RULES
from lassomagic.output import references
from lassomagic.output.blocks import Block, Table
from lassomagic.output.methods_text import describe_effects_model
from lassomagic.output.prose import Prose
from lassomagic.output.views.effects import errors_note
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import listed


def blocks(estimates: InferenceEstimates, _: Runtime) -> list[Block]:
    return [*inference_view(estimates), inference_chart(estimates)]


def methods(estimates: InferenceEstimates) -> Prose:
    prose, method, lists = Prose(), estimates.method, estimates.lists
    causal, endogenous = names_of(lists["varsofinterest"]), names_of(lists.get("endog", ()))
    describe_effects_model(
        prose,
        method.distribution,
        estimates.model.design.outcome.name,
        causal,
        endogenous,
        len(lists["controls"]),
    )
    inner = [each.lasso for each in estimates.selections]
    rules = (
        "hand" if each.choice.criterion == "user" else SELECTION_RULES[each.settings.method]
        for each in inner
    )
    is_root = any(each.settings.square_root for each in inner)
    prose.say(
        f"{'Lassos and square-root lassos' if is_root else 'Lassos'} select the controls that "
        f"predict $y$ and each variable in $d${', and the instruments' if endogenous else ''}, "
        f"with penalties set by {listed(list(dict.fromkeys(rules)), 'or')}."
    )
    if "offset" in estimates.e:
        prose.say("The index also holds the offset {}.", estimates.e["offset"])
    if not method.distribution.is_linear or method.semi:
        prose.say("The lasso of $y$ holds $d$, with no penalty.")
    if not method.distribution.is_linear:
        prose.say(
            "The lassos of $d$ are weighted by the variance of $y$ in its own fit ({}).",
            references.GENERALIZED_LINEAR,
        )
    _describe_estimator(prose, estimates)
    prose.say("{} Tests use the normal distribution.", errors_note(method.vce, estimates.clusters))
    return prose


def _describe_estimator(prose: Prose, estimates: InferenceEstimates) -> None:
    method = estimates.method
    if method.kind == "ds":
        prose.say(
            r"$\theta$ comes from the unpenalized fit of $y$ on $d$ and all selected "
            "controls ({}).",
            references.DOUBLE_SELECTION,
        )
        return
    residual = (
        "the residual of its prediction from $z$"
        if "inst" in estimates.lists
        else "the residual of $d$"
    )
    prose.say(
        r"After unpenalized fits on the selected terms, $\theta$ makes the residual of $y$ "
        f"orthogonal to {residual} ({{}}).",
        references.POST_REGULARIZATION,
    )
    if method.folds:
        solved = (
            "in each fold, and averaged" if method.technique == "dml1" else "once over all folds"
        )
        repeats = (
            f", and the split is repeated {method.repeats} times" if method.repeats > 1 else ""
        )
        prose.say(
            f"The residuals in each of {method.folds} folds come from fits on the other folds "
            f"({{}}); the equation is solved {solved}{repeats}.",
            references.CROSS_FITTING,
        )


def coefficient_table(estimates: InferenceEstimates) -> Table:
    table = inference_table(estimates)
    return replace(table, notes=[*table.notes, *estimates.warnings])
