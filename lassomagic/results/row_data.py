"""Names the row-level data in a stored file.

docs/replication.md lists the same for users.
"""

from __future__ import annotations

from collections.abc import Iterable

from lassomagic.data.record import VariableRecord
from lassomagic.results.estimates import Estimates


def rows_in_saved_estimates(estimates: Estimates) -> list[str]:
    """Describe the row-level data that a file of these estimates holds, in a phrase for each."""
    found: list[str] = []
    for each in (estimates, *(lasso.estimates for lasso in estimates.inner)):
        found += each.rows_in_fit()
    origin = estimates.origin
    if origin.weights is not None and len(origin.weights) and estimates.predicts_fixed_effects:
        found.append("the weights")
    if not origin.sample.mask.all():
        found.append("which rows are in the sample")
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
    return found + estimates.rows_in_e()


def rows_in_types(variables: Iterable[VariableRecord], rows: int) -> list[str]:
    """Describe the variables whose stored categories or value labels all but list their rows."""
    return [
        _values_of(each.name)
        for each in variables
        if _are_many(max(len(each.column.categories), len(each.column.value_labels)), rows)
    ]


def errors_of_single_rows(splits: int, rows: int) -> list[str]:
    return ["the prediction errors of single rows"] if _are_many(splits, rows) else []


def _values_of(variable: str) -> str:
    return f"the values of {variable}"


def _are_many(parts: int, rows: int) -> bool:
    """Tell whether dividing the rows into so many parts must leave some row alone."""
    return 2 * parts > rows > 0
