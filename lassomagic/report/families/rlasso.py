"""rlasso in a report."""

from __future__ import annotations

import math

from lassomagic.estimators.rigorous import RigorousFit, SupScore
from lassomagic.output.blocks import Block, Text
from lassomagic.output.views.rlasso import rigorous_view
from lassomagic.report import references
from lassomagic.report.families import common
from lassomagic.report.prose import Prose, tex_number
from lassomagic.results.rlasso import ErrorSummary, RigorousEstimates
from lassomagic.wording import counted


def blocks(estimates: RigorousEstimates) -> list[Block]:
    """Without the line on the data and the errors, which the methods text replaces."""
    return [b for b in rigorous_view(estimates) if not (isinstance(b, Text) and b.kind == "line")]


def methods(estimates: RigorousEstimates) -> Prose:
    prose, fit = Prose(), estimates.fit
    common.describe_model(prose, estimates)
    if fit and math.isnan(fit.lambda_):
        prose.say("As no term is penalized, the fit is least squares.")
    elif fit:
        _describe_objective(prose, fit)
        _describe_level(prose, fit)
        _describe_loadings(prose, fit, estimates.errors)
        common.describe_post_ols(prose)
    if estimates.test:
        prose.new_paragraph()
        _describe_test(prose, estimates.test, estimates.errors)
    prose.say("The definitions are those of lassopack ({}).", references.LASSOPACK)
    return prose


def _describe_objective(prose: Prose, fit: RigorousFit) -> None:
    if fit.theory.square_root:
        prose.say("The square-root lasso ({}) minimizes", references.SQUARE_ROOT)
    else:
        prose.say("The lasso ({}) minimizes", references.LASSO)
    prose.display((common.SQUARE_ROOT_LASSO if fit.theory.square_root else common.LASSO) + r"\,.")


def _describe_level(prose: Prose, fit: RigorousFit) -> None:
    theory, value = fit.theory, tex_number(fit.lambda_)
    two, sigma = ("", "") if theory.square_root else ("2", r"\hat{\sigma}")
    if theory.given_lambda0 is not None:
        level = rf"$\lambda = \lambda_0 {sigma} = {value}$"
        given = rf"$\lambda_0 = {tex_number(theory.given_lambda0)}$"
        prose.say(f"The penalty level is {level}, where {given} was set by the command.")
        return
    bound = r"\sqrt{n} \, \Phi^{-1}(1 - \gamma / (2p))"
    if theory.simulations:
        bound = "q"
    elif theory.cruder_bound:
        bound = r"\sqrt{2 n \, \ln(2p / \gamma)}"
    # With a single pass, the slack of the first pass is the one behind the result.
    slack = theory.first_slack if fit.passes == 1 and not theory.square_root else theory.slack
    prose.say(
        r"The penalty level comes from theory ({}): "
        rf"$\lambda = {two} c {sigma} {bound} = {value}$, where $p$ counts the penalized terms, "
        rf"$c = {tex_number(slack)}$ and $\gamma = {tex_number(theory.gamma, 4)}$.",
        references.RIGOROUS,
    )
    if theory.simulations:
        prose.say(
            r"Here $q$ is the $1 - \gamma$ quantile of the largest score in "
            f"{counted(theory.simulations, 'simulation')}."
        )


def _describe_loadings(prose: Prose, fit: RigorousFit, errors: ErrorSummary) -> None:
    theory = fit.theory
    is_iid = not (errors.robust or errors.clusters or errors.bandwidth)
    if is_iid:
        prose.say(
            r"The errors are taken to be homoskedastic, so the loading $\psi_j$ is the root mean "
            "square of term $j$, net of all that is not penalized."
        )
    else:
        floor = ", or the term's root mean square if that is larger" * theory.square_root
        prose.say(
            r"The loadings are $\psi_j = \sqrt{V_j} / \hat{\sigma}$"
            f"{floor}, where $V_j$ estimates the variance of term $j$ times the error, for errors "
            "that are {}.",
            errors.describe(),
        )
    if errors.clusters:
        prose.say("This is the cluster-lasso ({}).", references.CLUSTER_LASSO)
    if is_iid and theory.square_root:
        return
    source = "the lasso" if theory.from_lasso_residuals else "post-OLS"
    prose.say(
        r"The error's standard deviation $\hat{\sigma}$ is estimated in "
        + counted(fit.passes, "pass", "passes")
        + (f", the last from the residuals of {source}." if fit.passes > 1 else ".")
    )


def _describe_test(prose: Prose, test: SupScore, errors: ErrorSummary) -> None:
    prose.say(
        "The sup-score test ({}) of the hypothesis that all penalized coefficients are 0 uses "
        r"the largest $|x_j^{T} y| / \sqrt{n W_j}$, where $W_j$ estimates the variance of "
        "term $j$ times $y$, for errors that are {}.",
        references.SUP_SCORE,
        errors.describe(),
    )
    if test.simulations:
        draws = counted(test.simulations, "draw")
        prose.say(f"Its p-value comes from {draws} of a multiplier bootstrap.")
