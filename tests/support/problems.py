"""Seeded awkward problems, and the optimality conditions worked out from their raw arrays."""

from dataclasses import dataclass

import numpy as np

from lassomagic.solver.moments import Gram, Rows
from lassomagic.solver.path import solve_path
from lassomagic.solver.problem import Penalty, Precision
from lassomagic.solver.runtime import Runtime

DESIGNS = ("random", "tied", "duplicate", "dummies", "collinear", "scaled", "p>n", "wide")
METHODS = {"lasso": 1.0, "elastic net": 0.5, "ridge": 0.0, "sqrt": 1.0}


def design(kind, rng):
    n, p = int(rng.integers(25, 70)), int(rng.integers(4, 20))
    if kind == "p>n":
        n, p = int(rng.integers(5, 25)), int(rng.integers(26, 70))
    if kind == "wide":
        n, p = int(rng.integers(10, 40)), int(rng.integers(150, 300))
    x = rng.normal(size=(n, p)) + rng.normal(size=(n, 1)) * rng.integers(3)
    if kind == "tied":
        x = rng.integers(2, size=(int(rng.integers(6, 20)), p)).astype(float)
    if kind in ("duplicate", "wide"):
        x = np.column_stack([x, x[:, 0], -3 * x[:, 1], x[:, 2] + x[:, 3], np.ones(n)])
    if kind == "dummies":
        x = np.hstack([np.eye(k)[rng.integers(k, size=n)] for k in (2, 3, p)])
    if kind == "collinear":
        x = x[:, :1] + 10.0 ** -rng.integers(1, 7) * x
    y = x[:, :3] @ rng.normal(size=3) + rng.normal(size=len(x))
    if kind == "tied":
        y = np.round(y) + (np.arange(len(y)) == 0) * 7
    if kind == "scaled":
        x, y = x * 10.0 ** rng.integers(-8, 9, p), y * 10.0 ** rng.integers(-6, 7)
    return x - x.mean(axis=0), y - y.mean()


@dataclass
class Task:
    x: np.ndarray
    y: np.ndarray
    penalty: Penalty
    levels: np.ndarray
    by_rows: bool = False

    @classmethod
    def of(cls, kind, method, seed, *, ratio=1e-4):
        """Odd seeds leave two columns unpenalised; every third jumps from level to level."""
        rng = np.random.default_rng(seed)
        x, y = design(kind, rng)
        alpha, root, scale = METHODS[method], method == "sqrt", x.std(axis=0)
        largest = np.max(np.abs(y @ x) / np.where(scale > 0, scale, 1)) / len(y)
        if seed % 2:
            scale[rng.choice(len(scale), 2, replace=False)] = 0.0
        penalty = Penalty(alpha * scale, (1 - alpha) * scale**2 / y.std(), root)
        levels = np.geomspace(1, ratio, 30 if seed % 3 else 3) * (largest or 1.0)
        return cls(x, y, penalty, levels / y.std() if root else levels, kind == "wide")

    def solve(self, precision=Precision()):
        moments = (Rows if self.by_rows else Gram).of(self.x, self.y)
        return solve_path(moments, self.penalty, self.levels, precision, Runtime())

    def violations(self, solution):
        """At each level, the worst miss as a share of the penalty on a standardised column."""
        x, y, penalty, worst = self.x, self.y, self.penalty, []
        scale = np.where(x.any(axis=0), x.std(axis=0), 1.0)
        for level, b in zip(self.levels, solution.dense(x.shape[1]), strict=True):
            residuals = y - x.astype(np.longdouble) @ b
            if penalty.square_root:
                sigma = np.sqrt(np.mean(residuals**2))
                if sigma < 1e-6 * y.std():
                    worst.append(0.0)  # no gradient at a perfect fit; tested by linear programming
                    continue
                level = level * sigma
            pull = residuals @ x / len(y) - level * penalty.l2 * b
            bound = level * penalty.l1
            miss = np.where(b != 0, np.abs(pull - bound * np.sign(b)), np.abs(pull) - bound)
            # No vector of doubles does better than the rounding of its own entries.
            rounding = 32 * np.finfo(float).eps * (np.abs(b) @ scale)
            worst.append(float((np.max(miss / scale) - rounding) / level))
        return np.array(worst)
