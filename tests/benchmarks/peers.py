"""Times the other packages on a problem.

adelie and glmnet run in processes of their own, which time only the fit. Each reads a folder of
float64 files (x by columns, y, grid, fold, died), writes its rows for `Problem.error` to `fits`,
and prints its version and its median CPU seconds.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.benchmarks.problem import Problem
from tests.benchmarks.timing import BUDGET_SECONDS, cpu_time
from tests.benchmarks.workloads import SEED

PEERS = ("glmnet", "adelie", "scikit-learn", "lars_path")
_HERE = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Timing(NamedTuple):
    seconds: float
    error: float
    version: str


def find_scripts(adelie_python: str | None) -> dict[str, list]:
    """How to start each outside peer that is installed."""
    candidates = {
        "glmnet": ("Rscript", ["-e", "library(glmnet)"], "glmnet_peer.R"),
        "adelie": (adelie_python, ["-c", "import adelie"], "adelie_peer.py"),
    }
    return {
        name: [program, _HERE / script]
        for name, (program, probe, script) in candidates.items()
        if program
        and shutil.which(program)
        and subprocess.run([program, *probe], capture_output=True, check=False).returncode == 0
    }


def time_peers(task: str, problem: Problem, scripts: dict, repeats: int) -> dict[str, Timing]:
    timings = {}
    with tempfile.TemporaryDirectory() as name:
        folder, workload = Path(name), problem.workload
        columns = problem.frame.filter(["y", "fold", "died"])
        for file, values in {"x": problem.x.T, "grid": problem.grid, **columns}.items():
            np.asarray(values, dtype=float).tofile(folder / file)
        arguments = [folder, task, workload.family, workload.alpha, repeats, BUDGET_SECONDS, SEED]
        for peer, script in scripts.items():
            command = [str(word) for word in script + arguments]
            output = subprocess.check_output(command, env=os.environ | _ONE_THREAD, text=True)
            *_, release, seconds = output.split()
            fits = np.fromfile(folder / "fits").reshape(-1, 2 + len(problem.names))
            timings[peer] = Timing(float(seconds), _error(task, problem, fits), release)
    if find_spec("sklearn"):
        from tests.benchmarks.sklearn_peer import solvers

        for peer, solver in solvers(task, problem).items():
            timings[peer] = _time_sklearn(task, problem, solver, repeats)
    return timings


def _time_sklearn(task: str, problem: Problem, solver: Callable, repeats: int) -> Timing:
    from tests.benchmarks.sklearn_peer import fits

    answers = []
    seconds = cpu_time(lambda: answers.append(fits(solver, problem)), repeats)
    return Timing(seconds, _error(task, problem, answers[-1]), version("scikit-learn"))


def _error(task: str, problem: Problem, fits: np.ndarray) -> float:
    """Infinite for a path that the peer left unfinished."""
    return problem.error(fits) if task == "cv" or len(fits) == len(problem.grid) else np.inf
