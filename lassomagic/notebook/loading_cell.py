"""Mends the rest of the cell that loads the extension, which IPython has transformed already.

A student who pastes a whole example runs `%load_ext` and `%lasso2, lic(ebic)` in one cell. The
script that nbconvert makes of a notebook is one such cell too.
"""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.screen import publish
from lassomagic.result import Result

_Function = Callable[..., object]


class _LenientMagics(dict[str, Any]):
    """IPython's table of line magics, which also finds `lasso2,` and `set`."""

    def __init__(
        self,
        table: Mapping[str, Any],
        functions: Mapping[str, _Function],
        is_statas: Callable[[str], bool],
    ) -> None:
        super().__init__(table)
        self._functions, self._is_statas = functions, is_statas

    def get(self, key: str, default: Any = None) -> Any:
        name, comma, rest = key.partition(",")
        if key in self:
            return self[key]
        if name in self._functions:
            return _prefixed(self._functions[name], comma + rest)
        return _prefixed(self._functions["do"], key) if self._is_statas(name) else default


def mend_loading_cell(
    shell: InteractiveShell, functions: Mapping[str, _Function], is_statas: Callable[[str], bool]
) -> None:
    """Until the cell ends, know names such as `lasso2,`, and do not echo what was just shown."""
    assert shell.magics_manager is not None
    assert shell.display_formatter is not None
    tables = shell.magics_manager.magics
    tables["line"] = _LenientMagics(tables["line"], functions, is_statas)
    hook: Any = shell.display_formatter.ipython_display_formatter
    hook.for_type(Result, _quiet_echo(shell))

    def restore(_: object = None) -> None:
        shell.events.unregister("post_run_cell", restore)
        tables["line"] = dict(tables["line"])
        hook.pop(Result, None)

    shell.events.register("post_run_cell", restore)


def _prefixed(function: _Function, start: str) -> _Function:
    @wraps(function)
    def alias(line: str, **more: object) -> object:
        return function(f"{start} {line}", **more)

    return alias


def _quiet_echo(shell: InteractiveShell) -> Callable[[Result], None]:
    def display(result: Result) -> None:
        # The hook that echoes a cell's value has no flag that all versions and kernels set.
        callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(sys._getframe()))
        if "compute_format_data" not in callers:
            publish(shell, {"text/plain": repr(result), "text/html": result.to_html()})

    return display
