"""What a new process costs, in CPU time on one core."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from tests.benchmarks.checks import Effort, Finding, ratio_at_most
from tests.benchmarks.timing import cores, median_time

_HEAVY = ("numba", "scipy", "matplotlib", "nbconvert")
_LOAD = f"""
import sys
from IPython.core.interactiveshell import InteractiveShell
InteractiveShell.instance().run_line_magic("load_ext", "lassomagic")
print("Imported:", ", ".join(name for name in {_HEAVY} if name in sys.modules))
"""
_FIRST_TABLE = """
from lassomagic import Session
Session().run("sysuse housing\\nlasso2 medv crim-lstat").to_html()
"""


def _python(code: str, **variables: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | variables, text=True)


def _children_clock() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _process_time(code: str, repeats: int, **variables: str) -> float:
    with cores(1):
        return median_time(partial(_python, code, **variables), repeats, _children_clock)


def imports(_: Effort) -> Finding:
    heavy = _python(_LOAD).rpartition("Imported:")[2].strip()
    return Finding(heavy or "none", f"none of {', '.join(_HEAVY)}", not heavy)


def first_table(effort: Effort) -> Finding:
    _python(_FIRST_TABLE)  # Fills the disk cache.
    codes = (_FIRST_TABLE, "import pandas, numba")
    # In turns, as each process takes too long for the budget to allow repeats.
    turns = [[_process_time(code, 1) for code in codes] for _ in range(min(effort.repeats, 7))]
    return ratio_at_most(2, *map(statistics.median, zip(*turns, strict=True)))


def first_ever(_: Effort) -> Finding:
    with tempfile.TemporaryDirectory() as empty:
        seconds = _process_time(_FIRST_TABLE, 1, NUMBA_CACHE_DIR=empty)
    return Finding(f"{seconds:.1f} s", "under 10 s", seconds < 10)


STARTUP = {
    "Start-up: heavy imports of `%load_ext`": imports,
    "Start-up: first table / `import pandas, numba`": first_table,
    "Start-up: first table ever, with compilation": first_ever,
}
