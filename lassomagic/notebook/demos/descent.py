"""Coordinate descent for a lasso with two predictors."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.notebook.demos.demo import Control, Demo, N, View, coefficient, steps
from lassomagic.notebook.demos.plane import OLS, Plane, contours, lasso_threshold, soft_threshold
from lassomagic.output.drawing import GREY, INK
from lassomagic.output.slides import BLUE, GREEN, ORANGE, PINK, Slide

_STEPS = 40


def descend(plane: Plane, lambda_: float, count: int) -> Floats:
    """Return the coefficients at the start, which is zero, and after each update of one of them."""
    path = np.zeros((count + 1, 2))
    for step in range(count):
        b, moved = path[step].copy(), step % 2
        b[moved] = soft_threshold(_unpenalized(plane, b, moved), lasso_threshold(lambda_))
        path[step + 1] = b
    return path


def _unpenalized(plane: Plane, b: Floats, moved: int) -> float:
    """Return the OLS slope on one predictor of what the other leaves unexplained."""
    return float(OLS[moved] + plane.correlation * (OLS[1 - moved] - b[1 - moved]))


def _slide() -> Slide:
    slide = Slide(panels=2)
    left = slide.plane(0, x=(-0.9, 1.9), y=(-0.6, 1.9))
    slide.line("contours", left, GREY, linewidth=1.3, label="Equal objective")
    slide.point("solution", left, ORANGE, marker="*", markersize=24, label="Solution")
    slide.line("trail", left, BLUE, linewidth=2.5, label="Steps")
    slide.point("now", left, INK, markerfacecolor="white", markersize=9)
    right = slide.panel(1, "Step", "Coefficient", x=(-0.5, _STEPS + 0.5), y=(-0.9, 1.9))
    slide.line("targets", right, ORANGE, linewidth=1.5, linestyle=":")
    slide.line("b1", right, GREEN, label="b1")
    slide.line("b2", right, PINK, linestyle="--", label="b2")
    slide.point("latest", right, INK, markerfacecolor="white", markersize=9)
    return slide


def _view(slide: Slide, step: int, lambda_: float, correlation: float) -> View:
    plane = Plane(correlation)
    path, best = descend(plane, lambda_, step), plane.solution(lambda_)
    now, counts = path[-1], np.arange(step + 1)
    heights = plane.objective(best, lambda_) + np.linspace(0.15, 1.5, 6) ** 2
    image = slide.picture(
        contours=contours(lambda b: plane.objective(b, lambda_), best, heights),
        solution=best,
        trail=path,
        now=now,
        targets=[[(0, value), (_STEPS, value)] for value in best],
        b1=np.column_stack([counts, path[:, 0]]),
        b2=np.column_stack([counts, path[:, 1]]),
        latest=[(step, value) for value in now],
    )
    moved, update = (step - 1) % 2, "Start"
    if step:
        update = (
            f"Step {step} soft-thresholds {coefficient(_unpenalized(plane, now, moved))} by "
            f"{lasso_threshold(lambda_):g} to get b{moved + 1}"
        )
    return View(
        image,
        "Contours of the lasso's objective, and a trail from the origin that moves along one axis "
        f"at a time. At step {step} it is at {_pair(now)}; the solution is {_pair(best)}. A second "
        "panel shows both coefficients against the step.",
        f"{update}: b = {_pair(now)}. Solution: {_pair(best)}.",
    )


def _pair(b: Floats) -> str:
    return f"({coefficient(b[0])}, {coefficient(b[1])})"


DEMO = Demo(
    "Each step holds one coefficient still, fits the other to what is left by OLS, and "
    f"soft-thresholds it by lambda/2N (N = {N}). Walk through the steps; then set the correlation "
    "to 0, where two steps are enough, and to 0.9, where the trail zigzags for long.",
    (
        Control("step", "Step", range(_STEPS + 1), 7),
        Control("lambda_", "lambda", steps(0, 300, 10), 40),
        Control("correlation", "Correlation", steps(-0.9, 0.9, 0.1), 0.8),
    ),
    _slide,
    _view,
)
