"""What a report shows and says of the logistic lasso."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.families.lassologit import view as views
from lassomagic.families.lassologit.estimates import (
    Choosing,
    LogitEstimates,
    LogitPath,
    LogitPoint,
    LogitValidation,
)
from lassomagic.output import methods_text, references
from lassomagic.output.blocks import Block, Text
from lassomagic.output.prose import Prose, tex_number
from lassomagic.solver.runtime import Runtime

_MOST_KNOTS = 40
_RULES = {
    "lopt": "has the lowest cross-validated loss",
    "lse": "is the largest whose cross-validated loss is within one standard error of the lowest",
}


def path_blocks(path: LogitPath, runtime: Runtime) -> list[Block]:
    blocks = [methods_text.thinned(block, _MOST_KNOTS) for block in views.path_replay(path)]
    blocks.append(views.path_chart(path, "lnlambda", path.criterion))
    return blocks + _fit_blocks(path, path.criterion, runtime)


def validation_blocks(estimates: LogitValidation, runtime: Runtime) -> list[Block]:
    blocks = [*views.validation_view(estimates), views.loss_chart(estimates)]
    return blocks + [each for rule in _RULES for each in _fit_blocks(estimates, rule, runtime)]


def _fit_blocks(estimates: Choosing, rule: str, runtime: Runtime) -> list[Block]:
    if rule not in estimates.rows_by_rule():
        return []
    fit = estimates.fit_by(rule, runtime)
    caption = f"Coefficients by {fit.chosen_by} (lambda = {fit.shown_lambda:.7g})"
    warnings = (Text(text, "warning") for text in fit.post_logit_warnings)
    return [replace(views.point_table(fit), caption=caption), *warnings]


def methods(estimates: LogitEstimates) -> Prose:
    prose, settings, reporting = Prose(), estimates.problem.settings, estimates.reporting
    methods_text.describe_model(prose, estimates)
    prose.say(
        r"With $\ell$ the log likelihood of the logit model, the lasso ({}) minimizes",
        references.LASSO,
    )
    factor = r"n \, " if reporting.per_observation else ""
    prose.display(rf"-\ell(\beta) + {factor}\lambda {methods_text.L1_NORM} \,.")
    plain = "the standard deviations of the terms" if settings.standardizes else "all 1"
    prose.say(rf"The loadings $\psi_j$ are {plain if settings.loadings is None else 'given'}.")
    prose.say("The definitions are those of lassologit, in lassopack ({}).", references.LASSOPACK)
    prose.new_paragraph()
    match estimates:
        case LogitPoint():
            prose.say(rf"The penalty is $\lambda = {tex_number(estimates.shown_lambda)}$.")
            _describe_rule(prose, estimates, estimates.chosen_by)
        case LogitPath():
            prose.say(f"The path has {len(estimates.lasso.lambdas)} values of $\\lambda$.")
            _describe_rule(prose, estimates, CRITERION_NAMES.get(estimates.criterion, ""))
        case LogitValidation():
            loss = "share misclassified" if settings.loss == "class" else "deviance"
            prose.say(
                f"Each of {len(estimates.lambdas)} values of $\\lambda$ is judged by its {loss} in "
                f"{len(estimates.losses)}-fold cross-validation ({{}}).",
                references.CROSS_VALIDATION,
            )
    prose.say("Post-logit is the unpenalized logit on the selected terms.")
    return prose


def _describe_rule(prose: Prose, estimates: LogitEstimates, rule: str) -> None:
    if rule == "plugin":
        prose.say("It is set by the rule of {}.", references.GENERALIZED_LINEAR)
    elif rule in _RULES:
        prose.say(f"It {_RULES[rule]}.")
    elif rule:
        prose.say(f"The chosen $\\lambda$ has the lowest {rule} on its grid.")
        if "BIC" in rule and estimates.reporting.stata_criteria:
            prose.say(
                r"As in Stata, that charges $\ln k$ for each of the $k$ terms, and not $\ln n$."
            )
