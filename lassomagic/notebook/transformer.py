"""Gets our magics through IPython as they were typed.

Left alone, IPython reads the comma of `%lasso2, lic(ebic)` as part of the magic's name, opens help
for `%lasso2 y x?`, and knows nothing of `///`. Editors also indent the line after a command that
looks like unfinished Python.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection

from lassomagic.syntax.script import is_continued

_TARGET = r"[\w.,()\[\] \t*]+(?:\[[^\]\n]*\])*[ \t]*=[ \t]*"
_LINE_MAGIC = re.compile(rf"([ \t]*(?:{_TARGET})?)%(\w+)(?=[\s,:]|$)(.*)", re.DOTALL)
_CELL_MAGIC = re.compile(r"%%(\w+)(?=[\s,]|$)(.*)", re.DOTALL)
_OTHER_ESCAPE = re.compile(rf"[ \t]*(?:{_TARGET})?[%!?]")
_PYTHON_PIECE = re.compile(r"""\\.|\"\"\"|'''|["'#()\[\]{}]""", re.DOTALL)


class MagicRewriter:
    """An input transformer that turns our magics into the calls that they stand for."""

    def __init__(self, names: Collection[str], goes_to_do: Callable[[str], bool]) -> None:
        self._names, self._goes_to_do = names, goes_to_do

    def __call__(self, lines: list[str]) -> list[str]:
        if lines and lines[0].startswith("%%"):
            return self._rewrite_cell(lines)
        python, rewritten, remaining = _PythonScanner(), [], iter(lines)
        for line in remaining:
            match = _LINE_MAGIC.match(line) if python.at_statement else None
            if match and (match[2] in self._names or self._goes_to_do(match[2])):
                name, text, taken = match[2], match[3].rstrip(), 0
                if name not in self._names:
                    name, text = "do", name + text
                while (is_continued(text) or text.endswith("\\")) and (more := next(remaining, "")):
                    joined = text[:-1] + " " if text.endswith("\\") else text + "\n"
                    text, taken = joined + more.rstrip(), taken + 1
                call = f"get_ipython().run_line_magic({name!r}, {text.strip()!r})"
                statement = python.without_stray_indent(f"{match[1]}{call}\n")
                python.feed(statement)
                rewritten += [statement, *["\n"] * taken]
            else:
                python.feed(line)
                rewritten.append(line)
        return rewritten

    def _rewrite_cell(self, lines: list[str]) -> list[str]:
        match = _CELL_MAGIC.match(lines[0])
        if match is None or match[1] not in self._names:
            return lines
        # IPython refuses a cell magic with no body.
        return [f"%%{match[1]} {match[2].strip()}\n", *(lines[1:] or ["\n"])]


class _PythonScanner:
    """Follows strings and brackets, inside which a line that starts with % is no magic."""

    def __init__(self) -> None:
        self._quote, self._depth, self._continued = "", 0, False
        self._indent, self._opens_block = "", False

    @property
    def at_statement(self) -> bool:
        return not (self._quote or self._depth or self._continued)

    def without_stray_indent(self, line: str) -> str:
        """Align a line with the statement before it, if it is deeper and no block has opened."""
        if self._opens_block or not line.startswith(self._indent):
            return line
        return self._indent + line.lstrip()

    def feed(self, line: str) -> None:
        if self.at_statement and line.strip()[:1] in ("", "#"):
            return
        if self.at_statement:
            self._indent = line[: len(line) - len(line.lstrip())]
        is_python = not (self.at_statement and _OTHER_ESCAPE.match(line))
        self._continued = line.rstrip("\r\n").endswith("\\")
        self._opens_block = is_python and line.rstrip().endswith(":")
        for match in _PYTHON_PIECE.finditer(line) if is_python else ():
            piece = match[0]
            if self._quote:
                self._quote = "" if piece.startswith(self._quote) else self._quote
            elif piece == "#":
                self._continued = False
                self._opens_block = line[: match.start()].rstrip().endswith(":")
                break
            elif piece[0] in "\"'":
                self._quote = piece
            elif piece in "([{)]}":
                self._depth = max(0, self._depth + (1 if piece in "([{" else -1))
        if len(self._quote) == 1 and not self._continued:
            self._quote = ""


class EchoSilencer(ast.NodeTransformer):
    """A magic shows its own output, so a bare one must not be shown again as the cell's value."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def visit_Expr(self, node: ast.Expr) -> ast.Expr:
        match node.value:
            case ast.Call(
                func=ast.Attribute(attr="run_line_magic" | "run_cell_magic"),
                args=[ast.Constant(value=str(name)), *_],
            ) if name in self._names:
                pair = ast.Tuple([node.value, ast.Constant(None)], ast.Load())
                node.value = ast.Subscript(pair, ast.Constant(1), ast.Load())
        return node
