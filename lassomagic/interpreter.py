"""Runs commands and scripts against a state: prefixes, macros, and all-or-nothing changes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from lassomagic.arrays import quiet_arithmetic
from lassomagic.commands.language.do_files import do_file_named, read_do_file
from lassomagic.commands.language.macros import expanded
from lassomagic.commands.registry import DEFINITIONS, DO_WORDS, find_definition
from lassomagic.commands.simulation.montecarlo import with_studies_joined
from lassomagic.data.frames import FrameChoice
from lassomagic.errors import (
    CommandError,
    DataError,
    LassoMagicError,
    Place,
    UnknownVariableError,
    UnsupportedError,
)
from lassomagic.estimators.rng import RandomStream
from lassomagic.files import working_in
from lassomagic.modeling.context import Context, Outcome, State
from lassomagic.modeling.streaming import NoStreamingError
from lassomagic.output.blocks import Block, Style, Text
from lassomagic.results.estimates import Estimates, Step
from lassomagic.solver.runtime import Observer, Runtime
from lassomagic.syntax.command import parse_command
from lassomagic.syntax.script import split_prefixes, split_script
from lassomagic.syntax.tokens import Token, tokenize
from lassomagic.wording import listed

_DEEPEST_DO = 16
_FAILED = 1
_FIRST_WORD = re.compile(r'\w+(?![^\s,"])')


@dataclass(frozen=True)
class Executed:
    """A command as typed, and what came of it. A note on the whole script has no `typed`."""

    typed: str
    outcome: Outcome
    quiet: bool = False


class Interpreter:
    """`journal` lists the commands that succeeded, with their macros expanded."""

    def __init__(self, state: State, namespace: MutableMapping[str, Any]) -> None:
        self.state = state
        self.namespace = namespace
        self.journal: list[str] = []
        self.style = Style()
        self.threads: int | None = None
        self.observer: Observer | None = None

    def run_script(self, script: str, source: str = "", depth: int = 0) -> Iterator[Executed]:
        """Run each command in turn. Those that had no effect share one note at the end."""
        idle: dict[str, None] = {}
        for step in self._run_lines(script, source, depth):
            if step.outcome.idle and not step.quiet and step.typed != script.strip():
                idle[step.outcome.idle] = None
                step = replace(step, outcome=Outcome())
            yield step
        if idle:
            verb = "has" if len(idle) == 1 else "have"
            yield _remark(f"{listed(list(idle), most=len(idle))} {verb} no effect here.")

    def _run_lines(self, script: str, source: str, depth: int) -> Iterator[Executed]:
        """An error says which line of a longer script failed."""
        statements = list(with_studies_joined(split_script(script)))
        for text, line in statements:
            try:
                yield from self._run_statement(text, depth)
            except LassoMagicError as error:
                if source or len(statements) > 1:
                    error.message = f"{f'{source}, ' if source else ''}line {line}: {error.message}"
                raise

    def _run_file(self, text: str, depth: int) -> Iterator[Executed]:
        if depth > _DEEPEST_DO:
            raise CommandError(f"do-files call each other more than {_DEEPEST_DO} deep")
        cursor = tokenize(expanded(self.context(text), text))
        cursor.take()
        with working_in(self.state.folder):
            name, encoding = do_file_named(cursor)
            script, guesses = read_do_file(name, encoding)
        yield from map(_remark, guesses)
        try:
            yield from self._run_lines(script, name, depth + 1)
        except LassoMagicError as error:
            # A wrong guess may be the cause, and a script that fails may show no notes.
            error.message = "\n".join([error.message, *guesses])
            raise

    def _run_statement(self, typed: str, depth: int) -> Iterator[Executed]:
        prefixes, text = split_prefixes(typed)
        word = first[0] if (first := _FIRST_WORD.match(text)) else ""
        quiet = bool(prefixes & {"quietly", "capture"} or word == "run")
        quiet = quiet and "noisily" not in prefixes
        try:
            if word in DO_WORDS:
                steps = self._run_file(text, depth)
            else:
                if word:
                    # That a command is lacking says more than any fault in the rest of its line.
                    find_definition(Token("word", word, Place(text, 0, len(word)), True))
                steps = iter([Executed(typed, self._run_command(text))])
            for step in steps:
                if quiet and step.typed:
                    step = replace(step, outcome=replace(step.outcome, blocks=list), quiet=True)
                yield step
        except LassoMagicError as error:
            if "capture" not in prefixes or isinstance(error, UnsupportedError):
                raise
            self.state.return_code = _FAILED
            yield Executed(
                typed, Outcome() if quiet else Outcome.showing(Text(str(error), "code")), quiet
            )
        else:
            if "capture" in prefixes:
                self.state.return_code = 0

    def adopt(self, estimates: Estimates) -> None:
        """Make estimates active that were fitted apart, as if their command had been typed."""
        self.state.active = estimates
        self.journal.append(estimates.origin.fitting.text)

    def runtime(self) -> Runtime:
        return Runtime(self.threads, self.observer)

    def context(self, typed: str) -> Context:
        return Context(self.state.copy(), self.namespace, self.runtime(), self.style, typed)

    def _run_command(self, typed: str) -> Outcome:
        context = self.context(typed)
        text = expanded(context, typed)
        cursor = tokenize(text)
        if not cursor:
            return Outcome()
        word = cursor.take()
        definition = find_definition(word)
        command = parse_command(definition.syntax, word, cursor)
        try:
            with (
                working_in(context.state.folder),
                context.runtime.limits(),
                quiet_arithmetic(),
            ):
                outcome = definition.run(context, command)
        except MemoryError:
            raise DataError("there is not enough memory; use fewer terms or rows") from None
        except UnknownVariableError as error:
            name = error.place.text if error.place else ""
            if any(option.name == name for option in definition.syntax.options):
                error.message = (
                    f"variable {name} not found; if it is the option, put a comma before it"
                )
            raise
        except NoStreamingError as error:
            able = [each.syntax.name for each in DEFINITIONS if each.syntax.streams]
            error.message += f", or use {listed(able, 'or', most=len(able))}"
            raise
        for change in context.deferred:
            change()
        self.state = context.state
        if outcome.failure:
            raise outcome.failure
        self.journal.append(text)
        return outcome


def rerun(step: Step, text: str, runtime_of: Interpreter) -> Estimates:
    """Run a variant of a past command, apart, on the data and random state that it had."""
    data, stream = step.data, RandomStream.from_state(step.random_state)
    if data is None or stream is None:
        raise DataError("estimates read from a file have no data; fit the model again")
    frames = FrameChoice(data.name, data.frame, {data.name: data.declaration})
    state = State(frames, stream, active=step.earlier, matrices=step.vectors)
    apart = Interpreter(state, {data.name: data.frame})
    apart.threads, apart.observer = runtime_of.threads, runtime_of.observer
    (executed,) = apart.run_script(text)
    assert executed.outcome.estimates is not None
    return executed.outcome.estimates


def _remark(text: str) -> Executed:
    return Executed("", Outcome.showing(Text(text, "note")))


def echoed(step: Executed) -> list[Block]:
    """Return a script's command and its output, as in Stata's log."""
    if not step.typed:
        return list(step.outcome.blocks())
    return [] if step.quiet else [Text(f". {step.typed}", "code"), *step.outcome.blocks()]


def with_echoes_joined(blocks: Iterable[Block]) -> list[Block]:
    """Commands that follow each other with no output between them share one block."""
    joined: list[Block] = []
    for block in blocks:
        if joined and _is_echo(last := joined[-1]) and _is_echo(block):
            joined[-1] = Text(f"{last.text}\n{block.text}", "code")
        else:
            joined.append(block)
    return joined


def _is_echo(block: Block) -> TypeGuard[Text]:
    return isinstance(block, Text) and block.kind == "code" and block.text.startswith(". ")


def as_one(steps: Sequence[Executed]) -> Outcome:
    """Return the outcome of a script: all its output, and its last estimates."""
    if len(steps) == 1:
        return steps[0].outcome
    last = next((step.outcome for step in reversed(steps) if step.outcome.estimates), Outcome())
    return replace(
        last, blocks=lambda: with_echoes_joined(b for step in steps for b in echoed(step))
    )
