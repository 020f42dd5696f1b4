"""Regularized regression in Jupyter, typed as in Stata. Start with `%load_ext lassomagic`.

The names in `__all__` are public. Every other module and name is internal.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from lassomagic.errors import LassoMagicError, LassoMagicWarning
from lassomagic.result import Result
from lassomagic.session import Session
from lassomagic.version import __version__

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

__all__ = ["LassoMagicError", "LassoMagicWarning", "Result", "Session", "__version__"]


def load_ipython_extension(shell: InteractiveShell) -> None:
    from lassomagic.notebook.extension import load

    load(shell)


def unload_ipython_extension(shell: InteractiveShell) -> None:
    from lassomagic.notebook.extension import unload

    unload(shell)
