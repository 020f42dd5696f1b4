"""Notes that name the terms which a fit could not use, and say when moments have lost digits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.data.terms import Term, names_of
from lassomagic.estimators.transform import Recovery
from lassomagic.results.model import Model
from lassomagic.solver.least_squares import lacks_digits
from lassomagic.solver.moments import Moments
from lassomagic.wording import listed

_ONLY_MOMENTS = (
    "Least squares on these terms may have lost digits, or omitted a term, as they are nearly "
    "collinear or fit almost exactly, and only their second moments are at hand. Fit the model "
    "again on the rows in memory, or centre variables before taking their powers."
)


def left_out_note(terms: Iterable[Term]) -> list[str]:
    """Name those terms, apart from base levels, as constant or collinear."""
    names = names_of(term for term in terms if not term.omitted)
    return [f"Left out as constant or collinear: {listed(names)}."] if names else []


def unusable_note(model: Model, unusable: Integers, recovery: Recovery) -> list[str]:
    """Return the same for those model terms, and for the partialled terms that had no effect."""
    idle = np.flatnonzero(~recovery.on_partial.any(axis=1)).tolist()
    terms = [model.terms[at] for at in np.unique(unusable).tolist()]
    return left_out_note([*terms, *(model.partialled[at] for at in idle)])


def refit_note(model: Model, columns: Integers, slopes: Floats, refitted: Floats) -> list[str]:
    """Name the terms that have a penalised slope, in any row, and that its refit omitted."""
    is_omitted = np.atleast_2d((slopes != 0) & (refitted == 0)).any(axis=0)
    names = [model.terms[at].name for at in columns[is_omitted].tolist()]
    return [f"Omitted from the unpenalized refit as collinear: {listed(names)}."] if names else []


def moments_note(moments: Moments, columns: Integers) -> list[str]:
    """Say so if least squares on those columns needs rows, and there are only moments."""
    return [_ONLY_MOMENTS] if lacks_digits(moments, columns) else []
