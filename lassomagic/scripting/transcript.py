"""What the commands of a script have shown, in the manner of Stata's log."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeGuard

from lassomagic.modeling.context import Outcome
from lassomagic.output.blocks import Block, Text


@dataclass(frozen=True)
class Executed:
    """A command, and what came of it. A remark on the script as a whole has no `typed`.

    `text` has the macros expanded. A command `in_block` is echoed only if it shows something.
    """

    typed: str
    outcome: Outcome
    quiet: bool = False
    text: str = ""
    in_block: bool = False


def echoed(step: Executed) -> list[Block]:
    """Return a script's command and its output."""
    blocks = [] if step.quiet else list(step.outcome.blocks())
    is_display = all(isinstance(block, Text) and block.kind == "code" for block in blocks)
    if step.quiet or not step.typed or (step.in_block and is_display):
        return blocks
    return [Text(f". {step.typed}", "code"), *blocks]


def with_echoes_joined(blocks: Iterable[Block]) -> list[Block]:
    """Commands that follow each other with no output between them share one block."""
    joined: list[Block] = []
    for block in blocks:
        if joined and is_echo(last := joined[-1]) and is_echo(block):
            joined[-1] = Text(f"{last.text}\n{block.text}", "code")
        else:
            joined.append(block)
    return joined


def is_echo(block: Block) -> TypeGuard[Text]:
    return isinstance(block, Text) and block.kind == "code" and block.text.startswith(". ")


def as_one(steps: Iterable[Executed]) -> Outcome:
    """Return the outcome of a script: all its output, and its last estimates."""
    shown, last, commands = [], Outcome(), 0
    for step in steps:
        commands += bool(step.typed) + step.in_block
        # The quiet fits of a long loop are let go at once.
        if not step.quiet:
            shown.append(step)
        if step.outcome.estimates:
            last = step.outcome
    if commands <= 1:
        return replace(last, blocks=lambda: [b for step in shown for b in step.outcome.blocks()])
    return replace(
        last, blocks=lambda: with_echoes_joined(b for step in shown for b in echoed(step))
    )
