"""Finding a do-file, and reading its text."""

from __future__ import annotations

import unicodedata
from contextlib import suppress

from lassomagic.commands.data.file_options import ENCODING, encoding_of
from lassomagic.data.readers.decoding import decoded
from lassomagic.errors import CommandError, DataError, UnsupportedError
from lassomagic.files import source_path
from lassomagic.syntax.options import OptionTable
from lassomagic.syntax.tokens import Cursor, unquoted, words_of

_OPTIONS = OptionTable(ENCODING)


def do_file_named(cursor: Cursor) -> tuple[str, str, str]:
    """Parse what follows `do` into the file's name, its arguments, and any encoding."""
    if _exists(whole := cursor.copy().take_text()):
        return whole, "", ""
    file = cursor.take_until(",")
    encoding = encoding_of(_OPTIONS.parse(cursor))
    place = file.place
    if not (name := file.take_text()):
        raise CommandError("do takes the name of a do-file", place)
    first = next(iter(words_of(place.text)), "")
    if not _exists(name) and _exists(unquoted(first)):
        return unquoted(first), place.text.removeprefix(first).strip(), encoding
    return name, "", encoding


def _exists(name: str) -> bool:
    with suppress(CommandError):
        return bool(source_path(name, ".do"))
    return False


def read_do_file(name: str, encoding: str = "") -> tuple[str, list[str]]:
    """Return the text of a do-file, and notes on anything doubtful in its encoding."""
    try:
        raw = source_path(name, ".do", what="do-file").read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from None
    guesses: list[str] = []
    try:
        text = decoded(raw, name, encoding, guesses)
    except DataError as error:
        raise UnsupportedError(error.message) from None
    notes = guesses + _accent_notes(text)
    return text, [note if note.startswith(f"{name} is in") else f"{name}: {note}" for note in notes]


def _accent_notes(text: str) -> list[str]:
    """Warn of quoted text that looks like a value in the data, but would not equal it.

    The text is left as it is, since the data may be written in the same way.
    """
    for number, line in enumerate(text.splitlines(), 1):
        if not unicodedata.is_normalized("NFC", line) and any(quote in line for quote in '"\u201c'):
            return [
                f"Line {number:,} stores an accent apart from its letter (Unicode NFD), so its "
                "text equals only data stored that way. If rows are missed, type it again."
            ]
    return []
