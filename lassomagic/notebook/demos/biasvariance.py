"""The exact bias and variance of the lasso and ridge: uncorrelated predictors, normal errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lassomagic.arrays import Floats
from lassomagic.notebook.demos.demo import Control, Demo, N, View, steps
from lassomagic.notebook.demos.plane import lasso_threshold, ridge_factor
from lassomagic.output.drawing import INK
from lassomagic.output.slides import BLUE, GREEN, ORANGE, Slide

PREDICTORS, _SIGNAL = 50, 4.0
_LAMBDAS = [float(f"{value:.2g}") for value in np.geomspace(1, 1000, 46)]
_TOP = 2.1


class Errors(NamedTuple):
    """Summed over the coefficients, as shares of the mean squared error of OLS."""

    squared_bias: Floats
    variance: Floats

    @property
    def total(self) -> Floats:
        return self.squared_bias + self.variance


def errors(lambdas: Floats, nonzero: int, sigma: float) -> dict[str, Errors]:
    """Return the squared bias and the variance of each estimator at those lambdas.

    The signal is shared equally by `nonzero` predictors, and the other coefficients are zero.
    """
    # In units of its standard error, each OLS coefficient is normal with variance 1.
    unit = sigma / np.sqrt(N)
    truth = np.array([np.sqrt(_SIGNAL / nonzero), 0]) / unit
    shares = np.array([nonzero, PREDICTORS - nonzero]) / PREDICTORS
    threshold = lasso_threshold(lambdas)[:, None] / unit
    above, above_squared = _positive_part(truth - threshold)
    below, below_squared = _positive_part(-truth - threshold)
    mean, factor = above - below, ridge_factor(lambdas)
    variance = above_squared + below_squared - mean**2
    return {
        "lasso": Errors((mean - truth) ** 2 @ shares, variance @ shares),
        "ridge": Errors((1 - factor) ** 2 * (truth**2 @ shares), factor**2),
    }


def _positive_part(mean: Floats) -> tuple[Floats, Floats]:
    """Return the first two moments of max(z, 0), for a normal z with variance 1."""
    chance, density = ndtr(mean), np.exp(-(mean**2) / 2) / np.sqrt(2 * np.pi)
    return mean * chance + density, (mean**2 + 1) * chance + mean * density


def _slide() -> Slide:
    slide = Slide(panels=2)
    for at, name in enumerate(("lasso", "ridge")):
        title = "" if at else "Error, relative to OLS"
        axes = slide.panel(at, "lambda", title, x=(0.9, 1100), y=(0, _TOP))
        axes.set(title=name.title(), xscale="log")
        axes.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1000"])
        axes.axhline(1, color=INK, linewidth=1, linestyle=":", label="OLS")
        slide.line(f"{name}_cursor", axes, INK, linewidth=1.5)
        slide.line(f"{name}_bias", axes, ORANGE, linestyle="--", label="Squared bias")
        slide.line(f"{name}_variance", axes, GREEN, linestyle="-.", label="Variance")
        slide.line(f"{name}_total", axes, BLUE, label="Their sum, MSE")
        slide.point(f"{name}_best", axes, BLUE, marker="D", label="Least MSE")
    return slide


def _view(slide: Slide, lambda_: float, nonzero: int, sigma: float) -> View:
    # The least error can lie left of the axis, so the grid reaches down to OLS.
    grid = np.geomspace(0.01, _LAMBDAS[-1], 501)
    here = errors(np.array([lambda_]), nonzero, sigma)
    shapes: dict[str, Floats] = {}
    sums, minima = [], []
    for name, curves in errors(grid, nonzero, sigma).items():
        best, now = curves.total.argmin(), here[name]
        shapes |= {
            f"{name}_cursor": np.array([(lambda_, 0), (lambda_, _TOP)]),
            f"{name}_bias": np.column_stack([grid, curves.squared_bias]),
            f"{name}_variance": np.column_stack([grid, curves.variance]),
            f"{name}_total": np.column_stack([grid, curves.total]),
            f"{name}_best": np.array(
                [grid[best] if grid[best] >= 1 else np.nan, curves.total[best]]
            ),
        }
        sums.append(
            f"{name.title()}: {now.squared_bias[0]:.3f} + {now.variance[0]:.3f} = "
            f"{now.total[0]:.3f} (least: {curves.total[best]:.3f})."
        )
        minima.append(f"{curves.total[best]:.2f} near lambda = {grid[best]:.3g} for {name}")
    return View(
        slide.picture(**shapes),
        "As lambda grows, variance falls and squared bias rises. Their sum, relative to the mean "
        f"squared error of OLS, is least at {' and '.join(minima)}.",
        f"Squared bias + variance = MSE at lambda = {lambda_:g}.\n{' '.join(sums)}",
    )


DEMO = Demo(
    f"These are the exact errors of the coefficients of {PREDICTORS} uncorrelated predictors, "
    f"with N = {N} and normal noise. Find the lambda with the least MSE; then spread the same "
    "signal over more predictors, and see ridge overtake the lasso.",
    (
        Control("lambda_", "lambda", _LAMBDAS, 22),
        Control("nonzero", "Predictors that matter", range(1, PREDICTORS + 1), 5),
        Control("sigma", "Noise, sigma", steps(1, 4, 0.25), 2),
    ),
    _slide,
    _view,
)
