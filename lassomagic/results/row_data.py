"""The row-level data in a stored file: leaves out what nothing needs, and names what remains.

docs/replication.md lists the same for users.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from lassomagic.data.record import VariableRecord
from lassomagic.estimators.selection.learners import LikelihoodLearner
from lassomagic.results.estimates import Estimates, Origin
from lassomagic.results.inference import InferenceEstimates
from lassomagic.results.lasso2 import CrossValidatedEstimates, PenalizedEstimates
from lassomagic.results.pds import PostSelectionEstimates
from lassomagic.results.selection import SelectionEstimates
from lassomagic.results.textbook import TextbookEstimates
from lassomagic.solver.moments import Rows


def without_unneeded_rows(estimates: Estimates) -> Estimates:
    """Return the estimates without their weights, unless fixed effects are predicted from them."""
    if estimates.origin.weights is None or _needs_weights(estimates):
        return estimates
    # Inner lassos that share an origin must go on sharing it, or the file would repeat it.
    origins: dict[int, Origin] = {}

    def stripped(each: Estimates) -> Estimates:
        if isinstance(each, InferenceEstimates | PostSelectionEstimates):
            inner = (lasso._replace(estimates=stripped(lasso.estimates)) for lasso in each.lassos)
            each = replace(each, lassos=tuple(inner))
        origin = origins.setdefault(id(each.origin), replace(each.origin, weights=np.zeros(0)))
        return replace(each, origin=origin)

    return stripped(estimates)


def rows_in_saved_estimates(estimates: Estimates) -> list[str]:
    """Describe the row-level data that a file of these estimates holds, in a phrase for each."""
    found: list[str] = []
    for each in (estimates, *(lasso.estimates for lasso in estimates.inner)):
        found += _rows_of_fit(each)
    origin = estimates.origin
    if origin.weights is not None and len(origin.weights) and _needs_weights(estimates):
        found.append("the weights")
    if isinstance(estimates, InferenceEstimates) and estimates.splits:
        found.append("the fold of each row")
    if not origin.sample.mask.all():
        found.append("which rows are in the sample")
    if isinstance(estimates, TextbookEstimates) and estimates.errors is not None:
        found += _errors_of_single_rows(estimates.errors.shape[1], origin.sample.size)
    found += rows_in_results(estimates)
    for step in origin.steps:
        if record := origin.record if step is origin.fitting else step.record:
            found += rows_in_types(record.variables, record.rows)
    return list(dict.fromkeys(found))


def rows_in_results(estimates: Estimates) -> list[str]:
    """Describe the row-level data in e() and in a report, apart from e(sample)."""
    design, rows = estimates.model.design, estimates.origin.sample.size
    levels: dict[str, set[int | None]] = {}
    for part in design.seen_levels:
        levels.setdefault(part.variable, set()).add(part.level)
    found = [_values_of(name) for name, seen in levels.items() if _are_many(len(seen), rows)]
    if isinstance(estimates, CrossValidatedEstimates):
        is_one_series = estimates.rolling is not None and design.declaration.panel is None
        splits = rows if is_one_series else estimates.validation.errors.shape[1]
        found += _errors_of_single_rows(splits, rows)
    return found


def rows_in_types(variables: Iterable[VariableRecord], rows: int) -> list[str]:
    """Describe the variables whose stored categories or value labels all but list their rows."""
    return [
        _values_of(each.name)
        for each in variables
        if _are_many(max(len(each.column.categories), len(each.column.value_labels)), rows)
    ]


def _needs_weights(estimates: Estimates) -> bool:
    return estimates.model.groups is not None and not isinstance(estimates, PostSelectionEstimates)


def _rows_of_fit(estimates: Estimates) -> Iterator[str]:
    model = estimates.model
    if isinstance(estimates, PenalizedEstimates):
        moments = estimates.problem.moments
        # Moments of as many terms as there are rows can be solved for the rows.
        if isinstance(moments, Rows) or len(moments.xy) + 1 >= estimates.origin.sample.size:
            yield from ("the outcome", "the terms")
    if not isinstance(estimates, SelectionEstimates):
        return
    learner = estimates.lasso.learner
    if isinstance(learner.moments, Rows):
        yield "the failures" if model.family == "cox" else "the outcome"
        if learner.moments.x.size:
            yield "the terms on the path"
    if isinstance(learner, LikelihoodLearner):
        loss = learner.loss
        if loss.spells is not None:
            yield "the times at risk"
        if loss.offset is not None:
            yield "the offset"
        if np.ptp(loss.weights):
            yield "the weights"


def _errors_of_single_rows(splits: int, rows: int) -> list[str]:
    return ["the prediction errors of single rows"] if _are_many(splits, rows) else []


def _values_of(variable: str) -> str:
    return f"the values of {variable}"


def _are_many(parts: int, rows: int) -> bool:
    """Whether dividing the rows into so many parts must leave some row alone."""
    return 2 * parts > rows > 0
