"""Times `use` on large text files beside pandas.read_csv, each in a new process. Needs Linux."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

FLOATS, INTEGERS, DISTINCT_ROWS = 20, 10, 100_000
FILES = {"clean": {}, "with NA": {}, "decimal commas": {"sep": ";", "decimal": ","}}
# Both sides import the same modules, so that the peaks differ by the reading alone.
_MEASURE = """
import re, time
import pandas as pd
from lassomagic import Session
session = Session()
session.run("sysuse auto")
start, cpu = time.perf_counter(), time.process_time()
{}
seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
print(seconds, cpu, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write(path: Path, kind: str, rows: int) -> None:
    """Write normal numbers with six decimals, and counts. The rows repeat after 100,000."""
    random, count = np.random.default_rng(0), min(rows, DISTINCT_ROWS)
    floats = pd.DataFrame(random.normal(size=(count, FLOATS)).round(6)).add_prefix("x")
    counts = pd.DataFrame(random.integers(0, 1000, (count, INTEGERS)), dtype="Int64")
    table = floats.join(counts.add_prefix("k"))
    if kind == "with NA":
        table = table.mask(random.random(table.shape) < 0.05)
    header, _, body = table.to_csv(index=False, na_rep="NA", **FILES[kind]).partition("\n")
    path.write_text(f"{header}\n{body * (rows // count)}")


def measure(code: str) -> tuple[float, float, float]:
    """Return the elapsed and CPU seconds of the code, and the peak resident MB of its process."""
    output = subprocess.check_output([sys.executable, "-c", _MEASURE.format(code)], text=True)
    seconds, cpu, kilobytes = map(float, output.split())
    return seconds, cpu, kilobytes * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(
        "| File | Ours, s | pandas, s | Ratio | Ratio of CPU time | Ours, MB | pandas, MB | Ratio |"
    )
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for kind, options in FILES.items():
            write(path, kind, arguments.rows)
            codes = (f"session.run('use \"{path}\"')", f"pd.read_csv('{path}', **{options})")
            turns = [[measure(code) for code in codes] for _ in range(arguments.repeats)]
            (seconds, cpu, peak), (their_seconds, their_cpu, their_peak) = np.min(turns, axis=0)
            print(
                f"| {kind} | {seconds:.1f} | {their_seconds:.1f} | {seconds / their_seconds:.2f} "
                f"| {cpu / their_cpu:.2f} "
                f"| {peak:,.0f} | {their_peak:,.0f} | {peak / their_peak:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
