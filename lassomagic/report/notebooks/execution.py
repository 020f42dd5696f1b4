"""Runs a notebook from a clean start, on this interpreter and in the notebook's own folder."""

from __future__ import annotations

import asyncio
import logging
import os
import re
import subprocess
import warnings
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbconvert.filters import strip_ansi
from nbformat import NotebookNode

from lassomagic.errors import CommandError

_LONGEST_QUOTE = 60
_FIGURES = {
    "html": ["--LassoMagic.figure_format=svg", "--InlineBackend.figure_formats=retina"],
    "latex": ["--LassoMagic.figure_format=pdf", "--InlineBackend.figure_formats=pdf"],
}
# Otherwise the order of a set and the date inside a figure differ from run to run.
_REPEATABLE = {"PYTHONHASHSEED": "0", "SOURCE_DATE_EPOCH": "0"}


def read_notebook(path: Path) -> NotebookNode:
    try:
        with warnings.catch_warnings(action="ignore"):
            text = path.read_text(encoding="utf-8-sig")
            read = nbformat.convert(nbformat.reader.reads(text), 4)
            notebook: NotebookNode = nbformat.validator.normalize(read, relax_add_props=True)[1]
            nbformat.validate(notebook, relax_add_props=True)
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}") from None
    except Exception:  # nbformat fails in many ways on JSON of another shape
        raise CommandError(f"{path} is not a valid notebook; open and save it in Jupyter") from None
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if str(language).lower() not in ("python", "python3"):
        raise CommandError(f"{path} is a notebook in {language}; only Python notebooks can be run")
    return notebook


class _OwnKernel(AsyncKernelManager):
    """With no folders to search, the only kernel is that of the running interpreter."""

    def __init__(self, **_: object) -> None:
        specs = KernelSpecManager(kernel_dirs=[])
        super().__init__(kernel_name=NATIVE_KERNEL_NAME, kernel_spec_manager=specs)


class _EventLoop(asyncio.SelectorEventLoop):
    """ZeroMQ needs a selector loop, which is not the default on Windows."""

    def add_signal_handler(self, *_: object) -> None:
        """Leave Ctrl-C to asyncio. nbclient's handler removes the kernel under a running cell."""
        raise NotImplementedError


async def _run(client: NotebookClient, **settings: Any) -> None:
    try:
        await client.async_execute(**settings)
    finally:
        # Ctrl-C cancels this task, which nbclient would report as the death of the kernel.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError


def execute(notebook: NotebookNode, path: Path, markup: str) -> None:
    """Replace the outputs by new ones, with figures that suit `html` or `latex`."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
    started: list[int] = []
    client = NotebookClient(
        notebook,
        kernel_manager_class=_OwnKernel,
        extra_arguments=list(_FIGURES[markup]),
        on_cell_execute=lambda cell_index, **_: started.append(cell_index),
        record_timing=False,
        store_widget_state=False,
        log=logging.Logger(__name__, logging.CRITICAL),
    )
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        with asyncio.Runner(loop_factory=_EventLoop) as runner:
            folder = str(path.absolute().parent)
            runner.run(_run(client, cwd=folder, env=_REPEATABLE | inherited, **quiet))
    except CellExecutionError as error:
        raise CommandError(_failure(path, notebook, started[-1], _cause(error))) from None
    except (DeadKernelError, RuntimeError) as error:
        if not started:
            raise CommandError(f"cannot start Python's Jupyter kernel: {error}") from None
        cause = "the kernel stopped; it was interrupted, crashed or ran out of memory"
        raise CommandError(_failure(path, notebook, started[-1], cause)) from None


def error_streams(notebook: NotebookNode) -> list[str]:
    """Return what the cells wrote to standard error, which a report leaves out."""
    return [
        f"cell {number}: {strip_ansi(output.text).strip()}"
        for number, cell in enumerate(notebook.cells, 1)
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr" and output.text.strip() and "\r" not in output.text
    ]


def _cause(error: CellExecutionError) -> str:
    if error.ename in ("CommandError", "DataError", "EstimationError"):
        return error.evalue
    line = re.search(r"Cell In ?\[\d+\], line (\d+)", strip_ansi(error.traceback))
    return f"{f'line {line[1]}: ' if line else ''}{error.ename}: {error.evalue}"


def _failure(path: Path, notebook: NotebookNode, index: int, cause: str) -> str:
    """Return the message for a cell that failed.

    Jupyter shows no cell numbers, so the cell's first line is quoted too.
    """
    first = notebook.cells[index].source.strip().partition("\n")[0]
    quote = first if len(first) <= _LONGEST_QUOTE else first[:_LONGEST_QUOTE] + "..."
    return f"{path}, cell {index + 1} ({quote}):\n{cause}"
