"""The tables of what the lassos inside an inferential command selected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from lassomagic.data.terms import names_of
from lassomagic.output.blocks import Column, Row, Table, whole
from lassomagic.output.views.comparisons import SPREAD, spread_cells
from lassomagic.results.estimates import InnerLasso
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import listed

_MOST_NAMES = 12


def selections_table(lassos: Sequence[InnerLasso]) -> Table:
    rows = [
        Row((each.name, each.step, whole(len(chosen)), listed(chosen, most=_MOST_NAMES) or "none"))
        for each in lassos
        for chosen in [_penalized(each)]
    ]
    columns = [Column("Lasso of", "name"), Column("Step", "label"), Column("Number")]
    columns.append(Column("Selected", "prose"))
    return Table("What each lasso selected", columns, rows, _free(lassos)).without_empty_columns()


def counts_table(lassos: Sequence[InnerLasso]) -> Table:
    """Return a row for all the folds and repeats of each variable."""
    rows, varies = [], False
    for name in dict.fromkeys(each.name for each in lassos):
        chosen = [_penalized(each) for each in lassos if each.name == name]
        counts = Counter(term for terms in chosen for term in terms)
        terms = [
            term if count == len(chosen) else f"{term} ({count})"
            for term, count in counts.most_common()
        ]
        varies |= any(count < len(chosen) for count in counts.values())
        sizes = spread_cells([len(each) for each in chosen])
        rows.append(Row((name, *sizes, listed(terms, most=_MOST_NAMES) or "none")))
    columns = [Column("Lasso of", "name"), *map(Column, SPREAD), Column("Selected", "prose")]
    remarks = (
        ["A term that only some lassos selected has their number in brackets."] if varies else []
    )
    return Table("What the lassos selected", columns, rows, remarks + _free(lassos))


def _penalized(lasso: InnerLasso) -> list[str]:
    summary = lasso.estimates.summary(Runtime())
    return names_of(summary.model.among(summary.kept & ~summary.model.unpenalized))


def _free(lassos: Sequence[InnerLasso]) -> list[str]:
    has_free = any(each.estimates.model.unpenalized.any() for each in lassos)
    return ["Terms with no penalty are neither listed nor counted."] if has_free else []
