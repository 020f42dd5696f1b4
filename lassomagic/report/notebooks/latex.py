"""A notebook as LaTeX. Prose goes by way of HTML, so that both reports read Markdown alike."""

from __future__ import annotations

import base64
import hashlib
import re
import shutil
import subprocess
from urllib.parse import unquote_to_bytes

from bs4 import BeautifulSoup, Tag

from lassomagic.output.blocks import Style, Text
from lassomagic.output.latex import to_latex
from lassomagic.output.latex_text import Latex, latex_text, with_directions
from lassomagic.output.templating import template
from lassomagic.report.notebooks.contents import Part, Source, Written
from lassomagic.report.notebooks.frames import frame_tables
from lassomagic.report.notebooks.macros import FormulaError
from lassomagic.report.notebooks.markup import HEADINGS, Reader
from lassomagic.report.notebooks.maths import as_latex
from lassomagic.report.pandoc import html_to_latex
from lassomagic.report.tex import TexError, compile_pdf

_MAIN = "report.tex"
_PROBE = "% The next formula:"
_SUFFIXES = {"application/pdf": "pdf", "image/png": "png", "image/jpeg": "jpg"}
_POINTS_PER_PIXEL = 0.75
_TABLE_MARGINS, _LONGEST_KEPT, _FIRST_LINES = 2, 30, 10  # in lines
# Pandoc passes these marks through, and the LaTeX that they stand for is put back afterwards.
_MARK = "LASSOMAGICPIECE{}X"
_MARKS = re.compile(_MARK.format(r"(\d+)"))
# TeX's own setting openin_any guards against reading files, but not in every engine and version.
_READS_FILES = re.compile(
    r"\^\^|\\(?:begin\s*\{\s*)?(?:\w*[iI]nput\w*|include\w*|import|openin|read\w*|csname|catcode"
    r"|scantokens|lowercase|uppercase|special|font|makeatletter|ExplSyntaxOn|UseName|ExpandArgs"
    r"|(?:direct|late)lua|lua\w+|XeTeX\w+|pdf\w+|file\w+)(?![a-zA-Z])"
)
_ECHO = re.compile(r"^\\noindent\\texttt\{\. .*\n", re.MULTILINE)


def write_latex(source: Source) -> Written:
    return _Writer(source, source.figure_folder).write()


def write_pdf(source: Source) -> Written:
    writer = _Writer(source, "figures", {})
    try:
        return _compiled(writer.write())
    except TexError:
        if not (faults := _faulty_formulas(source, writer.formulas)):
            raise
    return _compiled(_Writer(source, "figures", faults).write())


def _compiled(written: Written) -> Written:
    files = {_MAIN: str(written.report).encode(), **written.figures}
    return Written(compile_pdf(files, _MAIN), {}, written.omissions)


def _faulty_formulas(source: Source, formulas: list[str]) -> dict[str, str]:
    """Return why TeX stops at each formula that it cannot set, by trying them on their own."""
    faults: dict[str, str] = {}
    while trying := [each for each in dict.fromkeys(formulas) if each not in faults]:
        body = Latex("".join(f"{_PROBE}\n{each}\n\n" for each in trying))
        document = template("nbconvert/notebook.tex.j2").render(source=source, title="", body=body)
        try:
            compile_pdf({_MAIN: document.encode()}, _MAIN)
            break
        except TexError as error:
            if not (reached := document.split("\n")[: error.line].count(_PROBE)):
                break
            faults[trying[reached - 1]] = error.reason
    return faults


class _Writer:
    """`faults` say why some formulas are to be shown as typed. A writer that has them
    writes for our own run of TeX. `formulas` are those written.
    """

    def __init__(
        self, source: Source, figure_folder: str, faults: dict[str, str] | None = None
    ) -> None:
        self._faults, self.formulas = faults, list[str]()
        self._source, self._figure_folder = source, figure_folder
        self._reader = Reader(source.folder, self._formula, source.contents.hide_code)
        self._pieces: list[str] = []
        self._figures: dict[str, bytes] = {}

    def write(self) -> Written:
        source = self._source
        title: str = source.title or source.name
        if source.contents.heading and not source.title:
            heading = self._reader.markdown(f"# {source.contents.heading}").h1
            title = self._converted(heading.decode_contents() if heading else "")
        parts, html = source.contents.parts, ""
        for at, part in enumerate(parts):
            html += self._block(_room(parts, at)) + self._html(part)
        body = self._converted(html)
        document = template("nbconvert/notebook.tex.j2").render(
            source=source, title=title, body=body
        )
        return Written(with_directions(document), self._figures, self._reader.omissions)

    def _html(self, part: Part) -> str:
        if part.kind == "code":
            return self._block(_listing(part.text, "nbcode"))
        if part.kind == "prose":
            return str(self._reader.markdown(part.text, part.data))
        if part.kind == "raw":
            return self._block(self._raw(part.data.get("text/latex", "")))
        return self._output(part)

    def _output(self, part: Part) -> str:
        data = part.data
        if "application/pdf" in data:
            return self._block(self._figure("pdf", base64.b64decode(data["application/pdf"])))
        picture = ""
        if "lassomagic-still" in data.get("text/html", "") and "image/png" in data:
            # The HTML of a widget's still copy may hold a table too, which is also given in LaTeX.
            picture = self._output(Part("output", data={"image/png": data["image/png"]}))
        if "text/latex" not in data:
            return picture or str(self._reader.output(part))
        latex = self._raw(data["text/latex"])
        if self._source.contents.hide_code:
            latex = _ECHO.sub("", latex)
        return picture + self._block(f"\\begin{{nboutput}}\n{latex.strip()}\n\\end{{nboutput}}")

    def _converted(self, html: str) -> Latex:
        tree = BeautifulSoup(html, "html.parser")
        for folded in tree.select(".lassomagic :is(.lm-scroll:has(+ details), summary)"):
            folded.extract()
        for table in tree.select("table.dataframe, table[id^=T_]"):
            caption = [Text(tag.get_text(), "heading") for tag in table.find_all("caption")]
            latex = to_latex([*caption, *frame_tables(table)], Style())
            self._replace(table, f"\\begin{{nboutput}}\n{latex}\\end{{nboutput}}")
        for listing in tree.find_all("pre"):
            self._replace(listing, _listing(listing.get_text(), "nbtext"))
        for image, latex in [(image, self._image(image)) for image in tree.find_all("img")]:
            image.replace_with(self._mark(latex))
        for drawing in tree.select("svg:not(svg svg)"):
            self._reader.omissions.append("an <svg> drawing is left out; link it as an image file")
            drawing.extract()
        for summary in tree.find_all("summary"):
            summary.name = "strong"
            summary.wrap(tree.new_tag("p"))
        # Pandoc keeps only what is inside a <main>, and the highest heading left is a section.
        for main in tree.find_all("main"):
            main.name = "div"
        headings = tree.find_all(HEADINGS)
        highest = min((HEADINGS.index(tag.name) for tag in headings), default=0)
        for tag in headings:
            tag.name = HEADINGS[HEADINGS.index(tag.name) - highest]
            tag["id"] = _MARKS.sub("", str(tag.get("id", "")))
        return Latex(self._filled(html_to_latex(str(tree))).strip())

    def _filled(self, latex: str) -> str:
        return _MARKS.sub(lambda match: self._pieces[int(match[1])], latex)

    def _image(self, tag: Tag) -> str:
        header, _, payload = str(tag["src"]).removeprefix("data:").partition(",")
        kind = header.partition(";")[0]
        content = _decoded(header, payload)
        if kind == "image/svg+xml":
            kind, content = "application/pdf", _svg_as_pdf(content)
        if kind not in _SUFFIXES or not content:
            self._reader.omissions.append(
                "an image is left out: LaTeX takes PNG, JPEG and, with rsvg-convert, SVG"
            )
            return latex_text(f"[{tag.get('alt') or 'image'}]")
        width = str(tag.get("width", "")).removesuffix("px")
        points = f"width={int(width) * _POINTS_PER_PIXEL:g}pt" if width.isdecimal() else ""
        macro = "nbfigure" if _stands_alone(tag) else "nbimage"
        return self._figure(_SUFFIXES[kind], content, points, macro)

    def _figure(self, suffix: str, content: bytes, size: str = "", macro: str = "nbfigure") -> str:
        """Store a figure, and return the LaTeX that includes it.

        Named by content, so that no other report's figure is overwritten by a different one.
        """
        name = f"{self._figure_folder}/figure-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"
        self._figures[name] = content
        return f"\\{macro}{{{size}}}{{{name}}}"

    def _formula(self, tex: str, display: bool) -> str:
        latex = as_latex(tex, display=display)
        if reason := self._refusal(tex):
            raise FormulaError(reason)
        if self._faults and latex in self._faults:
            raise FormulaError(self._faults[latex])
        self.formulas.append(latex)
        return self._mark(latex)

    def _refusal(self, latex: str) -> str:
        found = self._faults is not None and _READS_FILES.search(latex)
        return f"{found[0]} could read a file, and a PDF is made without it" if found else ""

    def _raw(self, latex: str) -> str:
        if reason := self._refusal(latex):
            self._reader.omissions.append(f"some LaTeX is left out: {reason}")
        return "" if reason else latex

    def _replace(self, tag: Tag, latex: str) -> None:
        tag.replace_with(BeautifulSoup(self._block(latex), "html.parser"))

    def _block(self, latex: str) -> str:
        return f"<p>{self._mark(latex)}</p>" if latex else ""

    def _mark(self, latex: str) -> str:
        self._pieces.append(latex)
        return _MARK.format(len(self._pieces) - 1)


def _stands_alone(image: Tag) -> bool:
    if image.find_parent(["table", "a", *HEADINGS]):
        return False
    around = image.find_parent(["p", "li"])
    return around is None or (not around.get_text().strip() and len(around.find_all("img")) == 1)


def _room(parts: list[Part], at: int) -> str:
    """Keeps a short table on one page, with the code that made it."""
    part = parts[at]
    if part.kind == "output" and at and parts[at - 1].kind == "code":
        return ""
    together = parts[at : at + 2] if part.kind == "code" else [part]
    table = together[-1].data.get("text/latex", "") if together[-1].kind == "output" else ""
    if "longtable" not in table:
        return ""
    lines = table.count("\\\\\n") + table.count("\\par") + part.text.count("\n") + _TABLE_MARGINS
    return f"\\nbroom{{{lines if lines <= _LONGEST_KEPT else _FIRST_LINES}}}"


def _listing(text: str, environment: str) -> str:
    """Return code or printed text as LaTeX.

    Escaped rather than verbatim, so that no text can end it and long lines can break.
    """
    lines = [
        r"\allowbreak{}".join(
            latex_text(piece) for piece in re.findall(r"\S{1,24}\s*|\s+", line)
        ).replace(" ", "~")
        for line in text.expandtabs().strip("\n").split("\n")
    ]
    body = "".join(f"\\nbline{{{line}}}\n" for line in lines)
    return f"\\begin{{{environment}}}\n{body}\\end{{{environment}}}"


def _decoded(header: str, payload: str) -> bytes:
    try:
        return base64.b64decode(payload) if header.endswith("base64") else unquote_to_bytes(payload)
    except ValueError:
        return b""


def _svg_as_pdf(svg: bytes) -> bytes:
    if not (program := shutil.which("rsvg-convert")):
        return b""
    process = subprocess.run([program, "--format=pdf"], input=svg, capture_output=True)
    return b"" if process.returncode else process.stdout
