"""The versions of what the numbers depend on."""

from __future__ import annotations

import platform
from importlib import metadata

from lassomagic.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib")


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"lassomagic": __version__, "Python": platform.python_version(), **libraries}
