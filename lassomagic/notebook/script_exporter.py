"""`jupyter nbconvert --to lassomagic_script`: a notebook as a script that plain Python runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nbconvert.exporters import PythonExporter
from nbformat import NotebookNode, v4

_START = """from IPython import get_ipython
from IPython.terminal.interactiveshell import TerminalInteractiveShell

if get_ipython() is None:
    TerminalInteractiveShell.instance(user_ns=globals())"""


class ScriptExporter(PythonExporter):
    """Unlike nbconvert's own exporter, it knows `///`, `?` wildcards and stray indents."""

    export_from_notebook = "lassomagic script (Python)"

    def default_filters(self) -> Iterator[tuple[str, Any]]:
        yield from super().default_filters()  # type: ignore[no-untyped-call]
        yield "ipython2python", _as_python

    def from_notebook_node(  # type: ignore[override]
        self, nb: NotebookNode, resources: Any = None, **options: Any
    ) -> tuple[str, dict[str, Any]]:
        started = NotebookNode(nb, cells=[v4.new_code_cell(_START), *nb.cells])
        return super().from_notebook_node(started, resources, **options)


def _as_python(cell: str) -> str:
    from IPython.core.inputtransformer2 import TransformerManager

    from lassomagic.notebook.magics import MAGICS
    from lassomagic.notebook.transformer import MagicRewriter

    manager = TransformerManager()
    # A word that is no magic of ours, such as %set, is settled when the script runs.
    manager.cleanup_transforms.append(MagicRewriter(MAGICS, lambda _: False))
    return manager.transform_cell(cell)
