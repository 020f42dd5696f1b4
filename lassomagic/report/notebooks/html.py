"""A notebook as one page that needs no script and no network."""

from __future__ import annotations

import re
from html import escape

from markupsafe import Markup

from lassomagic.output.templating import template
from lassomagic.report.formulas import formula_svg
from lassomagic.report.notebooks.contents import Part, Source, Written
from lassomagic.report.notebooks.markup import Reader

# pandas gives each styled table a random name; and our own tables each bring the same styles.
_STYLER_ID = re.compile(r'<table id="(T_[0-9a-f]{5})"')
_OWN_STYLES = ".lassomagic > style"
_EQUATIONS = re.compile(
    r"\\begin\{((?:equation|align|gather)\*?|aligned)}(.*)\\end\{\1}", re.DOTALL
)

# Everyday TeX that the drawing of formulas knows under another name, or can do without.
_SPELLINGS = (
    (r"\\(le|ge)(?![a-zA-Z])", r"\\\1q"),
    (r"\\[lr](Vert|vert)(?![a-zA-Z])", r"\\\1"),
    (r"\\lt(?![a-zA-Z])", "<"),
    (r"\\gt(?![a-zA-Z])", ">"),
    (r"\\tfrac", r"\\frac"),
    (r"\\frac(\d)(\d)", r"\\frac{\1}{\2}"),
    (r"\\operatorname\*", r"\\operatorname"),
    (r"\\(boldsymbol|mathbf|mathbb|mathcal|mathrm) *(\\[a-zA-Z]+|\w)", r"\\\1{\2}"),
    (r"\\(displaystyle|textstyle|limits|nonumber|notag|[bB]igg?[lr]?)(?![a-zA-Z])", " "),
)


def write_html(source: Source) -> Written:
    reader = Reader(source.folder, _formula, source.contents.hide_code)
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


def _respelt(tex: str) -> str:
    for pattern, spelling in _SPELLINGS:
        tex = re.sub(pattern, spelling, tex)
    return tex


def _formula(tex: str, display: bool) -> str:
    """Equations under one another are drawn one by one, and centred rather than aligned."""
    match = _EQUATIONS.fullmatch(tex.strip())
    lines = re.sub(r"(?<!\\)&", "", match[2]).split(r"\\") if match else [tex]
    drawn = [formula_svg(_respelt(line), display=display) for line in lines if line.strip()]
    bodies = drawn if all(drawn) else [f"<code>{escape(tex)}</code>"]
    kind = "nb-formula nb-display" if display else "nb-formula"
    return "".join(f'<span class="{kind}">{body}</span>' for body in bodies)
