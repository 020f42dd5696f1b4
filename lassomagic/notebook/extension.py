"""`%load_ext lassomagic`, and its undoing."""

from __future__ import annotations

from functools import partial
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from traitlets import TraitError

from lassomagic.commands.registry import names_a_command
from lassomagic.notebook.completion import Completer
from lassomagic.notebook.loading_cell import mend_loading_cell
from lassomagic.notebook.magics import MAGICS, LassoMagic
from lassomagic.notebook.matchers import add_completion
from lassomagic.notebook.transformer import EchoSilencer, MagicRewriter
from lassomagic.syntax.script import split_prefixes


def load(shell: InteractiveShell) -> None:
    _forget_refused_settings(shell)
    magics = LassoMagic(shell)
    functions = magics.functions()
    shell.register_magics(magics)
    for name, function in functions.items():
        shell.register_magic_function(function, "line_cell", name)
    goes_to_do = partial(_goes_to_do, shell)
    shell.input_transformers_cleanup.append(MagicRewriter(functions, goes_to_do))
    shell.ast_transformers.append(EchoSilencer(functions))
    magics.remove_completion = add_completion(shell, Completer(magics.interpreter, MAGICS))
    mend_loading_cell(shell, functions, _is_statas)


def _forget_refused_settings(shell: InteractiveShell) -> None:
    """Remove invalid settings of ours from IPython's configuration.

    IPython keeps a value that %config has refused, and it would stop a reload.
    """
    settings, traits = shell.config.get(LassoMagic.__name__, {}), LassoMagic.class_traits()
    for name in [name for name in settings if name in traits and settings[name] is not None]:
        trait: Any = traits[name]
        try:
            trait.validate(None, trait.from_string(str(settings[name])))
        except (TraitError, ValueError):
            del settings[name]


def _goes_to_do(shell: InteractiveShell, word: str) -> bool:
    """Whether `%word` is Stata's and nobody's magic, as in `%set seed 1` or `%reg y x`."""
    return _is_statas(word) and shell.find_line_magic(word) is None


def _is_statas(word: str) -> bool:
    return names_a_command(word) or bool(split_prefixes(f"{word} x")[0])


def unload(shell: InteractiveShell) -> None:
    assert shell.magics_manager is not None
    magics = shell.magics_manager.registry.pop(LassoMagic.__name__)
    for name in magics.functions():
        for table in shell.magics_manager.magics.values():
            table.pop(name, None)
    magics.remove_completion()
    owner: Any = shell
    ours = (MagicRewriter, EchoSilencer, LassoMagic)
    for hooks in (owner.input_transformers_cleanup, owner.ast_transformers, owner.configurables):
        hooks[:] = [hook for hook in hooks if not isinstance(hook, ours)]
