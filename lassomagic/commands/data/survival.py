"""stset: declaring survival data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lassomagic.data.dataset import Dataset, Survival
from lassomagic.data.products import Component, plain_variables
from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.modeling.sampling import find_sample
from lassomagic.modeling.specification import variable_in_option, weight_text
from lassomagic.modeling.spells import declared_survival, keep_spells, spells_of, weight_of
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.numlist import parse_numlist
from lassomagic.syntax.options import Option, OptionTable, abbreviations
from lassomagic.syntax.values import Identifier, Unparsed
from lassomagic.syntax.varlist import Name, names_in, parse_varlist
from lassomagic.wording import counted


def _stset(context: Context, command: Command) -> Outcome:
    options, varlist, state = command.options, parse_varlist(command.body), context.state
    dataset = context.dataset(command, names_in(varlist), None if varlist else state.last_frame)
    names = plain_variables(varlist, dataset)
    if len(names) > 1 or (names and "clear" in options) or (not names and command.weight):
        raise CommandError("type stset timevar [, failure(failvar)]", command.body.place)
    if not names:
        options.refuse(["failure", "enter", "id"], "needs the time variable before the comma")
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
    survival = replace(survival, subject=variable_in_option(dataset, options, "id") or "")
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
            Option(
                "id",
                "a subject's rows follow each other in time, and stay in one fold",
                Identifier("varname"),
            ),
            Option("clear", "forget the declaration"),
            DATA_OPTION,
        ),
        remarks=(
            "A row is at risk after its entry, up to and including timevar. Without failure() "
            "every row fails. With id(), the rows after a subject's first failure are left out. "
            "No columns are added: the variables are read at each fit. Durations "
            "count in days, and times that differ only by rounding are ties."
        ),
        examples=("sysuse rossi", "stset week, failure(arrest)"),
        weights=("iweight", "fweight"),
    ),
    _stset,
)
