"""A progress bar for work that passes a second, and a word while the solver compiles."""

from __future__ import annotations

import html
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress

from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.screen import publish

_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2
_MOST_SECONDS_OF_WARM_UP = 60
_COMPILING = "Compiling the solver. This takes a few seconds, and happens only once."
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


class Stopped(KeyboardInterrupt):
    """The stop button, shown without a traceback through the solver."""

    def _render_traceback_(self) -> list[str]:
        return ["Stopped."]


class ProgressLine:
    """One line, rewritten in place and wiped at the end, so that it stays out of the notebook.

    It is no widget, because a plain fit must leave no widget state behind.
    """

    def __init__(
        self,
        shell: InteractiveShell,
        warm_up: subprocess.Popen[bytes] | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._shell, self._warm_up, self._clock = shell, warm_up, clock
        self._started = self._shown_at = clock()
        self._is_compiling = False
        self._display_id = ""
        self._length = 0

    def compiling(self) -> None:
        self._is_compiling = True
        self._write(_COMPILING)

    def await_warm_up(self) -> None:
        if self._warm_up and self._warm_up.poll() is None:
            self.compiling()
            # Whatever it leaves undone is compiled here afterwards.
            with suppress(subprocess.TimeoutExpired):
                self._warm_up.wait(_MOST_SECONDS_OF_WARM_UP)

    def progress(self, label: str, share: float) -> None:
        now = self._clock()
        if self._is_compiling:
            self._is_compiling, self._started = False, now
        elapsed = now - self._started
        if elapsed >= _SECONDS_BEFORE_BAR and now - self._shown_at >= _SECONDS_BETWEEN_UPDATES:
            from tqdm import tqdm

            self._shown_at = now
            self._write(tqdm.format_meter(share, 1, elapsed, 70, label, bar_format=_BAR))

    def finish(self) -> None:
        """Wipe the line, and start the clock again for the next command."""
        if self._length:
            self._write("")
        self._started, self._display_id, self._length = self._clock(), "", 0

    def _write(self, text: str) -> None:
        if hasattr(self._shell, "kernel"):
            # The output starts and ends empty, so that nbval and exporters see nothing of it.
            if not self._display_id:
                self._display_id = uuid.uuid4().hex
                publish(self._shell, {}, transient={"display_id": self._display_id})
            data = {"text/html": f"<pre>{html.escape(text)}</pre>"} if text else {}
            publish(self._shell, data, transient={"display_id": self._display_id}, update=True)
        else:
            sys.stderr.write(f"\r{text.ljust(self._length)}" + ("" if text else "\r"))
            sys.stderr.flush()
        self._length = len(text)
