"""The outcome of each kind of model, with its offset, read from any rows and checked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.commands.context import Context
from lassomagic.commands.survival import spells_of
from lassomagic.data.dataset import Dataset
from lassomagic.data.design import term_matrix
from lassomagic.errors import DataError
from lassomagic.results.estimates import Model
from lassomagic.results.prediction import offset_of

_LARGEST_VALUE = {"linear": 1e140, "poisson": 1e50}


class Outcomes(NamedTuple):
    """For every row of the data, NaN where missing. For Cox, `y` marks the failures."""

    y: Floats
    offset: Floats | None
    spells: Floats | None

    def on(self, rows: Integers) -> Outcomes:
        return Outcomes(*(None if each is None else each[..., rows] for each in self))  # type: ignore[arg-type]


def outcomes_of(context: Context, model: Model, dataset: Dataset) -> Outcomes:
    offset = offset_of(model, dataset) if model.offset else None
    if model.family != "cox":
        return Outcomes(term_matrix(dataset, [model.design.outcome])[:, 0], offset, None)
    survival = model.design.declaration.survival
    assert survival is not None
    failed, spells = spells_of(context, dataset, survival)
    return Outcomes(failed, offset, spells)


def check_outcomes(model: Model, outcomes: Outcomes) -> None:
    """Refuse values that the model cannot have, in rows that are all complete."""
    y, name, family = outcomes.y, model.design.outcome.name, model.family
    if family in ("logit", "probit") and len(odd := y[(y != 0) & (y != 1)]):
        raise DataError(f"a {family} outcome is 0 or 1, but {name} has the value {odd[0]:g}")
    if family == "poisson" and y.min() < 0:
        raise DataError(
            f"a poisson outcome cannot be negative, but {name} has the value {y.min():g}"
        )
    if np.abs(y).max() > _LARGEST_VALUE.get(family, 1):
        raise DataError(f"{name} has values too large to fit; rescale it")
    if outcomes.offset is not None and np.isnan(outcomes.offset).any():
        raise DataError(f"an exposure is above 0, but {model.offset} is not in every row")
