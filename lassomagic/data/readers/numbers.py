"""Numbers as people write them, and which mark is the decimal one."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from lassomagic.data.readers.reading import Reading, shown
from lassomagic.errors import DataError

POINT, COMMA = ".", ","
_SPACES = " \u00a0\u202f\u2009"
_GROUPS = f"'\u2019{_SPACES}"
_UNIT = re.compile(rf"[{_SPACES}]?([%$€£¥₹])[{_SPACES}]?")
# East Asian keyboards give full-width digits and signs.
_NARROW = {ord(char) + 0xFEE0: char for char in "0123456789.,+-%$"}
_MINUS = re.compile(r"^[\u2212\u2013](.+)|^\((.+)\)$|^(.+)-$")
_PLAIN = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>\D)(?:\d{2,3}(?P=mark))*\d{3}")
_ADORNED = re.compile(r"""(?:[<>=~'"\u2264\u2265]{1,2} ?)?([-+\d.,]+)(?:[*"]+| [^\d\s]{1,4})?""")
_ROUGHLY = re.compile(rf"[-+(\u2212\u2013]*[\d.,{_GROUPS}]*\d[.,]?(?:[eE][-+]?\d+)?[-)]?")


def is_number(cell: object) -> bool:
    """Tell whether it is one under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    return any(plain_number(cell.strip(), mark) for mark in (POINT, COMMA))


def holds_number(cell: object) -> bool:
    """Tell whether it is a number with a little more, such as <5 or 12 kg."""
    match = _ADORNED.fullmatch(str(cell))
    return bool(match and is_number(match[1]))


def unit_of(text: str) -> str:
    """Return its currency or percent sign."""
    return "".join(_UNIT.findall(text.translate(_NARROW)))


def plain_number(text: str, decimal: str, group: str = "") -> str:
    """Return the number as Python writes it, or nothing if that decimal mark forbids it."""
    text = text if text.isascii() else text.translate(_NARROW)
    if _PLAIN.fullmatch(text) and (decimal == POINT or POINT not in text):
        return text
    text = _UNIT.sub("", text, count=1)
    if not group and not _ROUGHLY.fullmatch(text):
        return ""
    text = _MINUS.sub(lambda match: f"-{match[match.lastindex or 0]}", text)
    whole, mark, fraction = text.partition(decimal)
    if (grouped := _GROUPED.fullmatch(whole)) and grouped["mark"] in f".,{_GROUPS}{group}":
        whole = whole.replace(grouped["mark"], "")
    text = whole + POINT * len(mark) + fraction
    return text if POINT not in whole + fraction and _PLAIN.fullmatch(text) else ""


def decimal_marks(
    columns: Mapping[str, Collection[str]], reading: Reading, *, has_points: bool
) -> tuple[dict[str, str], list[str]]:
    """Return each column's mark, which its own cells or else the others show; and where none show
    it.
    """
    if reading.decimal or reading.group in (POINT, COMMA):
        given = reading.decimal or (COMMA if reading.group == POINT else POINT)
        return dict.fromkeys(columns, given), []
    evidence = {name: _evidence(cells) for name, cells in columns.items()}
    seen = {mark for mark, _ in evidence.values() if mark} | ({POINT} if has_points else set())
    marks = {}
    for name, (mark, doubtful) in evidence.items():
        if not mark and doubtful:
            mark = next(iter(seen)) if len(seen) == 1 else _usual(name, doubtful, reading, seen)
        marks[name] = mark or POINT
    if reading.delimiter == COMMA:  # whoever marks thousands by points separates cells otherwise
        return marks, []
    return marks, [name for name, (_, doubtful) in evidence.items() if doubtful and not seen]


def _evidence(cells: Collection[str]) -> tuple[str, str]:
    """Return the decimal mark that fits more cells, and a cell that fits both, as 1,234 does."""
    lead, doubtful = 0, ""
    for cell in cells:
        if POINT in cell or COMMA in cell:
            by_point, by_comma = bool(plain_number(cell, POINT)), bool(plain_number(cell, COMMA))
            lead += by_point - by_comma
            doubtful = doubtful or (cell if by_point and by_comma else "")
            if abs(lead) > 100:
                break
    return POINT if lead > 0 else COMMA if lead < 0 else "", doubtful


def _usual(name: str, cell: str, reading: Reading, seen: set[str]) -> str:
    if not seen and POINT in cell and reading.delimiter != ";":
        return POINT
    raise DataError(
        f"{name} holds {shown(cell)}, which could be {plain_number(cell, POINT)} or "
        f"{plain_number(cell, COMMA)}; add decimalseparator(point) or decimalseparator(comma)"
    )
