"""Our side: whole commands, from a DataFrame in a new Session to the results."""

import numpy as np
import pandas as pd

from lassomagic import Session
from tests.benchmarks.problem import Problem
from tests.benchmarks.workloads import LAMBDAS, Workload


def command_for(task: str, workload: Workload) -> str:
    terms, ratio = workload.terms, workload.ratio
    if workload.family != "linear":
        model = f"lasso {workload.family} y"
        if workload.family == "cox":
            model = "stset y, failure(died)\nlasso cox"
        return f"{model} {terms}, selection(none) stop(0) grid({LAMBDAS}, ratio({ratio}))"
    grid = f"lcount({LAMBDAS}) lminratio({ratio})"
    if task == "cv":
        return f"cvlasso y {terms}, foldvar(fold) {grid} lopt"
    mixing = f" lglmnet alpha({workload.alpha})" * (workload.alpha < 1)
    return f"lasso2 y {terms}, nodevcrit {grid}{mixing}"


def run(frame: pd.DataFrame, command: str) -> list:
    """Reads what the peers return, since some entries of e() are only made on demand."""
    e = Session(frame).run(command).e
    return [e[name] for name in ("betas", "lambdamat", "mmspe", "lopt", "b") if name in e]


def terms_of(workload: Workload, frame: pd.DataFrame) -> list[str]:
    if not workload.source:
        return [name for name in frame if name.startswith("x")]
    betas = Session(frame).run(f"lasso2 y {workload.terms}, lcount(2) lminratio(0.9)").e["betas"]
    return list(betas.columns.drop("_cons"))


def fits(task: str, problem: Problem) -> np.ndarray:
    """Rows for `Problem.error`, from before tolzero trims the coefficients."""
    session, command = Session(problem.frame), command_for(task, problem.workload)
    lambdas = problem.grid
    if problem.workload.family != "linear":
        session.run(command)
        betas = pd.DataFrame([session.run(f"lassoselect id = {k + 1}").b for k in range(LAMBDAS)])
    elif task == "cv":
        result = session.run(f"{command} tolzero(0)")
        lambdas, betas = [result.e["lopt"] / (2 * len(problem.y))], result.b.to_frame().T
    else:
        betas = session.run(f"{command} tolzero(0)").e["betas"]
    return np.column_stack([lambdas, betas.reindex(columns=["_cons", *problem.names]).fillna(0)])
