"""Plugs our Tab completion into IPython, whose interface for that changed in version 8.6."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from IPython.core import completer as ipython
from IPython.core.interactiveshell import InteractiveShell

from lassomagic.notebook.completion import Completer


def add_completion(shell: InteractiveShell, ours: Completer) -> Callable[[], None]:
    """Let `ours` answer first, and return the function that undoes this."""
    add = _add_matcher if hasattr(ipython, "context_matcher") else _wrap_completer
    return add(shell.Completer, ours)


def _add_matcher(theirs: Any, ours: Completer) -> Callable[[], None]:
    def match(context: ipython.CompletionContext) -> ipython.SimpleMatcherResult:
        lines = [*context.full_text.split("\n")[: context.cursor_line], context.text_until_cursor]
        found = ours.complete(context.full_text, lines, context.token)
        if found is None:
            return {"completions": [], "suppress": False}
        return {
            "completions": [
                ipython.SimpleCompletion(word, type=found.kind) for word in found.words
            ],
            "matched_fragment": found.replaced,
            "suppress": True,
            "ordered": True,
        }

    matcher = ipython.context_matcher(identifier="lassomagic")(match)
    theirs.custom_matchers.append(matcher)
    return lambda: theirs.custom_matchers.remove(matcher)


def _wrap_completer(theirs: Any, ours: Completer) -> Callable[[], None]:
    """Colab's IPython 7 shows a matcher only one word, so the method behind them is wrapped."""
    usual = theirs._complete

    def complete(**request: Any) -> Any:
        cell = request.get("full_text") or request.get("line_buffer") or request.get("text") or ""
        lines = cell.split("\n")[: request["cursor_line"] + 1]
        lines[-1] = lines[-1][: request["cursor_pos"]]
        found = ours.complete(cell, lines, theirs.splitter.split_line(lines[-1]))
        if found is None:
            return usual(**request)
        return found.replaced, found.words, ["lassomagic"] * len(found.words), ()

    theirs._complete = complete
    return lambda: delattr(theirs, "_complete")
