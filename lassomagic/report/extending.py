"""Fills a report's template, or a user's that extends it."""

from __future__ import annotations

import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import nodes

from lassomagic.errors import CommandError, LassoMagicError, suggestion
from lassomagic.output.templating import new_environment, template


def fill(name: str, extension: Path | None, variables: Mapping[str, Any]) -> str:
    if extension is None:
        return template(name).render(variables)
    source = _read(extension)
    environment = new_environment("html" if ".html" in name else "latex", [extension.parent])
    try:
        tree = environment.parse(source, filename=str(extension))
        _check(tree, extension, environment.get_template(name))
        code = environment.compile(tree, filename=str(extension))
        return jinja2.Template.from_code(environment, code, {}).render(variables)
    except LassoMagicError:
        raise
    # A template's expressions can fail in any way that Python's can.
    except Exception as error:
        raise CommandError(_describe(error, extension)) from None


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is not UTF-8 text"
        raise CommandError(f"cannot read the template {path}: {reason}") from None


def _check(tree: nodes.Template, path: Path, base: jinja2.Template) -> None:
    """Refuse a user's template that cannot work.

    Jinja would pass over a misspelt block, and copy out a template of the other format.
    """
    parent, environment = tree.find(nodes.Extends), base.environment
    if parent is None:
        start, end = environment.block_start_string, environment.block_end_string
        raise CommandError(f'{path} must begin with {start} extends "{base.name}" {end}')
    if parent.template != nodes.Const(base.name):
        return
    for node in tree.body:
        if isinstance(node, nodes.Block) and node.name not in base.blocks:
            hint = suggestion(node.name, base.blocks) or f"; there are {', '.join(base.blocks)}"
            raise CommandError(f"{path}, line {node.lineno}: there is no block {node.name}{hint}")


def _describe(error: Exception, path: Path) -> str:
    if isinstance(error, jinja2.TemplateSyntaxError):
        return f"{error.filename or path}, line {error.lineno}: {error.message}"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
    is_missing = isinstance(error, jinja2.TemplateNotFound)
    reason = f"there is no template {getattr(error, 'name', '')}" if is_missing else error
    return f"{path}{''.join(lines[-1:])}: {reason}"
