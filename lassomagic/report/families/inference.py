"""pdslasso, ivlasso and Stata's inferential commands in a report."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.data.terms import names_of
from lassomagic.output.blocks import Block, Table
from lassomagic.output.views.effects import errors_note
from lassomagic.output.views.inference import inference_chart, inference_table, inference_view
from lassomagic.output.views.pds import estimates_table, pds_charts, pds_view, pds_warnings
from lassomagic.report import references
from lassomagic.report.prose import Prose, tex_number
from lassomagic.results.inference import InferenceEstimates
from lassomagic.results.pds import PostSelectionEstimates
from lassomagic.results.rlasso import RigorousEstimates
from lassomagic.wording import counted, listed

_INDEX = r"d^{T} \theta + x^{T} \beta"
_MEANS = {
    "linear": rf"y = {_INDEX} + \varepsilon \,,",
    "logit": rf"\mathrm{{E}}(y \, | \, d, x) = 1 / (1 + \exp(-{_INDEX.replace('+', '-')})) \,,",
    "poisson": rf"\mathrm{{E}}(y \, | \, d, x) = \exp({_INDEX}) \,,",
}
_RULES = {
    "plugin": "the plugin formula",
    "cv": "cross-validation",
    "adaptive": "the adaptive lasso",
    "bic": "BIC",
}


def pds_blocks(estimates: PostSelectionEstimates) -> list[Block]:
    return [*pds_view(estimates), *pds_charts(estimates)]


def blocks(estimates: InferenceEstimates) -> list[Block]:
    return [*inference_view(estimates), inference_chart(estimates)]


def effects_alone(estimates: PostSelectionEstimates | InferenceEstimates) -> Table:
    """The table of effects, which takes its warnings along."""
    if isinstance(estimates, PostSelectionEstimates):
        table, warnings = estimates_table(estimates), pds_warnings(estimates)
    else:
        table, warnings = inference_table(estimates), list(estimates.warnings)
    return replace(table, notes=[*table.notes, *warnings])


def _describe_model(
    prose: Prose, family: str, outcome: str, causal: list[str], endogenous: list[str], controls: int
) -> None:
    prose.say("The model is")
    prose.display(_MEANS[family])
    prose.say(
        f"where $y$ is {{}}, $d$ holds {{}}, and $x$ holds {counted(controls, 'control')}.",
        outcome,
        listed(causal),
    )
    if endogenous:
        prose.say("Instruments $z$ stand in for {}.", listed(endogenous))


def pds_methods(estimates: PostSelectionEstimates) -> Prose:
    prose, model = Prose(), estimates.model
    lists = {name: names_of(terms) for name, terms in estimates.lists.items()}
    controls = len(lists["xhighdim"] + lists["xnotpen"] + lists["xpartial"])
    causal, outcome = lists["dendog"] + lists["dexog"], model.design.outcome.name
    _describe_model(prose, "linear", outcome, causal, lists["dendog"], controls)
    if estimates.origin.weights is not None:
        prose.say("Rows are weighted.")
    if model.groups:
        prose.say("Fixed effects are removed by centering within the groups of {}.", model.groups)
    for lasso in (each.estimates for each in estimates.lassos[:1]):
        assert isinstance(lasso, RigorousEstimates) and lasso.fit is not None
        prose.say(
            f"Rigorous {'square-root ' * estimates.square_root}lassos ({{}}) select the controls "
            f"that predict $y$ or $d${', and the instruments' * bool(lists['dendog'])}, with "
            f"$c = {tex_number(lasso.slack)}$, "
            rf"$\gamma = {tex_number(lasso.fit.theory.gamma, 4)}$ and "
            "loadings for errors that are {}.",
            references.RIGOROUS,
            estimates.loading_errors.describe(),
        )
    fit = "two-stage least squares" if lists["dendog"] else "least squares"
    prose.say(
        f"Post-double-selection (PDS; {{}}) is {fit} with all selected terms. The CHS estimators "
        f"({{}}) are {fit} on the residuals of the lassos, or of the post-lassos. Standard errors "
        r"allow for errors that are {}, and are valid for $\theta$ alone; tests use the normal "
        "distribution.",
        references.DOUBLE_SELECTION,
        references.POST_REGULARIZATION,
        estimates.errors.describe(),
    )
    if estimates.zero_test:
        prose.say(
            r"The sup-score test ({}) of a value of $\theta$ holds with weak instruments.",
            references.RIGOROUS,
        )
    return prose


def methods(estimates: InferenceEstimates) -> Prose:
    prose, method, lists = Prose(), estimates.method, estimates.lists
    causal, endogenous = names_of(lists["varsofinterest"]), names_of(lists.get("endog", ()))
    _describe_model(
        prose,
        method.family,
        estimates.model.design.outcome.name,
        causal,
        endogenous,
        len(lists["controls"]),
    )
    inner = [each.lasso for each in estimates.selections]
    rules = (
        "hand" if each.choice.criterion == "user" else _RULES[each.plan.method] for each in inner
    )
    is_root = any(each.plan.square_root for each in inner)
    prose.say(
        f"{'Lassos and square-root lassos' if is_root else 'Lassos'} select the controls that "
        f"predict $y$ and each variable in $d${', and the instruments' * bool(endogenous)}, "
        f"with penalties set by {listed(list(dict.fromkeys(rules)), 'or')}."
    )
    if "offset" in estimates.e:
        prose.say("The index also holds the offset {}.", estimates.e["offset"])
    if method.family != "linear" or method.semi:
        prose.say("The lasso of $y$ holds $d$, with no penalty.")
    if method.family != "linear":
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
        repeats = f", and the split is repeated {method.repeats} times" * (method.repeats > 1)
        prose.say(
            f"The residuals in each of {method.folds} folds come from fits on the other folds "
            f"({{}}); the equation is solved {solved}{repeats}.",
            references.CROSS_FITTING,
        )
