"""The exporters behind `jupyter nbconvert --to lassomagic_html` and its kin."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nbconvert.exporters import Exporter
from nbformat import NotebookNode
from traitlets import Bool, Unicode, default
from traitlets.config import Config

from lassomagic.report.notebooks.contents import Source, contents_of

if TYPE_CHECKING:
    from lassomagic.report.notebooks.contents import Written


class _ReportExporter(Exporter):
    """Jupyter's server loads every exporter to list it, so the writers are imported on use."""

    markup = "html"

    title = Unicode(help="The title; by default the notebook's own.").tag(config=True)
    author = Unicode(help="The line under the title.").tag(config=True)
    hide_code = Bool(help="Leave out the code, as --no-input does.").tag(config=True)

    @default("hide_code")
    def _no_input(self) -> bool:
        return bool(self.config.TemplateExporter.get("exclude_input", False))

    @property
    def default_config(self) -> Config:
        removers = ("TagRemovePreprocessor", "RegexRemovePreprocessor")
        return Config({name: {"enabled": True} for name in removers})

    def check_tools(self) -> None:
        """Fail before a long run, if a program that is needed after it is missing."""

    def from_notebook_node(  # type: ignore[override]
        self, nb: NotebookNode, resources: Any = None, **options: Any
    ) -> tuple[str | bytes, dict[str, Any]]:
        nb, resources = super().from_notebook_node(nb, resources, **options)
        name = resources["metadata"]["name"] or "Notebook"
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", Path(resources.get("unique_key") or name).name)
        source = Source(
            contents_of(nb, hide_code=self.hide_code),
            name=name,
            title=self.title or str(nb.metadata.get("title", "")),
            author=self.author or _authors(nb),
            folder=Path(resources["metadata"]["path"]),
            figure_folder=f"{stem}-figures".lstrip("-"),
            executed=bool(resources.get("executed") or self._executes()),
        )
        written = self._write(source)
        resources["outputs"], resources["omissions"] = written.figures, written.omissions
        for omission in written.omissions if self.parent else ():
            self.log.warning(omission)
        return written.report, resources

    def _executes(self) -> bool:
        return bool(self.config.ExecutePreprocessor.get("enabled", False))

    def _write(self, source: Source) -> Written:
        raise NotImplementedError


class HTMLReport(_ReportExporter):
    export_from_notebook = "lassomagic report (HTML)"
    output_mimetype = "text/html"

    @default("file_extension")
    def _extension(self) -> str:
        return ".html"

    def _write(self, source: Source) -> Written:
        from lassomagic.report.notebooks.html import write_html

        return write_html(source)


class LatexReport(_ReportExporter):
    export_from_notebook = "lassomagic report (LaTeX)"
    output_mimetype = "text/latex"
    markup = "latex"

    @default("file_extension")
    def _extension(self) -> str:
        return ".tex"

    def check_tools(self) -> None:
        from lassomagic.report.pandoc import find_pandoc

        find_pandoc()

    def _write(self, source: Source) -> Written:
        from lassomagic.report.notebooks.latex import write_latex

        return write_latex(source)


class PDFReport(LatexReport):
    export_from_notebook = "lassomagic report (PDF)"
    output_mimetype = "application/pdf"

    @default("file_extension")
    def _extension(self) -> str:
        return ".pdf"

    def check_tools(self) -> None:
        from lassomagic.report.office import sets_pdf_with_typst

        self.markup = "html" if sets_pdf_with_typst() else "latex"
        super().check_tools()

    def _write(self, source: Source) -> Written:
        from lassomagic.report.notebooks.html import write_office
        from lassomagic.report.notebooks.latex import write_pdf
        from lassomagic.report.office import sets_pdf_with_typst, to_pdf

        return write_office(source, to_pdf) if sets_pdf_with_typst() else write_pdf(source)


class WordReport(LatexReport):
    export_from_notebook = "lassomagic report (Word)"
    output_mimetype = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
    markup = "html"

    @default("file_extension")
    def _extension(self) -> str:
        return ".docx"

    def _write(self, source: Source) -> Written:
        from lassomagic.report.notebooks.html import write_office
        from lassomagic.report.office import to_docx

        return write_office(source, to_docx)


EXPORTERS: dict[str, type[_ReportExporter]] = {
    "html": HTMLReport,
    "latex": LatexReport,
    "pdf": PDFReport,
    "docx": WordReport,
}


def _authors(notebook: NotebookNode) -> str:
    authors = notebook.metadata.get("authors", ())
    return ", ".join(
        str(each.get("name", "") if isinstance(each, dict) else each) for each in authors
    )
