"""Mends the rest of the cell that loads the extension, which IPython has transformed already.

A student who pastes a whole example runs `%load_ext` and `%lasso2, lic(ebic)` in one cell.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.screen import publish
from lassomagic.result import Result

_Function = Callable[..., object]


def mend_loading_cell(
    shell: InteractiveShell, functions: Mapping[str, _Function], goes_to_do: Callable[[str], bool]
) -> None:
    """Until the cell ends, know names such as `lasso2,`, and do not echo what was just shown."""
    assert shell.magics_manager is not None
    assert shell.display_formatter is not None
    table, formatter = shell.magics_manager.magics["line"], shell.display_formatter
    history = shell.history_manager.input_hist_raw if shell.history_manager else [""]
    typed = [(name, ",") for name in functions] + re.findall(r"%(\w+)(,\S+)", history[-1])
    aliases = {
        name + rest: _prefixed(functions[name], rest) for name, rest in typed if name in functions
    }
    for word in filter(goes_to_do, re.findall(r"%(\w+)", history[-1])):
        aliases[word] = _prefixed(functions["do"], word)
    table.update(aliases)
    hook: Any = formatter.ipython_display_formatter
    hook.for_type(Result, _quiet_echo(shell))

    def restore(_: object = None) -> None:
        shell.events.unregister("post_run_cell", restore)
        for alias in aliases:
            table.pop(alias, None)
        hook.pop(Result, None)

    shell.events.register("post_run_cell", restore)


def _prefixed(function: _Function, start: str) -> _Function:
    @wraps(function)
    def alias(line: str, **more: object) -> object:
        return function(f"{start} {line}", **more)

    return alias


def _quiet_echo(shell: InteractiveShell) -> Callable[[Result], None]:
    def display(result: Result) -> None:
        # A kernel's hook never calls itself active, but holds a message while it echoes.
        if not (shell.displayhook.is_active or getattr(shell.displayhook, "msg", None)):
            publish(shell, {"text/plain": repr(result), "text/html": result.to_html()})

    return display
