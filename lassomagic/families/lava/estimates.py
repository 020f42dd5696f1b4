"""The estimates of lava, dantzig and pcr."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Mask
from lassomagic.data.terms import varlist_of
from lassomagic.results.estimates import Estimates
from lassomagic.results.model import Coefficients
from lassomagic.results.row_data import errors_of_single_rows
from lassomagic.results.stored import Entries, matrix, vector
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime

TITLES = {"lava": "Lava", "dantzig": "Dantzig selector", "pcr": "Principal-components regression"}


@dataclass(frozen=True)
class TextbookEstimates(Estimates):
    """The estimates of lava, dantzig or pcr.

    `candidates` holds each tuning parameter's value for each candidate, of which `best` won.

    `cv_errors` is candidates by folds, if there were several. `parts` are more slopes, by name:
    lava's sparse and dense ones, or the Dantzig selector's postselection ones. `shares` of the
    variance belong to the principal components.
    """

    name: str
    slopes: Floats
    parts: Mapping[str, Floats]
    means: Floats
    scales: Floats
    candidates: Mapping[str, Floats]
    best: int
    cv_errors: Floats | None
    y_variance: float
    mean_squared_error: float
    shares: Floats | None = None

    @property
    def command(self) -> str:
        return self.name

    @property
    def tuning(self) -> dict[str, float]:
        return {name: float(values[self.best]) for name, values in self.candidates.items()}

    @property
    def kept(self) -> Mask:
        return np.asarray(self.slopes != 0)

    @property
    def unused_defaults(self) -> tuple[str, ...]:
        return ("nfolds",) if self.cv_errors is None else ()

    def rows_in_fit(self) -> list[str]:
        folds = 0 if self.cv_errors is None else self.cv_errors.shape[1]
        return errors_of_single_rows(folds, self.origin.sample.size)

    def coefficients(self, part: str = "") -> Coefficients:
        """`means` ends with that of the outcome."""
        slopes = self.parts[part] if part else self.slopes
        constant = float(self.means[-1] - self.means[:-1] @ slopes)
        return Coefficients(self.model, slopes, np.zeros(0), constant)

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        coefficients, is_given = self.coefficients(), self.cv_errors is None
        return Summary(
            self.e,
            "Dantzig" if self.name == "dantzig" else self.name,
            coefficients,
            coefficients.in_units(self.scales, np.zeros(0)),
            (lambda: self.coefficients("postselection")) if "postselection" in self.parts else None,
            self.kept,
            method="none" if is_given else "cv",
            chosen_by="user" if is_given else "CV min.",
            lambda_=self.tuning.get("lambda2", self.tuning.get("lambda", math.nan)),
        )

    def _entries(self) -> Entries:
        selected = np.asarray(self.parts.get("sparse", self.slopes) != 0)
        entries: Entries = {
            "b": lambda: self.coefficients().labelled(self.kept),
            **{f"b_{part}": lambda part=part: self._part(part) for part in self.parts},
            **self.tuning,
            "r2": 1 - self.mean_squared_error / self.y_variance,
            "rmse": math.sqrt(self.mean_squared_error),
        }
        if self.shares is None:
            entries |= {
                "selected": varlist_of(self.model.among(selected)),
                "s": int(selected.sum()),
            }
        else:
            entries |= {"components": int(self.tuning["components"]), "shares": vector(self.shares)}
        if self.cv_errors is not None:
            mean = self.cv_errors.mean(axis=1)
            table = np.column_stack([*self.candidates.values(), mean])
            entries["cv"] = matrix(table, [*self.candidates, "cvm"])
            entries |= {"cvm_min": float(mean[self.best]), "n_fold": self.cv_errors.shape[1]}
        return entries

    def _part(self, part: str) -> pd.Series[Any]:
        return self.coefficients(part).labelled(self.kept, recovered=part == "postselection")
