"""The values behind `$name` and `` `name' ``."""

from __future__ import annotations

import math
import re

from lassomagic.commands.language.macro_functions import macro_function, notebook_text
from lassomagic.data.formats import number_text
from lassomagic.data.strings import real
from lassomagic.errors import CommandError, UnsupportedError, suggestion
from lassomagic.modeling.context import Context
from lassomagic.syntax.expression import parse_expression
from lassomagic.syntax.macros import Macro, expand_macros
from lassomagic.syntax.pasted import CURLY_LOCAL
from lassomagic.syntax.script import split_prefixes
from lassomagic.syntax.tokens import tokenize

_QUOTED_NAME = re.compile(r"`[^`]+`")
_DEFINITION = re.compile(r"\s*(loc|gl)\w*\s+(\w+)")
_IN_TITLE = re.compile(r'(?:title|note|author|date)\w*\(\s*(?:"[^"]*"\s*)*"[^"]*$')
_STEP = re.compile(r"(\+\+|--)?(\w+)(\+\+|--)?")


def expanded(
    context: Context, text: str, warnings: list[str] | None = None, *, in_script: bool = False
) -> str:
    """Return the text with its macros expanded.

    As in Stata, an undefined macro is empty. Outside quotes and its own definition, that adds to
    the `warnings` of a script, and is an error in a command that is typed alone.
    """
    # Print turns `name' into curly quotes, but these may also stand around any word of a title.
    defined = context.state.local_macros
    text = CURLY_LOCAL.sub(lambda m: f"`{m[1]}'" if m[1] in defined else m[0], text)
    if "$" not in text and "`" not in text:
        return text
    said = [] if warnings is None else warnings

    def value_of(macro: Macro) -> str:
        value = (_local_text if macro.is_local else _global_text)(context, macro)
        return _undefined(context, macro, said, in_script=in_script) if value is None else value

    return expand_macros(text, value_of, defined.__contains__)


def _undefined(context: Context, macro: Macro, warnings: list[str], *, in_script: bool) -> str:
    name, (text, start, _), state = macro.name, macro.place, context.state
    if macro.is_quoted:
        # A title may speak of $US.
        stays = not macro.is_local and (not in_script or _IN_TITLE.search(text, 0, start))
        return macro.place.text if stays else ""
    own = _DEFINITION.match(split_prefixes(text)[1])
    if own and own.groups() == ("loc" if macro.is_local else "gl", name):
        return ""
    if macro.is_local and name in state.outer_locals:
        warnings.append(
            f"The local {name} belongs to another do-file or to the notebook. It is used here, but "
            "in Stata it would be empty; make it a global, or use include."
        )
        return state.outer_locals[name]
    if macro.is_local:
        problem = (
            f"the local {name} is not defined"
            if name.isalnum() or name.isidentifier()
            else f"{name} is not stored"
        )
        hint = suggestion(name, state.local_macros)
    else:
        problem = f"${name} is not defined in the notebook"
        hint = suggestion(name, [*state.global_macros, *context.namespace])
    if not in_script:
        raise UnsupportedError(problem + hint, macro.place)
    warnings.append(
        f"{problem.replace('the', 'The', macro.is_local)}, and is taken as empty{hint or '.'}"
    )
    return ""


def _local_text(context: Context, macro: Macro) -> str | None:
    name, state = macro.name.strip(), context.state
    if not name:
        return ""
    if name[0] == ":":
        return macro_function(context, name[1:])
    if name[0] == "=":
        return expression_text(context, name[1:])
    if name.startswith("macval("):
        return state.local_macros.get(name[7:-1])
    if name.endswith(")"):
        known = {"e": state.active.e if state.active else {}, "r": state.r}.get(name[0])
        return (
            None
            if known is not None and name[2:-1] not in known
            else expression_text(context, name)
        )
    before, name, after = _STEP.fullmatch(name).groups()  # type: ignore[union-attr]
    old = state.local_macros.get(name)
    if before or after:
        new = step_local(context, name, before or after)
        return new if before else old or ""
    return old


def step_local(context: Context, name: str, sign: str) -> str:
    """Add 1 to a local for `++`, or take 1 from it for `--`. Return its new text."""
    state = context.state
    value = real(state.local_macros.get(name) or "0")
    if math.isnan(value):
        raise CommandError(f"the local {name} holds no number to count from")
    state.local_macros = {
        **state.local_macros,
        name: number_text(value + (1 if sign == "++" else -1)),
    }
    return state.local_macros[name]


def expression_text(context: Context, expression: str) -> str:
    value = context.evaluator().scalar(parse_expression(tokenize(expression)))
    return value if isinstance(value, str) else number_text(value)


def _global_text(context: Context, macro: Macro) -> str | None:
    name = macro.name
    if name in context.state.global_macros:
        text = context.state.global_macros[name]
    elif name in context.namespace:
        try:
            text = notebook_text(context, name)
        except CommandError as error:
            if macro.is_quoted:
                return macro.place.text
            raise UnsupportedError(error.message, macro.place) from None
    else:
        return None
    return text[1:-1] if macro.is_quoted and _QUOTED_NAME.fullmatch(text) else text
