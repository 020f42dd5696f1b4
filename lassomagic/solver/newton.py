"""Penalised likelihoods: proximal Newton around the least-squares solver, on a working set.

The outer iteration is that of Friedman, Hastie and Tibshirani (2010, section 3), with the line
search of Lee, Sun and Saunders (2014).
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.solver.active_set import ActiveSet
from lassomagic.solver.likelihood_kernels import assess
from lassomagic.solver.losses import Loss
from lassomagic.solver.mixing import Mixer
from lassomagic.solver.moments import Gram, Rows
from lassomagic.solver.problem import Fit, PathSegment, Penalty, Precision, Solution
from lassomagic.solver.risk_sets import Evaluation
from lassomagic.solver.runtime import Runtime
from lassomagic.solver.single_precision import SingleBlock
from lassomagic.solver.working_set import strongest

# Newton's tolerance, in units of the margin by which a column must pass its penalty to enter.
_TOLERANCES = 40
_MOST_STEPS, _MOST_HALVINGS = 200, 60
# The Hessian is kept for as long as each step cuts the error to this share; a large one, longer.
_GOOD_PROGRESS, _FAIR_PROGRESS = 0.3, 0.5
# The weights that carry a polynomial through one, two or three points on to the next.
_EXTRAPOLATION = ((1.0,), (-1.0, 2.0), (1.0, -3.0, 3.0))
_LAMBDAS_AT_ONCE = 10
_FEWEST_CANDIDATES = 100
_NEAR_ENTRY = 0.77
# Newton's last step at a true maximum is tiny. Under separation it never shrinks.
_RUNAWAY_STEP = 1e-2
# From this many entries a block outgrows the cache, and the passes over it are most of the work.
_LARGE_BLOCK = 3e5
# A working set with this share of the columns takes them all, and is kept for the rest of the path.
_MOST_COLUMNS = 0.55


class _Point(NamedTuple):
    """`drift` is the size of the error that steps in single precision have left in `eta`."""

    coefficients: Floats
    gradient: Floats
    eta: Floats
    loss: Evaluation
    drift: float = 0.0


class _Standing(NamedTuple):
    objective: float
    error: float
    rounding: float


class _Newton:
    """Minimises loss + penalty over some columns; the last coefficient is any intercept."""

    def __init__(
        self,
        rows: Rows,
        columns: Integers,
        loss: Loss,
        penalty: Penalty,
        start: Fit,
        settings: tuple[Precision, Runtime],
    ) -> None:
        extra = int(start.intercept is not None)
        self._loss, (self._precision, self._runtime) = loss, settings
        self._block = np.empty((len(columns) + extra, len(rows.kept)))
        self._block[len(columns) :] = 1.0
        rows.block(columns, self._block[: len(columns)])
        self._scales = np.append(np.sqrt(rows.squares[columns]), np.ones(extra))
        l1, l2 = (np.append(each[columns], np.zeros(extra)) for each in (penalty.l1, penalty.l2))
        self._penalty = Penalty(l1, l2)
        slopes = start.dense(len(rows.squares))[columns]
        self.point = self._at(np.append(slopes, [start.intercept or 0.0] * extra))
        self.last_step = self.rounding = 0.0
        self._curvature = self._ageing = 1.0
        self._model: tuple[Floats, ActiveSet] | None = None
        self._solved: deque[_Point] = deque(maxlen=len(_EXTRAPOLATION))
        self._single: SingleBlock | None = None
        self._is_large = self._block.size >= _LARGE_BLOCK and bool(l1.any() or l2.any())
        charged = l1 > 0
        # The size of the rounding is known only for a curvature that is no more than the weights.
        if self._is_large and loss.distribution.separable and charged.any():
            self._single = SingleBlock(self._block, self._scales)
        self._leverage = float((self._scales[charged] / l1[charged]).max(initial=1.0))

    def solve(self, lambda_: float, *, always_refresh: bool = False) -> tuple[float, int]:
        """Solve at one lambda.

        Return the remaining violation of the optimality conditions, and the steps.
        """
        standing, steps = self._standing(self.point, lambda_), 0
        most = min(_MOST_STEPS, self._precision.max_passes)
        mixer, progress = Mixer(self._scales), _FAIR_PROGRESS if self._is_large else _GOOD_PROGRESS
        while standing.error > _TOLERANCES * self._precision.tolerance and steps < most:
            self._runtime.check_cancelled()
            is_guess, is_fresh = not steps and len(self._solved) > 1, self._model is None
            steps += 1
            hessian, solver = self._model = self._model or self._new_model()
            coefficients, gradient = self._guess() if is_guess else self.point[:2]
            if self._is_large and steps == 1:
                self._ageing = self._aged()
            ageing = self._ageing
            target = solver.solve_for(hessian @ coefficients + gradient / ageing, lambda_ / ageing)
            found = None
            if self._is_large and not is_guess:
                mixed = mixer.mix(coefficients, target, is_fresh=is_fresh)
                found = None if mixed is None else self._search(mixed, lambda_, standing, 1)
            tries = 1 if is_guess else _MOST_HALVINGS
            found = found or self._search(target, lambda_, standing, tries)
            if found is None and is_fresh and not is_guess:
                break
            is_slow = found is None or found[1].error > progress * standing.error
            if always_refresh or (is_slow and not is_guess):
                self._model = None
            if found is not None:
                if always_refresh:
                    self.last_step = float(np.abs(found[0].eta - self.point.eta).max())
                self.point, standing = found
        self._solved.append(self.point)
        self.rounding = standing.rounding
        return standing.error, steps

    def _aged(self) -> float:
        """Return the factor by which the curvature has changed since the Hessian was made."""
        factor = float(self.point.loss.curvature.sum()) / (self._curvature or 1.0)
        return factor if 0.1 < factor < 10 else 1.0

    def _guess(self) -> tuple[Floats, Floats]:
        """Return where the last lambdas' solutions and gradients are heading.

        Expanding about that point makes up for most of the error in an old Hessian.
        """
        weights = np.array(_EXTRAPOLATION[len(self._solved) - 1])
        coefficients, gradient = (
            weights @ [point[part] for point in self._solved] for part in (0, 1)
        )
        return coefficients, gradient

    def _at(self, coefficients: Floats) -> _Point:
        index = coefficients @ self._block
        loss = self._loss.at(index)
        return _Point(coefficients, self._block @ loss.score, index, loss)

    def _near(self, coefficients: Floats, lambda_: float, error: float) -> _Point:
        """Evaluate in single precision, if its rounding is small beside the error that is left."""
        old, single = self.point, self._single
        if single is not None:
            step = coefficients - old.coefficients
            drift = old.drift + single.rounding(step)
            allowed = max(0.01 * error, 0.1 * _TOLERANCES * self._precision.tolerance)
            if self._noise(drift, old, lambda_) < allowed:
                index = old.eta + single.index(step)
                loss = self._loss.at(index)
                gradient = old.gradient + single.gradient(loss.score - old.loss.score)
                return _Point(coefficients, gradient, index, loss, drift)
        return self._at(coefficients)

    def _noise(self, drift: float, point: _Point, lambda_: float) -> float:
        """Return what that drift could add to the violation of the optimality conditions."""
        return drift and drift * float(point.loss.curvature.sum()) * self._leverage / lambda_

    def _standing(self, point: _Point, lambda_: float) -> _Standing:
        l1, l2 = self._penalty.l1, self._penalty.l2
        charge, error, rounding = assess(
            point.coefficients, point.gradient, point.loss.curvature, l1, l2, self._scales, lambda_
        )
        error += self._noise(point.drift, point, lambda_)
        return _Standing(point.loss.value + charge, error, rounding)

    def _new_model(self) -> tuple[Floats, ActiveSet]:
        point = self.point
        hessian = self._single.hessian(point.loss.curvature) if self._single else None
        hessian = self._loss.hessian(self._block, point.loss) if hessian is None else hessian
        self._curvature, self._ageing = float(point.loss.curvature.sum()), 1.0
        gram = Gram(hessian, point.gradient, self._curvature)
        return hessian, ActiveSet(
            gram, self._penalty, self._precision, self._runtime, point.coefficients
        )

    def _search(
        self, target: Floats, lambda_: float, old: _Standing, tries: int
    ) -> tuple[_Point, _Standing] | None:
        """Halve the step until the objective falls, or, where rounding hides that, the error."""
        for _ in range(tries):
            point = self._near(target, lambda_, old.error)
            blur = 2e-12 * abs(old.objective) + old.rounding + max(point.drift, self.point.drift)
            new = self._standing(point, lambda_)
            if (gain := old.objective - new.objective) >= -blur:
                return (point, new) if gain > blur or new.error < 0.9 * old.error else None
            target = (target + self.point.coefficients) / 2
        return None


def fit_likelihood(
    rows: Rows, loss: Loss, columns: Integers, runtime: Runtime, *, constant: bool
) -> Fit:
    """Return the unpenalised fit on those columns; of collinear ones the later get 0."""
    columns = columns[rows.squares[columns] > 0]
    start = Fit(columns, np.zeros(len(columns)), loss.first_intercept() if constant else None, 0.0)
    free = Penalty.lasso(np.zeros(len(rows.squares)))
    newton = _Newton(rows, columns, loss, free, start, (Precision(), runtime))
    lambda_ = 1e-3 * float(newton.point.loss.curvature.sum()) or 1e-3
    error, _ = newton.solve(lambda_, always_refresh=True)
    values, deviance = newton.point.coefficients, 2 * newton.point.loss.value
    diverged = newton.last_step > _RUNAWAY_STEP or error > 1e-3
    intercept = float(values[-1]) if constant else None
    return Fit(columns, values[: len(columns)], intercept, deviance, diverged)


def likelihood_gradient(rows: Rows, loss: Loss, fit: Fit) -> Floats:
    score = loss.at(rows.block(fit.columns) @ fit.slopes + (fit.intercept or 0.0)).score
    return np.asarray(rows.correlations(score[None])[0] * len(score))


def trace_likelihood(
    rows: Rows,
    loss: Loss,
    penalty: Penalty,
    lambdas: Floats,
    start: Fit,
    precision: Precision,
    runtime: Runtime,
) -> Iterator[PathSegment]:
    """Yield the solutions for runs of the falling lambdas, from a fit on the free columns.

    Each run is solved on the columns likely to enter, and then checked on all in one product.
    """
    live = (rows.squares > 0) & np.isfinite(penalty.l1)
    free = live & (penalty.l1 == 0)
    if (free == live).all() and np.count_nonzero(penalty.l2[live]) > len(rows.kept):
        yield from _trace_wide_ridge(rows, loss, penalty, lambdas, start, precision, runtime)
        return
    per_penalty = np.divide(1.0, penalty.l1, out=np.zeros(len(live)), where=live & ~free)
    gradients = np.abs(likelihood_gradient(rows, loss, start)) * per_penalty
    working, done = free, 0
    while done < len(lambdas):
        runtime.report("Fitting the path", done / len(lambdas))
        batch = lambdas[done : done + _LAMBDAS_AT_ONCE]
        near = np.where(~working & (gradients >= _NEAR_ENTRY * batch[-1]), gradients, 0.0)
        working = working | strongest(near, _FEWEST_CANDIDATES + int(working.sum()))
        is_large = np.count_nonzero(working) * len(rows.kept) >= _LARGE_BLOCK
        if is_large and np.count_nonzero(working) >= _MOST_COLUMNS * np.count_nonzero(live):
            columns = np.flatnonzero(live)
            newton = _Newton(rows, columns, loss, penalty, start, (precision, runtime))
            for first in range(done, len(lambdas), _LAMBDAS_AT_ONCE):
                runtime.report("Fitting the path", first / len(lambdas))
                batch = lambdas[first : first + _LAMBDAS_AT_ONCE]
                yield _solve_run(newton, columns, batch, start.intercept is not None)[0]
            return
        columns = np.flatnonzero(working)
        newton = _Newton(rows, columns, loss, penalty, start, (precision, runtime))
        run, scores, rounding = _solve_run(newton, columns, batch, start.intercept is not None)
        del newton
        all_gradients = np.abs(rows.correlations(scores)) * scores.shape[1]
        all_gradients = (all_gradients - rounding * np.sqrt(rows.squares)) * per_penalty
        bounds = batch * (1 + 2 * _TOLERANCES * precision.tolerance)
        failed = (all_gradients[:, ~working].max(axis=1, initial=0.0) > bounds).tolist()
        accepted = failed.index(True) if any(failed) else len(batch)
        # A rejected solution is still the best start for the next attempt.
        latest = min(accepted, len(batch) - 1)
        start, gradients = run.fit(latest), all_gradients[latest:].max(axis=0)
        if accepted:
            # Until a lambda is accepted the set only grows, which is what ends the loop.
            working = free | (start.dense(len(live)) != 0)
            done += accepted
            yield run.first(accepted)


def _trace_wide_ridge(
    rows: Rows,
    loss: Loss,
    penalty: Penalty,
    lambdas: Floats,
    start: Fit,
    precision: Precision,
    runtime: Runtime,
) -> Iterator[PathSegment]:
    """Yield ridge solutions for more columns than rows.

    Ridge's solution lies in the span of the rows, so it takes no more columns than rows.
    """
    live = np.flatnonzero((rows.squares > 0) & (penalty.l1 == 0))
    is_free = penalty.l2[live] == 0
    free, charged = live[is_free], live[~is_free]
    roots = np.sqrt(penalty.l2[charged])
    left, sizes, right = np.linalg.svd(rows.block(charged) / roots, full_matrices=False)
    squares = np.append(rows.squares[free], np.ones(len(sizes)))
    reduced = replace(Rows.of(np.hstack([rows.block(free), left * sizes]), rows.y), squares=squares)
    ridge = Penalty(np.zeros(len(squares)), np.append(np.zeros(len(free)), np.ones(len(sizes))))
    start = replace(start, columns=free.searchsorted(start.columns))
    for run in trace_likelihood(reduced, loss, ridge, lambdas, start, precision, runtime):
        found, slopes = run.solution.dense(len(squares)), np.empty((len(run.solution), len(live)))
        slopes[:, is_free] = found[:, : len(free)]
        slopes[:, ~is_free] = found[:, len(free) :] @ right / roots
        yield replace(run, solution=replace(run.solution, columns=live, coefficients=slopes))


def _solve_run(
    newton: _Newton, columns: Integers, lambdas: Floats, has_intercept: bool
) -> tuple[PathSegment, Floats, float]:
    """Solve at those lambdas.

    Also return each solution's scores, and the rounding in a gradient.
    """
    outcomes = [(*newton.solve(float(lambda_)), newton.point) for lambda_ in lambdas]
    errors, steps, points = zip(*outcomes, strict=True)
    values = np.array([point.coefficients for point in points])
    solution = Solution(
        np.arange(len(columns)),
        values[:, : len(columns)],
        np.array(errors),
        np.array(steps),
        lambdas,
    )
    deviances = np.array([2 * point.loss.value for point in points])
    run = PathSegment(solution.within(columns), values[:, -1] if has_intercept else None, deviances)
    return run, np.array([point.loss.score for point in points]), newton.rounding
