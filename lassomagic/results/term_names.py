"""Finds a coefficient by any of the names that Stata accepts for its term."""

from __future__ import annotations

import re
from collections.abc import Collection

_LEVEL = re.compile(r"^i?([0-9]+)(?:bn?|o)?\.")
_LAG = re.compile(r"^([lfd])([0-9]*)\.", re.IGNORECASE)


def find_term(typed: str, names: Collection[str]) -> str | None:
    """Return the name that `typed` stands for: `i1.d`, `x#1.g` and `l1.y` are all understood."""
    if typed in names:
        return typed
    wanted = _parts(typed)
    same = [name for name in names if _parts(name) == wanted]
    longer = [name for name in names if typed.isidentifier() and name.startswith(typed)]
    found = same or longer
    return found[0] if len(found) == 1 else None


def _parts(name: str) -> list[str]:
    parts = (re.sub(r"^(?:c|o|co)\.", "", part) for part in name.replace("`", "").split("#"))
    return sorted(_LAG.sub(_lag, _LEVEL.sub(r"\1.", part.strip())) for part in parts)


def _lag(match: re.Match[str]) -> str:
    return f"{match[1].upper()}{match[2] or 1}."
