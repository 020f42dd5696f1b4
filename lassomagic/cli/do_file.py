"""Runs a do-file from a clean start, and collects the models that it fits."""

from __future__ import annotations

import itertools
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from lassomagic.commands.language.do_files import read_do_file
from lassomagic.data.frames import FrameChoice
from lassomagic.errors import CommandError, EstimationError
from lassomagic.interpreter import Interpreter
from lassomagic.modeling.state import State
from lassomagic.output.blocks import Style
from lassomagic.output.text import to_text
from lassomagic.results.estimates import Estimates
from lassomagic.scripting.transcript import Executed
from lassomagic.solver.runtime import Runtime


@dataclass
class _Fit:
    estimates: Estimates
    identity: object
    name: str = ""


def fitted_models(path: Path) -> dict[str, Estimates]:
    """Return each fit once, in order: under the name it was stored by, or else as m1, m2, ...."""
    script, guesses = read_do_file(str(path))
    for guess in guesses:
        print(f"Note: {guess}", file=sys.stderr)
    interpreter = Interpreter(State(FrameChoice(), folder=path.absolute().parent), {})
    fits = _Fits(interpreter.runtime())
    for step in interpreter.run_script(script, str(path)):
        if not step.typed:
            print(to_text(step.outcome.blocks(), Style()), file=sys.stderr)
        if interpreter.state.active is not None:
            fits.add(interpreter.state.active)
        if step.outcome.refit is not None:
            fits.add(_replayed(step.outcome.refit, step, step.text))
        fits.name(interpreter.state)
    if not fits.listed:
        raise CommandError(f"{path} fits no model, so there is nothing to report")
    return fits.by_name()


def _replayed(refit: Estimates, step: Executed, text: str) -> Estimates:
    """Add a replay to the commands of the fit that it only showed."""
    origin = refit.origin
    if origin.steps[-1].text == text:
        return refit
    replay = replace(origin.fitting, typed=step.typed, text=text, vectors={}, data=None)
    return replace(refit, origin=replace(origin, steps=(*origin.steps, replay)))


class _Fits:
    def __init__(self, runtime: Runtime) -> None:
        self.listed: list[_Fit] = []
        self._runtime = runtime
        # Holding the estimates keeps their id from being used again.
        self._seen: dict[int, tuple[Estimates, _Fit]] = {}

    def add(self, estimates: Estimates) -> _Fit:
        if id(estimates) not in self._seen:
            identity = self._identity(estimates)
            fit = next((fit for fit in self.listed if fit.identity == identity), None)
            if fit is None:
                self.listed.append(fit := _Fit(estimates, identity))
            self._seen[id(estimates)] = (estimates, fit)
        return self._seen[id(estimates)][1]

    def name(self, state: State) -> None:
        """A name that is used again passes to the later fit, as it does in the do-file."""
        for name, estimates in state.stored.items():
            named = self.add(estimates)
            for fit in self.listed:
                if fit.name == name and fit is not named:
                    fit.name = ""
            named.name = named.name or name

    def by_name(self) -> dict[str, Estimates]:
        """Return the fits by name.

        The report's script stores each, so made-up names are valid ones.
        """
        taken = {fit.name for fit in self.listed}
        free = (f"m{number}" for number in itertools.count(1) if f"m{number}" not in taken)
        return {fit.name or next(free): fit.estimates for fit in self.listed}

    def _identity(self, estimates: Estimates) -> object:
        """Return a key under which a path and its replay at the chosen lambda are one fit."""
        try:
            summary = estimates.summary(self._runtime)
        except EstimationError:
            return id(estimates)
        coefficients = [(term, f"{value:.10g}") for term, value in summary.b.items() if value]
        return estimates.origin.fitting.text, summary.rows, summary.lambda_, coefficients
