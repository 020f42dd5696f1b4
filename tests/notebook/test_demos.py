import base64
import itertools
import re
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from IPython.core.completer import provisionalcompleter
from matplotlib.text import Text
from sklearn.linear_model import Lasso, Ridge

from lassomagic import LassoMagicError, Session
from lassomagic.notebook.demos import biasvariance, descent, geometry
from lassomagic.notebook.demos.catalogue import SUMMARIES, demo_named
from lassomagic.notebook.demos.demo import N
from lassomagic.notebook.demos.plane import OLS, Plane, contours
from lassomagic.notebook.demos.widget import DemoWidget

WIDGET = "application/vnd.jupyter.widget-view+json"


def orthogonal(columns):
    """Columns with mean 0, variance 1 and no correlation."""
    draws = np.random.default_rng(0).normal(size=(N, columns))
    return np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(N)


def sample(correlation, ols=OLS):
    first, other, noise = orthogonal(3).T
    x = np.column_stack([first, correlation * first + np.sqrt(1 - correlation**2) * other])
    return x, x @ ols + noise


def lasso2(x, y, lambda_, alpha):
    session = Session(pd.DataFrame({"y": y, "x1": x[:, 0], "x2": x[:, 1]}))
    b = session.run(f"lasso2 y x1 x2, lambda({lambda_!r}) alpha({alpha})").b
    return b.reindex(["x1", "x2"], fill_value=0).to_numpy()


class Recorder:
    """Stands in for a slide, and keeps the shapes that it is told to draw."""

    def picture(self, **shapes):
        self.shapes = shapes
        return b""


def drawn(name, **values):
    slide = Recorder()
    view = demo_named(name).view(slide, **values)
    return slide.shapes, view


def cells(boxes, rows):
    """(row, column) of each box of a map, from 1."""
    return {(round(y * rows + 0.5), round(x)) for x, y in boxes.mean(axis=1)}


@pytest.mark.parametrize("correlation", [-0.9, 0, 0.4, 0.9])
@pytest.mark.parametrize("alpha", [0, 0.05, 0.5, 1])
def test_the_point_drawn_solves_the_constrained_problem_and_is_lasso2s(alpha, correlation):
    x, y = sample(correlation)
    for budget in (0.05, 0.5, 0.95):
        shapes, view = drawn("geometry", budget=budget, alpha=alpha, correlation=correlation)
        lambda_ = geometry.lambda_for(Plane(correlation, alpha), budget)
        assert f"lambda = {lambda_:.1f}" in view.numbers
        fitted = lasso2(x, y, lambda_, alpha)
        np.testing.assert_allclose(shapes["solution"], fitted, atol=1e-8)
        assert ((shapes["solution"] == 0) == (fitted == 0)).all()
        # No point on the edge of the set fits better, and the heavy ellipse is the solution's.
        edge = shapes["allowed"]
        spent = (alpha * np.abs(edge) + (1 - alpha) * edge**2 / 2).sum(axis=1)
        np.testing.assert_allclose(spent, budget, atol=1e-4)
        points = np.vstack([fitted, edge, shapes["touching"][0]])
        errors = np.mean((y - points @ x.T) ** 2, axis=1)
        assert 0 <= errors[1 : len(edge) + 1].min() - errors[0] + 1e-9 < 1e-3
        np.testing.assert_allclose(errors[len(edge) + 1 :], errors[0], atol=1e-4)


@pytest.mark.parametrize(
    ("budget", "numbers"),
    [(0.8, "b1 = 0, b2 = 0.800"), (1, "b1 = 0.100, b2 = 0.900"), (2, "b1 = 0.500, b2 = 1.300")],
)
def test_the_lasso_leaves_the_corner_and_ends_at_ols(budget, numbers):
    for correlation in geometry.DEMO.controls[2].values:
        view = drawn("geometry", budget=budget, alpha=1, correlation=correlation)[1]
        assert numbers in view.numbers


def test_a_contour_of_the_lassos_objective_is_level():
    plane = Plane(-0.9)
    best = plane.solution(40)
    height = plane.objective(best, 40) + 2.25
    curve = contours(lambda b: plane.objective(b, 40), best, np.array([height]))
    np.testing.assert_allclose(plane.objective(curve, 40), height, atol=1e-4)


@pytest.mark.parametrize(("lambda_", "ols"), [(150, 1.2), (150, -0.5), (400, -3), (10, 0.1)])
def test_shrinkage_is_what_lasso2_does_to_uncorrelated_predictors(lambda_, ols):
    shapes, _ = drawn("shrinkage", lambda_=lambda_, ols=ols)
    for name, alpha in (("lasso", 1), ("ridge", 0)):
        wanted = lasso2(*sample(0, (ols, 1)), lambda_, alpha)[0]
        assert shapes[f"{name}_point"] == pytest.approx((ols, wanted))
        assert np.interp(ols, *shapes[name].T) == pytest.approx(wanted)


@pytest.mark.parametrize(("lambda_", "nonzero", "sigma"), [(22, 5, 2), (100, 50, 4), (60, 1, 1)])
def test_bias_and_variance_add_up_to_the_error_of_simulated_fits(lambda_, nonzero, sigma):
    count, repeats = biasvariance.PREDICTORS, 2000
    x, truth = orthogonal(count), np.where(np.arange(count) < nonzero, 2 / np.sqrt(nonzero), 0)
    y = (x @ truth)[:, None] + sigma * np.random.default_rng(1).normal(size=(N, repeats))
    exact, unit = biasvariance.errors(np.array([lambda_]), nonzero, sigma), count * sigma**2 / N
    for name, model in (("lasso", Lasso(lambda_ / (2 * N))), ("ridge", Ridge(lambda_ / 2))):
        b = model.fit(x, y).coef_
        squares = ((b - truth) ** 2).sum(axis=1) / unit
        spreads = ((b - b.mean(axis=0)) ** 2).sum(axis=1) / unit
        for value, draws in (
            (exact[name].total, squares),
            (exact[name].variance, spreads),
        ):
            assert abs(value[0] - draws.mean()) < 4 * draws.std() / np.sqrt(repeats)


def test_the_lasso_wins_on_a_sparse_signal_and_ridge_on_a_dense_one():
    def least(nonzero, sigma=2):
        view = drawn("biasvariance", lambda_=22, nonzero=nonzero, sigma=sigma)[1]
        return [float(value) for value in re.findall(r"least: ([\d.]+)", view.numbers)]

    assert least(5)[0] < least(5)[1] == least(50)[1] < least(50)[0]
    assert least(50, sigma=1)[0] == 1  # no worse than OLS, which is lambda = 0


@pytest.mark.parametrize(("lambda_", "correlation"), [(40, 0.8), (10, -0.9), (200, 0.3)])
def test_each_step_minimises_along_one_axis_and_the_steps_end_at_the_lasso(lambda_, correlation):
    x, y = sample(correlation)
    path = descent.descend(Plane(correlation), lambda_, 400)
    for step, (before, after) in enumerate(itertools.pairwise(path[:7])):
        moved, held = step % 2, 1 - step % 2
        alone = Lasso(lambda_ / (2 * N)).fit(x[:, [moved]], y - x[:, held] * before[held])
        assert (after[moved], after[held]) == pytest.approx((alone.coef_[0], before[held]))
    np.testing.assert_allclose(path[-1], lasso2(x, y, lambda_, 1), atol=1e-9)


def series(count):
    frame = pd.DataFrame(np.random.default_rng(2).normal(size=(count, 3)), columns=[*"yab"])
    return Session(frame.assign(t=np.arange(1, count + 1)))


@pytest.mark.parametrize(("folds", "seed"), [(5, 1), (7, 20), (15, 3)])
def test_the_fold_map_shows_the_folds_of_the_command_under_it(folds, seed):
    shapes, view = drawn("kfold", folds=folds, seed=seed, order="as in the data")
    session = series(30)
    options = re.search(r"cvlasso, (.*) on 30", view.numbers)[1]
    session.run(f"cvlasso y a b, {options} savefoldvar(fold)")
    wanted = set(zip(session.data["fold"], range(1, 31), strict=True))
    assert cells(shapes["validation"], folds) == wanted
    assert len(cells(shapes["training"], folds) - wanted) == 30 * (folds - 1)


@pytest.mark.parametrize("window", ["expanding", "fixed"])
def test_the_rolling_map_shows_the_windows_of_the_command_under_it(window):
    shapes, view = drawn("rolling", origin=8, horizon=3, window=window)
    steps = range(1, 11)
    assert cells(shapes["validation"], 10) == {(step, step + 10) for step in steps}
    assert cells(shapes["training"], 10) == {
        (step, t) for step in steps for t in range(step if window == "fixed" else 1, step + 8)
    }
    session = series(20)
    session.run("tsset t")
    options = re.search(r"cvlasso, (.*):", view.numbers)[1]
    assert session.run(f"cvlasso y a b, {options}").e["nfolds"] == len(steps)


@pytest.mark.parametrize("name", SUMMARIES)
def test_controls_repaint_in_place_and_labels_never_overlap(name):
    demo, settings = demo_named(name), dict(mpl.rcParams)
    widget = DemoWidget(demo)
    first, figure, pictures = widget.picture.value, widget.slide._figure, set()
    artists = len(figure.findobj())
    for end in (0, -1):
        for control in demo.controls:
            widget.controls[control.name].value = control.values[end]
            pictures.add(widget.view.image)
            assert_labels_are_apart(figure)
    assert len(pictures) > len(demo.controls)
    for control in demo.controls:
        widget.controls[control.name].value = control.start
    assert widget.picture.value == first
    assert len(figure.findobj()) == artists
    assert dict(mpl.rcParams) == settings
    assert "matplotlib.pyplot" not in sys.modules or not mpl.pyplot.get_fignums()


def assert_labels_are_apart(figure):
    texts = [*figure.legends]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
    boxes = [
        text.get_window_extent()
        for text in texts
        if text.get_visible() and (not isinstance(text, Text) or text.get_text())
    ]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_combination_of_extremes_has_numbers(name):
    controls = demo_named(name).controls
    for values in itertools.product(*((each.values[0], each.values[-1]) for each in controls)):
        view = drawn(name, **{c.name: v for c, v in zip(controls, values, strict=True)})[1]
        assert not re.search(r"\b(nan|inf)\b", view.numbers + view.description)


def test_the_magic_shows_each_listed_demo_with_a_still_and_leaves_the_session_alone(notebook):
    notebook.run("%sysuse housing\n%cvlasso medv crim-lstat")
    listing, before = notebook.run("%lassodemo").text, notebook.run("%lassomagic").text
    for name in SUMMARIES:
        assert name in listing
        advice, live, picture, numbers = notebook.run(f"%lassodemo {name} // a note").outputs
        assert advice["text/plain"].split() == demo_named(name).advice.split()
        assert WIDGET in live
        assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")
        assert re.search(r'<img src="data:[^"]+" alt="[^"]{80,}"', picture["text/html"])
        assert "text/latex" not in picture
        assert re.search(r"\d", numbers["text/latex"])
    assert notebook.run("%lassomagic").text == before


def test_tab_completes_a_demos_name(notebook):
    with provisionalcompleter():
        found = notebook.shell.Completer.completions("%lassodemo ge", 13)
        assert [each.text for each in found] == ["geometry"]


def test_a_terminal_gets_text(notebook):
    notebook.shell.display_formatter.active_types = ["text/plain"]
    cell = notebook.run("%lassodemo geometry")
    assert all(list(output) == ["text/plain"] for output in cell.outputs)
    assert "[Figure: Lasso" in cell.text
    assert "b1 = 0, b2 = 0.700" in cell.text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("geometri", "did you mean geometry"),
        ("widget", "choose geometry, shrinkage"),
        ("geometry, alpha(0)", "alpha"),
    ],
)
def test_a_mistake_gets_a_short_message(notebook, line, message):
    cell = notebook.attempt(f"%lassodemo {line}")
    assert isinstance(cell.error, LassoMagicError)
    assert message in str(cell.error)
    assert not cell.outputs
