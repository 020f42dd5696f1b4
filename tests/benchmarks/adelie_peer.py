"""adelie, as a script for its own interpreter. peers.py describes the files and arguments."""

import sys
import time
from pathlib import Path

import adelie
import numpy as np


def main(folder, task, family, alpha, repeats, budget, seed):
    def read(name):
        return np.fromfile(Path(folder, name))

    y, grid = read("y"), read("grid")
    raw = read("x").reshape(-1, len(y)).T
    died, folds = (read(name) if Path(folder, name).exists() else None for name in ("died", "fold"))
    options = {"alpha": float(alpha), "early_exit": False, "progress_bar": False}

    def fits():
        means = raw.mean(axis=0)
        x = raw - means
        scales = np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
        x /= scales
        if family == "cox":
            loss = adelie.glm.cox(np.zeros(len(y)), y, died, tie_method="breslow")
        else:
            name = {"linear": "gaussian", "logit": "binomial"}.get(family, family)
            loss = getattr(adelie.glm, name)(y)
        lambdas = grid
        if task == "cv":
            shape = {"min_ratio": grid[-1] / grid[0], "lmda_path_size": len(grid)}
            cv = adelie.cv_grpnet(
                x, loss, n_folds=int(folds.max()), seed=int(seed), **shape, **options
            )
            lambdas = grid[: cv.best_idx + 1]
        state = adelie.grpnet(x, loss, lmda_path=lambdas, intercept=family != "cox", **options)
        slopes = state.betas.toarray() / scales
        rows = np.column_stack([state.lmdas, state.intercepts - slopes @ means, slopes])
        return rows[-1:] if task == "cv" else rows

    times = []
    while len(times) < int(repeats) and sum(times) < float(budget):
        start = time.process_time()
        rows = fits()
        times.append(time.process_time() - start)
    rows.tofile(Path(folder, "fits"))
    print(adelie.__version__, np.median(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
