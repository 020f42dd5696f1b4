"""Clocks, cores and memory."""

import os
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

BUDGET_SECONDS = 1.5


@contextmanager
def cores(count: int) -> Iterator[None]:
    """lassomagic starts a thread for each core that the process may use."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[-count:])
    try:
        with threadpool_limits(count):
            yield
    finally:
        os.sched_setaffinity(0, before)


def median_time(run: Callable[[], object], repeats: int, clock=time.process_time) -> float:
    """Seconds. The repeats end early when they have used up the budget."""
    times = []
    while len(times) < repeats and sum(times) < BUDGET_SECONDS:
        start = clock()
        run()
        times.append(clock() - start)
    return statistics.median(times)


def cpu_time(run: Callable[[], object], repeats: int) -> float:
    """On one core. CPU time leaves out the machine's other processes."""
    with cores(1):
        return median_time(run, repeats)


def wall_time(run: Callable[[], object], repeats: int, threads: int) -> float:
    with cores(threads):
        return median_time(run, repeats, time.perf_counter)


def peak_bytes(run: Callable[[], object]) -> int:
    """The most that Python, NumPy and Numba hold at once, above what they held before."""
    tracemalloc.start()
    try:
        with cores(1):
            run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
