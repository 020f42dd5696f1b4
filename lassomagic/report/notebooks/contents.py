"""What a report keeps of a notebook, apart from any format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from nbconvert.filters import strip_ansi
from nbformat import NotebookNode

from lassomagic.report.provenance import versions

Bundle = Mapping[str, Any]

_WIDGET = "application/vnd.jupyter.widget-view+json"
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+(?=>)")
_TITLE = re.compile(r"\A\s*# +(.+?)(?: +#+)? *(?:\n|\Z)")


@dataclass(frozen=True)
class Part:
    """A piece of a notebook: prose, code, one output, or a raw cell.

    `data` holds an output by its media types, or the attachments of prose by their names.
    """

    kind: Literal["prose", "code", "output", "raw"]
    text: str = ""
    data: Bundle = field(default_factory=dict)
    metadata: Bundle = field(default_factory=dict)


@dataclass(frozen=True)
class Contents:
    """All that a report keeps of a notebook.

    `heading` is the Markdown of the notebook's opening heading, which serves as its title.
    """

    heading: str
    parts: list[Part]
    hide_code: bool


@dataclass(frozen=True)
class Source:
    """Images are read from `folder`, and LaTeX's figures are written to `figure_folder`."""

    contents: Contents
    name: str
    title: str
    author: str
    folder: Path
    figure_folder: str
    executed: bool

    @property
    def provenance(self) -> str:
        software = ", ".join(f"{name} {version}" for name, version in versions().items())
        if self.executed:
            return f"From {self.name}.ipynb, run from a clean start with {software}."
        return f"From {self.name}.ipynb as saved, not run again. Exported with {software}."


@dataclass(frozen=True)
class Written:
    report: str | bytes
    figures: dict[str, bytes]
    omissions: list[str]


def contents_of(notebook: NotebookNode, *, hide_code: bool) -> Contents:
    parts = [part for cell in notebook.cells for part in _parts(cell, hide_code)]
    first = next((at for at, part in enumerate(parts) if part.kind == "prose"), None)
    if first is None or not (match := _TITLE.match(parts[first].text)):
        return Contents("", parts, hide_code)
    parts[first] = Part("prose", parts[first].text[match.end() :], parts[first].data)
    return Contents(match[1], parts, hide_code)


def _parts(cell: NotebookNode, hide_code: bool) -> Iterator[Part]:
    tags = cell.metadata.get("tags", ())
    if "remove-cell" in tags or not cell.source.strip():
        return
    if cell.cell_type == "markdown":
        yield Part("prose", cell.source, cell.get("attachments", {}))
    elif cell.cell_type == "raw":
        kind = cell.metadata.get("raw_mimetype") or cell.metadata.get("format", "")
        yield Part("raw", data={kind: cell.source})
    else:
        is_removed = cell.metadata.get("transient", {}).get("remove_source")
        if not (hide_code or is_removed or "remove-input" in tags):
            yield Part("code", cell.source.strip("\n"))
        if "remove-output" not in tags:
            yield from _outputs(cell.outputs)


def _outputs(outputs: list[NotebookNode]) -> Iterator[Part]:
    """Yield a cell's outputs, with the printed text joined that the kernel sent in pieces."""
    printed = ""
    for output in outputs:
        if output.output_type == "stream":
            printed += output.text if output.name == "stdout" else ""
        elif data := _shown(output):
            yield from _printed(printed)
            printed = ""
            yield Part("output", data=data, metadata=output.get("metadata", {}))
    yield from _printed(printed)


def _printed(text: str) -> Iterator[Part]:
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in strip_ansi(text).split("\n")]
    if (shown := "\n".join(lines).strip("\n")).strip():
        yield Part("output", data={"text/plain": shown})


def _shown(output: NotebookNode) -> Bundle:
    if output.output_type == "error":
        return {"text/plain": strip_ansi(f"{output.ename}: {output.evalue}")}
    if _WIDGET in output.data:
        return {}
    data = {kind: value for kind, value in output.data.items() if value}
    if "text/plain" in data:
        data["text/plain"] = _ADDRESS.sub("", strip_ansi(data["text/plain"]))
    return data
