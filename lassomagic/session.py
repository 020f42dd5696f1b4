"""The whole product without IPython."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping
from typing import Any

from lassomagic.data.foreign import check_frame
from lassomagic.data.frames import UNNAMED, FrameChoice, Frames
from lassomagic.interpreter import Interpreter
from lassomagic.modeling.state import State
from lassomagic.result import Result
from lassomagic.results.stored import Stored
from lassomagic.scripting.transcript import as_one


class Session:
    """Runs commands, and remembers the data in use, the random stream and the estimates.

    `data` is the frame that commands work on, of pandas, Polars, Arrow or Dask; `predict` adds its
    columns to that very frame.
    `namespace` holds the values behind `$name`, vectors such as `ploadings(psi)`, and other frames.

    >>> session = Session()
    >>> _ = session.run("sysuse housing")
    >>> session.run("rlasso medv crim-lstat").e["selected"]
    'chas rm ptratio b lstat'
    """

    def __init__(self, data: Any = None, namespace: MutableMapping[str, Any] | None = None) -> None:
        if data is not None:
            check_frame(data, "data")
        state = State(FrameChoice(None if data is None else UNNAMED, data))
        self._interpreter = Interpreter(state, {} if namespace is None else namespace)

    def run(self, command: str) -> Result:
        """Run a command, or several on lines of their own, and return what it would show.

        A command that fails raises LassoMagicError, and changes nothing.
        """
        interpreter = self._interpreter
        outcome = as_one(interpreter.run_script(command))
        return Result(outcome, interpreter.state.r, interpreter.style)

    @property
    def e(self) -> Mapping[str, Any]:
        """Stata's e(): the active estimates."""
        active = self._interpreter.state.active
        return active.e if active else Stored("e", {})

    @property
    def r(self) -> Mapping[str, Any]:
        """Stata's r(): what the last command that stores there left."""
        return self._interpreter.state.r

    @property
    def data(self) -> Any:
        """The frame in use."""
        state = self._interpreter.state
        return Frames(state.frames, self._interpreter.namespace).find((), state.last_frame).original
