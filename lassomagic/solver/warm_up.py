"""Compiles the solver ahead of the first fit.

Another process does it and fills the disk cache. A thread here would slow the user's cells, and
would hold locks that a fork could inherit.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

_KERNELS = Path(__file__).with_name("kernels.py")
_INDEX = f"kernels.follow_path-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
_CODE = "import sys; sys.path[0] = sys.argv[1]; import lassomagic.solver.kernels"


def start_warm_up() -> subprocess.Popen[bytes] | None:
    """Start a process that compiles the solver, and return it.

    Nothing starts if the cache is filled already, or if Numba would keep it out of our sight.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen) if chosen else _KERNELS.with_name("__pycache__")
    try:
        indexes = folder.glob(f"{_KERNELS.parent.name}_*/{_INDEX}" if chosen else _INDEX)
        is_filled = any(each.stat().st_mtime >= _KERNELS.stat().st_mtime for each in indexes)
        is_loaded = "lassomagic.solver.kernels" in sys.modules
        can_fill = sys.executable and (chosen or os.access(folder, os.W_OK))
        if is_filled or is_loaded or not can_fill:
            return None
        return subprocess.Popen(
            [sys.executable, "-c", _CODE, str(_KERNELS.parents[2])],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
