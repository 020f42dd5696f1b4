"""`[(alwaysvars)] othervars`: the terms that one of Stata's lassos is offered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Integers, Mask
from lassomagic.data.dataset import Dataset
from lassomagic.data.levels import Expander
from lassomagic.data.products import Product
from lassomagic.data.terms import Part, Term, names_of
from lassomagic.modeling.outcome_guard import OutcomeGuard
from lassomagic.results.collinearity import left_out_note
from lassomagic.syntax.varlist import Group, Varlist
from lassomagic.wording import listed


class Lists(NamedTuple):
    always: list[Product]
    others: list[Product]

    @classmethod
    def of(cls, varlist: Varlist, guard: OutcomeGuard) -> Lists:
        if varlist and isinstance(varlist[0], Group):
            return cls(guard.products(varlist[0].items), guard.products(varlist[1:]))
        return cls([], guard.products(varlist))


@dataclass(frozen=True)
class Candidates:
    """The terms of a lasso: those that are always in, and the others.

    `always` has its base levels, as omitted terms. In `others` every level is a term.
    """

    always: tuple[Term, ...]
    others: tuple[Term, ...]
    seen_levels: tuple[Part, ...]
    notes: list[str]

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*(term for term in self.always if not term.omitted), *self.others)

    @property
    def forced(self) -> Mask:
        return np.arange(len(self.terms)) < len(self.terms) - len(self.others)


def expand(dataset: Dataset, rows: Integers, lists: Lists, outcome: Term | None) -> Candidates:
    with_bases = Expander(dataset, rows, lists.always)
    without = Expander(dataset, rows, lists.others, bases=False)
    always, others = with_bases.terms(lists.always), without.terms(lists.others)
    notes = list(dict.fromkeys(with_bases.notes() + without.notes()))
    if outcome in (*always, *others) and outcome:
        always, others = ([term for term in each if term != outcome] for each in (always, others))
        notes.append(f"{outcome.name} is the outcome, and is left out of the regressors.")
    forced = {term.identity for term in always}
    if both := [term for term in others if term.identity in forced] if forced else []:
        others = [term for term in others if term.identity not in forced]
        notes.append(f"In both lists, and so always included: {listed(names_of(both))}.")
    seen = tuple(dict.fromkeys(with_bases.seen_levels() + without.seen_levels()))
    return Candidates(tuple(always), tuple(others), seen, notes)


def plain_mask(terms: Sequence[Term]) -> Mask:
    """Return the terms that are one variable, perhaps lagged, and no indicator or product."""
    return np.array([len(t.parts) == 1 and t.parts[0].level is None for t in terms], dtype=bool)


def dropped_note(terms: Sequence[Term], offered: Mask) -> list[str]:
    return left_out_note(terms[at] for at in np.flatnonzero(~offered).tolist())
