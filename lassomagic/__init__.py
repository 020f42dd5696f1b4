"""Regularized regression in Jupyter, typed as in Stata. Start with `%load_ext lassomagic`.

The names in `__all__` are public. Every other module and name is internal.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from lassomagic.errors import LassoMagicError, LassoMagicWarning
from lassomagic.version import __version__

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from lassomagic.result import Result
    from lassomagic.session import Session

__all__ = ["LassoMagicError", "LassoMagicWarning", "Result", "Session", "__version__"]


def __getattr__(name: str) -> object:
    """Return these bring in NumPy and pandas, which `lassomagic --help` need not wait for."""
    if name not in ("Result", "Session"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"lassomagic.{name.lower()}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def load_ipython_extension(shell: InteractiveShell) -> None:
    from lassomagic.notebook.extension import load

    load(shell)


def unload_ipython_extension(shell: InteractiveShell) -> None:
    from lassomagic.notebook.extension import unload

    unload(shell)
