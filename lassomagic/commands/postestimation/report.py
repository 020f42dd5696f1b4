"""report: estimates as a document or a replication package."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lassomagic.commands.postestimation.estimates import named
from lassomagic.commands.postestimation.saving import row_data_note
from lassomagic.errors import CommandError
from lassomagic.families import ESTIMATION_BY_WORD
from lassomagic.files import path_of, target_path, write_files
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.output.blocks import Block, Text
from lassomagic.output.latex_text import needs_unicode_engine
from lassomagic.report.document import FORMATS, TABLE_FORMATS, Layout, render
from lassomagic.results.estimates import Estimates
from lassomagic.solver.runtime import Runtime
from lassomagic.syntax import values
from lassomagic.syntax.command import Command, Syntax, parse_command
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.tokens import Cursor, tokenize
from lassomagic.wording import counted

SYNTAX = Syntax(
    "report",
    "Write estimates as an HTML, LaTeX, PDF or Word report, or as a replication package.",
    (
        "report file.html|file.tex|file.pdf|file.docx [names] [, options]",
        "report file.html|file.tex|file.docx [names], fragment [title() digits() replace]",
        "report file.md|file.csv|file.rtf [names] [, title() digits() replace]",
        "report file.zip [names] [, nodata title() author() date() template() replace]",
    ),
    OptionTable(
        Option("TItle", "the title; for a fragment, its caption", values.Text()),
        Option("author", "the line under the title", values.Text()),
        Option("date", "a date as typed, or today; by default there is none", values.Text()),
        Option(
            "digits",
            "significant digits of all tables; by default 4, and all of Stata's in the appendix",
            values.whole_number(1, 15),
        ),
        Option("template", "a Jinja template that extends the report's", values.Text("file")),
        Option("FRAGment", "only the table of coefficients, to put into a paper"),
        Option("nodata", "leave the data out of a package, and keep their digest"),
        Option("replace", "overwrite the file"),
    ),
    remarks=(
        "With no names, the report is about the active estimates. In a list of names, . is the "
        "active result, _all is every stored one, and * and ? are wildcards. A PDF needs TeX "
        "or Typst, and a Word file pandoc. A .md, .csv or .rtf file holds only the table."
    ),
    examples=(
        "sysuse housing",
        "cvlasso medv crim-lstat, seed(123)",
        "estimates store cv",
        "rlasso medv crim-lstat",
        "estimates store theory",
        'report housing.html cv theory, title("House prices in Boston") replace',
    ),
)
_FIGURE = re.compile(r"\bfigure-[0-9a-f]{12}\b")


def report_files(
    path: Path, models: Mapping[str, Estimates], layout: Layout, runtime: Runtime
) -> dict[Path, bytes]:
    """Return the files of a document, with the seed and the defaults of each model's command."""
    options = {name: _option_facts(estimates) for name, estimates in models.items()}
    return render(path, models, layout, runtime, options)


def _option_facts(estimates: Estimates) -> dict[str, str]:
    cursor = tokenize(estimates.origin.fitting.text)
    word = cursor.take()
    options = parse_command(ESTIMATION_BY_WORD[word.text].syntax, word, cursor).options
    used = (o for o in options.defaults_in_force() if o.name not in estimates.unused_defaults)
    defaults = [f"{option.name}({option.default})" for option in used]
    seed = "".join(options.place(name).text for name in options.among("seed", "rseed"))
    facts = {"Seed": seed, "Defaults in force": " ".join(defaults)}
    return {label: text for label, text in facts.items() if text}


def _run(context: Context, command: Command) -> Outcome:
    options, body = command.options, command.body
    name = _take_file_name(body)
    _refuse_idle_options(options, Path(name).suffix.lower())
    path = target_path(name, replace="replace" in options)
    if not body:
        context.active("report")
    models = named(context, body)
    if not models:
        raise CommandError("no estimates are stored; keep some with estimates store")
    layout = _layout(context, options)
    row_data: list[str] = []
    if path.suffix.lower() == ".zip":
        from lassomagic.report.package import package_bytes, rows_in_package

        (page,) = report_files(Path("report.html"), models, layout, context.runtime).values()
        files = {path: package_bytes(models, page, with_data="nodata" not in options)}
        row_data = rows_in_package(models, with_data="nodata" not in options)
    else:
        files = report_files(path, models, layout, context.runtime)
    earlier = _figures_in(path) if path.suffix.lower() == ".tex" else set()
    write_files(files)
    _remove_unused(earlier, path)
    return Outcome.showing(*_receipt(path, files), *row_data_note(row_data))


def _figures_in(document: Path) -> set[str]:
    try:
        return set(_FIGURE.findall(document.read_text("latin-1")))
    except OSError:
        return set()


def _remove_unused(figures: set[str], report: Path) -> None:
    """Delete the figure files that no report in the folder refers to.

    Reports in one folder share a figure that is the same, so each of them is asked.
    """
    documents = {report, *report.parent.glob("*.tex")} if figures else ()
    for name in figures.difference(*map(_figures_in, documents)):
        with suppress(OSError):
            (report.parent / f"{name}.pdf").unlink()


def _take_file_name(body: Cursor) -> str:
    """Return a string, or all that comes before the first space."""
    if not body:
        raise body.unexpected("a file name, such as results.html,")
    first = body.take()
    while first.kind != "string" and body and not body.peek().follows_space:
        body.take()
    place = body.place_since(first)
    name = first.text if first.kind == "string" else place.text
    if Path(name).suffix.lower() not in (*FORMATS, *TABLE_FORMATS, ".zip"):
        hint = "; put a name with spaces in quotes" if "." in body.place.text else ""
        message = (
            "the file comes first, and ends in .html, .tex, .pdf, .docx, .md, .csv, .rtf or "
            f".zip{hint}"
        )
        raise CommandError(message, place)
    return name


def _refuse_idle_options(options: Options, suffix: str) -> None:
    if suffix != ".zip":
        options.refuse(["nodata"], "goes with a package, whose name ends in .zip")
    if suffix in (".zip", ".pdf"):
        options.refuse(["fragment"], "goes with a .tex, .html or .docx file")
    if "fragment" in options or suffix in TABLE_FORMATS:
        options.refuse(["author", "date", "template"], "does not go with fragment, a bare table")


def _layout(context: Context, options: Options) -> Layout:
    date = options.text("date")
    return Layout(
        title=options.text("title"),
        author=options.text("author"),
        date=datetime.date.today().isoformat() if date == "today" else date,
        template=path_of(options.text("template")) if "template" in options else None,
        fragment="fragment" in options,
        style=replace(context.style, digits=options.integer("digits"))
        if "digits" in options
        else context.style,
    )


def _receipt(path: Path, files: Mapping[Path, bytes]) -> list[Block]:
    figures = f", with {counted(len(files) - 1, 'figure')} beside it" if len(files) > 1 else ""
    blocks: list[Block] = [Text(f"Wrote {path}{figures}.")]
    if path.suffix.lower() == ".tex" and needs_unicode_engine(files[path].decode()):
        blocks.append(Text("It has characters that pdflatex may lack; use xelatex.", "note"))
    return blocks


REPORT = Definition(SYNTAX, _run)
