"""estimates: keeping, listing and comparing results."""

from __future__ import annotations

import fnmatch
import math
import re
from collections.abc import Callable

import pandas as pd

from lassomagic.commands.postestimation import saving
from lassomagic.errors import CommandError, UnsupportedError, suggestion
from lassomagic.families import presenter_of
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Block, Column, Number, Row, Table, Text, whole
from lassomagic.output.views.store import comparison_table, side_by_side
from lassomagic.results.estimates import Estimates
from lassomagic.results.stored import Stored
from lassomagic.results.summary import Summary
from lassomagic.syntax import values
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, Options, OptionTable, abbreviations
from lassomagic.syntax.tokens import Cursor
from lassomagic.wording import listed

ACTIVE = "active"
_TABLE_OPTIONS = ("b", "se", "star", "stats", "keep", "drop")

SYNTAX = Syntax(
    "ESTimates",
    "Keep results under a name or in a file, bring them back, and set them side by side.",
    (
        "estimates store name",
        "estimates restore name",
        "estimates replay [names]",
        "estimates table [names] [, b() se() star stats() keep() drop()]",
        "estimates stats [names]",
        "estimates dir [names]",
        "estimates drop names",
        "estimates clear",
        "estimates save filename [, replace]",
        "estimates use filename",
    ),
    OptionTable(
        Option("b", "table: the format of the coefficients, as in %9.3f", values.Text("%fmt")),
        Option(
            "se",
            "table: the format of the valid standard errors, always shown; by default that of b()",
            values.Text("%fmt"),
            bare="b",
        ),
        Option(
            "star",
            "table: mark valid tests at these three levels",
            values.Numbers(values.PROBABILITY),
            bare="0.05 0.01 0.001",
        ),
        Option("STats", "table: more rows, by their names in e()", values.Text("names")),
        Option("Keep", "table: show only these terms", values.Text("terms")),
        Option("Drop", "table: leave these terms out", values.Text("terms")),
        Option("replace", "save: overwrite the file"),
    ),
    remarks=(
        "In a list of names, . is the active result, _all is every stored one, and * and ? are "
        "wildcards. In a table, a path stands at its criterion's lambda and cvlasso at lopt. "
        "A file's name gets the ending .lmest if it has none."
    ),
    examples=(
        "sysuse housing",
        "cvlasso medv crim-lstat, seed(123)",
        "estimates store cv",
        "rlasso medv crim-lstat",
        "estimates store theory",
        "estimates table cv theory, b(%9.3f) stats(r2)",
        "estimates save theory, replace",
        "estimates use theory",
    ),
)


def named(context: Context, body: Cursor, default: str = ".") -> dict[str, Estimates]:
    """Return the estimates behind a list of names and patterns."""
    place, stored = body.place, context.state.stored
    found: dict[str, Estimates] = {}
    for word in (body.take_text() or default).split():
        if word == "_all" or "*" in word or "?" in word:
            pattern = "*" if word == "_all" else word
            names = [name for name in stored if fnmatch.fnmatchcase(name, pattern)]
            if not names and pattern != "*":
                raise CommandError(f"no stored estimates match {word}", place)
            found |= {name: stored[name] for name in names}
        else:
            found[ACTIVE if word == "." else word] = context.named_estimates(word, place)
    return found


def _store(context: Context, body: Cursor, _: Options) -> Outcome:
    name, active = body.expect_name("a name for the estimates"), context.active("estimates store")
    body.expect_end()
    if name.kind != "word" or name.text == "_all":
        raise CommandError("a name has only letters, digits and underscores", name.place)
    context.state.stored = {**context.state.stored, name.text: active}
    return Outcome(estimates=active)


def _restore(context: Context, body: Cursor, _: Options) -> Outcome:
    name = body.expect_name("the name of stored estimates")
    body.expect_end()
    estimates = context.state.active = context.named_estimates(name.text, name.place)
    return Outcome(lambda: [Text(f"The estimates {name.text} are active now.")], estimates)


def _replay(context: Context, body: Cursor, _: Options) -> Outcome:
    found = named(context, body)

    def blocks() -> list[Block]:
        return [
            block
            for name, estimates in found.items()
            for block in (Text(f"Model {name}", "code"), *presenter_of(estimates).view(estimates))
        ]

    return Outcome(blocks, next(reversed(found.values()), None))


def _dir(context: Context, body: Cursor, _: Options) -> Outcome:
    found = named(context, body, "_all")
    context.state.r = Stored("r", {"names": " ".join(found)})
    return Outcome.showing(directory_table(found) if found else Text("No estimates are stored."))


def directory_table(found: dict[str, Estimates]) -> Table:
    rows = [
        Row((name, each.command, whole(each.origin.sample.size), each.origin.fitting.typed))
        for name, each in found.items()
    ]
    columns = [Column("Name", "name"), Column("Command", "name"), Column("N")]
    return Table("Stored estimates", [*columns, Column("As typed", "prose")], rows)


def _drop(context: Context, body: Cursor, _: Options) -> Outcome:
    if not body:
        raise body.unexpected("the names of stored estimates")
    state = context.state
    if "." in body.place.text.split():
        raise CommandError("only stored estimates can be dropped", body.place)
    gone = named(context, body)
    state.stored = {name: each for name, each in state.stored.items() if name not in gone}
    return Outcome()


def _clear(context: Context, body: Cursor, _: Options) -> Outcome:
    body.expect_end()
    context.state.stored = {}
    return Outcome()


def _table(context: Context, body: Cursor, options: Options) -> Outcome:
    found = named(context, body)
    if not found:
        raise CommandError("no estimates are stored; keep some with estimates store")
    summaries = {name: each.summary(context.runtime) for name, each in found.items()}
    coefficients = _chosen_terms(side_by_side(summaries), options)
    context.state.r = Stored("r", {"names": " ".join(found), "coef": coefficients.copy})
    statistics, places = _statistics(options, list(summaries.values())), decimals_in(options, "b")
    error_places = None if options.text("se") == "b" else decimals_in(options, "se")
    return Outcome.showing(
        comparison_table(
            summaries, coefficients, statistics, places, error_places, options.numbers("star")
        )
    )


def _stats(context: Context, body: Cursor, _: Options) -> Outcome:
    found, rows = named(context, body), {}
    for name, e in ((name, each.e) for name, each in found.items()):
        if "ll" not in e or "rank" not in e:
            raise UnsupportedError(
                f"{e['cmd']} has no likelihood and rank for AIC and BIC; compare lassos with "
                "lassogof"
            )
        criteria = (-2 * e["ll"] + price * e["rank"] for price in (2, math.log(e["N"])))
        rows[name] = [e["N"], e.get("ll_0", math.nan), e["ll"], e["rank"], *criteria]
    table = pd.DataFrame.from_dict(rows, "index", float, ["N", "ll0", "ll", "df", "AIC", "BIC"])
    context.state.r = Stored("r", {"S": table.copy})
    columns = [
        Column("Model", "name"),
        *map(Column, ("N", "ll(null)", "ll(model)", "df", "AIC", "BIC")),
    ]
    cells = [
        Row((name, *(whole(v) if at in (0, 3) else Number(v, None, 7) for at, v in enumerate(row))))
        for name, row in rows.items()
    ]
    return Outcome.showing(Table("Information criteria", columns, cells))


def _statistics(options: Options, summaries: list[Summary]) -> list[str]:
    names, known = options.text("stats").split(), {name for each in summaries for name in each.e}
    for name in (name for name in names if name not in known):
        message = f"none of these estimates has e({name}){suggestion(name, known)}"
        raise UnsupportedError(message, options.place("stats"))
    return names


def _chosen_terms(coefficients: pd.DataFrame, options: Options) -> pd.DataFrame:
    for option in options.among("keep", "drop"):
        patterns = [re.sub(r"^i\.", "*.", word) for word in options.text(option).split()]
        matches = {
            p: [t for t in coefficients.index if fnmatch.fnmatchcase(t, p)] for p in patterns
        }
        for pattern in (pattern for pattern, terms in matches.items() if not terms):
            hint = suggestion(pattern, coefficients.index)
            raise CommandError(f"no model has the term {pattern}{hint}", options.place(option))
        terms = list(dict.fromkeys(term for terms in matches.values() for term in terms))
        coefficients = coefficients.loc[terms] if option == "keep" else coefficients.drop(terms)
    return coefficients


def decimals_in(options: Options, name: str) -> int | None:
    if name not in options:
        return None
    if not (match := re.fullmatch(r"%[0-9]*\.([0-9]|1[0-6])f", options.text(name))):
        raise UnsupportedError(f"{name}() takes a fixed format, such as %9.3f", options.place(name))
    return int(match[1])


_Action = Callable[[Context, Cursor, Options], Outcome]
ACTIONS: dict[str, _Action] = {
    "STOre": _store,
    "RESTore": _restore,
    "REPlay": _replay,
    "TABle": _table,
    "STATs": _stats,
    "dir": _dir,
    "drop": _drop,
    "clear": _clear,
    "save": saving.save,
    "use": saving.use,
}


def _run(context: Context, command: Command) -> Outcome:
    body, options = command.body, command.options
    by_word = {word: action for name, action in ACTIONS.items() for word in abbreviations(name)}
    word = body.take()
    action = by_word.get(word.text or "replay")
    if action is None:
        names = [name.lower() for name in ACTIONS]
        hint = suggestion(word.text, names)
        raise UnsupportedError(f"estimates takes {listed(names, 'or', most=20)}{hint}", word.place)
    if action is not _table:
        options.refuse(_TABLE_OPTIONS, "goes with estimates table")
    if action is not saving.save:
        options.refuse(["replace"], "goes with estimates save")
    return action(context, body, options)


ESTIMATES = Definition(SYNTAX, _run)
