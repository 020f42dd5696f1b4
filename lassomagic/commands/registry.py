"""Every command, and the lookup of one by its name or abbreviation."""

from __future__ import annotations

from lassomagic.commands.data.declaring import TSSET, XTSET
from lassomagic.commands.data.importing import IMPORT, INSHEET
from lassomagic.commands.data.loading import CLEAR, SYSUSE, USE, WEBUSE
from lassomagic.commands.data.splitsample import SPLITSAMPLE
from lassomagic.commands.data.survival import STSET
from lassomagic.commands.data.variables import DROP, GENERATE
from lassomagic.commands.language.housekeeping import HOUSEKEEPING
from lassomagic.commands.language.inspecting import DISPLAY, ERETURN, MATRIX, RETURN
from lassomagic.commands.language.macros import GLOBAL, LOCAL
from lassomagic.commands.language.setting import CD, LOG, PWD, SET, VERSION
from lassomagic.commands.postestimation.coefficients import LASSOCOEF, LASSOINFO
from lassomagic.commands.postestimation.estimates import ESTIMATES
from lassomagic.commands.postestimation.goodness import LASSOGOF
from lassomagic.commands.postestimation.knots import LASSOKNOTS, LASSOSELECT
from lassomagic.commands.postestimation.plots import BICPLOT, COEFPATH, CVPLOT
from lassomagic.commands.postestimation.predict import PREDICT
from lassomagic.commands.postestimation.report import REPORT
from lassomagic.commands.simulation.montecarlo import MONTECARLO
from lassomagic.commands.simulation.simdata import SIMDATA, TRUTHPLOT
from lassomagic.errors import CommandError, UnsupportedError, suggestion
from lassomagic.families import ESTIMATION
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax, parse_command
from lassomagic.syntax.options import abbreviations
from lassomagic.syntax.script import split_prefixes
from lassomagic.syntax.tokens import Token, tokenize


def _which(_: Context, command: Command) -> Outcome:
    name = command.body.take_text().removesuffix(".ado")
    if name not in BY_WORD:
        raise CommandError(f"lassomagic has no command {name}", command.body.place)
    return Outcome.showing(Text(f"{BY_WORD[name].syntax.name} is part of lassomagic."))


_WHICH = Syntax(
    "which",
    "Fail if there is no such command.",
    ("which name",),
    examples=("which lasso2",),
    free_text=True,
)
# What a replication package may run: nothing here reads or writes a file.
REPLICABLE = (*ESTIMATION, PREDICT, LASSOSELECT, TSSET, XTSET, STSET, SET, MATRIX)
DEFINITIONS = (
    *ESTIMATION,
    *(PREDICT, ESTIMATES, REPORT, ERETURN),
    *(LASSOCOEF, LASSOKNOTS, LASSOSELECT, LASSOGOF, LASSOINFO, CVPLOT, BICPLOT, COEFPATH),
    *(USE, SYSUSE, WEBUSE, IMPORT, INSHEET, TSSET, XTSET, STSET, SPLITSAMPLE),
    *(SIMDATA, TRUTHPLOT, MONTECARLO),
    *(SET, DISPLAY, GENERATE, DROP, MATRIX, GLOBAL, LOCAL, RETURN, CLEAR, VERSION, LOG),
    *(CD, PWD, Definition(_WHICH, _which, magic=False), *HOUSEKEEPING),
)
BY_WORD: dict[str, Definition] = {
    word: each for each in DEFINITIONS for word in abbreviations(each.syntax.spelling)
}

_LOOPS = (
    *("foreach", "forvalues", "forval", "forv", "while", "if", "else", "by", "bys", "bysort"),
    *("{", "}"),
)
# The interpreter runs these itself.
DO_WORDS = ("do", "run", "include")
_DATA_WORK = (
    *("replace", "keep", "egen", "sort", "gsort", "merge", "append", "rename", "reshape"),
    *("collapse", "encode", "destring", "recode", "save", "list", "summarize", "sum"),
    *("su", "describe", "tabulate", "tab", "order", "preserve", "restore"),
    *("count", "confirm", "assert", "erase", "tempfile", "tempvar", "levelsof", "test"),
)


def find_definition(word: Token) -> Definition:
    if word.kind == "word" and word.text in BY_WORD:
        return BY_WORD[word.text]
    if word.text == "%":
        hint = "; inside do, commands are typed without %"
    elif word.text == "#":
        hint = "; a comment starts with // or *"
    elif word.text in _LOOPS:
        hint = "; write loops in Python around the magics, with $name for what varies"
    elif word.kind != "word":
        hint = "; if this is output in a pasted log, leave it out"
    else:
        near = (
            ""
            if word.text in _DATA_WORK
            else suggestion(word.text, (d.syntax.name for d in DEFINITIONS))
        )
        hint = near or "; lassomagic fits regularized regressions, and leaves data work to pandas"
    raise UnsupportedError(f"{word.place.text} is not a command here{hint}", word.place)


def parsed(text: str) -> Command:
    """Return a command whose macros have been expanded."""
    cursor = tokenize(text)
    word = cursor.take()
    return parse_command(find_definition(word).syntax, word, cursor)


def names_a_command(text: str) -> bool:
    """Tell whether what follows `%do` is a command, right or wrong, and not the name of a file."""
    words = split_prefixes(text)[1].replace(",", " ").split()
    if not words or words[0] in (*BY_WORD, "do", *_LOOPS, *_DATA_WORK):
        return True
    if words[0] in DO_WORDS and len(words) > 1:
        return True
    return not (len(words) == 1 or text.startswith('"') or text.endswith(".do"))
