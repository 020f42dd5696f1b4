"""A notebook as one page that needs no script and no network."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import escape

from markupsafe import Markup

from lassomagic.output.templating import template
from lassomagic.report.notebooks.contents import Part, Source, Written
from lassomagic.report.notebooks.markup import FormulaWriter, Reader
from lassomagic.report.notebooks.maths import as_mathml, with_inner_environments
from lassomagic.report.office import tex_formula

# pandas gives each styled table a random name; and our own tables each bring the same styles.
_STYLER_ID = re.compile(r'<table id="(T_[0-9a-f]{5})"')
_OWN_STYLES = ".lassomagic > style"


def write_office(source: Source, convert: Callable[[str], bytes]) -> Written:
    """Write a Word file or a PDF, by way of a page whose formulas pandoc can read."""
    written = write_html(source, _formula_for_pandoc)
    return Written(convert(str(written.report)), {}, written.omissions)


def write_html(source: Source, formula: FormulaWriter | None = None) -> Written:
    reader = Reader(source.folder, formula or _formula, source.contents.hide_code)
    parts = [(part.kind, Markup(_html(part, reader))) for part in source.contents.parts]
    heading = "" if source.title else source.contents.heading
    tree = reader.markdown(f"# {heading}").h1 if heading else None
    name = source.title or source.name
    page = template("nbconvert/notebook.html.j2").render(
        source=source,
        heading=Markup(tree.decode_contents()) if tree else name,
        title=re.sub(r"[*`]", "", heading) or name,
        parts=[(kind, html) for kind, html in parts if html.strip()],
    )
    for number, name in enumerate(dict.fromkeys(_STYLER_ID.findall(page)), 1):
        page = re.sub(rf'(?<=["#]){name}', f"T_{number}", page)
    return Written(page, {}, reader.omissions)


def _html(part: Part, reader: Reader) -> str:
    if part.kind == "code":
        return f"<pre><code>{escape(part.text)}</code></pre>"
    if part.kind == "prose":
        return str(reader.markdown(part.text, part.data))
    if part.kind == "raw":
        return str(reader.html(part.data.get("text/html", "")))
    tree = reader.output(part)
    for styles in tree.select(_OWN_STYLES):
        styles.extract()
    return str(tree)


def _formula(tex: str, display: bool) -> str:
    kind = "nb-formula nb-display" if display else "nb-formula"
    return f'<span class="{kind}">{as_mathml(tex, display=display)}</span>'


def _formula_for_pandoc(tex: str, display: bool) -> str:
    # Pandoc would pass over a formula that it cannot read, so it is tried here first.
    as_mathml(tex, display=display)
    return tex_formula(with_inner_environments(tex), display)
