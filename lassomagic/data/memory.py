"""Refuses an array that would not fit, since the system may grant it and then kill the kernel."""

from __future__ import annotations

import math
from pathlib import Path

from lassomagic.errors import DataError

# Asking the system takes time, and so little is always there.
_UNCHECKED_BYTES = 200_000_000
# A container's limit, and the entry of memory.stat for the use that is no mere file cache.
_CONTROL_GROUPS = (("memory.max", "anon"), ("memory/memory.limit_in_bytes", "total_rss"))
# The cross products, their scaled and centred copies, and a factor.
_SQUARE_COPIES = 4


def check_memory(numbers: int, subject: str, advice: str = "use fewer terms or rows") -> None:
    """`subject` says what needs that many numbers in double precision."""
    if (needed := 8 * numbers) > _UNCHECKED_BYTES and needed > (free := available_bytes()):
        raise DataError(
            f"{subject} need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are "
            f"available; {advice}"
        )


def check_matrix(rows: int, terms: int) -> None:
    check_memory(rows * terms, f"{rows:,} rows by {terms:,} terms")


def check_design(rows: int, terms: int, *, is_stored: bool) -> None:
    """The design, unless the frame holds it, and the least that the solver needs beside it."""
    working = rows * terms if terms > 1.5 * rows else _SQUARE_COPIES * terms**2
    check_memory(working + (0 if is_stored else rows * terms), f"{rows:,} rows by {terms:,} terms")


def available_bytes() -> float:
    import psutil

    return min(float(psutil.virtual_memory().available), left_in_container(Path("/sys/fs/cgroup")))


def left_in_container(root: Path) -> float:
    """psutil reports on the whole machine, of which a JupyterHub user has only a share."""
    for name, entry in _CONTROL_GROUPS:
        try:
            limit = int((root / name).read_text())
            words = (root / name).with_name("memory.stat").read_text().split()
            return max(0, limit - int(words[words.index(entry) + 1]))
        except (OSError, ValueError):
            continue
    return math.inf
