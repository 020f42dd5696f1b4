"""The targets that compare us with ourselves, or with work that cannot be avoided."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from lassomagic import Session
from lassomagic.modeling.specification import Specification
from tests.benchmarks import ours
from tests.benchmarks.races import MOST_MEMORY
from tests.benchmarks.report import milliseconds
from tests.benchmarks.timing import cores, cpu_time, peak_bytes, wall_time
from tests.benchmarks.workloads import SEED, WORKLOADS, Workload

_DRAWS, _PANEL_LENGTH = 5_000, 5


class Finding(NamedTuple):
    measured: str
    target: str
    is_met: bool


@dataclass(frozen=True)
class Effort:
    repeats: int
    small: bool

    def sized(self, workload: Workload) -> Workload:
        return workload.shrunk() if self.small else workload

    def warm_time(self, run: Callable[[], object]) -> float:
        with cores(1):
            run()
        return cpu_time(run, self.repeats)


def ratio_at_most(most: float, seconds: float, base: float) -> Finding:
    measured = f"{seconds / base:.2f} ({milliseconds(seconds)} / {milliseconds(base)} ms)"
    return Finding(measured, f"at most {most}", seconds <= most * base)


def _runner(task: str, workload: Workload) -> partial:
    return partial(ours.run, workload.frame(), ours.command_for(task, workload))


def _rlasso_time(effort: Effort, workload: Workload, options: str = "") -> float:
    command = f"rlasso y {workload.terms}{options}"
    return effort.warm_time(partial(ours.run, workload.frame(), command))


def rlasso(effort: Effort) -> Finding:
    workload = effort.sized(WORKLOADS["article100"])
    path = effort.warm_time(_runner("path", workload))
    return ratio_at_most(1, _rlasso_time(effort, workload), path)


def xdependent(effort: Effort) -> Finding:
    """Under homoskedasticity one set of draws is all that the penalty level needs."""
    workload, random = effort.sized(WORKLOADS["article100"]), np.random.default_rng(SEED)
    x = workload.frame().filter(like="x").to_numpy()
    bare = effort.warm_time(lambda: random.standard_normal((_DRAWS, len(x))) @ x)
    return ratio_at_most(3, _rlasso_time(effort, workload, f", xdependent numsim({_DRAWS})"), bare)


def threads(name: str, effort: Effort) -> Finding:
    """By the wall clock, so it needs an idle machine."""
    workload = effort.sized(WORKLOADS[name])
    frame, command, choices = workload.frame(), ours.command_for("cv", workload), set()

    def run() -> None:
        e = Session(frame).run(command).e
        choices.add((int(e["mmspe"].argmin()), e["selected"]))

    run()
    one, two = (wall_time(run, effort.repeats, count) for count in (1, 2))
    same = len(choices) == 1
    measured = f"{one / two:.2f} ({milliseconds(one)} / {milliseconds(two)} ms)"
    measured += ", same selection" if same else ", another selection"
    return Finding(measured, "at least 1.6", same and one >= 1.6 * two)


def more_rows(task: str, effort: Effort) -> Finding:
    tall = effort.sized(WORKLOADS["tall"])
    times = (effort.warm_time(_runner(task, replace(tall, n=n))) for n in (tall.n, tall.n // 10))
    return ratio_at_most(12, *times)


class _ExpandedError(Exception):
    """Ends a command at the point where it would read its matrix."""


def parsing(effort: Effort) -> Finding:
    run = _runner("path", effort.sized(WORKLOADS["wide"]))
    whole = effort.warm_time(run)

    def parse() -> None:
        with suppress(_ExpandedError):
            run()

    with patch.object(Specification, "regression", side_effect=_ExpandedError):
        return ratio_at_most(0.2, effort.warm_time(parse), whole)


def fixed_effects(effort: Effort) -> Finding:
    """Dummies would take thousands of times the memory of the design matrix."""
    workload = effort.sized(Workload("panels", 100_000 * _PANEL_LENGTH, 50, 0.5, 1e-4))
    panels = pd.Series(np.arange(workload.n) // _PANEL_LENGTH, name="panel")
    command = f"xtset panel\n{ours.command_for('path', workload)} fe"
    run = partial(ours.run, workload.frame().join(panels), command)
    seconds, memory = effort.warm_time(run), peak_bytes(run) / (8 * workload.n * workload.p)
    measured = f"{memory:.2f} ({milliseconds(seconds)} ms, n = {workload.n:,}, p = {workload.p})"
    return Finding(measured, f"at most {MOST_MEMORY}", memory <= MOST_MEMORY)


CHECKS = {
    "`rlasso` / `lasso2`, article100": rlasso,
    "`rlasso, xdependent` / its drawing and multiplying": xdependent,
    "One thread / two threads, cross-validating square": partial(threads, "square"),
    "One thread / two threads, cross-validating wide": partial(threads, "wide"),
    "All rows of tall / a tenth, `lasso2`": partial(more_rows, "path"),
    "All rows of tall / a tenth, cross-validating": partial(more_rows, "cv"),
    "Parsing and expanding / the whole wide fit": parsing,
    "`fe` with 100,000 panels: memory / design": fixed_effects,
}
