"""Codes that look like numbers, and would run together if read so: 250.1 and 250.10, 01 and 1."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from lassomagic.data.long_integers import LARGEST_EXACT

_CODE = {mark: re.compile(rf"\d+(?:[{mark}]\d*)?(?:[eE]\d+)?").fullmatch for mark in ".,"}
_LEADING_ZERO = re.compile(r"0\d").match


class Clash(NamedTuple):
    """Two spellings of one number, and whether they are taken for distinct codes."""

    one: str
    other: str
    are_codes: bool


def find_clash(
    counts: Mapping[object, int], decimal: str, is_marked_text: Callable[[str], bool]
) -> Clash | None:
    """Find two cells that differ only in spelling. `counts` holds the rows of each distinct cell.

    They are codes if the file marks one as text, if one has a leading zero, if they are too long
    for a double, or if they have a fraction and both recur. Otherwise they are more likely to be
    a measurement that was typed in two ways, as 2 and 2.0 are.
    """
    by_number: dict[float, dict[str, object]] = defaultdict(dict)
    for cell in counts:
        if _CODE[decimal](text := str(cell)):
            by_number[float(text.replace(decimal, "."))][text] = cell
    found = None
    for number, cells in by_number.items():
        if len(cells) < 2:
            continue
        if number >= LARGEST_EXACT and all(t.isdigit() and t[0] != "0" for t in cells):
            continue  # these are read as long integers, and so stay apart
        one, other = sorted(cells)[:2]
        if (
            any(isinstance(cell, str) and is_marked_text(cell) for cell in cells.values())
            or any(map(_LEADING_ZERO, cells))
            or number >= LARGEST_EXACT
            or (number % 1 and sum(counts[cell] > 1 for cell in cells.values()) > 1)
        ):
            return Clash(one, other, are_codes=True)
        found = found or Clash(one, other, are_codes=False)
    return found
