"""`lassomagic report`: run a notebook or a do-file, and write its report."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from lassomagic.errors import CommandError
from lassomagic.files import path_of, target_path, write_files

_SUFFIXES = {"html": ".html", "latex": ".tex", "pdf": ".pdf", "docx": ".docx"}


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = commands.add_parser(
        "report",
        help="run a notebook or do-file and write its report",
        description="Run a notebook or do-file from a clean start, and write its report.",
    )
    parser.add_argument("source", type=path_of, metavar="SOURCE", help="an .ipynb or .do file")
    parser.add_argument(
        "--to", choices=list(_SUFFIXES), help="the format; by default that of FILE, or html"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the file to write or replace; by default SOURCE's name, in the current folder",
    )
    parser.add_argument("--title", default="", help="the title of the report")
    parser.add_argument("--author", default="", help="the line under the title")
    parser.add_argument("--hide-code", action="store_true", help="leave out a notebook's code")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    source: Path = options.source
    write = {".ipynb": _from_notebook, ".do": _from_do_file}.get(source.suffix.lower())
    if write is None:
        raise CommandError(f"{source} is neither a notebook (.ipynb) nor a do-file (.do)")
    target, kind = _target(source, options.output, options.to)
    write_files(write(source, target, kind, options))
    print(f"Wrote {target}")
    return 0


def _target(source: Path, output: str | None, kind: str | None) -> tuple[Path, str]:
    name = source.stem + _SUFFIXES[kind or "html"] if output is None else output
    target = target_path(name, replace=True)
    implied = {suffix: each for each, suffix in _SUFFIXES.items()}.get(target.suffix.lower())
    if implied is None or kind not in (None, implied):
        endings = _SUFFIXES[kind] if kind else ".html, .tex, .pdf or .docx"
        raise CommandError(f"the report's name must end in {endings}, and {name} does not")
    if target.exists() and source.exists() and target.samefile(source):
        raise CommandError(f"{name} is the same file as {source}; choose another with -o")
    return target, implied


def _from_notebook(
    source: Path, target: Path, kind: str, options: argparse.Namespace
) -> dict[Path, bytes]:
    from lassomagic.report.notebooks.execution import error_streams, execute, read_notebook
    from lassomagic.report.notebooks.exporters import EXPORTERS

    notebook = read_notebook(source)
    exporter = EXPORTERS[kind](
        title=options.title, author=options.author, hide_code=options.hide_code
    )
    exporter.check_tools()
    execute(notebook, source, exporter.markup)
    resources = {
        "metadata": {"name": source.stem, "path": str(source.parent)},
        "unique_key": target.stem,
        "executed": True,
    }
    report, extras = exporter.from_notebook_node(notebook, resources)
    for remark in (*error_streams(notebook), *extras["omissions"]):
        print(f"Note: {remark}", file=sys.stderr)
    figures = {target.parent / name: content for name, content in extras["outputs"].items()}
    return figures | {target: report.encode() if isinstance(report, str) else report}


def _from_do_file(
    source: Path, target: Path, _: str, options: argparse.Namespace
) -> dict[Path, bytes]:
    from lassomagic.cli.do_file import fitted_models
    from lassomagic.commands.postestimation.report import report_files
    from lassomagic.report.document import Layout
    from lassomagic.solver.runtime import Runtime

    if options.hide_code:
        raise CommandError("--hide-code is for notebooks; a do-file's report names its commands")
    layout = Layout(title=options.title or source.stem, author=options.author)
    return report_files(target, fitted_models(source), layout, Runtime())
