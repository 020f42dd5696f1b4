"""The estimates of Stata's ds, po and xpo commands."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from lassomagic.arrays import Integers
from lassomagic.data.terms import Term, varlist_of
from lassomagic.errors import UnsupportedError
from lassomagic.families.lasso.estimates import SelectionEstimates
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates, InnerLasso
from lassomagic.results.model import Coefficients
from lassomagic.results.stored import Entries, matrix
from lassomagic.results.summary import Summary
from lassomagic.solver.distributions import Distribution
from lassomagic.solver.runtime import Runtime

METHODS = {"ds": "Double-selection", "po": "Partialing-out", "xpo": "Cross-fit partialing-out"}


@dataclass(frozen=True)
class Method:
    """How the effects were estimated.

    `kind` is a key of METHODS. The counts are 0 without cross-fitting.
    """

    kind: str
    distribution: Distribution
    vce: str
    semi: bool = False
    folds: int = 0
    repeats: int = 0
    technique: str = ""


@dataclass(frozen=True)
class InferenceEstimates(Estimates):
    """The model's terms are the variables of interest. `lists` are terms, by their names in e().

    `splits` are the folds of each repeat. After lassoselect the effects are `stale`.
    """

    name: str
    method: Method
    effects: Effects
    lists: Mapping[str, tuple[Term, ...]]
    lassos: tuple[InnerLasso, ...]
    splits: tuple[Integers, ...]
    clusters: tuple[str, int] | None
    level: float
    shows_ratios: bool
    stale: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def command(self) -> str:
        return self.name

    @property
    def inner(self) -> tuple[InnerLasso, ...]:
        return self.lassos

    @property
    def selections(self) -> list[SelectionEstimates]:
        """The estimates of each of the `lassos`."""
        return [cast(SelectionEstimates, each.estimates) for each in self.lassos]

    @property
    def title(self) -> str:
        distribution = self.method.distribution.title
        kind = f"IV {distribution}" if "inst" in self.lists else distribution
        return f"{METHODS[self.method.kind]} {kind} model"

    def with_lassos(self, lassos: tuple[InnerLasso, ...]) -> Estimates:
        return replace(self, lassos=lassos)

    def rows_in_fit(self) -> list[str]:
        return ["the fold of each row"] if self.splits else []

    def with_inner(self, old: InnerLasso, new: Estimates) -> Estimates:
        assert isinstance(old.estimates, SelectionEstimates) and isinstance(new, SelectionEstimates)
        size = old.size + int(new.kept.sum() - old.estimates.kept.sum())
        changed = old._replace(estimates=new, size=size)
        lassos = tuple(changed if each is old else each for each in self.lassos)
        return replace(self, lassos=lassos, stale=True)

    def check_prediction(self, statistic: str) -> None:
        if statistic != "xb":
            raise UnsupportedError(
                f"{self.name} estimates only the effects, so all that it predicts is xb: their "
                "part of the index"
            )

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        coefficients = Coefficients(self.model, self.effects.b, np.zeros(0), 0.0)
        first = self.selections[0]
        return Summary(
            self.e,
            self.name,
            coefficients,
            coefficients,
            None,
            np.ones(len(self.effects.b), dtype=bool),
            method=first.lasso.settings.method,
            chosen_by=first.lasso.settings.method,
            lambda_=math.nan,
            effects=self.effects,
            controls=len(self.lists["controls_sel"]),
        )

    def _entries(self) -> Entries:
        method, (statistic, count, p_value) = self.method, self.effects.test()
        entries: Entries = {
            **self.effects.entries(),
            "chi2": statistic,
            "df": count,
            "p": p_value,
            "model": method.distribution.name,
            "title": self.title,
            "vce": method.vce,
        }
        for name, terms in self.lists.items():
            entries[name] = varlist_of(terms)
            if name not in ("endog", "exog"):
                entries[f"k_{name}"] = len(terms)
        outcome = self.lassos[0].estimates.e
        entries |= {name: outcome[name] for name in ("offset", "exposure") if name in outcome}
        if self.clusters:
            entries["clustvar"], entries["N_clust"] = self.clusters
        if method.folds:
            entries |= {
                "n_xfolds": method.folds,
                "n_resample": method.repeats,
                "technique": method.technique,
            }
        rows = [(each.estimates.e["lambda_sel"], each.size) for each in self.lassos]
        entries["lassos"] = matrix(
            rows, ["lambda", "k_selected"], [each.label for each in self.lassos]
        )
        return entries
