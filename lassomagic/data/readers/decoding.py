"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from lassomagic.data.readers.code_pages import WESTERN, code_page
from lassomagic.data.readers.reading import shown
from lassomagic.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's "surrogateescape" turns each byte that is not UTF-8 into one of these.
_STRAY = re.compile("[\udc80-\udcff]+")
_SAMPLE = 2_000_000


def decoded(raw: bytes, name: str, encoding: str, notes: list[str]) -> str:
    """Return the text of the file `name`. With no `encoding`, any guess is added to `notes`."""
    chosen = encoding or _marked(raw)
    try:
        return raw.decode(chosen or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if not encoding and not raw.startswith(tuple(_MARKS)) and _is_binary(raw):
        raise DataError(f"{name} is a binary file of no known kind; export its table as CSV")
    if chosen:
        raise DataError(
            f"line {line:,} of {name} is not in {chosen}; name the right code page with encoding()"
        )
    if _is_mostly_utf8(raw):
        return _with_stray_bytes(raw, f"{name} is in UTF-8, except in line {line:,}", notes)
    chosen = code_page(raw)
    text = raw.decode(chosen, errors="replace")
    if "\ufffd" in text:
        raise DataError(f"cannot tell the code page of {name}; name it, as in encoding(cp1250)")
    notes.append(guess_note(chosen, text))
    return text


def _is_binary(raw: bytes) -> bool:
    """Tell whether the bytes are no text in any code page.

    Text has next to no control characters. Of random bytes, a tenth are such.
    """
    start = raw[:4096].rstrip(b"\0")
    return len(re.findall(rb"[\0-\x08\x0e-\x19\x1c-\x1f]", start)) > 1 + len(start) / 50


def guess_note(encoding: str, text: str) -> str:
    example = _example(text, found.start()) if (found := re.search(r"[^\0-\x7f]", text)) else ""
    return f"The text is not UTF-8, and is read as {encoding}{example}; encoding() names another."


def _example(text: str, position: int) -> str:
    before = re.split(r"\W", text[max(position - 20, 0) : position])[-1]
    after = re.split(r"\W", text[position + 1 : position + 21])[0]
    return f", as in {shown(before + text[position] + after)}"


def _is_mostly_utf8(raw: bytes) -> bool:
    """Tell whether the file has true UTF-8 text, which a code page would garble.

    Chinese or Cyrillic bytes form UTF-8 here and there by chance; Western accents all but never do.
    """
    text = raw[:_SAMPLE].decode(errors="surrogateescape")
    runs = set(re.findall(r"[^\0-\x7f]+", text))
    sound = sum(len(run) for run in runs if not _STRAY.search(run))
    stray = sum(len(part) for run in runs for part in _STRAY.findall(run))
    if raw.startswith(codecs.BOM_UTF8) or sound > stray:
        return True
    return sound > 0 and _page_of_stray_bytes(text) == WESTERN


def _page_of_stray_bytes(text: str) -> str:
    return code_page(re.sub("[^\0-\x7f\udc80-\udcff]", " ", text).encode(errors="surrogateescape"))


def _with_stray_bytes(raw: bytes, where: str, notes: list[str]) -> str:
    """Keep what is UTF-8, and read only the other bytes in a code page."""
    text = raw.decode(errors="surrogateescape").lstrip("\ufeff")
    page, first = _page_of_stray_bytes(text), next(_STRAY.finditer(text)).start()
    try:
        text = _STRAY.sub(lambda run: run[0].encode(errors="surrogateescape").decode(page), text)
    except UnicodeDecodeError:
        raise DataError(f"{where}; mend that line, or name a code page with encoding()") from None
    notes.append(f"{where}; bytes that are not UTF-8 are read as {page}{_example(text, first)}.")
    return text


def _marked(raw: bytes) -> str:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(raw), 2000) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""
