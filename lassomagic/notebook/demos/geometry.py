"""The constraint set and the contours of the RSS: Figure 1 of Ahrens, Hansen and Schaffer."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from lassomagic.notebook.demos.demo import Control, Demo, N, View, coefficient, steps
from lassomagic.notebook.demos.plane import OLS, Plane, contours
from lassomagic.output.drawing import INK
from lassomagic.output.slides import BLUE, GREEN, ORANGE, PINK, Slide

_LARGEST_BUDGET, _LARGEST_LAMBDA = 2.0, 1e6


def lambda_for(plane: Plane, budget: float) -> float:
    """Return the lambda whose solution spends the budget; zero if least squares is within it."""
    if plane.size(np.array(OLS)) <= budget + 1e-12:
        return 0.0
    return float(brentq(lambda at: plane.size(plane.solution(at)) - budget, 0, _LARGEST_LAMBDA))


def _slide() -> Slide:
    slide = Slide(panels=2)
    left = slide.plane(0, x=(-1.6, 2.2), y=(-1.4, 2.4))
    slide.area("allowed", left, BLUE, label="Within budget")
    slide.line("contours", left, ORANGE, linewidth=1, alpha=0.5)
    slide.line("touching", left, ORANGE, label="Equal RSS")
    slide.point("ols", left, INK, marker="X", label="OLS")
    slide.point("solution", left, INK, markerfacecolor="white", label="Solution")
    right = slide.panel(1, "Budget", "Coefficient", x=(0, _LARGEST_BUDGET + 0.05), y=(-0.6, 1.5))
    slide.line("cursor", right, INK, linewidth=1.5)
    slide.line("b1", right, GREEN, label="b1")
    slide.line("b2", right, PINK, linestyle="--", label="b2")
    slide.point("chosen", right, INK, markerfacecolor="white")
    return slide


def _view(slide: Slide, budget: float, alpha: float, correlation: float) -> View:
    plane, ols = Plane(correlation, alpha), np.array(OLS)
    lambda_ = lambda_for(plane, budget)
    b = plane.solution(lambda_)
    path = plane.solution(np.append(np.geomspace(_LARGEST_LAMBDA, 0.1, 1500), [0, 0]))
    budgets = np.append(plane.size(path[:-1]), _LARGEST_BUDGET)
    image = slide.picture(
        allowed=contours(plane.size, np.zeros(2), np.array([budget]))[0],
        contours=contours(plane.loss, ols, np.array([0.25, 0.6, 1.0, 1.4]) ** 2),
        touching=contours(plane.loss, ols, plane.loss(b)[None]),
        ols=ols,
        solution=b,
        cursor=[(budget, -1), (budget, 2)],
        b1=np.column_stack([budgets, path[:, 0]]),
        b2=np.column_stack([budgets, path[:, 1]]),
        chosen=[(budget, b[0]), (budget, b[1])],
    )
    name, shape = {1.0: ("Lasso", "a diamond"), 0.0: ("Ridge", "a disc")}.get(
        alpha, ("Elastic net", "a diamond with bulging sides")
    )
    meeting = (
        "It holds the OLS estimate, so nothing is shrunk"
        if lambda_ == 0
        else "An ellipse of equal RSS around the OLS estimate touches it "
        + ("at a corner, where b1 is zero" if b[0] == 0 else "where neither coefficient is zero")
    )
    return View(
        image,
        f"{name}: the coefficients within a budget of {budget:g} form {shape}. {meeting}. "
        "A second panel shows both coefficients against the budget.",
        f"{name}: b1 = {coefficient(b[0])}, b2 = {coefficient(b[1])} (OLS: {OLS[0]}, {OLS[1]}). "
        f"This budget is lambda = {lambda_:.1f} at N = {N}.",
    )


DEMO = Demo(
    "The solution has the least RSS with alpha (|b1| + |b2|) + (1 - alpha) (b1² + b2²)/2 within "
    "the budget. Raise the budget until b1 leaves zero; then set alpha to 0, which has no "
    "corners, and see a high correlation pull the two coefficients together. With only two "
    "predictors, it does not move the lasso's.",
    (
        Control("budget", "Budget", steps(0.05, _LARGEST_BUDGET, 0.05), 0.7),
        Control("alpha", "alpha (0 ridge, 1 lasso)", steps(0, 1, 0.05), 1),
        Control("correlation", "Correlation", steps(-0.9, 0.9, 0.1), 0.4),
    ),
    _slide,
    _view,
)
