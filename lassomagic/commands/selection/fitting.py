"""lasso, elasticnet and sqrtlasso."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.commands.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.commands.replay import last_estimates, refuse_in_replay
from lassomagic.commands.selection.candidates import Candidates, dropped_note, plain_mask
from lassomagic.commands.selection.options import ALPHA_OPTIONS, plan_of, plan_options
from lassomagic.commands.selection.specifying import Request, family_of, specify_lasso
from lassomagic.commands.streaming.limits import refusal
from lassomagic.commands.vectors import vector_over
from lassomagic.errors import DataError, EstimationError
from lassomagic.estimators.selection.lasso import LassoFitter
from lassomagic.estimators.selection.learners import (
    LinearLearner,
    Training,
    scales_of,
    tallied_training,
    training_for,
)
from lassomagic.estimators.selection.plan import Plan
from lassomagic.estimators.stream import RandomStream
from lassomagic.output.views.selection import no_minimum_advice, selection_view
from lassomagic.results.collinearity import moments_note
from lassomagic.results.selection import SelectionEstimates
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.nested import nested
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.values import SEED, Identifier, Vector

RSEED_OPTION = Option("rseed", "set the seed first", SEED)
OFFSET_OPTION = Option(
    "OFFset", "a variable with its coefficient fixed at 1", Identifier("varname")
)
EXPOSURE_OPTION = Option("EXPosure", "poisson: the same for its logarithm", Identifier("varname"))
_OPTIONS = (
    Option("NOCONStant", "leave the constant out of the results; the terms are still centred"),
    OFFSET_OPTION,
    Option(
        "CLuster", "weigh these groups equally, and keep each in one fold", Identifier("varname")
    ),
    Option("penaltywt", "a weight in the penalty for each term of othervars", Vector()),
    Option("foldvar", "given folds, by the values of this variable", Identifier("varname")),
    RSEED_OPTION,
    Option("log", "show every lambda that was fitted"),
    Option("NOLOg", "show only the summary; the default"),
    DATA_OPTION,
)
_TERMS = "[(alwaysvars)] othervars [if] [in]"
_WEIGHT = "[[iweight|fweight = exp]]"
_REMARKS = (
    "The terms in brackets are always included. Among the others, a factor has no base level. "
    "Afterwards, lassocoef shows the coefficients, lassoknots and coefpath the path, and lassogof "
    "the fit."
)


def _run(context: Context, command: Command) -> Outcome:
    options, failure = command.options, None
    if command.body:
        estimates = context.state.active = _estimate(context, command)
        if estimates.lasso.lacks_minimum:
            failure = EstimationError(no_minimum_advice(estimates))
    else:
        refuse_in_replay(command, ["log", "nolog"])
        estimates = last_estimates(context, command, SelectionEstimates)
    every = options.one_of("log", "nolog") == "log"
    return Outcome(lambda: selection_view(estimates, every=every), estimates, failure=failure)


def _estimate(context: Context, command: Command) -> SelectionEstimates:
    options, runtime = command.options, context.runtime
    family, body = family_of(command)
    plan, notes = plan_of(options, command.name, family)
    options.one_of("log", "nolog")
    if "rseed" in options:
        context.state.stream = RandomStream(options.integer("rseed"))
    request = specify_lasso(context, command, family, body)
    model, data = request.specification.model, request.observations
    if model.frequencies and plan.validates:
        raise DataError(
            "fweights do not go with cross-validation; use iweights, or selection(bic) or plugin"
        )
    training = _training(context, options, request, plan)
    whole = training.whole
    request.specification.check_scales(scales_of(whole), 1.0)
    if not whole.null_deviance > (data.rounding_deviance if data else 0.0):
        name = model.design.outcome.name
        raise DataError(
            f"nothing is left of {name} beside the offset"
            if model.offset
            else f"{name} does not vary "
            + ("among the rows at risk" if family == "cox" else "in the sample")
        )
    weights = _penalty_weights(context, options, request.candidates, plan)
    fitter = LassoFitter(
        training, weights, plain_mask(model.terms), runtime, constant=model.constant
    )
    lasso = fitter.fit(plan, data)
    request.specification.notes += dropped_note(model.terms, lasso.offered) + notes
    refitted = lasso.columns if plan.postselection else np.flatnonzero(weights == 0)
    request.specification.notes += moments_note(whole.moments, refitted)
    return SelectionEstimates(
        replace(model, unpenalized=(weights == 0) & lasso.offered),
        request.specification.origin(context, command),
        command.name,
        lasso,
        request.clusters,
    )


def _training(context: Context, options: Options, request: Request, plan: Plan) -> Training:
    specification, data, stream = request.specification, request.observations, context.state.stream
    if not plan.validates:
        options.refuse(["foldvar"], "needs selection(cv) or selection(adaptive)")
    elif request.fold_variable:
        inner = nested(options, "selection")[1]
        specification.notes += inner.without_effect(["folds"], "beside foldvar()")
        specification.notes += options.without_effect(["rseed"], "on the folds of foldvar()")
    if data is not None:
        folds = request.folds(stream, plan.folds) if plan.validates else None
        return training_for(data, folds, context.runtime, square_root=plan.square_root)
    if plan.method == "plugin":
        raise refusal("selection(plugin)", options.place("selection"))
    streamed = specification.streamed(context.runtime)
    assert streamed is not None
    if plan.validates:
        holdouts = streamed.holdouts(request.fold_variable or plan.folds, stream, constant=True)
        return tallied_training(holdouts, square_root=plan.square_root)
    tally = streamed.tally()
    count = tally.weight if specification.model.frequencies else tally.rows
    problem = tally.problem(0, constant=True)
    return Training(LinearLearner.of(problem, count, square_root=plan.square_root), [])


def _penalty_weights(context: Context, options: Options, terms: Candidates, plan: Plan) -> Floats:
    if plan.method == "plugin":
        options.refuse(["penaltywt"], "does not go with selection(plugin), which sets the weights")
    weights, given = (
        np.where(terms.forced, 0.0, 1.0),
        vector_over(context, options, "penaltywt", terms.others),
    )
    if given is not None:
        if not given.any():
            raise EstimationError("penaltywt() needs a weight above 0", options.place("penaltywt"))
        weights[~terms.forced] = given
    return weights


def _definition(
    name: str, summary: str, own: tuple[Option, ...], examples: tuple[str, ...]
) -> Definition:
    usage: tuple[str, ...] = (f"{name} depvar {_TERMS} {_WEIGHT} [, options]",)
    if name != "sqrtlasso":
        usage = (
            f"{name} linear|logit|probit|poisson depvar {_TERMS} {_WEIGHT} [, options]",
            f"{name} cox {_TERMS} [, options]",
        )
    options = OptionTable(*own, *plan_options(name), *_OPTIONS)
    syntax = Syntax(
        name,
        summary,
        usage,
        options,
        examples,
        _REMARKS,
        takes_if=True,
        weights=("iweight", "fweight"),
    )
    return Definition(syntax, _run)


LASSO = _definition(
    "lasso",
    "Stata's lasso for linear, logit, probit, Poisson and Cox models.",
    (EXPOSURE_OPTION,),
    (
        "sysuse auto",
        "lasso linear mpg i.foreign i.rep78 headroom weight turn gear_ratio price trunk length "
        "displacement, rseed(1234)",
        "lasso logit foreign (mpg) price weight length turn, selection(bic)",
        "lasso poisson rep78 price mpg weight i.foreign, selection(plugin)",
        "sysuse rossi",
        "stset week, failure(arrest)",
        "lasso cox fin age race wexp mar paro prio, selection(adaptive, gridminok) rseed(1)",
    ),
)
ELASTICNET = _definition(
    "elasticnet",
    "Stata's elastic net and ridge regression, for the same models as lasso.",
    (*ALPHA_OPTIONS, EXPOSURE_OPTION),
    (
        "sysuse prostate",
        "elasticnet linear lpsa lcavol-pgg45, rseed(1)",
        "elasticnet logit svi lcavol-lbph lcp-lpsa, alphas(0) rseed(1)",
    ),
)
SQRTLASSO = _definition(
    "sqrtlasso",
    "Stata's square-root lasso, for linear models.",
    (),
    (
        "sysuse prostate",
        "sqrtlasso lpsa lcavol-pgg45, rseed(1)",
        "sqrtlasso lpsa lcavol-pgg45, selection(plugin)",
    ),
)
