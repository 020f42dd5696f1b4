"""What a command may read and change, and what it hands back."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Mask
from lassomagic.data.dataset import Dataset
from lassomagic.data.editing import check_new_variable, set_variable
from lassomagic.data.evaluation import Evaluator
from lassomagic.data.frames import UNNAMED, FrameChoice, Frames
from lassomagic.data.record import DataRecord
from lassomagic.data.sample import rows_in_range
from lassomagic.errors import CommandError, LassoMagicError, Place, UnsupportedError, suggestion
from lassomagic.estimators.rng import RandomStream
from lassomagic.modeling.streaming import NoStreamingError, check_streamable
from lassomagic.output.blocks import Block, Style, Text
from lassomagic.results.estimates import Estimates, Origin, Step
from lassomagic.results.stored import Stored, series
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, Options
from lassomagic.syntax.values import SEED, Identifier
from lassomagic.syntax.varlist import Name

DATA_OPTION = Option(
    "data", "the DataFrame to use, by its name in the notebook", Identifier(), streams=True
)
REPLACE_OPTION = Option("replace", "overwrite a variable of that name", streams=True)
RSEED_OPTION = Option("rseed", "set the seed first", SEED, streams=True)


@dataclass
class State:
    """All that a session remembers. A command works on a copy, which is kept if it succeeds.

    The mappings are replaced, never changed, so that a shallow copy will do.
    """

    frames: FrameChoice
    stream: RandomStream = field(default_factory=RandomStream)
    active: Estimates | None = None
    stored: Mapping[str, Estimates] = field(default_factory=dict)
    r: Stored = field(default_factory=lambda: Stored("r", {}))
    global_macros: Mapping[str, str] = field(default_factory=dict)
    local_macros: Mapping[str, str] = field(default_factory=dict)
    matrices: Mapping[str, pd.Series[Any] | pd.DataFrame] = field(default_factory=dict)
    # The frames that use and sysuse put into the namespace, by the identity of each.
    loaded: Mapping[str, Callable[[], pd.DataFrame | None]] = field(default_factory=dict)
    last_frame: str | None = None
    return_code: int = 0
    # The folder that cd chose; None is that of the process.
    folder: Path | None = None

    def copy(self) -> State:
        return replace(self, stream=self.stream.copy())


@dataclass(frozen=True)
class Outcome:
    """What a command hands back: its output and its estimates.

    `blocks` is called only if the output is wanted.

    `estimates` are those that the command is about, and `refit` the fit at one lambda that it
    showed besides. A `failure` is raised after the command's changes have been kept. `idle` names a
    command that had nothing to act on; a script gathers these in one note.
    """

    blocks: Callable[[], Sequence[Block]] = list
    estimates: Estimates | None = None
    refit: Estimates | None = None
    failure: LassoMagicError | None = None
    idle: str = ""

    @classmethod
    def showing(cls, *blocks: Block) -> Outcome:
        return cls(lambda: blocks)

    @classmethod
    def without_effect(cls, name: str) -> Outcome:
        return cls(lambda: [Text(f"{name} has no effect here.", "note")], idle=name)


class Context:
    """One run of one command. Changes outside `state` wait in `deferred` until it has succeeded."""

    def __init__(
        self,
        state: State,
        namespace: MutableMapping[str, Any],
        runtime: Runtime,
        style: Style,
        typed: str,
    ) -> None:
        self.state = state
        self.namespace = namespace
        self.runtime = runtime
        self.style = style
        self.deferred: list[Callable[[], object]] = []
        self._typed = typed
        # A seed puts a new stream into the state, so this one moves only on unseeded draws.
        self._stream, self._random_state = state.stream, state.stream.state
        self._vectors: dict[str, pd.Series[Any]] = {}
        self._earlier: Estimates | None = None
        self._dataset: Dataset | None = None

    @classmethod
    def alone(cls, dataset: Dataset) -> Context:
        """Return a context that evaluates expressions on one dataset, apart from any session."""
        dataset.check_unchanged()
        context = cls(State(FrameChoice()), {}, Runtime(), Style(), "")
        context._dataset = dataset
        return context

    @property
    def frames(self) -> Frames:
        return Frames(self.state.frames, self.namespace)

    def dataset(
        self,
        command: Command | None = None,
        names: Iterable[Name] = (),
        fallback: str | None = None,
    ) -> Dataset:
        """Return the frame that this command is about; once found, it stays the same."""
        if self._dataset is None:
            if command is not None and "data" in command.options:
                options = command.options
                self._dataset = self.frames.named(options.text("data"), options.place("data"))
            else:
                self._dataset = self.frames.find(list(names), fallback)
            self.state.last_frame = self._dataset.name
            if self._dataset.is_lazy:
                if command is None:
                    raise NoStreamingError("this")
                check_streamable(command)
        return self._dataset

    def reseed(self, options: Options, name: str = "seed") -> RandomStream:
        """Return the random stream, started afresh if that option gives a seed."""
        if name in options:
            self.state.stream = RandomStream(options.integer(name))
        return self.state.stream

    def evaluator(self, dataset: Dataset | None = None) -> Evaluator:
        if dataset is not None:
            return Evaluator(lambda: dataset, self)
        return Evaluator(lambda: self.dataset(fallback=self.state.last_frame), self)

    def chosen_rows(self, command: Command, dataset: Dataset) -> Mask:
        """Return the rows that meet `if` and `in`."""
        rows = np.ones(len(dataset), dtype=bool)
        if command.rows is not None:
            rows &= rows_in_range(dataset, command.rows)
        if command.condition is not None:
            rows &= self.evaluator(dataset).condition(command.condition)
        return rows

    def add_variable(
        self, dataset: Dataset, name: str, values: Any, place: Place, *, replace: bool
    ) -> None:
        check_new_variable(dataset, name, place, replace=replace)
        self.edit(dataset, lambda: set_variable(dataset, name, values))

    def edit(self, dataset: Dataset, change: Callable[[], object]) -> None:
        """Change a frame once the command has succeeded. A new frame takes the old one's name."""

        def apply() -> None:
            if (frame := change()) is dataset.original:
                return
            if dataset.name == UNNAMED:
                self.state.frames = replace(self.state.frames, given=frame)
            else:
                self.namespace[dataset.name] = frame

        self.deferred.append(apply)

    def active(self, needed_by: str) -> Estimates:
        if self.state.active is None:
            raise CommandError(
                f"{needed_by} needs estimates, and there are none; fit a model first"
            )
        return self.state.active

    def named_estimates(self, name: str, place: Place | None = None) -> Estimates:
        """Return the stored estimates of that name, or for `.` the active ones."""
        if name == ".":
            return self.active("this")
        if name not in self.state.stored:
            hint = suggestion(name, self.state.stored) or "; keep some with estimates store"
            raise CommandError(f"there are no stored estimates named {name}{hint}", place)
        return self.state.stored[name]

    def step(self, command: Command) -> Step:
        """Return this command as it ran. Call it once all variables have been read."""
        data, record = self._dataset, None
        if data is not None and data.is_lazy:
            record = DataRecord(data.name, 0, (), data.declaration, ())
        return Step(
            self._typed,
            command.text,
            self._random_state,
            dict(self._vectors),
            None if data is None or record else data.snapshot(),
            self._earlier,
            draws=self._stream.state != self._random_state,
            edits_data=bool(self.deferred),
            saved_record=record,
        )

    def steps_until(self, command: Command) -> tuple[Step, ...]:
        """Return the steps behind any estimates that this command read, then the command itself."""
        return (*(self._earlier.origin.steps if self._earlier else ()), self.step(command))

    def continuing(self, origin: Origin, command: Command) -> Origin:
        """Return the origin of estimates that this command derives from others."""
        return replace(origin, steps=(*origin.steps, self.step(command)))

    def matrix(self, name: str, place: Place) -> pd.Series[Any] | pd.DataFrame:
        """Look up `e(name)`, `r(name)`, a matrix of the session, or a value from the notebook."""
        if name[:2] in ("e(", "r(") and name.endswith(")"):
            value = self._stored_results(name[0]).get(name[2:-1].strip())
            if not isinstance(value, pd.Series | pd.DataFrame):
                raise CommandError(f"there is no matrix {name}", place)
            return value
        if name not in self.state.matrices and name not in self.namespace:
            hint = suggestion(name, [*self.state.matrices, *self.namespace])
            raise CommandError(f"there is no list, array or Series named {name}{hint}", place)
        value = self.state.matrices[name] if name in self.state.matrices else self.namespace[name]
        matrix = _as_matrix(value, name, place)
        if isinstance(matrix, pd.Series):
            self._vectors[name] = matrix
        return matrix

    def stored(self, store: str, name: str, place: Place) -> float | str:
        """For expressions. Unlike Stata, a misspelt name is an error, not a missing value."""
        results = self._stored_results("e" if store == "_b" else store)
        known = results.get("b", {}) if store == "_b" else results
        if name not in known:
            typed = f"_b[{name}]" if store == "_b" else f"{store}({name})"
            # Stata stops at an unknown coefficient, but goes on with a missing e() or r().
            error = CommandError if store == "_b" else UnsupportedError
            raise error(f"{typed} is not stored{suggestion(name, known.keys())}", place)
        value = known[name]
        if isinstance(value, pd.Series | pd.DataFrame):
            raise CommandError(
                f"{store}({name}) is a matrix; try matrix list {store}({name})", place
            )
        return value if isinstance(value, str) else float(value)

    def estimation_sample(self, dataset: Dataset) -> Mask:
        self._stored_results("e")
        return self.active("e(sample)").rows_of_fit(dataset) >= 0

    def uniforms(self, count: int) -> Floats:
        return self.state.stream.uniforms(count)

    def system_value(self, name: str) -> float | None:
        return {"_pi": math.pi, "_rc": float(self.state.return_code)}.get(name)

    def _stored_results(self, letter: str) -> Stored:
        if letter == "r":
            return self.state.r
        self._earlier = self.active("e()")
        return self._earlier.e


def _as_matrix(value: object, name: str, place: Place) -> pd.Series[Any] | pd.DataFrame:
    kinds = (pd.Series, pd.DataFrame, np.ndarray, list, tuple, dict, range, numbers.Real)
    try:
        if not isinstance(value, kinds):
            raise TypeError
        if isinstance(value, pd.DataFrame):
            upright = value.T if len(value) == 1 else value
            return upright.iloc[:, 0].astype(float) if 1 in value.shape else value.astype(float)
        if isinstance(value, pd.Series | dict):
            return pd.Series(value).astype(float)
        array = np.atleast_1d(np.asarray(value, dtype=float).squeeze())
        return series(array) if array.ndim == 1 else pd.DataFrame(array)
    except (TypeError, ValueError):
        raise CommandError(f"{name} is no list, array or Series of numbers", place) from None


@dataclass(frozen=True)
class Definition:
    """A command. Those that are no `magic` live only in `%do` and `%%do`."""

    syntax: Syntax
    run: Callable[[Context, Command], Outcome]
    magic: bool = True
