"""Stata's extended macro functions, as in `local n : word count a b c`."""

from __future__ import annotations

import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, KeysView
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.commands.language.inspecting import displayed
from lassomagic.data.dataset import Dataset
from lassomagic.data.formats import number_text
from lassomagic.data.strings import substituted
from lassomagic.errors import CommandError, Place, UnsupportedError
from lassomagic.modeling.context import Context
from lassomagic.modeling.matrices import as_grid
from lassomagic.syntax import values
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.syntax.tokens import COMPOUND_STRING, as_typed, tokenize, unquoted, words_of
from lassomagic.syntax.varlist import Name

_LISTS = (list, tuple, range, KeysView, np.ndarray, pd.Index, pd.Series)
_MACRO = r"(\w+|(?:local|global)\(\s*\w+\s*\))"
_STRING = rf'({COMPOUND_STRING}|"[^"]*"|\S+)'
_KNOWN = (
    "word count, word # of, list, subinstr, length, variable label, label, type, colnames, "
    "rownames, colsof, rowsof or display"
)


def macro_function(context: Context, text: str) -> str:
    """Return the value of what follows the colon."""
    text = text.strip()
    for pattern, function in _FUNCTIONS.items():
        if match := re.fullmatch(pattern, text, re.DOTALL):
            return str(function(context, *match.groups()))
    raise UnsupportedError(
        f"this macro function is not known; there are {_KNOWN}", Place(text, 0, len(text))
    )


def macro_text(context: Context, kind: str, name: str) -> str:
    """Return what a local or global holds. A global may also be a variable of the notebook."""
    if kind.startswith("loc"):
        return context.state.local_macros.get(name, "")
    if name in context.state.global_macros or name not in context.namespace:
        return context.state.global_macros.get(name, "")
    return notebook_text(context, name)


def notebook_text(context: Context, name: str) -> str:
    """Return a notebook's string, number or list as the text of a command."""
    value = context.namespace[name]
    if isinstance(value, np.ndarray):
        value = value.ravel()
    items: list[Any] = list(value) if isinstance(value, _LISTS) else [value]
    texts = [_item_text(item, name) for item in items]
    # Numbers are numbers, unless they come as the labels of columns.
    labels = isinstance(value, pd.Index)
    odd = {t for t, item in zip(texts, items, strict=True) if labels or isinstance(item, str)}
    odd = {text for text in odd if as_typed(text) != text}
    # "price ($)" is a column and needs backticks; "i.rep78" is a term and must not get them.
    columns = odd and odd & context.frames.all_columns()
    return " ".join(as_typed(text) if text in columns else text for text in texts)


def _item_text(value: object, name: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real | np.bool_):
        return number_text(float(value))
    kind = type(value).__name__
    raise CommandError(f"${name} holds a {kind}; it must be text, a number or a list of those")


def _words(context: Context, macro: str) -> list[str]:
    kind, _, name = macro.removesuffix(")").rpartition("(")
    return words_of(macro_text(context, kind or "local", name.strip()))


def _word(_: Context, number: str, text: str) -> str:
    words = words_of(text)
    return unquoted(words[int(number) - 1]) if 1 <= int(number) <= len(words) else ""


def _of_list(context: Context, action: str, macro: str) -> str:
    words = _words(context, macro)
    if action == "sizeof":
        return str(len(words))
    if action == "dups":
        return " ".join(_less(words, list(dict.fromkeys(words))))
    changes = {"uniq": dict.fromkeys(words), "sort": sorted(words, key=unquoted)}
    return " ".join(changes.get(action, words))


def _less(words: list[str], others: list[str]) -> list[str]:
    """Take one word out for each of the others. Stata's lists count repeated words."""
    left, kept = Counter(map(unquoted, others)), []
    for word in words:
        left[unquoted(word)] -= 1
        if left[unquoted(word)] < 0:
            kept.append(word)
    return kept


def _of_lists(context: Context, first: str, sign: str, second: str) -> str | int:
    one, other = _words(context, first), _words(context, second)
    if sign == "|":
        return " ".join([*one, *_less(other, one)])
    if sign in "-&":
        return " ".join(_less(one, other if sign == "-" else _less(one, other)))
    if sign == "==":
        return int([*map(unquoted, one)] == [*map(unquoted, other)])
    return int(not _less(one, other) and (sign == "in" or len(one) == len(other)))


def _position(context: Context, word: str, macro: str) -> int:
    words = [unquoted(each) for each in _words(context, macro)]
    return words.index(unquoted(word)) + 1 if unquoted(word) in words else 0


def _substitute(
    context: Context, kind: str, name: str, old: str, new: str, rest: str | None
) -> str:
    options = _SUBSTITUTING.parse(tokenize(rest or ""))
    most, text = math.nan if "all" in options else 1, macro_text(context, kind, name)
    text, count = substituted(text, unquoted(old), unquoted(new), most, words="word" in options)
    if "count" in options:
        target, _, counter = options.text("count").partition(" ")
        set_macro(context, target, counter.strip(), str(count))
    return text


def set_macro(context: Context, kind: str, name: str, text: str) -> None:
    """Define a `local` or a `global`."""
    state = context.state
    if kind.startswith("gl"):
        state.global_macros = {**state.global_macros, name: text}
    else:
        state.local_macros = {**state.local_macros, name: text}


def _variable(context: Context, typed: str) -> tuple[Dataset, str]:
    word = tokenize(typed).expect_name("a variable")
    name = Name(word.text, word.place)
    dataset = context.dataset(None, [name], context.state.last_frame)
    return dataset, dataset.resolve(name)


def _type(context: Context, typed: str) -> str:
    dataset, name = _variable(context, typed)
    if dataset.kind(name) == "text":
        return f"str{max(map(len, dataset.codes(name).texts or ()), default=1)}"
    dtype = dataset.series(name).dtype
    if dtype.kind in "iub":
        return {1: "byte", 2: "int"}.get(getattr(dtype, "itemsize", 4), "long")
    return "float" if dataset.is_single(name) else "double"


def _value_label(context: Context, typed: str, value: str) -> str:
    dataset, name = _variable(context, typed)
    return dataset.value_label(name, int(value)) or value


def _of_matrix(context: Context, axis: str, what: str, name: str) -> str | int:
    grid = as_grid(context.matrix_as_stored(name, Place(name, 0, len(name))))
    labels = grid.index if axis == "row" else grid.columns
    if what == "sof":
        return len(labels)
    return " ".join(each if isinstance(each, str) else f"{axis[0]}{each}" for each in labels)


_SUBSTITUTING = OptionTable(
    Option("all", "replace every match"),
    Option("Word", "match whole words only"),
    Option("Count", "keep the number of replacements", values.Text("local name")),
)
_KIND = r"(loc|local|gl|global)"
_FUNCTIONS: dict[str, Callable[..., object]] = {
    r"word\s+count\b(.*)": lambda _, text: len(words_of(text)),
    r"word\s+([0-9]{1,9})\s+of\b(.*)": _word,
    rf"list\s+(uniq|dups|sort|sizeof|clean|retokenize)\s+{_MACRO}": _of_list,
    rf"list\s+posof\s+{_STRING}\s+in\s+{_MACRO}": _position,
    rf"list\s+{_MACRO}\s*([|&-]|===?|\bin\b)\s*{_MACRO}": _of_lists,
    rf"subinstr\s+{_KIND}\s+(\w+)\s+{_STRING}\s+{_STRING}\s*(,.*)?": _substitute,
    rf"(?:length|strlen)\s+{_KIND}\s+(\w+)": lambda *parts: len(macro_text(*parts)),
    rf"copy\s+{_KIND}\s+(\w+)": macro_text,
    r"var(?:iable)?\s+l(?:ab(?:el)?)?\s+(.+)": lambda context, typed: Dataset.label(
        *_variable(context, typed)
    ),
    r"lab(?:el)?\s*\((.+)\)\s*(-?[0-9]{1,18})": _value_label,
    r"type\s+(.+)": _type,
    r"(row|col)(names|fullnames|sof)\s+(.+)": _of_matrix,
    r"di(?:s|sp|spl|spla|splay)?\b(.*)": lambda context, text: displayed(context, tokenize(text)),
}
