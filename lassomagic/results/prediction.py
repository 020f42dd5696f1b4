"""Predictions of a linear model on any rows."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats, Mask
from lassomagic.data.dataset import Dataset, Declaration
from lassomagic.data.design import term_matrix
from lassomagic.data.sample import group_numbers
from lassomagic.errors import DataError, EstimationError
from lassomagic.estimators.transform import group_means
from lassomagic.results.estimates import Coefficients, Estimates
from lassomagic.wording import counted

FIXED_EFFECT_STATISTICS = ("u", "e", "ue", "xbu")


def with_declaration_of(estimates: Estimates, dataset: Dataset) -> Dataset:
    """New data that declare no time variable take the one of the fit."""
    if dataset.declaration != Declaration():
        return dataset
    return Dataset(dataset.frame, dataset.name, estimates.model.design.declaration)


def linear_index(coefficients: Coefficients, dataset: Dataset) -> Floats:
    """x'b plus the constant; NaN only where a term with a coefficient is missing."""
    terms, values = coefficients.nonzero()
    if np.isnan(values).any():
        raise EstimationError("post-OLS does not exist here: there are as many terms as rows")
    with np.errstate(invalid="ignore"):
        index = term_matrix(dataset, terms) @ values + coefficients.constant
    return np.where(np.isinf(index), np.nan, index)


def predict_statistic(
    estimates: Estimates, coefficients: Coefficients, dataset: Dataset, statistic: str
) -> Floats:
    """`xb`, `residuals`, or one of FIXED_EFFECT_STATISTICS, for every row."""
    fitted = linear_index(coefficients, dataset)
    if statistic == "xb":
        return fitted
    residuals = _residuals(coefficients, dataset, fitted)
    if statistic in ("residuals", "ue"):
        return residuals
    effects = _fixed_effects(estimates, coefficients, dataset)
    return {"u": effects, "e": residuals - effects, "xbu": fitted + effects}[statistic]


def prediction_notes(coefficients: Coefficients, dataset: Dataset, rows: Mask) -> list[str]:
    design, terms = coefficients.model.design, coefficients.nonzero()[0]
    return [
        f"In {counted(count, 'row')}, {variable} has a level that the fit never saw, "
        "which switches on no indicator."
        for variable, unseen in design.unseen_rows(dataset, terms).items()
        if (count := int(np.count_nonzero(unseen & rows)))
    ]


def _residuals(coefficients: Coefficients, dataset: Dataset, fitted: Floats) -> Floats:
    return term_matrix(dataset, [coefficients.model.design.outcome])[:, 0] - fitted


def _fixed_effects(estimates: Estimates, coefficients: Coefficients, dataset: Dataset) -> Floats:
    """Each group's mean residual in the data of the fit, on the rows of its sample."""
    origin, variable = estimates.origin, estimates.model.groups
    source = estimates.rows_of_fit(dataset)
    then, rows = origin.fitting.data, origin.sample.rows
    if then is None or variable is None:
        raise DataError("fixed effects need the data of the fit")
    residuals = _residuals(coefficients, then, linear_index(coefficients, then))[rows]
    groups = group_numbers(then, variable, rows)
    effects = np.full(len(then) + 1, np.nan)
    effects[rows] = group_means(residuals[:, None], groups, origin.weights)[groups, 0]
    return effects[source]
