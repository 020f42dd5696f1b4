"""regress: least squares, as the baseline for the other estimators."""

from __future__ import annotations

import numpy as np

from lassomagic.data.sample import cluster_numbers
from lassomagic.data.terms import CONSTANT, names_of
from lassomagic.estimators.sandwich import wald, weighted_regress, weighted_spreads
from lassomagic.families.regress.estimates import RegressionEstimates
from lassomagic.families.regress.view import regression_view
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.modeling.options.variances import LEVEL_OPTION, PLOT_OPTION, vce_of, vce_option
from lassomagic.modeling.replay import last_estimates, refuse_in_replay
from lassomagic.modeling.specification import find_data, specify, variable_in_option
from lassomagic.output.views.effects import effects_chart
from lassomagic.results.effects import Effects
from lassomagic.results.stored import Stored
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.syntax.values import Identifier
from lassomagic.wording import listed

_VCES = ("ols", "robust", "cluster", "hc2", "hc3")


def _run(context: Context, command: Command) -> Outcome:
    options = command.options
    if command.body:
        estimates = context.state.active = _estimate(context, command)
    else:
        refuse_in_replay(command, ["level", "plot"])
        estimates = last_estimates(context, command, RegressionEstimates)
    level = options.optional_number("level") or estimates.level
    context.state.r = Stored("r", {"table": lambda: estimates.effects.table(level).T})
    return Outcome(
        lambda: [
            *regression_view(estimates, level),
            *([effects_chart({"": estimates.effects}, level)] if "plot" in options else []),
        ],
        estimates,
    )


def _estimate(context: Context, command: Command) -> RegressionEstimates:
    options, (dataset, _) = command.options, find_data(context, command)
    options.one_of("vce", "robust")
    options.one_of("vce", "cluster")
    vce, cluster = vce_of(options, dataset, _VCES)
    cluster = cluster or variable_in_option(dataset, options, "cluster")
    is_sampled = command.weight is not None and command.weight.kind == "pweight"
    if cluster or "robust" in options or (is_sampled and vce == "ols"):
        vce = "cluster" if cluster else "robust"
    needed = [cluster] if cluster else []
    specification = specify(
        context, command, unpenalized_option="", groups=None, needed=needed, keep_omitted=False
    )
    model, data, rows = specification.model, specification.regression(), specification.sample.rows
    frequencies = specification.weights if model.frequencies else None
    weights = data.weights if frequencies is None else frequencies
    weights = np.ones(len(rows)) if weights is None else weights
    count, (scales, total_squares) = round(weights.sum()), weighted_spreads(data, weights)
    specification.check_scales(scales, 1.0)
    fit = weighted_regress(data.y, data.x, weights, data.split_epsilons[0], constant=model.constant)
    clusters = cluster_numbers(dataset, cluster, rows) if cluster else None
    groups = (cluster, int(clusters.max()) + 1) if cluster and clusters is not None else None
    names = (*names_of(model.terms), *([CONSTANT] if model.constant else []))
    if omitted := [names[at] for at in np.setdiff1d(np.arange(len(names)), fit.kept)]:
        specification.notes.append(f"Omitted as collinear: {listed(omitted)}.")
    if count <= fit.rank:
        specification.notes.append("The fit is perfect, as there are no more rows than terms.")
    variance = fit.corrected_variance(vce, clusters, frequencies)
    slopes = fit.last_in_basis(fit.rank - model.constant)
    statistic, _ = wald(slopes.b, slopes.corrected_variance(vce, clusters, frequencies))
    return RegressionEstimates(
        model,
        specification.origin(context, command),
        Effects(names, fit.b, variance, groups[1] - 1 if groups else count - fit.rank, statistic),
        scales,
        vce,
        groups,
        options.number("level"),
        count,
        fit.rank,
        total_squares,
        float(fit.residuals @ fit.residuals),
    )


REGRESS = Definition(
    Syntax(
        "REGress",
        "Ordinary least squares, with usual, robust or clustered standard errors.",
        (
            "regress depvar regressors [if] [in] [[aweight|fweight|pweight = exp]] [, options]",
            "regress [, level() plot]",
        ),
        OptionTable(
            Option("NOConstant", "no intercept"),
            vce_option(_VCES),
            Option("Robust", "the same as vce(robust)"),
            Option("CLuster", "the same as vce(cluster varname)", Identifier("varname")),
            LEVEL_OPTION,
            PLOT_OPTION,
            DATA_OPTION,
        ),
        remarks=(
            "Of collinear terms, the later are omitted. Its standard errors do not hold for terms "
            "that a lasso chose on the same data."
        ),
        examples=("sysuse auto", "regress mpg weight i.foreign", "regress mpg weight, robust plot"),
        takes_if=True,
        weights=("aweight", "fweight", "pweight"),
    ),
    _run,
)
