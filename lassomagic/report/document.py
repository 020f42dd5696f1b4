"""Reports as HTML, LaTeX, PDF and Word files."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from lassomagic.errors import CommandError
from lassomagic.output import html, latex
from lassomagic.output.blocks import Style
from lassomagic.output.charts import Chart
from lassomagic.output.latex_text import with_directions
from lassomagic.report.content import main_tables, variables_of
from lassomagic.report.extending import fill
from lassomagic.report.formulas import formula_svg
from lassomagic.report.table_files import table_bytes
from lassomagic.report.tex import compile_pdf, find_engine
from lassomagic.results.estimates import Estimates
from lassomagic.solver.runtime import Runtime

FORMATS = {".html": "html", ".htm": "html", ".tex": "tex", ".pdf": "pdf", ".docx": "docx"}
TABLE_FORMATS = (".md", ".csv", ".rtf")
DEFAULT_TITLE = "Estimation report"


@dataclass(frozen=True)
class Layout:
    """A `fragment` is only the main table, with `title` as its caption."""

    title: str = ""
    author: str = ""
    date: str = ""
    template: Path | None = None
    fragment: bool = False
    style: Style = field(default_factory=Style)


def render(
    path: Path,
    models: Mapping[str, Estimates],
    layout: Layout,
    runtime: Runtime,
    options: Mapping[str, Mapping[str, str]] | None = None,
) -> dict[Path, bytes]:
    """Return every file of the report in the format that the suffix names. Nothing is written.

    `options` has, for each model, more lines for the section on reproducibility.
    """
    kind = FORMATS.get(path.suffix.lower())
    if path.suffix.lower() in TABLE_FORMATS:
        content = b""
        for table in _variables(models, replace(layout, fragment=True), runtime, {})["tables"]:
            content = table_bytes(path, table, layout.style, before=content)
        return {path: content}
    if kind is None:
        raise CommandError(f"{path.name} must end in .html, .tex, .pdf or .docx")
    from lassomagic.report import office

    if kind == "pdf" and layout.template:
        find_engine()
    elif kind == "pdf" and office.sets_pdf_with_typst():
        kind = "typst"
    variables = _variables(models, layout, runtime, options or {})
    name = "fragment" if layout.fragment else "report"
    if kind == "html":
        page = fill(f"{name}.html.j2", layout.template, variables | _html_helpers())
        return {path: _encoded(page)}
    if kind in ("docx", "typst"):
        helpers = {
            "formula": office.tex_formula,
            "chart_address": partial(html.chart_address, kind="png"),
        }
        page = fill(f"{name}.html.j2", layout.template, variables | _html_helpers() | helpers)
        return {path: office.to_docx(page) if kind == "docx" else office.to_pdf(page)}
    files: dict[str, bytes] = {}
    text = fill(f"{name}.tex.j2", layout.template, variables | _latex_helpers(files))
    source = _encoded(text if layout.fragment else with_directions(text))
    if kind == "pdf":
        return {path: compile_pdf(files | {"report.tex": source}, "report.tex")}
    return {path: source} | {path.parent / name: figure for name, figure in files.items()}


def _encoded(text: str) -> bytes:
    return f"{text.strip()}\n".encode(errors="replace")


def _variables(
    models: Mapping[str, Estimates],
    layout: Layout,
    runtime: Runtime,
    options: Mapping[str, Mapping[str, str]],
) -> dict[str, Any]:
    title, style = layout.title, layout.style
    if layout.fragment:
        tables = [replace(table, caption=title) for table in main_tables(models, style, runtime)]
        return {"tables": tables, "style": style}
    front = {"title": title or DEFAULT_TITLE, "author": layout.author, "date": layout.date}
    return variables_of(models, options, style, runtime) | front | {"style": style}


def _html_helpers() -> dict[str, Any]:
    counts: Counter[str] = Counter()

    def next_number(kind: str) -> int:
        counts[kind] += 1
        return counts[kind]

    def formula(tex: str, display: bool) -> str:
        svg = formula_svg(tex, display=display)
        return Markup(svg) if svg else tex

    return {**html.HELPERS, "next_number": next_number, "formula": formula}


def _latex_helpers(files: dict[str, bytes]) -> dict[str, Any]:
    def figure_file(chart: Chart) -> str:
        """Named by content, so that no other report's figure is overwritten by a different one."""
        from lassomagic.output.drawing import draw, image_bytes

        image = image_bytes(draw(chart), "pdf")
        name = f"figure-{hashlib.sha256(image).hexdigest()[:12]}.pdf"
        files[name] = image
        return name

    return {**latex.HELPERS, "block_kind": html.block_kind, "figure_file": figure_file}
