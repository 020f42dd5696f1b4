"""graph export: the last plot as a file."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.files import target_path, write_files
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.output.charts import Chart
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.syntax.values import Choice, whole_number

_FORMATS: dict[str, Literal["png", "svg", "pdf"]] = {"png": "png", "svg": "svg", "pdf": "pdf"}
_EXPORTING = OptionTable(
    Option("replace", "overwrite the file"),
    Option("as", "the format, if the file's name has no ending", Choice(tuple(_FORMATS))),
    *(
        Option(name, "accepted; plotopt() sets the size", whole_number(1))
        for name in ("Width", "Height")
    ),
)


def _run(context: Context, command: Command) -> Outcome:
    body = command.body
    if (action := _SYNTAX.subcommand(body.take())) != "export":
        return Outcome.without_effect(f"graph {action}")
    file = body.take_until(",")
    options, place, name = _EXPORTING.parse(body), file.place, file.take_text()
    name += "" if Path(name).suffix or "as" not in options else f".{options.text('as')}"
    if (kind := _FORMATS.get(Path(name).suffix[1:].lower())) is None or options.text("as") not in (
        "",
        kind,
    ):
        raise UnsupportedError("graph export writes a .png, .svg or .pdf file", place)
    path, blocks = target_path(name, replace="replace" in options), context.state.last_plot
    charts = [block for block in (blocks() if blocks else ()) if isinstance(block, Chart)]
    if not charts:
        raise CommandError("there is no plot to export; draw one first, as with cvplot")
    from lassomagic.output.drawing import draw, image_bytes

    write_files({path: image_bytes(draw(charts[-1]), kind)})
    return Outcome(lambda: [Text(f"Wrote {path}.")], idle=tuple(options.among("width", "height")))


_SYNTAX = Syntax(
    "GRaph",
    "Write the last plot to a file.",
    ("graph export file.png|file.svg|file.pdf [, options]",),
    _EXPORTING,
    remarks=(
        "graph save, drop, close and set are accepted, with no effect. Draw other graphs with "
        "matplotlib."
    ),
    examples=(
        "sysuse housing",
        "lasso2 medv crim-lstat, plotpath(lnlambda)",
        "graph export path.png, replace",
    ),
    free_text=True,
    subcommands=("export", "save", "drop", "close", "set"),
)
GRAPH = Definition(_SYNTAX, _run, magic=False)
