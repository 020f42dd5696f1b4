"""A model's coefficients as a tidy frame."""

from __future__ import annotations

import pandas as pd

from lassomagic.results.summary import Summary

_INFERENCE = {
    "se": "std_error",
    "t": "statistic",
    "pvalue": "p_value",
    "ll": "conf_low",
    "ul": "conf_high",
}


def tidy(summary: Summary, level: float) -> pd.DataFrame:
    """Return a row for each term of e(b). Columns that the estimator cannot fill are left out."""
    terms = summary.b.index
    columns = {
        "label": pd.Series([summary.labels.get(term, "") for term in terms], terms),
        "estimate": summary.b,
    }
    if summary.refitted is not None:
        columns["penalized"] = summary.penalized.labelled().reindex(terms)
        columns["postselection"] = summary.refitted().labelled().reindex(terms)
    if summary.effects is not None:
        table = summary.effects.table(level).reindex(terms)
        columns |= {name: table[column] for column, name in _INFERENCE.items()}
    return pd.DataFrame(columns, terms).rename_axis("term").reset_index()
