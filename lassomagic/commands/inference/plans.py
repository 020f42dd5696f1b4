"""The options of Stata's inferential commands, and the plan of each of their lassos."""

from __future__ import annotations

import fnmatch
from typing import cast

from lassomagic.commands.context import DATA_OPTION
from lassomagic.commands.selection.fitting import EXPOSURE_OPTION, OFFSET_OPTION, RSEED_OPTION
from lassomagic.commands.selection.options import plan_of, plan_options
from lassomagic.commands.variances import LEVEL_OPTION, PLOT_OPTION, vce_option
from lassomagic.errors import CommandError
from lassomagic.estimators.selection.plan import Plan
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.tokens import Cursor, tokenize
from lassomagic.syntax.values import Choice, Unparsed, Variables, whole_number
from lassomagic.wording import listed

_LASSO_TABLE = OptionTable(*plan_options("lasso"))
_PLUGIN = _LASSO_TABLE.parse(tokenize("selection(plugin)"))
_MOST_REPEATS = 1000
RATIOS = {"logit": "or", "poisson": "irr"}
DISPLAY_OPTIONS = ("level", "coef", "plot", "verbose", "nolog", *RATIOS.values())


def vces_of(name: str) -> tuple[str, ...]:
    return ("robust", "cluster", *("ols", "hc2", "hc3") * (name == "dsregress"))


def option_table(name: str, kind: str, family: str) -> OptionTable:
    selection, own = _LASSO_TABLE["selection"], Unparsed("varlist, options")
    options = [
        Option(
            "CONTrols",
            "the controls; those in brackets are always included",
            Variables("[(alwaysvars)] othervars"),
        ),
        Option("SELection", "how every lasso selects lambda", selection.value, "plugin"),
        Option(
            "lasso",
            "selection(), grid() or stop() for these variables' lassos; may be repeated",
            own,
            repeats=True,
        ),
        Option(
            "sqrtlasso",
            "square-root lassos in place of all linear ones, or of these",
            own,
            bare="*",
            repeats=True,
        ),
        vce_option(vces_of(name)),
    ]
    if kind == "xpo":
        options += [
            Option("xfolds", "number of folds for cross-fitting", whole_number(2), 10),
            Option(
                "RESAMple",
                "repeat the split, by default 10 times",
                whole_number(1, _MOST_REPEATS),
                bare="10",
            ),
            Option(
                "TECHnique",
                "solve once over all folds, or in each",
                Choice(("dml2", "dml1")),
                "dml2",
            ),
        ]
    else:
        options.append(
            Option("MISSingok", "in the final fit, use rows that lack only unselected terms")
        )
    if name in ("poregress", "xporegress"):
        options.append(Option("semi", "instrument the variables of interest by their residuals"))
    if family != "linear":
        ratio = Option(RATIOS[family], "show exp(b); the default")
        options += [
            OFFSET_OPTION,
            *[EXPOSURE_OPTION] * (family == "poisson"),
            ratio,
            Option("coef", "show b"),
        ]
    return OptionTable(
        *options,
        RSEED_OPTION,
        LEVEL_OPTION,
        PLOT_OPTION,
        Option("VERBose", "show each lasso"),
        Option("NOLOg", "show only the result; the default"),
        Option("REESTimate", "estimate again, after lassoselect has changed a lasso"),
        DATA_OPTION,
    )


def plans_of(options: Options, families: dict[str, str]) -> tuple[dict[str, Plan], list[str]]:
    """A plan for each lasso, given the family of each by its name; and notes on idle options."""
    given: dict[str, tuple[str, Options]] = dict.fromkeys(families, ("lasso", _PLUGIN.none()))
    typed = [
        (command, inside.copy())
        for command in options.among("lasso", "sqrtlasso")
        for inside in cast("tuple[Cursor, ...]", options.value(command))
    ]
    # What names a variable overrides what is said of all.
    for command, inside in sorted(typed, key=lambda each: not each[1].peek().matches("*", "_all")):
        place, patterns = inside.place, inside.take_until(",").take_text().split()
        inner = _LASSO_TABLE.parse(inside)
        for pattern in patterns or [""]:
            names = [name for name in families if _is_named(name, pattern)]
            if command == "sqrtlasso":
                names = [name for name in names if families[name] == "linear"]
            if not names:
                known = [
                    n for n, family in families.items() if command == "lasso" or family == "linear"
                ]
                raise CommandError(
                    f"{command}() starts with one of {listed(known, 'or')}, or with *", place
                )
            given |= dict.fromkeys(names, (command, inner))
    plans, notes = {}, []
    for name, (command, inner) in given.items():
        plans[name], found = plan_of(
            _LASSO_TABLE.gather(_PLUGIN, options, inner), command, families[name]
        )
        if command == "sqrtlasso" and plans[name].method == "adaptive":
            raise CommandError("a square-root lasso cannot be adaptive", options.place(command))
        notes += found
    return plans, list(dict.fromkeys(notes))


def _is_named(name: str, pattern: str) -> bool:
    """`i.g` and `g` name the lassos of all its levels."""
    variable = pattern.removeprefix("i.")
    return pattern == "_all" or fnmatch.fnmatchcase(name, pattern) or name.endswith(f".{variable}")
