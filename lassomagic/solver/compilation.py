"""Tells compiling from loading the disk cache, which Numba does behind the same call."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _event: object) -> None:
        if self._announce:
            self._announce()
            self._announce = None

    def on_end(self, _event: object) -> None:
        """Nothing to add."""


def watch_compilation(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `announce` once if anything is compiled inside the block."""
    install: Any = event.install_listener
    watcher: AbstractContextManager[Any] = install("numba:compile", _FirstCompilation(announce))
    return watcher
