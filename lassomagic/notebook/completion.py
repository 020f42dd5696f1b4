"""Tab completion, from the option tables and the session."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lassomagic.commands.postestimation.estimates import ACTIONS
from lassomagic.commands.registry import BY_WORD, DEFINITIONS
from lassomagic.data.examples import catalogue
from lassomagic.data.frames import Frames
from lassomagic.errors import LassoMagicError
from lassomagic.interpreter import Interpreter
from lassomagic.notebook.demos.catalogue import SUMMARIES
from lassomagic.output.views.paths import ITEM_TITLES
from lassomagic.syntax.command import Syntax
from lassomagic.syntax.nested import Nested
from lassomagic.syntax.options import Option, abbreviations
from lassomagic.syntax.script import is_continued, split_prefixes
from lassomagic.syntax.tokens import as_typed
from lassomagic.syntax.values import Choice, Variables, Vector

_LINE_MAGIC = re.compile(r"\s*(?:[^%=#\"']+=\s*)?%(?=\w)")
_QUOTED = re.compile(r'"[^"]*"|`[^`]*`')
_FRAGMENT = re.compile(r"(`[^`]*|\w*)$")
_WITH_KEYWORD = ("ereturn", "return", "set", "lasso", "elasticnet")
_TAKING_STORED_NAMES = ("explore", "report", "lassocoef", "lassogof", "lassoinfo", "esttab")
# For options that their commands parse: the words that they take.
_WORDS_IN = {
    ("lassoknots", "display"): ("variables", *ITEM_TITLES),
    ("stset", "enter"): ("time",),
}


class Candidates(NamedTuple):
    kind: str
    words: Iterable[str]


class Completions(NamedTuple):
    """The text before the cursor that is replaced, and the words that could replace it."""

    replaced: str
    kind: str
    words: list[str]


class Completer:
    def __init__(self, interpreter: Interpreter, magics: Mapping[str, Syntax]) -> None:
        self._interpreter, self._magics = interpreter, magics

    def complete(self, cell: str, lines: list[str], token: str) -> Completions | None:
        """Complete `token`, which ends `lines`. None leaves the place to IPython."""
        command = self._command_so_far(lines)
        if command is None:
            return None
        fragment = _FRAGMENT.search(_QUOTED.sub(" ", command))[0]  # type: ignore[index]
        found = self._candidates(command.removesuffix(fragment), cell)
        if found is None:
            return None
        # IPython replaces its own token, which may be longer than the fragment, as in i.rep.
        replaced = max(token, fragment, key=len)
        words = [
            replaced.removesuffix(fragment) + word
            for word in dict.fromkeys(found.words)
            if word.startswith(fragment) or (fragment[:1] == "`" and word.startswith(fragment[1:]))
        ]
        return Completions(replaced, found.kind, words)

    def _command_so_far(self, lines: list[str]) -> str | None:
        """Return the text of our command up to the cursor, or None if the cursor is elsewhere."""
        first = len(lines) - 1
        while first and is_continued(lines[first - 1]):
            first -= 1
        if cell := re.match(r"\s*%%(\w+)", "\n".join(lines)):
            if cell[1] not in self._magics:
                return None
            first = first if cell[1] == "do" else 0
        text = " ".join(re.sub(r"(?<!\S)//.*", "", line) for line in lines[first:])
        if cell and (first or cell[1] != "do"):
            text = text.lstrip().removeprefix("%%")
        elif start := _LINE_MAGIC.match(text.replace("%%", "%", 1)):
            text = text.replace("%%", "%", 1)[start.end() :]
            if not (name := re.match(r"(\w+)[\s,]", text)) or name[1] not in (
                *self._magics,
                *BY_WORD,
            ):
                return None
        else:
            return None
        return split_prefixes(re.sub(r"^do\s+", "", text).lstrip())[1]

    def _candidates(self, before: str, cell: str) -> Candidates | None:
        """Return the words that fit after `before`, or None to let IPython complete a file name."""
        if not before.strip():
            names = [each.syntax.name for each in DEFINITIONS]
            return Candidates("keyword", [*names, "quietly", "capture", "do"])
        word = re.match(r"\w*", before)[0]  # type: ignore[index]
        syntax = BY_WORD[word].syntax if word in BY_WORD else self._magics.get(word)
        state, plain = self._interpreter.state, _QUOTED.sub("", before)
        if syntax is None or '"' in plain:
            return None
        if before.endswith(("$", "${")):
            return Candidates("instance", [*state.global_macros, *self._values()])
        if re.search(r"\be\($", before):
            return Candidates("property", state.active.e if state.active else ())
        in_options, opened = _position(plain)
        if not in_options or syntax.free_text:
            return self._in_body(syntax, plain.split()[1:], cell)
        if opened is None:
            return _option_names(syntax.options)
        option, inside = syntax.options.find(opened), plain.rpartition(f"{opened}(")[2]
        if option and (words := _WORDS_IN.get((syntax.name, option.name))):
            if inside.split() == ["time"]:
                return Candidates("property", self._variables(cell))
            return Candidates("value", () if "," in inside else words)
        return self._in_option(option, inside, cell)

    def _in_body(self, syntax: Syntax, words: list[str], cell: str) -> Candidates | None:
        stored = Candidates("instance", self._interpreter.state.stored)
        if syntax.name in ("sysuse", "webuse"):
            return Candidates("module", catalogue())
        if syntax.name == "lassodemo":
            return Candidates("keyword", () if words else SUMMARIES)
        if syntax.name == "use":
            return Candidates("instance", self._frames().names())
        if syntax.name == "estimates":
            if not words:
                return Candidates("keyword", map(str.lower, ACTIONS))
            return None if words[0] in ("use", *abbreviations("SAVe")) else stored
        if syntax.name in _TAKING_STORED_NAMES:
            return (
                Candidates("property", self._variables(cell))
                if "if" in words
                else stored
                if words or syntax.name != "report"
                else None
            )
        if syntax.subcommands and not words:
            return Candidates("keyword", map(str.lower, syntax.subcommands))
        if syntax.name == "lassoselect":
            return Candidates("keyword", ("id", "lambda", "alpha"))
        # A usage line shows the words that may come first, as in: ereturn list.
        leading = [usage.split()[1] for usage in syntax.usage if syntax.name in _WITH_KEYWORD]
        if leading and not words:
            return Candidates("keyword", [w for choice in leading for w in choice.split("|")])
        return Candidates("property", self._variables(cell))

    def _in_option(self, option: Option | None, inside: str, cell: str) -> Candidates:
        value = option.value if option else None
        if isinstance(value, Nested):
            in_suboptions, opened = _position(inside)
            if in_suboptions:
                return _option_names(value.options if opened is None else ())
            value = value.head
        if isinstance(value, Choice):
            return Candidates("value", value.choices)
        if isinstance(value, Vector):
            return Candidates("instance", [*self._interpreter.state.matrices, *self._values()])
        if option and option.name == "data":
            return Candidates("instance", self._frames().names())
        if isinstance(value, Variables) or (value and re.match(r"\w*var", value.placeholder)):
            return Candidates("property", self._variables(cell))
        return Candidates("value", ())

    def _frames(self) -> Frames:
        return Frames(self._interpreter.state.frames, self._interpreter.namespace)

    def _variables(self, cell: str) -> list[str]:
        frames, chosen = self._frames(), self._interpreter.state.frames.chosen
        named = re.findall(r"\bdata\((\w+)\)", cell) or ([chosen] if chosen else frames.names())
        try:
            return [as_typed(column) for name in named for column in frames.named(name).columns]
        except LassoMagicError:
            return []

    def _values(self) -> list[str]:
        """Return the notebook's variables that could stand in a command."""
        return [
            name
            for name, value in self._interpreter.namespace.items()
            if not name.startswith("_")
            and name not in ("In", "Out")
            and (
                isinstance(value, str | int | float | list | tuple)
                or getattr(value, "ndim", 0) == 1
            )
        ]


def _option_names(options: Iterable[Option]) -> Candidates:
    return Candidates("param", [option.name + ("(" if option.value else "") for option in options])


def _position(text: str) -> tuple[bool, str | None]:
    """Tell whether the text ends among the options, and the option whose bracket is open."""
    in_options, opened = False, []
    for match in re.finditer(r"(\w*)\(|[),]", text):
        if match[0].endswith("("):
            opened.append(match[1])
        elif match[0] == ")":
            del opened[-1:]
        elif not opened:
            in_options = True
    return in_options, opened[0] if opened else None
