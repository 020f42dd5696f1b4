"""The compiled solver as a guest in someone's process."""

import os
import subprocess
import sys
import textwrap
import threading
import warnings

import matplotlib
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from lassomagic.solver import active_set
from lassomagic.solver.moments import Gram
from lassomagic.solver.path import solve_path
from lassomagic.solver.problem import Precision
from lassomagic.solver.runtime import Runtime
from tests.support.problems import Task


def run_python(source):
    command = [sys.executable, "-c", textwrap.dedent(source)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_new_process_compiles_nothing_and_can_fork():
    Runtime().kernels()  # fills the disk cache
    output = run_python("""
        import multiprocessing, sys
        from IPython.core.interactiveshell import InteractiveShell
        from traitlets.config import Config

        shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
        shell.run_line_magic("load_ext", "lassomagic")
        shell.restore_sys_module_state()
        print("lassomagic.solver.kernels" in sys.modules)

        from lassomagic import Session
        from lassomagic.estimators import holdout
        from lassomagic.solver.compilation import watch_compilation

        def fit(dtype):
            session = Session()
            session.run("sysuse housing")
            return Session(session.data.astype(dtype)).run("cvlasso medv crim-lstat").e["lopt"]

        holdout._THREADS_FROM = 0
        types = ["float64", "float32", "int32"]
        with watch_compilation(lambda: print("compiled")):
            expected = [fit(dtype) for dtype in types]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(fit, types) == expected)
    """)
    assert output == ["False", "True"]


def test_kernels_compile_with_nowhere_to_cache_them(monkeypatch):
    """Numba then finds no locator. Permissions cannot show that to a test run as root."""
    from numba.core import caching

    from lassomagic.solver import kernels

    def twice(value):
        return 2 * value

    def no_locator(*_):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(caching.CacheImpl, "__init__", no_locator)
    assert kernels.kernel("f", inner=False)(twice)(2.0) == 4.0


@pytest.mark.parametrize("method", ["lasso", "elastic net"])
def test_returning_to_python_changes_nothing_and_lets_an_interrupt_in(method, monkeypatch):
    class Stopper:
        def progress(self, *_):
            raise KeyboardInterrupt

    task = Task.of("p>n", method, 1)
    expected = task.solve().coefficients
    monkeypatch.setattr(active_set, "_BUDGET", 1.0)
    np.testing.assert_allclose(task.solve().coefficients, expected, atol=1e-10)
    moments, runtime = Gram.of(task.x, task.y), Runtime(observer=Stopper())
    with pytest.raises(KeyboardInterrupt):
        solve_path(moments, task.penalty, task.levels, Precision(), runtime)


def test_an_interrupt_ends_workers_that_would_run_for_ever():
    class Stopper:
        def progress(self, *_):
            raise KeyboardInterrupt

    task, runtime = Task.of("random", "sqrt", 1), Runtime(2, Stopper())

    def work(_):
        while True:
            solve_path(Gram.of(task.x, task.y), task.penalty, task.levels, Precision(), runtime)

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        runtime.map("Working", work, range(4), worth_threads=True)
    assert threading.active_count() == threads


def test_a_fit_leaves_the_settings_of_the_process_alone(housing, monkeypatch):
    def settings():
        threads = [library["num_threads"] for library in threadpool_info()]
        return threads, list(warnings.filters), dict(matplotlib.rcParams.copy()), np.geterr()

    monkeypatch.setattr("lassomagic.estimators.holdout._THREADS_FROM", 0)
    command = "cvlasso medv crim-lstat, plotcv"
    assert housing.run(command).figures  # loads the libraries, which add filters of their own
    before = settings()
    assert housing.run(command).figures
    assert settings() == before
