"""One replication: draw the data, run each command on them, and score its fits."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

from lassomagic.arrays import quiet_arithmetic
from lassomagic.commands.context import Context, Definition, State
from lassomagic.commands.simulation.designs import frame_of, truth_of
from lassomagic.commands.simulation.scoring import Draw
from lassomagic.data.dataset import Dataset
from lassomagic.data.frames import UNNAMED, FrameChoice
from lassomagic.errors import CommandError, LassoMagicError, Place
from lassomagic.estimators.designs import Process, replication_generator
from lassomagic.estimators.stream import RandomStream
from lassomagic.output.blocks import Style
from lassomagic.results.simulation import Job, Score
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax.command import Command, parse_command
from lassomagic.syntax.tokens import tokenize

_Parsed = tuple[Definition, Command]


def estimation_command(text: str) -> _Parsed:
    # The registry lists montecarlo, so it cannot be imported before this module is.
    from lassomagic.commands.registry import ESTIMATION, find_definition

    cursor = tokenize(text)
    word = cursor.take()
    definition = find_definition(word)
    if definition not in ESTIMATION:
        message = "montecarlo repeats only estimation commands; in a script, close them with end"
        raise CommandError(message, word.place)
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
        """The scores of those replications. On one thread they are the same in any process."""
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
    if summary.model.family != draw.process.family:
        family = draw.process.family
        notes += (
            f"It fits a {summary.model.family} model, and the truth is that of a {family} one.",
        )
    for refit, measure in draw.measurements(estimates, summary, _whole(command)):
        try:
            yield Score(number, job, refit, measure(), notes=() if refit else notes)
        except LassoMagicError as error:
            yield Score(number, job, refit, {}, error.message)


def _whole(command: Command) -> Place:
    return Place(command.text, 0, len(command.text))
