"""Times the contenders in turn on one thread, and prints their medians and ratio."""

import argparse
import os
import platform
import statistics
import time
from importlib.metadata import version

from threadpoolctl import threadpool_info, threadpool_limits

from tests.benchmarks.cross_validation import contenders
from tests.benchmarks.explorer import time_sliders
from tests.benchmarks.workloads import WORKLOADS, Workload

_PACKAGES = ("lassomagic", "numba", "numpy", "scipy", "pandas", "scikit-learn")


def keep_to_one_core() -> None:
    """lassomagic starts a thread for each core that the process may use."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def describe_machine() -> None:
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(", ".join(f"{name} {version(name)}" for name in _PACKAGES))
    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture')})"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    print("BLAS:", ", ".join(sorted(libraries)))


def compare(workload: Workload, repeats: int) -> None:
    """The clock is CPU time, which counts all threads and leaves out other processes."""
    runs = contenders(workload)
    answers = {name: run() for name, run in runs.items()}  # also warms both up
    times = {name: [] for name in runs}
    for _ in range(repeats):
        for name, run in runs.items():
            start = time.process_time()
            run()
            times[name].append(1000 * (time.process_time() - start))
    medians = {name: statistics.median(each) for name, each in times.items()}
    print(f"\n{workload.name}: n = {workload.n}, p = {workload.p}, median of {repeats} runs")
    for name, answer in answers.items():
        print(
            f"  {name:8} {medians[name]:8.1f} ms   best lambda {answer.best_lambda:.4f}"
            f"   lowest error {answer.errors.min():.4f}"
        )
    ours, *peers = runs
    for peer in peers:
        print(f"  {peer} / {ours} = {medians[peer] / medians[ours]:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    names = [*WORKLOADS, "explorer"]
    parser.add_argument("--workload", action="append", choices=names, help="default: all")
    parser.add_argument("--repeats", type=int, default=15)
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    keep_to_one_core()
    describe_machine()
    with threadpool_limits(1):
        for name in arguments.workload or names:
            if name in WORKLOADS:
                compare(WORKLOADS[name], arguments.repeats)
            else:
                time_sliders()


if __name__ == "__main__":
    main()
