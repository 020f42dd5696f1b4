"""scikit-learn, with a Gram matrix when there are more rows than columns."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV, enet_path, lars_path, lars_path_gram
from sklearn.model_selection import PredefinedSplit

from tests.benchmarks.problem import Problem

_ROUNDING = 1e-13


def descent(problem: Problem, x: np.ndarray, y: np.ndarray):
    """`lasso_path` is `enet_path` at an l1_ratio of 1."""
    moments = {"precompute": x.T @ x, "Xy": y @ x} if len(x) > x.shape[1] else {"precompute": False}
    alpha = problem.workload.alpha
    path = enet_path(x, y, l1_ratio=alpha, alphas=problem.grid, check_input=False, **moments)
    return problem.grid, path[1].T


def lars(problem: Problem, x: np.ndarray, y: np.ndarray):
    options = {"method": "lasso", "alpha_min": problem.grid[-1]}
    options["max_iter"] = 10 * min(x.shape)
    if len(x) > x.shape[1]:
        knots, _, slopes = lars_path_gram(y @ x, x.T @ x, n_samples=len(x), **options)
    else:
        knots, _, slopes = lars_path(x, y, copy_X=False, **options)
    knots, rows = np.unique(knots, return_index=True)
    reached = problem.grid[problem.grid >= 0.999 * knots[0]]  # It gives up on collinear terms.
    used, path = slopes.any(axis=1), np.zeros((len(reached), x.shape[1]))
    line = make_interp_spline(knots, slopes[used].T[rows], k=1)
    path[:, used] = line(reached.clip(max=knots[-1]))
    path[np.abs(path) < _ROUNDING] = 0  # A term that leaves is not set to exactly 0.
    return reached, path


def cross_validation(problem: Problem, x: np.ndarray, y: np.ndarray):
    folds = PredefinedSplit(problem.frame["fold"])
    fit = LassoCV(alphas=problem.grid, cv=folds).fit(x, y)
    return [fit.alpha_], fit.coef_[None]


def fits(solver: Callable, problem: Problem) -> np.ndarray:
    means, level = problem.x.mean(axis=0), problem.y.mean()
    x = problem.x - means
    scales = np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
    x /= scales
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        lambdas, slopes = solver(problem, x, problem.y - level)
    slopes = slopes / scales
    return np.column_stack([lambdas, level - slopes @ means, slopes])


def solvers(task: str, problem: Problem) -> dict[str, Callable]:
    if problem.workload.family != "linear":
        return {}
    if task == "cv":
        return {"scikit-learn": cross_validation}
    return {"scikit-learn": descent} | ({"lars_path": lars} if problem.workload.alpha == 1 else {})
