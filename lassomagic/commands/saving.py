"""estimates save and estimates use."""

from __future__ import annotations

from pathlib import PurePath

from lassomagic.commands.context import Context, Outcome
from lassomagic.errors import CommandError
from lassomagic.files import source_path, target_path, write_files
from lassomagic.output.blocks import Text
from lassomagic.syntax.options import Options
from lassomagic.syntax.tokens import Cursor


def save(context: Context, body: Cursor, options: Options) -> Outcome:
    from lassomagic.results.archive import archive_bytes

    estimates = context.active("estimates save")
    path = target_path(_file_name(body), replace="replace" in options)
    write_files({path: archive_bytes(estimates)})
    return Outcome(lambda: [Text(f"Estimates saved in {path}.")], estimates)


def use(context: Context, body: Cursor, _: Options) -> Outcome:
    from lassomagic.results.archive import read_archive

    path = source_path(_file_name(body))
    estimates = context.state.active = read_archive(path)
    text = f"The estimates in {path} are active now: {estimates.origin.fitting.typed}"
    return Outcome(lambda: [Text(text)], estimates)


def _file_name(body: Cursor) -> str:
    from lassomagic.results.archive import SUFFIX

    body.accept("using")
    place, name = body.place, body.take_text()
    if not name:
        raise CommandError("give the name of a file", place)
    return name if PurePath(name).suffix else name + SUFFIX
