from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from sklearn.linear_model import Ridge, enet_path

from lassomagic.estimators.transform import Regression, prepare
from lassomagic.solver.hat import hat_traces
from lassomagic.solver.least_squares import least_squares, minimum_norm_least_squares
from lassomagic.solver.moments import Gram, Rows
from lassomagic.solver.problem import Penalty, Precision
from lassomagic.solver.projection import Projection
from lassomagic.solver.runtime import Runtime
from tests.support.problems import DESIGNS, METHODS, Task, design

both_forms = pytest.mark.parametrize("by_rows", [False, True], ids=["gram", "rows"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", DESIGNS)
def test_optimality_conditions_hold(kind, method):
    for seed in range(12):
        task = Task.of(kind, method, seed)
        solution = task.solve()
        assert task.violations(solution).max() <= 1e-8, seed
        assert solution.kkt_violations.max() <= 1e-8, seed


@pytest.mark.parametrize("alpha", [1.0, 0.3])
def test_a_large_active_set_is_as_exact(alpha):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(260, 180)) + rng.normal(size=(260, 1))
    x -= x.mean(axis=0)
    y = x @ rng.normal(size=180) + rng.normal(size=260)
    penalty = Penalty(np.full(180, alpha), np.full(180, 1 - alpha))
    task = Task(x, y, penalty, np.geomspace(5, 1e-3, 25))
    solution = task.solve()
    assert np.count_nonzero(solution.coefficients[-1]) > 170
    assert task.violations(solution).max() <= 1e-8


@both_forms
@pytest.mark.parametrize("method", ["lasso", "elastic net", "sqrt"])
@pytest.mark.parametrize("max_passes", [1, 2, 3])
def test_a_solve_cut_short_says_so(method, max_passes, by_rows):
    for seed in range(12):
        task = replace(Task.of("duplicate", method, seed), by_rows=by_rows)
        solution = task.solve(Precision(max_passes=max_passes))
        assert (solution.kkt_violations[task.violations(solution) > 1e-7] > 1e-8).all(), seed


@both_forms
@pytest.mark.parametrize("square_root", [False, True])
def test_the_first_of_twins_takes_the_coefficient(square_root, by_rows):
    for seed in range(10):
        x, y = design("random", np.random.default_rng(seed))
        twins = np.hstack([x, x, -0.7 * x])
        penalty = Penalty.lasso(twins.std(axis=0), square_root=square_root)
        task = Task(twins, y, penalty, np.geomspace(1, 1e-3, 20), by_rows)
        slopes = task.solve().dense(twins.shape[1])
        assert slopes.any()
        assert not slopes[:, x.shape[1] :].any(), seed


@both_forms
@pytest.mark.parametrize("alpha", [1.0, 0.4, 0.0])
def test_agrees_with_scikit_learn(alpha, by_rows):
    x, y = design("random", np.random.default_rng(5))
    (n, p), levels = x.shape, np.geomspace(1, 1e-3, 15)
    if alpha:
        expected = enet_path(x, y, l1_ratio=alpha, alphas=levels, tol=1e-14, max_iter=10**6)[1].T
    else:
        expected = [Ridge(n * level, fit_intercept=False).fit(x, y).coef_ for level in levels]
    task = Task(x, y, Penalty(np.full(p, alpha), np.full(p, 1 - alpha)), levels, by_rows)
    np.testing.assert_allclose(task.solve().dense(p), expected, atol=1e-9)


@both_forms
@pytest.mark.parametrize(
    ("square_root", "level"), [(False, 1e-12), (False, 1e-18), (True, 1e-5), (True, 1e-13)]
)
def test_a_vanishing_penalty_gives_the_cheapest_perfect_fit(square_root, level, by_rows):
    for seed in range(5):
        x, y = design("wide" if by_rows else "p>n", np.random.default_rng(seed))
        weights = x.std(axis=0)
        penalty = Penalty.lasso(weights, square_root=square_root)
        slopes = Task(x, y, penalty, np.array([level]), by_rows).solve().dense(len(weights))[0]
        cheapest = linprog(np.tile(weights, 2), A_eq=np.hstack([x, -x])[1:], b_eq=y[1:]).fun
        assert weights @ np.abs(slopes) == pytest.approx(cheapest, rel=1e-7), seed
        np.testing.assert_allclose(x @ slopes, y, atol=1e-6)


def test_an_elastic_net_too_faint_to_verify_says_so():
    task = replace(Task.of("p>n", "elastic net", 0), levels=np.array([0.1, 1e-16]))
    assert (task.solve().kkt_violations > 1e-8).tolist() == [False, True]


@both_forms
@pytest.mark.parametrize("largest", [1e3, 1e6, 1e9])
def test_ridge_with_one_penalty_for_columns_of_any_size(largest, by_rows):
    x, y = design("p>n", np.random.default_rng(1))
    x[:, [3, 11]] *= [largest, np.sqrt(largest)]
    p = x.shape[1]
    task = Task(x, y, Penalty(np.zeros(p), np.ones(p)), np.array([10.0, 0.1, 1e-3]), by_rows)
    assert task.violations(task.solve()).max() <= 1e-8


@both_forms
@pytest.mark.parametrize("method", ["elastic net", "ridge"])
@pytest.mark.parametrize("seed", [1, 2])
def test_hat_trace_is_that_of_the_hat_matrix(method, seed, by_rows):
    task = Task.of("p>n", method, seed, ratio=1e-2)
    solution, moments = task.solve(), (Rows if by_rows else Gram).of(task.x, task.y)
    supports, expected = solution.coefficients != 0, []
    for level, support in zip(task.levels, supports, strict=True):
        used = solution.columns[support]
        gram = task.x[:, used].T @ task.x[:, used] / len(task.y)
        expected.append(
            np.trace(np.linalg.solve(gram + level * np.diag(task.penalty.l2[used]), gram))
        )
    traces = hat_traces(moments, task.penalty, task.levels, solution.columns, supports, Runtime())
    np.testing.assert_allclose(traces, expected, atol=1e-9)


def test_least_squares_on_collinear_columns():
    x, y = design("duplicate", np.random.default_rng(2))
    p, gram = x.shape[1], Gram.of(x, y)
    in_order = np.append(np.linalg.lstsq(x[:, :-4], y, rcond=None)[0], np.zeros(4))
    np.testing.assert_allclose(least_squares(gram, np.arange(p)).slopes, in_order, atol=1e-11)
    np.testing.assert_allclose(Projection(x).remove_from(y.copy()), in_order, atol=1e-11)
    shortest = np.linalg.pinv(x, rcond=1e-10) @ y
    np.testing.assert_allclose(minimum_norm_least_squares(gram), shortest, atol=1e-11)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("mean", [0.0, 0.5, 1e6])
def test_moments_are_the_same_whether_or_not_the_data_are_shifted(order, mean):
    random = np.random.default_rng(3)
    x, y = np.asarray(random.normal(mean, size=(4500, 4)), order=order), random.normal(7, size=4500)
    x[:, 3] = 0.0
    problem = prepare(Regression(y, x, np.zeros((4500, 0))), Runtime())
    expected = np.cov(np.column_stack([x, y]).T, ddof=0)
    np.testing.assert_allclose(problem.moments.xx, expected[:4, :4], atol=1e-13)
    np.testing.assert_allclose(problem.moments.xy, expected[:4, 4], atol=1e-13)
    np.testing.assert_allclose(problem.recovery.means, [*x.mean(axis=0), y.mean()], rtol=1e-12)
