"""The estimates of telasso."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.terms import Term, varlist_of
from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.families.lasso.estimates import SelectionEstimates
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import Combination, Estimates, InnerLasso
from lassomagic.results.model import Coefficients
from lassomagic.results.stored import Entries
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.options import Options


@dataclass(frozen=True)
class Treatment:
    """A binary treatment. The lower of its `levels` is the control."""

    name: str
    levels: tuple[float, float]

    @property
    def texts(self) -> list[str]:
        return [f"{level:g}" for level in self.levels]

    def effect_names(self, statistic: str) -> tuple[str, str]:
        (control, treated), name = self.texts, self.name
        if statistic == "pomeans":
            return f"POmeans:{control}.{name}", f"POmeans:{treated}.{name}"
        return f"{statistic.upper()}:r{treated}vs{control}.{name}", f"POmean:{control}.{name}"

    def arm(self, level: float | None, option: str) -> int:
        """Return 0 for the control's level, and 1 for the other or for none."""
        if level is not None and f"{level:g}" not in self.texts:
            raise CommandError(
                f"{option}() takes a level of {self.name}: {' or '.join(self.texts)}"
            )
        return 1 if level is None else self.texts.index(f"{level:g}")


@dataclass(frozen=True)
class TreatmentEstimates(Estimates):
    """The model's terms stand for the two `effects`.

    The `lassos` come in threes: the outcome in each arm, then the treatment. `densities` are those
    of the propensity score in each arm. `folds` and `repeats` are 0 without cross-fitting.
    """

    treatment: Treatment
    statistic: str
    effects: Effects
    lassos: tuple[InnerLasso, ...]
    controls: tuple[Term, ...]
    selected: tuple[Term, ...]
    densities: Floats
    folds: int
    repeats: int
    clusters: tuple[str, int] | None
    level: float
    warnings: tuple[str, ...]

    own_predictions: ClassVar[tuple[str, ...]] = ("te", "cmean", "ps", "tlevel")

    @property
    def command(self) -> str:
        return "telasso"

    @property
    def inner(self) -> tuple[InnerLasso, ...]:
        return self.lassos

    @property
    def selections(self) -> list[SelectionEstimates]:
        return [cast(SelectionEstimates, each.estimates) for each in self.lassos]

    @property
    def models(self) -> tuple[str, str]:
        """The kinds of model of the outcome and of the treatment."""
        first, _, third = (each.estimates.model.distribution.name for each in self.lassos[:3])
        return first, third

    def with_lassos(self, lassos: tuple[InnerLasso, ...]) -> Estimates:
        return replace(self, lassos=lassos)

    def with_inner(self, old: InnerLasso, new: Estimates) -> Estimates:  # noqa: ARG002
        raise UnsupportedError(
            "the lassos of telasso cannot be changed afterwards; fit it again with another "
            "selection(), or keep terms with ainclude()"
        )

    def check_prediction(self, statistic: str) -> None:  # noqa: ARG002
        raise UnsupportedError("telasso estimates effects; its predictions are te, cmean and ps")

    def predictors(self, options: Options) -> Combination:
        kept = (*self.own_predictions, "replace", "data", "noisily")
        options.refuse(
            [name for name in options if name not in kept],
            "does not apply after telasso; try te, cmean or ps",
        )
        if self.folds:
            raise UnsupportedError(
                "after cross-fitting each fold has models of its own; to predict, leave out "
                "xfolds()"
            )
        statistic, treatment = options.one_of("te", "cmean", "ps") or "te", self.treatment
        fits = [each.coefficients(postselection=True) for each in self.selections]
        if statistic == "te":
            options.refuse(["tlevel"], "goes with cmean or ps")
            options.refuse(["noisily"], "shows one model; use it with cmean or ps")
            return Combination(
                f"the effect of {treatment.name}", 0.0, [(1, fits[1]), (-1, fits[0])]
            )
        arm = treatment.arm(options.optional_number("tlevel"), "tlevel")
        event = f"{treatment.name} = {treatment.texts[arm]}"
        if statistic == "cmean":
            outcome = self.model.design.outcome.name
            return Combination(f"the mean of {outcome} if {event}", 0.0, [(1, fits[arm])])
        return Combination(f"the probability that {event}", 1.0 - arm, [(2 * arm - 1, fits[2])])

    def summary(self, runtime: Runtime) -> Summary:  # noqa: ARG002
        coefficients = Coefficients(self.model, self.effects.b, np.zeros(0), 0.0)
        method = self.selections[0].lasso.settings.method
        return Summary(
            self.e,
            self.command,
            coefficients,
            coefficients,
            None,
            np.ones(2, dtype=bool),
            method=method,
            chosen_by=method,
            lambda_=math.nan,
            effects=self.effects,
            controls=len(self.selected),
        )

    def _entries(self) -> Entries:
        entries: Entries = {
            **self.effects.entries(),
            "tvar": self.treatment.name,
            "omodel": self.models[0],
            "tmodel": self.models[1],
            "stat": self.statistic,
            "vce": "cluster" if self.clusters else "robust",
            "controls": varlist_of(self.controls),
            "controls_sel": varlist_of(self.selected),
            "k_controls": len(self.controls),
            "k_controls_sel": len(self.selected),
        }
        if self.clusters:
            entries["clustvar"], entries["N_clust"] = self.clusters
        if self.folds:
            entries |= {"n_xfolds": self.folds, "n_resample": self.repeats}
        return entries
