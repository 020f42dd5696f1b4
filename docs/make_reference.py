"""Writes docs/reference/ from the option tables. Run it after changing a command's Syntax."""

import re
import textwrap
from pathlib import Path

from lassomagic.commands.help import ABBREVIATIONS, default_text, help_text, other_names
from lassomagic.commands.registry import DEFINITIONS
from lassomagic.notebook import magics
from lassomagic.syntax.command import Syntax
from lassomagic.syntax.nested import suboptions
from lassomagic.syntax.options import abbreviations

FOLDER = Path(__file__).resolve().parent / "reference"
SMALL_PAGE = "small-commands.md"
BANNER = "<!-- Written by docs/make_reference.py from the option tables. Do not edit. -->"

_DEFINED = {each.syntax.name: each.syntax for each in DEFINITIONS if each.magic}
_NOTEBOOK_ONLY = {each.name: each for each in vars(magics).values() if isinstance(each, Syntax)}
MAGICS = _DEFINED | _NOTEBOOK_ONLY
SMALL = {each.syntax.name: each.syntax for each in DEFINITIONS if each.syntax.name not in MAGICS}


def typed_examples(syntax: Syntax) -> list[str]:
    """The examples, exactly as `%command?` spells them."""
    section = help_text(syntax, frozenset(MAGICS)).rpartition("\n\nExamples")[2]
    return textwrap.dedent(section).strip().splitlines()


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    parts = {f"{name}.md": _command(syntax, "#", "%") for name, syntax in MAGICS.items()}
    parts[SMALL_PAGE] = [
        "# Small commands",
        "These have no magic of their own. Type them after `%do`, in a `%%do` cell or a do-file.",
        *(part for syntax in SMALL.values() for part in _command(syntax, "##", "")),
    ]
    parts["README.md"] = _index()
    return {name: "\n\n".join([BANNER, *page]) + "\n" for name, page in parts.items()}


def _index() -> list[str]:
    header = ["Command", "Purpose"]
    with_magic = [[f"[`%{name}`]({name}.md)", _prose(s.summary)] for name, s in MAGICS.items()]
    small = [[f"[`{name}`]({SMALL_PAGE}#{name})", _prose(s.summary)] for name, s in SMALL.items()]
    return [
        "# Command reference",
        "In a notebook, `%command?` shows the same text as the command's page.",
        "## Magics",
        _table(header, with_magic),
        "## Inside `%do` and `%%do`",
        _table(header, small),
    ]


def _command(syntax: Syntax, heading: str, prefix: str) -> list[str]:
    parts = [
        f"{heading} {syntax.name}",
        _prose(syntax.summary),
        _code([prefix + line for line in syntax.usage]),
    ]
    if (shortest := abbreviations(syntax.spelling)[0]) != syntax.name:
        parts.append(f"Inside `%do` and `%%do` the name may be cut to `{shortest}`.")
    if syntax.remarks:
        parts.append(_prose(syntax.remarks))
    if rows := [
        [f"`{usage}`", default_text(each), _prose(each.help + other_names(each))]
        for option in syntax.options
        for each in (option, *suboptions(option))
        for usage in [each.usage if each is option else f"{option.name}(..., {each.usage})"]
    ]:
        table = _table(["Option", "Default", "Meaning"], rows)
        parts += [f"{heading}# Options", ABBREVIATIONS, table]
    if examples := typed_examples(syntax):
        parts += [f"{heading}# Examples", _code(examples)]
    return parts


def _prose(text: str) -> str:
    """Help is plain text, in which Stata's punctuation must not turn into Markdown."""
    return re.sub(r"[\\`*$<\[~]|(?<!\w)_", r"\\\g<0>", text)


def _code(lines: list[str]) -> str:
    return "\n".join(["```text", *lines, "```"])


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(_cell(text) for text in line)} |" for line in lines)


def _cell(text: str) -> str:
    return text.replace("|", r"\|")


def main() -> None:
    current = pages()
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.glob("*.md"):
        if path.name not in current:
            path.unlink()
    for name, text in current.items():
        (FOLDER / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
