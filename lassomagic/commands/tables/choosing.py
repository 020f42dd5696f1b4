"""What the commands that make tables share: their rows, their labels and their files."""

from __future__ import annotations

import fnmatch
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from lassomagic.data.formats import FORMAT
from lassomagic.data.terms import CONSTANT
from lassomagic.errors import CommandError, Place, UnsupportedError, suggestion
from lassomagic.files import target_path, write_files
from lassomagic.modeling.context import Context, Outcome
from lassomagic.output.blocks import Block, Table, Text
from lassomagic.report.table_files import table_bytes
from lassomagic.results.summary import Summary
from lassomagic.results.term_names import find_term
from lassomagic.syntax.options import Options
from lassomagic.syntax.tokens import Cursor, unquoted, words_of

_FORM = re.compile(r"[0-9]|1[0-6]|a[1-9]")


def phrases(text: str) -> list[str]:
    """Split a list into its words and quoted phrases, and take the quotes off."""
    return [unquoted(word) for word in words_of(text)]


def phrases_in(options: Options, name: str) -> list[str]:
    return phrases(options.tokens(name).place.text) if name in options else []


def form_of(text: str, place: Place) -> str:
    """Check the format of a table's numbers."""
    if not (_FORM.fullmatch(text) or FORMAT.fullmatch(text)):
        raise UnsupportedError("a format is a number of decimals, or looks like %9.3f or a3", place)
    return text


def matching(pattern: str, terms: Sequence[str]) -> list[str]:
    """Return the terms that a name, a pattern or `i.factor` stands for."""
    wild = re.sub(r"(?<![^#])i\.", "[0-9]*.", pattern.replace("[", "[[]"))
    found = [
        term
        for term in terms
        if fnmatch.fnmatchcase(term, wild)
        and (wild == pattern or term.count("#") == pattern.count("#"))
    ]
    return found or [*filter(None, [find_term(pattern, terms)])]


def chosen_terms(
    summaries: Iterable[Summary], options: Options, *, lenient: bool = False
) -> list[str]:
    """Return the rows of a table, by keep(), drop() and order().

    If `lenient`, a name may be absent.
    """
    names = dict.fromkeys(term for each in summaries for term in each.b.index)
    terms = every = sorted(names, key=lambda name: name == CONSTANT)
    for option in options.among("keep", "drop", "order"):
        patterns, _, rest = options.tokens(option).place.text.partition(",")
        found: dict[str, None] = {}
        for pattern in phrases(patterns):
            if not (matches := matching(pattern, every)) and not (
                lenient or "relax" in rest or option == "order"
            ):
                raise CommandError(
                    f"no model has the term {pattern}{suggestion(pattern, every)}",
                    options.place(option),
                )
            found |= dict.fromkeys(matches)
        if option == "order":
            terms = [
                *(term for term in found if term in terms),
                *(term for term in terms if term not in found),
            ]
        else:
            terms = [term for term in terms if (term in found) == (option == "keep")]
    return [term for term in terms if term != CONSTANT or "noconstant" not in options]


def term_labels(summaries: Iterable[Summary]) -> dict[str, str]:
    return {CONSTANT: "Constant"} | {
        name: label for each in summaries for name, label in each.labels.items() if label
    }


def result_of(summary: Summary, name: str) -> float | str | None:
    """Return a model's scalar or text in e(), or None if it has none.

    AIC and BIC are worked out.
    """
    e = summary.e
    if name in ("aic", "bic") and name not in e and "ll" in e and "rank" in e:
        return float(-2 * e["ll"] + e["rank"] * (2 if name == "aic" else math.log(e["N"])))
    value = e.get(name)
    return (
        value
        if isinstance(value, str)
        else float(value)
        if isinstance(value, numbers.Real)
        else None
    )


def split_file(body: Cursor) -> tuple[Cursor, str]:
    """Return what stands before `using`, and the file's name after it."""
    before = body.take_until("using")
    if body.accept("using") and not body:
        raise body.unexpected("the name of a file")
    return before, body.take_text()


def table_outcome(
    context: Context, table: Table, name: str, options: Options, *, fragment: bool = False
) -> Outcome:
    """Show the table, and write it to the file of that name if there is one."""
    blocks: list[Block] = [*([Text(table.caption, "heading")] if table.caption else []), table]
    if name:
        appends = options.one_of("replace", "append") == "append"
        path = target_path(name, replace=appends or "replace" in options)
        before = existing_bytes(path) if appends else b""
        write_files(
            {path: table_bytes(path, table, context.style, fragment=fragment, before=before)}
        )
        blocks.append(Text(f"Wrote {path}."))
    return Outcome.showing(*blocks)


def existing_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}") from None
