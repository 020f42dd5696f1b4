"""Running the lassos and the estimator of a ds, po or xpo command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lassomagic.arrays import Integers
from lassomagic.data.terms import names_of
from lassomagic.errors import EstimationError
from lassomagic.estimators.inference.nuisance import Nuisance, Selector, Task, VariableError
from lassomagic.estimators.inference.partialling import Estimator, Solution, averaged
from lassomagic.estimators.selection.lasso import Lasso, PerfectFitError
from lassomagic.estimators.selection.observations import Observations
from lassomagic.families.dml.estimates import Method
from lassomagic.families.dml.options import settings_of_lassos
from lassomagic.families.dml.roles import Layout
from lassomagic.families.lasso.inner import inner_estimates, kept_columns, run_inner_lasso
from lassomagic.modeling.context import Context
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import InnerLasso, Origin
from lassomagic.syntax.command import Command
from lassomagic.wording import counted, listed

# The move in an estimate or in its standard error, in standard errors, that earns a warning.
_NOTABLE_MOVE = 0.2
_SEPARATED = "Some selected controls predict a few outcomes perfectly; those rows tell nothing."


class Lassos:
    """Runs each lasso that the estimator asks for, and keeps it."""

    def __init__(self, context: Context, command: Command, layout: Layout) -> None:
        self._context, self._layout = context, layout
        dataset = layout.specification.dataset
        self.lasso_settings, self.notes = settings_of_lassos(
            command.options, layout.distributions(), dataset
        )
        self._fitted: dict[Task, Lasso] = {}

    def __call__(self, task: Task, data: Observations) -> Integers:
        layout = self._layout
        model, settings = layout.model_of(task), self.lasso_settings[layout.name_of(task)]
        try:
            lasso = self._fitted[task] = run_inner_lasso(
                self._context, replace(layout.specification, model=model), settings, data
            )
        except EstimationError as error:
            name = self._layout.name_of(task)
            if isinstance(error, PerfectFitError) and task.role == "interest":
                raise EstimationError(
                    f"the effect of {name} is not identified: it is collinear with the controls "
                    "that are always included"
                ) from None
            raise EstimationError(f"in the lasso of {name}, {error.message}") from None
        return kept_columns(model, lasso)

    def inner(self, origin: Origin) -> tuple[InnerLasso, ...]:
        layout, clusters, found = self._layout, self._layout.clusters(), []
        for task, lasso in self._fitted.items():
            estimates = inner_estimates(layout.model_of(task), origin, lasso, clusters)
            found.append(InnerLasso(layout.name_of(task), estimates, 0, task.fold, task.repeat))
        return tuple(found)


def effects_of(
    context: Context,
    layout: Layout,
    method: Method,
    select: Selector,
    split: Callable[[int], Integers],
) -> tuple[Effects, tuple[str, ...]]:
    """Return the effects, and warnings about them. `split` gives the folds of a repeat."""
    estimator = Estimator(layout.study(context), select, context.runtime)
    names, by_fold = tuple(names_of(layout.interest)), method.technique == "dml1"
    try:
        if method.kind == "xpo":
            splits = context.runtime.map(
                "Cross-fitting",
                lambda at: estimator.cross_fit(split(at), at + 1, by_fold=by_fold),
                range(method.repeats),
                worth_threads=False,
            )
            solution = averaged(splits)
        elif method.kind == "ds":
            solution = estimator.double_selection(method.vce)
        else:
            solution = estimator.partialling_out()
    except VariableError as error:
        raise EstimationError(error.message.format(names[error.number])) from None
    warnings = (*_origin_warnings(names, solution), *_fit_warnings(names, estimator.nuisance))
    if omitted := [layout.controls.terms[at].name for at in estimator.omitted.tolist()]:
        warnings += (f"Omitted from the final regression as collinear: {listed(omitted)}.",)
    b, variance, statistic = solution.posted
    return Effects(names, b, variance, wald=statistic), warnings


def _origin_warnings(names: tuple[str, ...], solution: Solution) -> list[str]:
    posted, centred = (Effects(names, each.b, each.variance) for each in solution)
    moves = np.maximum(
        np.abs(posted.b - centred.b), 2 * np.abs(posted.std_errors - centred.std_errors)
    )
    moved = [
        f"{names[at]} {centred.b[at]:.4g} ({centred.std_errors[at]:.4g})"
        for at in np.flatnonzero(moves > _NOTABLE_MOVE * centred.std_errors).tolist()
    ]
    warning = (
        "This estimator is not reliable for a variable of interest that lies far from 0. With the "
        f"means subtracted, the coefficients (and standard errors) are: {listed(moved)}."
    )
    return [warning] if moved else []


def _fit_warnings(names: tuple[str, ...], nuisance: Nuisance) -> list[str]:
    bare = [task.number for task in nuisance.uninstrumented]
    return ([_SEPARATED] if nuisance.separated else []) + [
        f"In {counted(bare.count(at), 'fold')} no instrument was selected for {names[at]}. With "
        "instruments so weak the interval is not reliable; ivlasso has sscset for them."
        for at in sorted(set(bare))
    ]
