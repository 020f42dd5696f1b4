"""Markdown and outputs as trees of HTML that need no script and no other file."""

from __future__ import annotations

import base64
import mimetypes
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from lassomagic.report.notebooks.contents import Bundle, Part
from lassomagic.report.notebooks.macros import FormulaError, Macros
from lassomagic.report.notebooks.maths import omission

# Takes TeX, and whether it stands on a line of its own; gives HTML, or raises a FormulaError.
FormulaWriter = Callable[[str, bool], str]

IMAGE_TYPES = ("image/svg+xml", "image/png", "image/jpeg", "image/gif")
HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_UNSEEN = ("script", "link", "meta", "base", "title")
_EMBEDDED = ("iframe", "frame", "object", "embed", "video", "audio")
_FETCHING = ("srcset", "background", "poster", "ping", "action", "formaction")


class _Renderer(IPythonRenderer):
    def __init__(self, formula: FormulaWriter) -> None:
        super().__init__(escape=False, exclude_anchor_links=True)
        self._formula = formula

    def inline_math(self, body: str) -> str:
        return self._formula(body, False)

    def block_math(self, body: str) -> str:
        return self._formula(body, True)

    def latex_environment(self, name: str, body: str) -> str:
        return self._formula(rf"\begin{{{name}}}{body}\end{{{name}}}", True)

    def block_code(self, code: str, info: str | None = None) -> str:  # noqa: ARG002
        return f"<pre><code>{escape(code.rstrip())}</code></pre>\n"

    def _embed_image_or_attachment(self, src: str) -> str:
        """Left to `Reader`, which also finds the images that are written as HTML."""
        return src


@dataclass
class Reader:
    """Turns a notebook's Markdown and outputs into HTML that needs no network.

    `omissions` says what could not be carried into the report.
    """

    folder: Path
    formula: FormulaWriter
    hide_code: bool
    omissions: list[str] = field(default_factory=list)
    macros: Macros = field(default_factory=Macros)

    def _written(self, tex: str, display: bool) -> str:
        """A formula that cannot be set costs a warning, and not the report."""
        try:
            expanded = self.macros.expanded(tex)
            return self.formula(expanded, display) if expanded else ""
        except FormulaError as error:
            self.omissions.append(omission(tex, error))
            return f"<code>{escape(tex)}</code>"

    def markdown(self, text: str, attachments: Bundle | None = None) -> BeautifulSoup:
        html = MarkdownWithMath(renderer=_Renderer(self._written)).render(text)
        tree = self.html(html, attachments)
        for heading in tree.find_all(HEADINGS):
            heading.attrs.setdefault("id", heading.get_text().replace(" ", "-"))
        return tree

    def html(self, text: str, attachments: Bundle | None = None) -> BeautifulSoup:
        tree = BeautifulSoup(f"<div>{text}</div>", "html.parser")
        assert tree.div is not None
        tree.div.unwrap()
        for tag in (*tree.find_all(_UNSEEN), *tree.select(".lassomagic .lm-hint")):
            tag.extract()
        for tag in tree.select(".lassomagic pre.lm-code") if self.hide_code else ():
            if tag.get_text().startswith(". "):
                tag.extract()
        for tag in tree.find_all(_EMBEDDED):
            self._link_instead(tree, tag, str(tag.get("src") or tag.get("data") or ""))
        for tag in tree.find_all("img"):
            source = str(tag.get("src", ""))
            if address := self._image(source, attachments or {}):
                tag["src"] = address
            else:
                self._link_instead(tree, tag, source)
        for tag in tree.find_all():
            tag.attrs = {name: value for name, value in tag.attrs.items() if _inert(name, value)}
        return tree

    def output(self, part: Part) -> BeautifulSoup:
        """Return the richest form of an output that works without scripts."""
        data = part.data
        if "text/html" in data:
            tree = self.html(data["text/html"])
            is_drawn_by_script = "<script" in data["text/html"] and not tree.find("table")
            if not is_drawn_by_script:
                return tree
        for kind in (kind for kind in IMAGE_TYPES if kind in data):
            size = part.metadata.get(kind, {})
            width = f' width="{escape(str(size["width"]))}"' if "width" in size else ""
            return self.html(f'<img src="{escape(_stored(kind, data[kind]))}" alt=""{width}>')
        for kind in (kind for kind in ("text/markdown", "text/latex") if kind in data):
            return self.markdown(data[kind])
        if set(data) != {"text/plain"}:
            self.omissions.append("an interactive output is left out; show it as a picture")
        text = data.get("text/plain")
        return self.html(f"<pre>{escape(text)}</pre>" if text else "")

    def _image(self, source: str, attachments: Bundle) -> str | None:
        if source.startswith("data:"):
            return source
        if source.startswith("attachment:"):
            name = source.removeprefix("attachment:")
            bundle = attachments.get(name) or attachments.get(unquote(name), {})
            return next((_stored(kind, value) for kind, value in bundle.items()), None)
        try:
            address = urlsplit(source)
            path = self.folder / unquote(address.path)
            kind = mimetypes.guess_type(path.name)[0] or ""
            if address.scheme or address.netloc or not kind.startswith("image/"):
                return None
            return _address(kind, path.read_bytes())
        except (OSError, ValueError):
            return None

    def _link_instead(self, tree: BeautifulSoup, tag: Tag, source: str) -> None:
        is_remote = source.startswith(("http://", "https://"))
        name = source if source and not source.startswith("data:") else f"<{tag.name}>"
        reason = "is on the web, so the report links to it" if is_remote else "cannot be included"
        self.omissions.append(f"{name} {reason}")
        link = tree.new_tag("a", href=source) if is_remote else tree.new_tag("span")
        link.string = f"[{tag.get('alt') or name}]"
        tag.replace_with(link)


def _inert(name: str, value: object) -> bool:
    is_script = re.sub(r"\s", "", str(value)).lower().startswith("javascript:")
    return not (name.startswith("on") or name in _FETCHING or is_script)


def _stored(kind: str, value: str) -> str:
    """A notebook holds an SVG output as text, and other images in base 64."""
    if value.lstrip().startswith("<"):
        return _address(kind, value.encode())
    return f"data:{kind};base64,{''.join(value.split())}"


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
