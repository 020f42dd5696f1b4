"""rlasso in a report."""

from __future__ import annotations

import math

from lassomagic.estimators.rigorous import RigorousFit, SupScore
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.families.rlasso.view import rigorous_view
from lassomagic.modeling.options.error_structure import ErrorSummary
from lassomagic.output import methods_text, references
from lassomagic.output.blocks import Block, Text
from lassomagic.output.prose import Prose, tex_number
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted


def blocks(estimates: RigorousEstimates, _: Runtime) -> list[Block]:
    """Return the report's tables, without the line on the data that the methods text replaces."""
    return [b for b in rigorous_view(estimates) if not (isinstance(b, Text) and b.kind == "line")]


def methods(estimates: RigorousEstimates) -> Prose:
    prose, fit = Prose(), estimates.fit
    methods_text.describe_model(prose, estimates)
    if fit and math.isnan(fit.lambda_):
        prose.say("As no term is penalized, the fit is least squares.")
    elif fit:
        _describe_objective(prose, fit)
        _describe_level(prose, fit)
        _describe_loadings(prose, fit, estimates.vce)
        methods_text.describe_post_ols(prose)
    if estimates.test:
        prose.new_paragraph()
        _describe_test(prose, estimates.test, estimates.vce)
    prose.say("The definitions are those of lassopack ({}).", references.LASSOPACK)
    return prose


def _describe_objective(prose: Prose, fit: RigorousFit) -> None:
    if fit.settings.square_root:
        prose.say("The square-root lasso ({}) minimizes", references.SQUARE_ROOT)
    else:
        prose.say("The lasso ({}) minimizes", references.LASSO)
    prose.display(
        (methods_text.SQUARE_ROOT_LASSO if fit.settings.square_root else methods_text.LASSO)
        + r"\,."
    )


def _describe_level(prose: Prose, fit: RigorousFit) -> None:
    settings, value = fit.settings, tex_number(fit.lambda_)
    two, sigma = ("", "") if settings.square_root else ("2", r"\hat{\sigma}")
    if settings.given_lambda0 is not None:
        level = rf"$\lambda = \lambda_0 {sigma} = {value}$"
        given = rf"$\lambda_0 = {tex_number(settings.given_lambda0)}$"
        prose.say(f"The penalty level is {level}, where {given} was set by the command.")
        return
    bound = r"\sqrt{n} \, \Phi^{-1}(1 - \gamma / (2p))"
    if settings.simulations:
        bound = "q"
    elif settings.cruder_bound:
        bound = r"\sqrt{2 n \, \ln(2p / \gamma)}"
    # With a single pass, the slack of the first pass is the one behind the result.
    slack = settings.first_slack if fit.passes == 1 and not settings.square_root else settings.slack
    prose.say(
        r"The penalty level comes from theory ({}): "
        rf"$\lambda = {two} c {sigma} {bound} = {value}$, where $p$ counts the penalized terms, "
        rf"$c = {tex_number(slack)}$ and $\gamma = {tex_number(settings.gamma, 4)}$.",
        references.RIGOROUS,
    )
    if settings.simulations:
        prose.say(
            r"Here $q$ is the $1 - \gamma$ quantile of the largest score in "
            f"{counted(settings.simulations, 'simulation')}."
        )


def _describe_loadings(prose: Prose, fit: RigorousFit, vce: ErrorSummary) -> None:
    settings = fit.settings
    is_iid = not (vce.robust or vce.clusters or vce.bandwidth)
    if is_iid:
        prose.say(
            r"The errors are taken to be homoskedastic, so the loading $\psi_j$ is the root mean "
            "square of term $j$, net of all that is not penalized."
        )
    else:
        floor = ", or the term's root mean square if that is larger" if settings.square_root else ""
        prose.say(
            r"The loadings are $\psi_j = \sqrt{V_j} / \hat{\sigma}$"
            f"{floor}, where $V_j$ estimates the variance of term $j$ times the error, for errors "
            "that are {}.",
            vce.describe(),
        )
    if vce.clusters:
        prose.say("This is the cluster-lasso ({}).", references.CLUSTER_LASSO)
    if is_iid and settings.square_root:
        return
    source = "the lasso" if settings.from_lasso_residuals else "post-OLS"
    prose.say(
        r"The error's standard deviation $\hat{\sigma}$ is estimated in "
        + counted(fit.passes, "pass", "passes")
        + (f", the last from the residuals of {source}." if fit.passes > 1 else ".")
    )


def _describe_test(prose: Prose, test: SupScore, vce: ErrorSummary) -> None:
    prose.say(
        "The sup-score test ({}) of the hypothesis that all penalized coefficients are 0 uses "
        r"the largest $|x_j^{T} y| / \sqrt{n W_j}$, where $W_j$ estimates the variance of "
        "term $j$ times $y$, for errors that are {}.",
        references.SUP_SCORE,
        vce.describe(),
    )
    if test.simulations:
        draws = counted(test.simulations, "draw")
        prose.say(f"Its p-value comes from {draws} of a multiplier bootstrap.")
