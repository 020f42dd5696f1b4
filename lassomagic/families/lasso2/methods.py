"""lasso2 and cvlasso in a report."""

from __future__ import annotations

import math
from dataclasses import replace

from lassomagic.arrays import Floats
from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.estimators.loadings import Settings
from lassomagic.families.lasso2 import view as views
from lassomagic.families.lasso2.cv_view import cross_validation_view, error_chart
from lassomagic.families.lasso2.estimates import PenalizedEstimates, PointEstimates
from lassomagic.families.lasso2.path import CrossValidatedEstimates, PathEstimates
from lassomagic.output import methods_text, references
from lassomagic.output.blocks import Block
from lassomagic.output.prose import Prose, tex_number
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import listed

_MOST_KNOTS, _MOST_LAMBDAS = 30, 10
_METHODS = {
    "lasso": ("The lasso", references.LASSO),
    "ridge": ("Ridge regression", references.RIDGE),
    "elastic net": ("The elastic net", references.ELASTIC_NET),
    "sqrt-lasso": ("The square-root lasso", references.SQUARE_ROOT),
}
_CRITERIA = {
    "aic": (r"2 d", references.AIC),
    "aicc": (r"2 d n / (n - d)", references.AICC),
    "bic": (r"d \, \ln n", references.BIC),
    "ebic": (r"d \, \ln n + 2 \xi d \, \ln p", references.EBIC),
}
_RULES = {
    "lopt": "has the lowest mean squared prediction error",
    "lse": "is the largest within one standard error of the lowest mean squared prediction error",
}


def path_blocks(path: PathEstimates, runtime: Runtime) -> list[Block]:
    blocks = [methods_text.thinned(block, _MOST_KNOTS) for block in views.path_replay(path)]
    blocks.append(views.path_chart(path, criterion=path.criterion))
    if not path.criterion or math.isnan(path.best_lambda(path.criterion)):
        return blocks
    fit = path.chosen_fit(runtime)
    assert isinstance(fit, PointEstimates)
    return [*blocks, _fit_table(fit, f"the lowest {CRITERION_NAMES[path.criterion]}")]


def validation_blocks(estimates: CrossValidatedEstimates, runtime: Runtime) -> list[Block]:
    blocks = [
        methods_text.thinned(block, _MOST_LAMBDAS) for block in cross_validation_view(estimates)
    ]
    rules: dict[float, list[str]] = {}
    for rule in _RULES:
        rules.setdefault(estimates.validation.chosen(rule), []).append(rule)
    tables = [
        _fit_table(estimates.fit_at(lambda_, runtime, ols=estimates.posting.ols), listed(names))
        for lambda_, names in rules.items()
    ]
    return [*blocks, error_chart(estimates), *tables]


def _fit_table(fit: PointEstimates, rule: str) -> Block:
    caption = f"Coefficients at {rule} (lambda = {fit.lambda_ / fit.shown_lambda_unit:.7g})"
    return replace(views.point_table(fit), caption=caption)


def methods(estimates: PenalizedEstimates) -> Prose:
    prose, settings = Prose(), estimates.settings
    methods_text.describe_model(prose, estimates)
    prose.say("{} ({}) minimizes", *_METHODS[settings.method])
    prose.display(_objective(settings) + r"\,.")
    _describe_loadings(prose, estimates)
    if 0 < settings.alpha < 1:
        prose.say(rf"The share of the L1 penalty is $\alpha = {tex_number(settings.alpha)}$.")
    if settings.glmnet:
        prose.say("The penalty is scaled as in glmnet ({}).", references.GLMNET)
    prose.say("The definitions are those of lassopack ({}).", references.LASSOPACK)
    prose.new_paragraph()
    match estimates:
        case PointEstimates():
            _describe_point(prose, estimates)
        case PathEstimates():
            _describe_path(prose, estimates)
        case CrossValidatedEstimates():
            _describe_validation(prose, estimates)
    if estimates.posting.standardized_lambda and not settings.square_root:
        prose.say(r"Values of $\lambda$ are shown divided by the standard deviation of $y$.")
    methods_text.describe_post_ols(prose)
    return prose


def _objective(settings: Settings) -> str:
    if settings.square_root:
        return methods_text.SQUARE_ROOT_LASSO
    loss, level, two = methods_text.MEAN_SQUARE, r"\frac{\lambda}{n}", "2"
    if settings.glmnet:
        loss, level, two = loss.replace("{1}{n}", "{1}{2n}"), r"\lambda", "2 s_y"
    weight = r"\omega_j" if _has_own_ridge_loadings(settings) else r"\psi_j^2"
    squares = rf"\, \sum_{{j=1}}^{{p}} {weight} \beta_j^2"
    if settings.alpha == 1:
        return f"{loss} + {level} {methods_text.L1_NORM}"
    if settings.alpha == 0:
        return rf"{loss} + \frac{{\lambda}}{{{two if settings.glmnet else '2n'}}} {squares}"
    mixture = rf"\alpha {methods_text.L1_NORM} + \frac{{1 - \alpha}}{{{two}}} {squares}"
    return rf"{loss} + {level} \left( {mixture} \right)"


def _has_own_ridge_loadings(settings: Settings) -> bool:
    """Tell whether the weights of the squares are other than the squares of the L1 loadings."""
    given = settings.l1_loadings is not None and settings.l2_loadings is not None
    return settings.alpha < 1 and (settings.adaptive_power is not None or given or settings.glmnet)


def _describe_loadings(prose: Prose, estimates: PenalizedEstimates) -> None:
    settings = estimates.settings
    of_y = (
        ", and $s_y$ that of $y$" if settings.glmnet or settings.adaptive_power is not None else ""
    )
    prose.say(f"Let $s_j$ be the standard deviation of term $j${of_y}.")
    if settings.glmnet:
        _describe_penalty_factors(prose, estimates)
        return
    scale = " times $s_j$" if settings.prestd else ""
    if settings.adaptive_power is not None:
        is_standardized = settings.prestd and settings.initial_coefficients is not None
        size = "c_j" if is_standardized else "c_j s_j / s_y"
        prose.say(
            rf"The loadings are adaptive ({{}}): $\psi_j = s_j / |{size}|^\theta$, with "
            rf"$\theta = {tex_number(settings.adaptive_power)}$ and first estimates $c_j$ {{}}.",
            references.ADAPTIVE,
            _first_estimates(estimates),
        )
    elif settings.l1_loadings is not None:
        prose.say(rf"The loadings $\psi_j$ are those given in ploadings(){scale}.")
    elif settings.unit_loadings and not settings.prestd:
        prose.say(r"The loadings are $\psi_j = 1$, so the terms are not standardized.")
    else:
        prose.say(r"The loadings are $\psi_j = s_j$, which amounts to standardizing the terms.")
    if _has_own_ridge_loadings(settings):
        given = f"the loadings in ploadings2(){scale}"
        source = given if settings.adaptive_power is None else "$s_j$"
        prose.say(rf"The weights $\omega_j$ are the squares of {source}.")


def _describe_penalty_factors(prose: Prose, estimates: PenalizedEstimates) -> None:
    settings = estimates.settings
    l1, l2 = (" s_j", " s_j^2") if settings.standardizes else ("", "")
    parts = [rf"$\psi_j = f_j{l1}$"] if settings.alpha > 0 else []
    if settings.alpha < 1:
        parts.append(rf"$\omega_j = g_j{l2}$")
    prose.say(f"The loadings are {listed(parts)}, with penalty factors scaled to average 1.")
    if settings.adaptive_power is not None:
        prose.say(
            "The factors of the L1 penalty are adaptive ({}), with the power "
            f"${tex_number(settings.adaptive_power)}$ and first estimates {{}}.",
            references.ADAPTIVE,
            _first_estimates(estimates),
        )
    elif settings.l1_loadings is not None:
        prose.say("The factors are proportional to the loadings given with the command.")
    else:
        prose.say("The factors are the same for all penalized terms.")


def _first_estimates(estimates: PenalizedEstimates) -> str:
    if estimates.settings.initial_coefficients is not None:
        return "given in adaloadings()"
    is_wide = estimates.problem.n <= len(estimates.model.terms)
    return "from one regression per term" if is_wide else "from least squares on all terms"


def _describe_point(prose: Prose, fit: PointEstimates) -> None:
    level = rf"The penalty level $\lambda = {tex_number(fit.lambda_ / fit.shown_lambda_unit)}$"
    if fit.chosen_by in _RULES:
        rule = _RULES[fit.chosen_by]
        prose.say(f"{level} {rule} in cross-validation ({{}}).", references.CROSS_VALIDATION)
    elif fit.chosen_by.lower() in _CRITERIA:
        _, reference = _CRITERIA[fit.chosen_by.lower()]
        prose.say(f"{level} has the lowest {{}} ({{}}) on a path.", fit.chosen_by, reference)
    else:
        prose.say(f"{level} was set by the command.")


def _describe_grid(prose: Prose, estimates: PenalizedEstimates, lambdas: Floats) -> None:
    first, last = (tex_number(end / estimates.shown_lambda_unit) for end in lambdas[[0, -1]])
    prose.say(rf"The model is fitted at {len(lambdas):,} values of $\lambda$,")
    prose.say(f"from ${first}$ down to ${last}$.")


def _describe_path(prose: Prose, path: PathEstimates) -> None:
    _describe_grid(prose, path, path.fit.lambdas)
    if not path.criterion:
        return
    penalty, reference = _CRITERIA[path.criterion]
    symbols = [
        f"RSS is the residual sum of squares{' of post-OLS' if path.posting.ols else ''}",
        "$d$ is the model's degrees of freedom",
        *(
            [rf"$\xi = {tex_number(path.statistics.ebic_xi, 4)}$"]
            if path.criterion == "ebic"
            else []
        ),
    ]
    prose.say(
        rf"The one chosen minimizes the {{}} ({{}}), $n \, \ln(\mathrm{{RSS}}/n) + {penalty}$, "
        f"where {listed(symbols)}.",
        CRITERION_NAMES[path.criterion],
        reference,
    )


def _describe_validation(prose: Prose, estimates: CrossValidatedEstimates) -> None:
    cv, rolling = estimates.validation, estimates.rolling
    _describe_grid(prose, estimates, cv.lambdas)
    splits, judged = cv.cv_errors.shape[1], "post-OLS fit" if estimates.posting.ols else "fit"
    if rolling is None:
        sentence = f"Each {judged} is judged by {splits:,}-fold cross-validation ({{}})."
        prose.say(sentence, references.CROSS_VALIDATION)
    else:
        windows = "windows of fixed length" if rolling.fixed_window else "growing windows"
        prose.say(
            f"Each {judged} is judged by its {rolling.horizon}-step-ahead predictions from "
            f"{splits:,} {windows} ({{}}).",
            references.ROLLING,
        )
    if rolling and rolling.lookahead:
        prose.say("Under lookahead, each is trained on all rows but those that it predicts.")
    else:
        prose.say(
            r"A split with $m$ training rows is fitted at $\lambda m / n$, with means and scales "
            "from those rows alone."
        )
    if len(cv.alphas) > 1:
        prose.say(
            f"Of {len(cv.alphas)} shares of the L1 penalty, "
            rf"$\alpha = {tex_number(estimates.settings.alpha)}$ predicts best."
        )
    prose.say(f"The level lopt {_RULES['lopt']};")
    prose.say("lse is the largest within one standard error of that minimum.")
