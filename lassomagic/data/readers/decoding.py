"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from lassomagic.data.readers.reading import shown
from lassomagic.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 200_000


def decoded(raw: bytes, name: str, encoding: str, notes: list[str]) -> str:
    chosen = encoding or _marked(raw)
    try:
        return raw.decode(chosen or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if not chosen and _is_mostly_utf8(raw):
            raise DataError(
                f"{name} is in UTF-8, except in line {line:,}; mend that line, "
                "or name one code page for all with encoding()"
            ) from None
        if chosen:
            raise DataError(
                f"line {line:,} of {name} is not in {chosen}; "
                "name the right code page with encoding()"
            ) from None
    chosen = code_page(raw)
    text = raw.decode(chosen, errors="replace")
    if "\ufffd" in text:
        raise DataError(f"cannot tell the code page of {name}; name it, as in encoding(cp1250)")
    notes.append(guess_note(chosen, text))
    return text


def _is_mostly_utf8(raw: bytes) -> bool:
    """Reading such a file in a code page would garble all of its sound text."""
    text = raw.decode(errors="replace")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    return raw.startswith(codecs.BOM_UTF8) or 3 * text.count("\ufffd") < foreign


def guess_note(encoding: str, text: str) -> str:
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    example = f", as in {shown(word[0])}" if word else ""
    return f"The text is not UTF-8, and is read as {encoding}{example}; encoding() names another."


def code_page(raw: bytes) -> str:
    """Detectors go astray on a few accents, so they are asked only about whole foreign words."""
    words = b" ".join(re.findall(rb"[\x80-\xff][A-Za-z\x80-\xff ]*", raw))[:_SAMPLE]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", words)]
    if 3 * sum(run for run in runs if run > 2) < sum(runs):
        return _WESTERN
    from charset_normalizer import from_bytes

    # Chinese passes for Korean, but then half of it is ideographs, which Korean seldom uses.
    korean = words.decode("cp949", errors="ignore")
    is_chinese = 5 * len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", korean)) > len(korean)
    pages = [page for page in _OTHERS if page != "cp949" or not is_chinese]
    best = from_bytes(words.rpartition(b" ")[0] or words, cp_isolation=pages).best()
    return best.encoding if best else _WESTERN


def _marked(raw: bytes) -> str:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(raw), 2000) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""
