"""stset: declaring survival data, and reading the spells that it declares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.commands.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.commands.model import weight_text
from lassomagic.commands.sampling import find_sample
from lassomagic.data.dataset import Dataset, Survival
from lassomagic.data.durations import ADVICE, in_days, parse_durations
from lassomagic.data.functions import kind_of
from lassomagic.data.products import Component, plain_variables
from lassomagic.data.sample import SampleBuilder
from lassomagic.data.ties import tied_entries, tied_times
from lassomagic.errors import CommandError, DataError, UnsupportedError
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax, Weight
from lassomagic.syntax.expression import Expression, names_used, parse_expression
from lassomagic.syntax.numlist import parse_numlist
from lassomagic.syntax.options import Option, OptionTable, abbreviations
from lassomagic.syntax.tokens import tokenize
from lassomagic.syntax.values import Unparsed
from lassomagic.syntax.varlist import Name, names_in, parse_varlist
from lassomagic.wording import counted


def declared_survival(dataset: Dataset) -> Survival:
    if dataset.declaration.survival is None:
        raise CommandError(
            f"{dataset.title} is not survival data yet; type stset timevar, failure(failvar)"
        )
    return dataset.declaration.survival


def spells_of(context: Context, dataset: Dataset, survival: Survival) -> tuple[Floats, Floats]:
    """Which rows fail, and the times at which each enters and leaves."""
    times, failed = dataset.numeric(survival.time), np.ones(len(dataset), dtype=bool)
    if survival.failure:
        codes = dataset.numeric(survival.failure)
        failed = np.isin(codes, survival.codes) if survival.codes else np.nan_to_num(codes) != 0
    times, entries = (
        tied_times(times, single=dataset.is_single(survival.time)),
        np.zeros(len(times)),
    )
    if survival.entry:
        expression = parse_expression(tokenize(survival.entry))
        entries = np.maximum(_entries(context, dataset, survival.time, expression), 0.0)
        read = [survival.time, *map(dataset.resolve, names_used(expression))]
        entries = tied_entries(entries, times, single=any(map(dataset.is_single, read)))
    return failed.astype(float), np.vstack([entries, times])


def _entries(context: Context, dataset: Dataset, time: str, expression: Expression) -> Floats:
    """The times of entry, in the unit of the survival time."""
    evaluator = context.evaluator(dataset)
    value = evaluator.column(expression)
    if dataset.kind(time) != "duration":
        if kind_of(value) == "duration":
            raise DataError(
                f"the time of entry is a duration, and {time} has no unit; make both durations, "
                f'or divide by the unit of {time}, as in enter(time t0 / "1 day")'
            )
        return evaluator.numbers(expression)
    if kind_of(value) == "text":
        value = parse_durations(value, expression.place)
    if kind_of(value) == "duration":
        return in_days(value)
    if np.nan_to_num(numbers := evaluator.numbers(expression)).any():
        raise DataError(f"{time} is a duration, so the time of entry must be one too; {ADVICE}")
    return numbers


def keep_spells(
    context: Context, dataset: Dataset, survival: Survival, builder: SampleBuilder
) -> None:
    entries, times = spells_of(context, dataset, survival)[1]
    builder.keep(~np.isnan(entries), "with a missing time of entry")
    builder.keep(times > entries, "that end on or before entry")


def weight_of(survival: Survival) -> Weight | None:
    if not survival.weight:
        return None
    place = tokenize(f"[{survival.weight_kind}={survival.weight}]").place
    return Weight(survival.weight_kind, parse_expression(tokenize(survival.weight)), place)


def _stset(context: Context, command: Command) -> Outcome:
    options, varlist, state = command.options, parse_varlist(command.body), context.state
    dataset = context.dataset(command, names_in(varlist), None if varlist else state.last_frame)
    names = plain_variables(varlist, dataset)
    if len(names) > 1 or (names and "clear" in options) or (not names and command.weight):
        raise CommandError("type stset timevar [, failure(failvar)]", command.body.place)
    if not names:
        options.refuse(["failure", "enter"], "needs the time variable before the comma")
    survival, blocks = None, [Text(f"{dataset.title} is no longer survival data.")]
    if "clear" not in options:
        survival = _typed(command, dataset, names[0]) if names else declared_survival(dataset)
        blocks = [_described(context, command, dataset, survival)]
    declaration = replace(dataset.declaration, survival=survival)
    declarations = {**state.frames.declarations, dataset.name: declaration}
    state.frames = replace(state.frames, declarations=declarations)
    return Outcome.showing(*blocks)


def _typed(command: Command, dataset: Dataset, time: str) -> Survival:
    options, survival = command.options, Survival(time)
    if "failure" in options:
        inside = options.tokens("failure")
        word = inside.expect_name("the variable that marks failures")
        codes = parse_numlist(inside) if inside.accept("==", "=") else ()
        inside.expect_end()
        survival = replace(
            survival, failure=dataset.resolve(Name(word.text, word.place)), codes=codes
        )
    if "enter" in options:
        inside = options.tokens("enter")
        if not (inside.accept(*abbreviations("Time")) and inside):
            raise UnsupportedError("write this as enter(time t0)", options.place("enter"))
        is_duration = dataset.kind(time) == "duration" and inside.peek().kind == "string"
        entry = inside.take_text()
        survival = replace(
            survival, entry=f'"{entry}"' if is_duration and '"' not in entry else entry
        )
    if weight := command.weight:
        survival = replace(survival, weight_kind=weight.kind, weight=weight_text(command))
    return survival


def _described(context: Context, command: Command, dataset: Dataset, survival: Survival) -> Text:
    sample, _ = find_sample(
        context,
        replace(command, weight=weight_of(survival)),
        [(Component(survival.time),)],
        (),
        lambda builder: keep_spells(context, dataset, survival, builder),
    )
    failed, spells = (each[..., sample.mask] for each in spells_of(context, dataset, survival))
    merged = len(np.unique(dataset.numeric(survival.time)[sample.mask])) > len(np.unique(spells[1]))
    ties = " Times that differ only by rounding are ties." if merged else ""
    return Text(
        f"{sample.describe()} Survival time {survival.time}: "
        f"{counted(int(failed.sum()), 'failure')} in a total time at risk of "
        f"{(spells[1] - spells[0]).sum():,.10g}, from {spells[0].min():.10g} to "
        f"{spells[1].max():.10g}.{ties}"
    )


STSET = Definition(
    Syntax(
        "stset",
        "Declare survival data, for lasso cox and elasticnet cox.",
        ("stset timevar [[iweight|fweight = exp]] [, options]", "stset [, clear]"),
        OptionTable(
            Option(
                "Failure",
                "a row fails if this is neither 0 nor missing, or has a listed value",
                Unparsed("failvar[==numlist]"),
            ),
            Option(
                "ENter", "the time from which a row is at risk; by default 0", Unparsed("time exp")
            ),
            Option("clear", "forget the declaration"),
            DATA_OPTION,
        ),
        remarks=(
            "A row is at risk after its entry, up to and including timevar. Without failure() "
            "every row fails. No columns are added: the variables are read at each fit. Durations "
            "count in days, and times that differ only by rounding are ties."
        ),
        examples=("sysuse rossi", "stset week, failure(arrest)"),
        weights=("iweight", "fweight"),
    ),
    _stset,
)
