"""What the lasso and ridge make of an OLS coefficient when the predictors are uncorrelated."""

from __future__ import annotations

import numpy as np

from lassomagic.notebook.demos.demo import Control, Demo, N, View, coefficient, steps
from lassomagic.notebook.demos.plane import lasso_threshold, ridge_factor, soft_threshold
from lassomagic.output.drawing import GREY, INK
from lassomagic.output.slides import BLUE, ORANGE, Slide

_EDGE = 3.2


def _slide() -> Slide:
    slide, ends = Slide(panels=2), (-_EDGE, _EDGE)
    left = slide.panel(0, "OLS coefficient", "Penalized coefficient", x=ends, y=ends)
    right = slide.panel(1, "OLS coefficient", "", x=ends, y=ends)
    left.set_title("Lasso: subtract, and stop at zero")
    right.set_title("Ridge: multiply")
    slide.area("zeroed", left, BLUE, linewidth=0, label="Set to zero")
    for name, axes, colour in (("lasso", left, BLUE), ("ridge", right, ORANGE)):
        label = "No penalty" if axes is left else ""
        axes.plot(ends, ends, color=GREY, linestyle="--", linewidth=2, label=label)
        slide.line(name, axes, colour, label=name.title())
        slide.point(f"{name}_point", axes, INK, markerfacecolor="white")
    return slide


def _view(slide: Slide, lambda_: float, ols: float) -> View:
    threshold, factor = float(lasso_threshold(lambda_)), float(ridge_factor(lambda_))
    lasso, ridge = float(soft_threshold(ols, threshold)), factor * ols
    knots = np.array([-_EDGE, -threshold, threshold, _EDGE])
    image = slide.picture(
        zeroed=np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (threshold, _EDGE),
        lasso=np.column_stack([knots, soft_threshold(knots, threshold)]),
        ridge=np.column_stack([knots, factor * knots]),
        lasso_point=(ols, lasso),
        ridge_point=(ols, ridge),
    )
    return View(
        image,
        f"Penalized against OLS coefficients at lambda = {lambda_:g}. The lasso's line is zero "
        f"within {threshold:g} of the origin, and beyond that parallel to the diagonal. Ridge's "
        f"is straight, with slope {factor:.3f}.",
        f"OLS: {ols:g}. Lasso: {coefficient(lasso)} (threshold lambda/2N = {threshold:g}). "
        f"Ridge: {coefficient(ridge)} (factor 1/(1 + lambda/2N) = {factor:.3f}).",
    )


DEMO = Demo(
    f"With uncorrelated, standardized predictors (here N = {N}), each penalized coefficient "
    "depends only on its OLS value. Raise lambda until the lasso gives exactly zero; then make the "
    "OLS coefficient large, and see which method shrinks it more.",
    (
        Control("lambda_", "lambda", steps(0, 400, 10), 150),
        Control("ols", "OLS coefficient", steps(-3, 3, 0.1), 1.2),
    ),
    _slide,
    _view,
)
