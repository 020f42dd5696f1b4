"""From a command of this family to its least-squares fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lassomagic.arrays import Floats, Integers, root_mean_square
from lassomagic.data.dataset import Dataset
from lassomagic.data.sample import SampleBuilder, cluster_numbers
from lassomagic.data.terms import CONSTANT, names_of
from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.estimators.fixed_effects import (
    effects_rank,
    is_nested,
    remove_effects,
    without_singletons,
)
from lassomagic.estimators.sandwich import LinearFit, wald, weighted_regress, weighted_spreads
from lassomagic.estimators.transform import Regression
from lassomagic.families.regress.estimates import Absorbed, RegressionEstimates
from lassomagic.modeling.context import Context
from lassomagic.modeling.options.absorbing import absorbed_factors, factor_numbers
from lassomagic.modeling.options.variances import vce_of
from lassomagic.modeling.specification import find_data, specify
from lassomagic.results.effects import Effects
from lassomagic.solver.projection import wipe_out
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command
from lassomagic.wording import listed

DEFAULT_RESIDUALS = "_reghdfe_resid"
# Fixed effects wipe out a regressor if they leave this little of its spread.
_WIPED_OUT = 1e-9


def fit_regression(context: Context, command: Command, vces: Sequence[str]) -> RegressionEstimates:
    options, (dataset, _) = command.options, find_data(context, command)
    vce, cluster_names = vce_of(options, dataset, vces, most=2 if command.name == "reghdfe" else 1)
    weight_kind = command.weight.kind if command.weight else ""
    vce = "robust" if weight_kind == "pweight" and vce == "ols" else vce
    factors = _factors(command, dataset)
    drops_singletons = command.name == "reghdfe" and factors and "keepsingletons" not in options
    specification = specify(
        context,
        command,
        unpenalized_option="",
        groups=None,
        needed=[*cluster_names, *(name for factor in factors for name in factor)],
        is_refit=True,
        narrow=partial(_drop_singletons, context, command, factors) if drops_singletons else None,
    )
    hides_constant = command.name == "reghdfe" and "noconstant" in options
    model = specification.model = replace(
        specification.model, constant=specification.model.constant or hides_constant
    )
    data, rows = specification.regression(), specification.sample.rows
    # As in Stata, iweights count as observations, unless the errors are robust.
    frequencies = (
        specification.weights
        if model.frequencies or (weight_kind, vce) == ("iweight", "ols")
        else None
    )
    weights = data.weights if frequencies is None else frequencies
    weights = np.ones(len(rows)) if weights is None else weights
    count, (scales, total_squares) = (
        math.floor(weights.sum() * (1 + 1e-12)),
        weighted_spreads(data, weights),
    )
    specification.check_scales(scales, 1.0)
    levels = [factor_numbers(dataset, factor, rows) for factor in factors]
    y, x = _within(data, levels, weights, context.runtime) if levels else (data.y, data.x)
    fit = weighted_regress(y, x, weights, data.split_epsilons[0], constant=model.constant)
    clusters = [cluster_numbers(dataset, name, rows) for name in cluster_names]
    absorbed = (
        Absorbed(
            tuple(factors),
            effects_rank(levels) - 1,
            weighted_spreads(replace(data, y=y), weights)[1],
        )
        if levels
        else None
    )
    charged = _charged_effects(command.name, levels, clusters)
    names = (*names_of(model.terms), *([CONSTANT] if model.constant else []))
    if omitted := [names[at] for at in np.setdiff1d(np.arange(len(names)), fit.kept)]:
        specification.notes.append(f"Omitted as collinear: {listed(omitted)}.")
    if count <= fit.rank + (absorbed.df if absorbed else 0):
        specification.notes.append("The fit is perfect, as there are no more rows than terms.")

    # Stata cuts the sum of iweights to a whole number.
    repeats = None if frequencies is None else frequencies * (count / weights.sum())

    def variance_of(fit: LinearFit) -> Floats:
        if len(clusters) == 2:
            return fit.two_way_variance(clusters, count, charged)
        return fit.corrected_variance(vce, clusters[0] if clusters else None, repeats, charged)

    slopes = fit.last_in_basis(fit.rank - model.constant)
    groups = (
        (" ".join(cluster_names), min(int(each.max()) + 1 for each in clusters))
        if clusters
        else None
    )
    df = groups[1] - 1 if groups else count - fit.rank - charged
    effects = Effects(names, fit.b, variance_of(fit), df, wald(slopes.b, variance_of(slopes))[0])
    if "residuals" in options:
        residuals, name = np.full(len(dataset), np.nan), options.text("residuals")
        residuals[rows] = fit.residuals / np.sqrt(weights)
        context.add_variable(
            dataset, name, residuals, options.place("residuals"), replace=name == DEFAULT_RESIDUALS
        )
    return RegressionEstimates(
        model,
        specification.origin(context, command),
        effects,
        scales,
        vce,
        groups,
        options.number("level"),
        count,
        fit.rank,
        total_squares,
        float(fit.residuals @ fit.residuals),
        command.name,
        absorbed,
        hides_constant,
    )


def _factors(command: Command, dataset: Dataset) -> list[tuple[str, ...]]:
    factors = absorbed_factors(dataset, command.options)
    if command.name != "regress" and not command.options.one_of("absorb", "noabsorb"):
        raise CommandError(f"{command.name} needs absorb(), with the factors of the fixed effects")
    if command.name == "areg" and len(factors) > 1:
        raise UnsupportedError(
            "areg absorbs one factor; for several, use reghdfe", command.options.place("absorb")
        )
    return factors


def _drop_singletons(
    context: Context, command: Command, factors: Sequence[tuple[str, ...]], builder: SampleBuilder
) -> None:
    dataset, rows, kept = (
        context.dataset(command),
        np.flatnonzero(builder.mask),
        builder.mask.copy(),
    )
    counts = np.ones(len(rows))
    if command.weight and command.weight.kind == "fweight":
        counts = context.evaluator(dataset).numbers(command.weight.expression)[rows]
    kept[rows] = without_singletons(
        [factor_numbers(dataset, each, rows) for each in factors], counts
    )
    builder.keep(kept, "that are alone in a level of the fixed effects")


def _within(
    data: Regression, levels: Sequence[Integers], weights: Floats, runtime: Runtime
) -> tuple[Floats, Floats]:
    """Return y and x less their fixed effects, but with their means, from which _cons follows."""
    values = np.column_stack([data.x, data.y])
    means, residuals = (
        weights @ values / weights.sum(),
        remove_effects(values, levels, weights, runtime),
    )
    rounding = _WIPED_OUT * values.std(axis=0) + data.split_epsilons[0] * root_mean_square(values)
    wipe_out(residuals, rounding)
    residuals += means
    return residuals[:, -1], residuals[:, :-1]


def _charged_effects(name: str, levels: Sequence[Integers], clusters: Sequence[Integers]) -> int:
    """Count the fixed effects, beside the constant, that the standard errors allow for."""
    free = [
        each
        for each in levels
        if name == "areg" or not any(is_nested(each, cluster) for cluster in clusters)
    ]
    return max(effects_rank(free) - 1, 0) if free else 0
