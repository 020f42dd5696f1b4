"""Finds the Jinja templates, and escapes everything that they insert."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.runtime import BlockReference, Context, Macro
from jinja2.sandbox import SandboxedEnvironment

from lassomagic.output.latex_text import Latex, latex_text

_PACKAGE = Path(__file__).resolve().parent.parent


class _LatexEnvironment(SandboxedEnvironment):
    """What a macro or `super()` returns was escaped piece by piece, and is not escaped again."""

    def call(self, context: Context, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        result = super().call(context, function, *args, **kwargs)
        return Latex(result) if isinstance(function, Macro | BlockReference) else result


def template_folder() -> Path:
    """Return the folder of the templates.

    A wheel holds the templates inside the package; a checkout holds them beside it.
    """
    installed = _PACKAGE / "templates"
    return installed if installed.is_dir() else _PACKAGE.parent / "templates"


def new_environment(kind: str, folders: Sequence[Path] = ()) -> jinja2.Environment:
    """Return a Jinja environment for HTML or LaTeX.

    LaTeX templates use nbconvert's delimiters, as braces mean too much there.
    """
    loader = jinja2.FileSystemLoader([template_folder(), *folders])
    environment: jinja2.Environment
    if kind == "html":
        environment = SandboxedEnvironment(loader=loader, autoescape=True)
    else:
        environment = _LatexEnvironment(
            "((*", "*))", "(((", ")))", "((=", "=))", loader=loader, finalize=latex_text
        )
        environment.filters["latex"] = Latex
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.undefined = jinja2.StrictUndefined
    return environment


@cache
def template(name: str) -> jinja2.Template:
    return new_environment("html" if ".html" in name else "latex").get_template(name)
