"""`%load_ext lassomagic`, and its undoing."""

from __future__ import annotations

from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.completion import Completer
from lassomagic.notebook.loading_cell import mend_loading_cell
from lassomagic.notebook.magics import MAGICS, LassoMagic
from lassomagic.notebook.transformer import EchoSilencer, MagicRewriter


def load(shell: InteractiveShell) -> None:
    magics = LassoMagic(shell)
    functions = magics.functions()
    shell.register_magics(magics)
    for name, function in functions.items():
        shell.register_magic_function(function, "line_cell", name)
    shell.input_transformers_cleanup.append(MagicRewriter(functions))
    shell.ast_transformers.append(EchoSilencer(functions))
    completer: Any = shell.Completer
    completer.custom_matchers.append(Completer(magics.interpreter, MAGICS).match)
    mend_loading_cell(shell, functions)


def unload(shell: InteractiveShell) -> None:
    assert shell.magics_manager is not None
    magics = shell.magics_manager.registry.pop(LassoMagic.__name__)
    for name in magics.functions():
        for table in shell.magics_manager.magics.values():
            table.pop(name, None)
    owner: Any = shell
    ours = (MagicRewriter, EchoSilencer, LassoMagic, Completer)
    for hooks in (
        owner.input_transformers_cleanup,
        owner.ast_transformers,
        owner.configurables,
        owner.Completer.custom_matchers,
    ):
        hooks[:] = [hook for hook in hooks if not isinstance(getattr(hook, "__self__", hook), ours)]
