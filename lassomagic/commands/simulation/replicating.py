"""One replication: draw the data, run each command on them, and score its fits."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

from lassomagic.arrays import quiet_arithmetic
from lassomagic.commands.simulation.designs import frame_of, truth_of
from lassomagic.commands.simulation.scoring import Draw
from lassomagic.commands.simulation.study import Job, Score
from lassomagic.data.dataset import Dataset
from lassomagic.data.frames import UNNAMED, FrameChoice
from lassomagic.errors import CommandError, LassoMagicError, Place, suggestion
from lassomagic.estimators.dgp import Process, replication_generator
from lassomagic.estimators.rng import RandomStream
from lassomagic.families import ESTIMATION, ESTIMATION_BY_WORD
from lassomagic.modeling.context import Context, Definition
from lassomagic.modeling.state import State
from lassomagic.output.blocks import Style
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command, parse_command
from lassomagic.syntax.tokens import tokenize

_Parsed = tuple[Definition, Command]


def estimation_command(text: str) -> _Parsed:
    cursor = tokenize(text)
    word = cursor.take()
    if (definition := ESTIMATION_BY_WORD.get(word.text)) is None:
        hint = suggestion(word.text, (each.syntax.name for each in ESTIMATION))
        hint = hint or "; in a script, close them with end"
        raise CommandError(f"montecarlo repeats only estimation commands{hint}", word.place)
    command = parse_command(definition.syntax, word, cursor)
    command.options.refuse(["data"], "does not apply: each replication draws its own")
    return definition, command


@dataclass(frozen=True)
class Plan:
    """All that a worker needs. `vectors` are the notebook's values that the commands name."""

    process: Process
    jobs: Sequence[Job]
    root: int
    test_rows: int
    level: float
    vectors: MutableMapping[str, Any]

    def run(self, numbers: range) -> list[Score]:
        """Return the scores of those replications.

        On one thread they are the same in any process.
        """
        commands, runtime = (
            [estimation_command(job.text) for job in self.jobs],
            Runtime(1),
        )
        with runtime.limits(), quiet_arithmetic():
            return [
                each for number in numbers for each in self._replicate(number, commands, runtime)
            ]

    def _replicate(self, number: int, commands: list[_Parsed], runtime: Runtime) -> Iterator[Score]:
        process, random = self.process, replication_generator(self.root, number)
        slopes = process.slopes(random)
        truth = truth_of(process, slopes)
        train = frame_of(process.rows(slopes, process.n, random), truth)
        seed, test = int(random.integers(2**31)), train[:0]
        if process.effect is None:
            test = frame_of(process.rows(slopes, self.test_rows, random), truth)
        draw = Draw(process, truth, Dataset(train), Dataset(test), self.level)
        state, is_checking = State(FrameChoice(UNNAMED, train)), number == 0
        for job, (definition, command) in enumerate(commands):
            # With one seed for all, a command's folds do not depend on which others are there.
            state.stream = RandomStream(seed)
            context = Context(state, self.vectors, runtime, Style(), command.text)
            try:
                yield from _scores(number, job, draw, context, definition, command)
            except LassoMagicError as error:
                is_typo = isinstance(error, CommandError) or error.place is not None
                if is_checking and is_typo and (command.body or job == 0 or state.active):
                    error.place = error.place or _whole(command)
                    raise
                state.active = None
                yield Score(number, job, "", {}, error.message)


def _scores(
    number: int, job: int, draw: Draw, context: Context, definition: Definition, command: Command
) -> Iterator[Score]:
    outcome = definition.run(context, command)
    if outcome.failure:
        raise outcome.failure
    estimates = outcome.refit or outcome.estimates
    assert estimates is not None
    summary, notes = estimates.summary(context.runtime), estimates.origin.notes
    if summary.model.distribution != draw.process.distribution:
        fitted, true = summary.model.distribution.name, draw.process.distribution.name
        notes += (f"It fits a {fitted} model, and the truth is that of a {true} one.",)
    for refit, measure in draw.measurements(estimates, summary, _whole(command)):
        try:
            yield Score(number, job, refit, measure(), notes=() if refit else notes)
        except LassoMagicError as error:
            yield Score(number, job, refit, {}, error.message)


def _whole(command: Command) -> Place:
    return Place(command.text, 0, len(command.text))
