"""A confounded panel, and the textbook's formulas to check the commands against."""

from functools import cache

import numpy as np
import pandas as pd

from lassomagic import Session

CONTROLS = "controls(x1-x12)"


@cache
def _frame():
    rng, n = np.random.default_rng(0), 300
    f = pd.DataFrame(rng.normal(size=(n, 18)))
    f.columns = [*(f"x{j}" for j in range(1, 13)), *(f"z{j}" for j in range(1, 7))]
    v, e, *noise = rng.normal(size=(6, n))
    f["d"], f["d2"] = f.x1 + f.x2 + noise[0], f.x3 + noise[1]
    f["n"], f["n2"] = f.x1 + f.z1 + f.z2 + v, f.x2 + f.z3 + noise[2]
    f["y"] = 0.5 * f.d + 0.5 * f.n + f.x1 + f.x4 + e + 0.6 * v
    f["yb"] = (rng.random(n) < 1 / (1 + np.exp(-0.5 * f.d - f.x4 - 0.3 * f.x1))).astype(float)
    f["w"], f["g"] = rng.uniform(0.5, 2, n), rng.integers(1, 4, n)
    f["yc"] = rng.poisson(f.w * np.exp(0.2 * f.d + 0.4 * f.x4))
    f["id"], f["t"], f["noise"] = np.arange(n) // 6, np.arange(n) % 6, noise[3]
    return f


def frame(**more):
    return _frame().assign(**more)


def session(namespace=None, **more):
    opened = Session(frame(**more), namespace)
    opened.run("xtset id t")
    return opened


def kept(opened, lasso, where=""):
    """The terms that one lasso inside the last command kept."""
    opened.run(f"lassocoef (., for({lasso}) {where})")
    return [term for term in opened.r["coef"].index if term != "_cons"]


def with_constant(f, names):
    return f[list(names)].assign(_cons=1.0)


def predicted(y, x, new=None, weights=None):
    """Least squares, predicted at the `new` rows or else at its own."""
    roots = np.ones(len(y)) if weights is None else np.sqrt(np.asarray(weights))
    b = np.linalg.lstsq(np.asarray(x) * roots[:, None], np.asarray(y) * roots, rcond=None)[0]
    return np.asarray(x if new is None else new) @ b


def residual(f, name, controls):
    return f[name].to_numpy() - predicted(f[name], with_constant(f, controls))


def two_stage(y, x, z):
    """b, and each row's share of its error."""
    x, z, y = np.asarray(x), np.asarray(z), np.asarray(y)
    fitted = z @ np.linalg.solve(z.T @ z, z.T @ x)
    bread = fitted @ np.linalg.inv(fitted.T @ fitted)
    b = y @ bread
    return b, bread * (y - x @ b)[:, None]


def sandwich(shares, groups=None):
    if groups is not None:
        shares = pd.DataFrame(shares).groupby(np.asarray(groups)).sum().to_numpy()
    return shares.T @ shares


def assert_estimates(e, b, variance, names=("b", "V"), tolerance=1e-7):
    np.testing.assert_allclose(e[names[0]], b, rtol=tolerance)
    np.testing.assert_allclose(e[names[1]], variance, rtol=tolerance, atol=1e-12)
