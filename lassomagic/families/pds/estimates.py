"""The estimates of pdslasso and ivlasso."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.terms import Term, names_of, varlist_of
from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.estimators.inference.weak import NullTests
from lassomagic.modeling.options.error_structure import ErrorSummary
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Estimates, InnerLasso
from lassomagic.results.model import Coefficients
from lassomagic.results.stored import Entries, matrix, vector
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime

ESTIMATORS = {"lasso": "CHS lasso", "plasso": "CHS post-lasso", "pds": "PDS"}
VERSION_SUFFIXES = {"none": "", "pds": "", "lasso": "_l", "plasso": "_pl"}
_STEP_LISTS = ("xselected_y", "xselected_dex", "xselected_dend", "xselected_z", "xzselected_dend")
STEP_LISTS = dict(
    zip(
        ("1", "2", "3", "4", "5", "6a", "6b"),
        (*_STEP_LISTS, "xselected_z_l", "xselected_z_pl"),
        strict=True,
    )
)


@dataclass(frozen=True)
class PostSelectionEstimates(Estimates):
    """The model's terms are those of the PDS regression. `lists` are terms, by their names in e().

    `constant_list` names the one that `_cons` ends. `strengths` are two F statistics an estimator.
    `doubt` is the reason, if there is one, why no standard error is valid. `repaired` names the
    equations whose two-way variance had negative eigenvalues, which were set to 0.
    """

    name: str
    post: str
    equations: Mapping[str, Effects]
    lists: Mapping[str, tuple[Term, ...]]
    constant_list: str
    lassos: tuple[InnerLasso, ...]
    square_root: bool
    lasso_options: str
    loading_vce: ErrorSummary
    vce: ErrorSummary
    panels: int
    first_stages: tuple[Effects, ...]
    strengths: Mapping[str, tuple[float, float]]
    zero_test: NullTests | None
    confidence_test: NullTests | None
    grid_test: NullTests | None
    doubt: str = ""
    repaired: tuple[str, ...] = ()

    @property
    def command(self) -> str:
        return self.name

    @property
    def inner(self) -> tuple[InnerLasso, ...]:
        return self.lassos

    def causal(self, estimator: str) -> Effects:
        """Return the coefficients whose standard errors are valid."""
        effects = self.equations[estimator].first(len(self.lists["dendog"] + self.lists["dexog"]))
        return replace(effects, variance=effects.variance * math.nan) if self.doubt else effects

    def check_prediction(self, statistic: str) -> None:  # noqa: ARG002
        if self.panels or self.post != "pds":
            raise UnsupportedError(f"{self.name} predicts only from post(pds), and not after fe")
        if np.isnan(self.equations["pds"].b).any():
            raise CommandError("the model is not identified, so it predicts nothing")

    def with_lassos(self, lassos: tuple[InnerLasso, ...]) -> Estimates:
        return replace(self, lassos=lassos)

    @property
    def predicts_fixed_effects(self) -> bool:
        return False

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        terms, b = self.model.terms, self.equations[self.post].b
        slopes = np.append(b, np.zeros(len(terms)))[: len(terms)]
        coefficients = Coefficients(self.model, slopes, np.zeros(0), float(b[len(terms) :].sum()))
        return Summary(
            self.e,
            ESTIMATORS[self.post] + (" IV" if self.lists["dendog"] else ""),
            coefficients,
            coefficients,
            None,
            np.arange(len(terms)) < len(b),
            method="plugin",
            chosen_by="theory",
            lambda_=math.nan,
            effects=self.causal(self.post),
            controls=len(self.lists["xselected"]),
        )

    def confidence_sets(self) -> dict[str, str]:
        """Intervals joined by U, by the version of the test; `...` is an edge of the grid."""
        tests, sets = self.confidence_test, {}
        if tests is None:
            return {}
        points = ["...", *(f"{value:.6g}" for value in tests.nulls[1:-1, 0]), "..."]
        for version, rejected in zip(tests.versions, tests.rejected.T, strict=True):
            changes = np.diff(np.concatenate([[True], rejected, [True]]))
            edges = np.flatnonzero(changes).reshape(-1, 2)
            text = " U ".join(f"[{points[start]}, {points[end - 1]}]" for start, end in edges)
            sets[version] = (text or "null set") if rejected.any() else "entire grid"
        return sets

    def _standard_errors(self, effects: Effects) -> Floats:
        """Return one that a repair left at 0 is missing. An omitted term keeps its 0."""
        is_lost = (effects.std_errors == 0) & (effects.b != 0) & bool(self.repaired)
        return np.where(is_lost, np.nan, effects.std_errors)

    def _equation_entries(self, estimator: str, names: tuple[str, str, str]) -> Entries:
        """Return the coefficients, their variance and their standard errors, under those three
        names.
        """
        effects = self.equations[estimator]
        standard_errors = vector(self._standard_errors(effects), effects.names)
        return effects.entries(names) | {names[2]: standard_errors}

    def _entries(self) -> Entries:
        vce, counts = self.vce, [count for _, count in self.vce.clusters]
        loading = "heteroskedastic" if self.loading_vce.robust else "homoskedastic"
        entries: Entries = {
            **self._equation_entries(self.post, ("b", "V", "se")),
            "post": self.post,
            "method": "sqrt-lasso" if self.square_root else "lasso",
            "loptions": self.lasso_options,
            "clustvar": " ".join(name for name, _ in vce.clusters),
            "ivar": self.model.groups or "",
            "kernel": vce.kernel if vce.bandwidth else "",
            "vce": "cluster" if counts else ("robust" if vce.robust else ""),
            "pload": "cluster-lasso" if self.loading_vce.clusters else loading,
            "N_g": self.panels,
            "N_clust": min(counts, default=0),
            "N_clust1": counts[0] if len(counts) == 2 else 0,
            "N_clust2": counts[1] if len(counts) == 2 else 0,
            "bw": vce.bandwidth,
            "fe": int(bool(self.panels)),
            "cons": int(self.model.constant),
        }
        for name in self.equations:
            entries |= self._equation_entries(name, (f"beta_{name}", f"V_{name}", f"se_{name}"))
        for name, terms in self.lists.items():
            entries[name] = varlist_of(terms, constant=name == self.constant_list)
            if name not in STEP_LISTS.values():
                entries[f"{name}_ct"] = len(terms) + (name == self.constant_list)
        if stages := self.first_stages:
            labels = (stages[0].names, names_of(self.lists["dendog"]))
            entries["first_b"] = matrix([stage.b for stage in stages], *labels)
            entries["first_se"] = matrix([self._standard_errors(each) for each in stages], *labels)
        for name, (plain, robust) in self.strengths.items():
            suffix = "" if name == "pds" else f"_chs{VERSION_SUFFIXES[name]}"
            entries[f"weakid{suffix}"], entries[f"weakidr{suffix}"] = plain, robust
        return entries | self._test_entries()

    def _test_entries(self) -> Entries:
        entries, names = Entries(), names_of(self.lists["dendog"])
        if zero := self.zero_test:
            entries |= {
                "ss_gamma": zero.level,
                "ss_level": 100 * (1 - zero.level),
                "ss_method": zero.method,
            }
            for version, rejected in zip(zero.versions, zero.rejected[0], strict=True):
                entries[f"ss_null{VERSION_SUFFIXES[version]}"] = (
                    "reject" if rejected else "fail to reject"
                )
        for name, tests in (("ss_citable", self.confidence_test), ("ss_gridmat", self.grid_test)):
            if tests:
                entries[name] = matrix(
                    np.hstack([tests.nulls, tests.results]), [*names, *tests.versions]
                )
        if tests := self.confidence_test:
            grid, kept = tests.nulls[:, 0], np.where(tests.rejected, np.nan, tests.nulls)
            bounds = np.column_stack([np.fmin.reduce(kept), np.fmax.reduce(kept)])
            entries["ss_bounds"] = matrix(bounds, ["lower", "upper"], tests.versions)
            entries |= {
                "ss_gridmin": float(grid[0]),
                "ss_gridmax": float(grid[-1]),
                "ss_gridpoints": len(grid),
            }
            entries |= {
                f"ss_cset{VERSION_SUFFIXES[v]}": text for v, text in self.confidence_sets().items()
            }
        return entries
