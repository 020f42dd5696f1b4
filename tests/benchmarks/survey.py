"""Times cvlassologit and cv.glmnet on the same folds and lambdas, in CPU seconds on one core.

`python -m tests.benchmarks.survey [rounds]` needs Linux, and Rscript with glmnet on the path.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from lassomagic import Session

ROWS, TERMS = 5000, 500
PEER = f"""
suppressMessages(library(glmnet))
data <- t(matrix(readBin("data", "double", {ROWS * (TERMS + 2)}), {TERMS + 2}))
lambdas <- readBin("lambdas", "double", 50)
seconds <- system.time(cv.glmnet(data[, 1:{TERMS}], data[, {TERMS + 1}], family = "binomial",
                                 lambda = lambdas, foldid = data[, {TERMS + 2}]))
cat(sum(seconds[1:2]))
"""


def survey():
    """Normal terms with correlation 0.5 to the power of their distance, of which 20 matter."""
    rng = np.random.default_rng(1)
    x, slopes = rng.standard_normal((ROWS, TERMS)), np.zeros(TERMS)
    for column in range(1, TERMS):
        x[:, column] = 0.5 * x[:, column - 1] + 0.75**0.5 * x[:, column]
    slopes[rng.choice(TERMS, 20, replace=False)] = 0.4 * rng.standard_normal(20)
    frame = pd.DataFrame(x, columns=[f"x{number}" for number in range(TERMS)])
    return frame.assign(y=(rng.random(ROWS) < expit(x @ slopes)) * 1.0, f=np.arange(ROWS) % 10 + 1)


def main(rounds):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    frame = survey()
    session = Session(frame)
    session.run("cvlassologit y x0-x9, foldvar(f)")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        frame.to_numpy().tofile(Path(folder, "data"))
        for _ in range(rounds):
            start = time.process_time()
            e = session.run("cvlassologit y x*, foldvar(f)").e
            ours = time.process_time() - start
            (e["lambdas"].to_numpy() / ROWS).tofile(Path(folder, "lambdas"))
            peer = float(subprocess.check_output(["Rscript", "-e", PEER], cwd=folder))
            print(f"ours {ours:.2f} s, cv.glmnet {peer:.2f} s: {peer / ours:.2f} times as fast")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
