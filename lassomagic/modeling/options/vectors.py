"""Options that take a value for each term."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.data.terms import CONSTANT, Term, names_of
from lassomagic.errors import CommandError
from lassomagic.modeling.context import Context
from lassomagic.syntax.options import Options
from lassomagic.wording import counted, listed


def vector_over(
    context: Context,
    options: Options,
    name: str,
    terms: Sequence[Term],
    *,
    coefficients: bool = False,
) -> Floats | None:
    """Return the option's vector, matched by name if it has the terms' names and else by position.

    Loadings cannot be negative. `coefficients` can, and a term that they lack counts as 0.
    """
    if name not in options:
        return None
    given, place = options.value(name), options.place(name)
    vector = context.matrix(given, place) if isinstance(given, str) else pd.Series(given)
    if not isinstance(vector, pd.Series):
        raise CommandError(f"{name}() takes one row or column of numbers", place)
    names, labels = names_of(terms), vector.index.astype(str)
    if vector.index.inferred_type == "string" and labels.isin([*names, CONSTANT]).any():
        absent = [term.name for term in terms if term.name not in labels and not term.omitted]
        if not labels.is_unique or (absent and not coefficients):
            problem = f"lacks {listed(absent)}" if labels.is_unique else "names a term twice"
            raise CommandError(f"the vector in {name}() {problem}", place)
        vector = vector.reindex(names, fill_value=0.0)
    values = vector.to_numpy(dtype=float, copy=True)
    if len(values) != len(terms):
        raise CommandError(
            f"{name}() needs {counted(len(terms), 'value')}, one for each term that is not "
            f"partialled out, but has {len(values):,}",
            place,
        )
    if not np.isfinite(values).all() or (not coefficients and (values < 0).any()):
        kinds = "missing" if coefficients else "negative or missing"
        raise CommandError(f"{name}() takes no {kinds} values", place)
    return values
