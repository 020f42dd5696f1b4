"""The replications of a Monte Carlo study, and their means with standard errors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.estimators.dgp import Process

PREDICTION = ("selected", "falsepos", "falseneg", "bias", "rmse", "rmspe", "r2", "excess")
EFFECT = ("estimate", "bias", "sd", "rmse", "se", "coverage")


class Job(NamedTuple):
    """A command of the study. Without a label its `name` is its text."""

    name: str
    text: str


class Score(NamedTuple):
    """One fit of one job in one replication. `refit` names a post-selection fit."""

    replication: int
    job: int
    refit: str
    values: Mapping[str, float]
    error: str = ""
    notes: tuple[str, ...] = ()


class Fit(NamedTuple):
    """The same over the replications in which it succeeded."""

    job: int
    refit: str
    name: str
    draws: pd.DataFrame
    means: Mapping[str, float]
    errors: Mapping[str, float]


@dataclass(frozen=True)
class Study:
    process: Process
    jobs: Sequence[Job]
    reps: int
    test_rows: int
    level: float
    random_state: str
    scores: Sequence[Score]

    @property
    def measures(self) -> tuple[str, ...]:
        return PREDICTION if self.process.effect is None else EFFECT

    @cached_property
    def fits(self) -> list[Fit]:
        groups: dict[tuple[int, str], dict[int, Mapping[str, float]]] = {}
        for score in self.scores:
            group = groups.setdefault((score.job, score.refit), {})
            if not score.error:
                group[score.replication + 1] = score.values
        return [self._fit(job, refit, groups[job, refit]) for job, refit in sorted(groups)]

    def table(self) -> pd.DataFrame:
        rows = {fit.name: {**fit.means, "reps": len(fit.draws)} for fit in self.fits}
        return pd.DataFrame.from_dict(rows, "index", float)

    def standard_errors(self) -> pd.DataFrame:
        return pd.DataFrame.from_dict({f.name: dict(f.errors) for f in self.fits}, "index", float)

    def replications(self) -> pd.DataFrame:
        """A replication that failed is a row of missing values."""
        every = pd.RangeIndex(1, self.reps + 1)
        frames = {fit.name: fit.draws.reindex(every) for fit in self.fits}
        return pd.concat(frames, names=["fit", "replication"])

    def failures(self, fit: Fit) -> Counter[str]:
        return Counter(score.error for score in self._scores_of(fit) if score.error)

    def notes(self, fit: Fit) -> Counter[str]:
        return Counter(note for score in self._scores_of(fit) for note in score.notes)

    def _scores_of(self, fit: Fit) -> list[Score]:
        return [each for each in self.scores if (each.job, each.refit) == (fit.job, fit.refit)]

    def _fit(self, job: int, refit: str, values: Mapping[int, Mapping[str, float]]) -> Fit:
        effect = self.process.effect
        columns = list(PREDICTION if effect is None else ("estimate", "se", "ll", "ul"))
        draws = pd.DataFrame(list(values.values()), list(values), columns, float)
        if effect is None:
            pairs = {name: _mean(draws[name].to_numpy()) for name in columns}
        else:
            pairs = _effect_measures(draws, effect)
        means, errors = ({name: pair[at] for name, pair in pairs.items()} for at in range(2))
        name = self.jobs[job].name + (f": {refit}" if refit else "")
        return Fit(job, refit, name, draws, means, errors)


def _mean(values: Floats) -> tuple[float, float]:
    """Return the mean, and its standard error."""
    count = len(values)
    if count < 2:
        return float(values[0]) if count else math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count)


def _root_mean(squares: Floats) -> tuple[float, float]:
    """Return the root of the mean, and its standard error by the delta method."""
    mean, error = _mean(squares)
    return math.sqrt(mean), error / (2 * math.sqrt(mean)) if mean else 0.0


def _effect_measures(draws: pd.DataFrame, effect: float) -> dict[str, tuple[float, float]]:
    b, se, low, high = draws.to_numpy().T
    deviations = (b - _mean(b)[0]) ** 2 * (len(b) / (len(b) - 1) if len(b) > 1 else math.nan)
    return {
        "estimate": _mean(b),
        "bias": _mean(b - effect),
        "sd": _root_mean(deviations),
        "rmse": _root_mean((b - effect) ** 2),
        "se": _mean(se),
        "coverage": _mean(np.where(np.isnan(se), np.nan, (low <= effect) & (effect <= high))),
    }
