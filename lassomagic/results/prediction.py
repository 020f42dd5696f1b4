"""Predictions on any rows."""

from __future__ import annotations

import copy

import numpy as np

from lassomagic.arrays import Floats, Mask
from lassomagic.data.dataset import Dataset
from lassomagic.data.design import term_matrix
from lassomagic.data.sample import group_numbers
from lassomagic.errors import EstimationError
from lassomagic.estimators.transform import group_means
from lassomagic.results.estimates import Coefficients, Estimates, Model
from lassomagic.wording import counted

FIXED_EFFECT_STATISTICS = ("u", "e", "ue", "xbu")
# The first of each is its default.
STATISTICS = {
    "linear": ("xb", "residuals", *FIXED_EFFECT_STATISTICS),
    "logit": ("pr", "xb"),
    "probit": ("pr", "xb"),
    "poisson": ("n", "xb", "ir"),
    "cox": ("hr", "xb"),
}


def with_declaration_of(estimates: Estimates, dataset: Dataset) -> Dataset:
    """New data that declare no time variable take the one of the fit."""
    if dataset.declaration.orders_rows:
        return dataset
    declared = copy.copy(dataset)
    declared.declaration, declared.derived = estimates.model.design.declaration, {}
    return declared


def linear_index(coefficients: Coefficients, dataset: Dataset) -> Floats:
    """x'b plus the constant; NaN only where a term with a coefficient is missing."""
    terms, values = coefficients.nonzero()
    if np.isnan(values).any():
        raise EstimationError("the unpenalized fit does not exist: it has as many terms as rows")
    with np.errstate(invalid="ignore"):
        index = term_matrix(dataset, terms) @ values + coefficients.constant
    return np.where(np.isinf(index), np.nan, index)


def offset_of(model: Model, dataset: Dataset) -> Floats:
    """NaN where it is missing, or where an exposure is not above 0."""
    if model.offset is None:
        return np.zeros(len(dataset))
    values = dataset.numeric(model.offset)
    return np.log(np.where(values > 0, values, np.nan)) if model.offset_in_logs else values


def expected_outcome(family: str, index: Floats) -> Floats:
    """The mean of the outcome, or for Cox the hazard ratio; NaN where that overflows."""
    if family in ("logit", "probit"):
        from scipy.special import expit, ndtr

        return np.asarray((expit if family == "logit" else ndtr)(index))
    with np.errstate(over="ignore"):
        values = index if family == "linear" else np.exp(index)
    return np.where(np.isinf(values), np.nan, values)


def predict_statistic(
    coefficients: Coefficients,
    dataset: Dataset,
    statistic: str,
    *,
    with_offset: bool = True,
    estimates: Estimates | None = None,
) -> Floats:
    """One of the model's STATISTICS, for every row. Fixed effects need the `estimates`."""
    fitted = linear_index(coefficients, dataset)
    if with_offset and statistic != "ir":
        fitted += offset_of(coefficients.model, dataset)
    if statistic == "xb":
        return fitted
    if coefficients.model.family != "linear":
        return expected_outcome(coefficients.model.family, fitted)
    residuals = _residuals(coefficients, dataset, fitted)
    if statistic in ("residuals", "ue"):
        return residuals
    assert estimates is not None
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
    then, rows = origin.data_of_fit(dataset), origin.sample.rows
    assert variable is not None
    residuals = _residuals(coefficients, then, linear_index(coefficients, then))[rows]
    groups = group_numbers(then, variable, rows)
    effects = np.full(len(then) + 1, np.nan)
    effects[rows] = group_means(residuals[:, None], groups, origin.weights)[groups, 0]
    return effects[source]
