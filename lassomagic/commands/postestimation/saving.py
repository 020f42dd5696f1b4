"""estimates save and estimates use."""

from __future__ import annotations

from collections.abc import Sequence

from lassomagic.errors import CommandError
from lassomagic.files import path_of, source_path, target_path, write_files
from lassomagic.modeling.context import Context, Outcome
from lassomagic.output.blocks import Block, Text, notes
from lassomagic.syntax.options import Options
from lassomagic.syntax.tokens import Cursor


def save(context: Context, body: Cursor, options: Options) -> Outcome:
    from lassomagic.archive.codec import archive_bytes, without_unneeded_rows
    from lassomagic.results.row_data import rows_in_saved_estimates

    estimates = context.active("estimates save")
    path = target_path(_file_name(body), replace="replace" in options)
    write_files({path: archive_bytes(without_unneeded_rows(estimates))})
    note = row_data_note(rows_in_saved_estimates(estimates))
    return Outcome(lambda: [Text(f"Estimates saved in {path}."), *note], estimates)


def row_data_note(contents: Sequence[str]) -> list[Block]:
    """Return the note for a file with those row-level contents, if it has any."""
    if not contents:
        return []
    return notes(
        [
            f"This file holds row-level data: {'; '.join(contents)}. Share it only with those "
            "who may see them."
        ]
    )


def use(context: Context, body: Cursor, _: Options) -> Outcome:
    from lassomagic.archive.codec import read_archive

    path = source_path(_file_name(body))
    estimates = context.state.active = read_archive(path)
    text = f"The estimates in {path} are active now: {estimates.origin.fitting.typed}"
    return Outcome(lambda: [Text(text)], estimates)


def _file_name(body: Cursor) -> str:
    from lassomagic.archive.codec import SUFFIX

    body.accept("using")
    place, name = body.place, body.take_text()
    if not name:
        raise CommandError("give the name of a file", place)
    return name if path_of(name).suffix else name + SUFFIX
