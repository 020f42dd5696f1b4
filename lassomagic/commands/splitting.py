"""cvlasso's options for dividing the sample: random folds, given folds and rolling windows."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Integers
from lassomagic.commands.context import Context
from lassomagic.commands.model import Specification
from lassomagic.commands.penalized import variable_in_option
from lassomagic.data.dates import parse_period
from lassomagic.data.timeline import timeline_of
from lassomagic.errors import DataError
from lassomagic.estimators.holdout import Holdouts
from lassomagic.estimators.splits import Rolling, Split, fold_splits, lassopack_folds
from lassomagic.estimators.stream import RandomStream
from lassomagic.estimators.tallies import TalliedHoldouts
from lassomagic.results.lasso2 import RollingScheme
from lassomagic.syntax.options import Option, Options
from lassomagic.syntax.values import SEED, Identifier, Text, whole_number

SPLIT_OPTIONS = (
    Option("NFolds", "number of random folds", whole_number(2), 10),
    Option("seed", "set the seed before drawing the folds; 0 does nothing", SEED),
    Option("FOLDVar", "given folds, numbered 1 to K", Identifier("varname")),
    Option("SAVEFoldvar", "store the folds in a new variable", Identifier("newvar")),
    Option("ROLLing", "validate forecasts from growing windows of time"),
    Option("h", "the horizon of those forecasts", whole_number(1), 1),
    Option("ORigin", "the time at which the first window ends", Text("time")),
    Option("FIXEDWindow", "keep the length of the windows fixed"),
    Option("lookahead", "train on the future too, which repeats Stata's rolling figures"),
)
_ROLLING_OPTIONS = ("h", "origin", "fixedwindow", "lookahead")


def holdouts_of(
    context: Context, options: Options, specification: Specification
) -> tuple[Holdouts | TalliedHoldouts, list[Split], RollingScheme | None]:
    """A Dask frame's splits are not listed."""
    if options.among("foldvar", "rolling"):
        specification.notes += options.without_effect(["seed"], "where no folds are drawn")
    if "savefoldvar" not in options:
        specification.notes += options.without_effect(["replace"], "without savefoldvar()")
    if "rolling" in options:
        options.refuse(["savefoldvar"], "needs folds, and rolling has none")
        splits, rolling = _rolling_splits(options, specification)
        return Holdouts(specification.regression(), splits, context.runtime), splits, rolling
    specification.notes += options.without_effect(_ROLLING_OPTIONS, "without rolling")
    given = variable_in_option(specification.dataset, options, "foldvar")
    if not given and options.optional_number("seed"):
        context.state.stream = RandomStream(options.integer("seed"))
    if streamed := specification.streamed(context.runtime):
        wanted, constant = given or options.integer("nfolds"), specification.model.constant
        return streamed.holdouts(wanted, context.state.stream, constant=constant), [], None
    folds = _given_folds(specification, given) if given else _draw(context, options, specification)
    if "savefoldvar" in options:
        values = np.full(len(specification.dataset), np.nan)
        values[specification.sample.mask] = folds + 1
        name, place = options.text("savefoldvar"), options.place("savefoldvar")
        context.add_variable(
            specification.dataset, name, values, place, replace="replace" in options
        )
    splits = fold_splits(folds)
    return Holdouts(specification.regression(), splits, context.runtime), splits, None


def _draw(context: Context, options: Options, specification: Specification) -> Integers:
    count, rows = options.integer("nfolds"), specification.sample.size
    if count > rows:
        raise DataError(
            f"{count:,}-fold validation needs {count:,} rows or more, and the sample has {rows:,}; "
            "lower nfolds()"
        )
    return lassopack_folds(context.state.stream, rows, count)


def _given_folds(specification: Specification, variable: str) -> Integers:
    values = specification.dataset.numeric(variable)[specification.sample.mask]
    distinct = np.unique(values)
    if len(distinct) < 2 or (distinct != np.arange(1, len(distinct) + 1)).any():
        raise DataError(
            f"{variable} must number two or more folds 1, 2, ... with none skipped, but in the "
            f"sample it has {len(distinct):,} values from {distinct[0]:g} to {distinct[-1]:g}"
        )
    return values.astype(np.int64) - 1


def _rolling_splits(
    options: Options, specification: Specification
) -> tuple[list[Split], RollingScheme]:
    dataset, origin = specification.dataset, None
    times = timeline_of(dataset, "rolling").times[specification.sample.mask]
    declaration = dataset.declaration
    if "origin" in options:
        origin = parse_period(options.text("origin"), declaration.unit, options.place("origin"))
        origin = float(np.floor(origin))  # among business days, a weekend stands for its Friday
    fixed, lookahead = "fixedwindow" in options, "lookahead" in options
    rolling = Rolling(options.integer("h"), origin, fixed, lookahead, declaration.delta)
    windows, dated = rolling.windows(times), dataset.kind(str(declaration.time)) == "date"
    scheme = RollingScheme(
        rolling.horizon, rolling.origin_for(times), fixed, lookahead, dated, tuple(windows)
    )
    return [rolling.split(times, window) for window in windows], scheme
