"""`%lassomagic`: the commands, the example data and the state of the session, on one screen."""

from __future__ import annotations

from collections.abc import Iterable

from lassomagic.data.examples import catalogue
from lassomagic.families import FAMILIES
from lassomagic.interpreter import Interpreter
from lassomagic.output.blocks import Block, Column, Row, Table, Text
from lassomagic.syntax.command import Syntax
from lassomagic.version import __version__
from lassomagic.wording import counted, listed

_GROUPS = {
    "Fit": [c.syntax.name for each in FAMILIES if not each.inferential for c in each.commands],
    "Effects": [c.syntax.name for each in FAMILIES if each.inferential for c in each.commands],
    "Data": (
        "use",
        "sysuse",
        "webuse",
        "import",
        "insheet",
        "tsset",
        "xtset",
        "stset",
        "splitsample",
    ),
    "Teaching": ("lassodemo", "simdata", "truthplot", "montecarlo"),
    "Scripts": ("do",),
}


def overview(interpreter: Interpreter, magics: Iterable[Syntax], settings: str) -> list[Block]:
    state, names = interpreter.state, [syntax.name for syntax in magics]
    grouped = {name for group in _GROUPS.values() for name in group}
    groups = {title: [name for name in group if name in names] for title, group in _GROUPS.items()}
    groups["Results"] = [name for name in names if name not in (*grouped, "lassomagic")]
    commands = {
        title: " ".join(f"%{name}" for name in groups[title])
        for title in ("Fit", "Effects", "Results", "Data", "Teaching", "Scripts")
    }
    commands["Example data"] = " ".join(catalogue())
    now = {
        "Frame": state.frames.chosen or "whichever DataFrame has the command's variables",
        "Active estimates": state.active.origin.fitting.typed if state.active else "none",
        "Stored estimates": listed(list(state.stored), most=20) or "none",
        "Random stream": state.stream.state,
        "Journal": counted(len(interpreter.journal), "command")
        + "".join(f"; the last was: {text}" for text in interpreter.journal[-1:]),
        "%config LassoMagic": settings,
    }
    rows = [*map(Row, commands.items()), Row(("Now",), "section"), *map(Row, now.items())]
    columns = [Column("Topic", "name"), Column("Contents", "prose")]
    return [
        Text(f"lassomagic {__version__}: regularized regression, typed as in Stata", "heading"),
        Table("Overview", columns, rows),
        Text("Start with %sysuse housing, then %cvlasso medv crim-lstat, then %explore.", "hint"),
        Text("%lasso2? shows a command's help, and %sysuse dir describes the data.", "hint"),
    ]
