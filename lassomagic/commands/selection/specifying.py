"""From one of Stata's lasso commands to its sample, terms and arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lassomagic.arrays import Integers
from lassomagic.commands.context import Context
from lassomagic.commands.model import (
    Specification,
    cluster_numbers,
    outcome_product,
    sample_of,
    weight_text,
)
from lassomagic.commands.outcome_guard import OutcomeGuard
from lassomagic.commands.penalized import variable_in_option
from lassomagic.commands.selection.candidates import Candidates, Lists, expand
from lassomagic.commands.selection.outcomes import check_outcomes, outcomes_of
from lassomagic.commands.streaming.limits import refusal
from lassomagic.commands.survival import declared_survival, keep_spells, weight_of
from lassomagic.data.dataset import Dataset, Survival
from lassomagic.data.design import Design, labels_of
from lassomagic.data.levels import Expander
from lassomagic.data.products import Component, Product, products_of
from lassomagic.data.rounding import check_squarable, flatten_constants
from lassomagic.data.sample import group_numbers
from lassomagic.errors import CommandError, DataError, suggestion
from lassomagic.estimators.selection.observations import FAMILIES, Observations, flaw_in_outcome
from lassomagic.estimators.stream import RandomStream
from lassomagic.results.estimates import Model
from lassomagic.syntax.command import Command
from lassomagic.syntax.options import Options
from lassomagic.syntax.tokens import Cursor
from lassomagic.syntax.varlist import Group, names_in, parse_varlist
from lassomagic.wording import listed


@dataclass(frozen=True)
class Request:
    """`clusters` is the cluster variable and the number of its groups.

    A Dask frame gives no `observations`.
    """

    specification: Specification
    candidates: Candidates
    observations: Observations | None
    clusters: tuple[str, int] | None
    fold_variable: str | None

    def folds(self, stream: RandomStream, count: int) -> Integers:
        """Those of the fold variable, or else that many random ones."""
        specification, variable = self.specification, self.fold_variable
        if variable is None:
            assert self.observations is not None
            return self.observations.random_folds(stream, count)
        folds = group_numbers(specification.dataset, variable, specification.sample.rows)
        if not folds.any():
            raise DataError(f"{variable} has one value in the sample, and folds need more")
        return folds


def family_of(command: Command) -> tuple[str, Cursor]:
    """The kind of model, and the rest of the command's body."""
    body = command.body
    if command.name == "sqrtlasso":
        return "linear", body
    word = body.take()
    if not word.matches(*FAMILIES):
        hint = suggestion(word.text, FAMILIES) or f", as in: {command.name} linear y x1 x2"
        message = f"{command.name} starts with {listed(FAMILIES, 'or')}{hint}"
        raise CommandError(message, word.place)
    return word.text, body


def offset_variable(dataset: Dataset, options: Options, family: str) -> str | None:
    if family != "poisson":
        options.refuse(["exposure"], "is for poisson models")
    return variable_in_option(dataset, options, options.one_of("offset", "exposure") or "offset")


def specify_lasso(context: Context, command: Command, family: str, body: Cursor) -> Request:
    options, place, varlist = command.options, body.place, parse_varlist(body)
    dataset = context.dataset(
        command, names_in(varlist), None if varlist else context.state.last_frame
    )
    if dataset.is_lazy and family != "linear":
        raise refusal(f"{command.name} {family}")
    survival = _survival_for(command, dataset) if family == "cox" else None
    outcome: Product
    if survival:
        command = replace(command, weight=weight_of(survival))
        outcome = (Component(survival.time),)
        guard = OutcomeGuard(
            dataset, [Component(v) for v in (survival.time, survival.failure) if v]
        )
        lists = Lists.of(varlist, guard)
    else:
        if not varlist or isinstance(varlist[0], Group):
            raise CommandError("the outcome comes first, and is one variable", place)
        outcome, *rest = products_of(varlist[:1], dataset)
        guard = OutcomeGuard(dataset, outcome_product(outcome, place))
        lists = Lists.of(varlist[1:], guard)
        lists.others[:0] = rest
    offset = offset_variable(dataset, options, family)
    cluster, folds = (variable_in_option(dataset, options, name) for name in ("cluster", "foldvar"))
    if dataset.is_lazy and cluster:
        raise refusal("cluster()")
    found = sample_of(
        context,
        command,
        [outcome, *lists.always, *lists.others, *([(Component(offset),)] if offset else [])],
        [name for name in (cluster, folds) if name],
        (lambda builder: keep_spells(context, dataset, survival, builder)) if survival else None,
    )
    expander = Expander(found.levels, found.rows, [])
    (outcome_term,) = expander.terms([outcome])
    candidates = expand(found.levels, found.rows, lists, outcome_term)
    if not candidates.others:
        message = f"{command.name} needs terms to select from, after any in brackets"
        raise CommandError(message, place)
    terms, labels = candidates.terms, labels_of(dataset, [outcome_term, *candidates.terms])
    model = Model(
        Design(outcome_term, terms, dataset.declaration, candidates.seen_levels, labels),
        terms,
        candidates.forced,
        constant=family != "cox" and "noconstant" not in options,
        family=family,
        offset=offset,
        offset_in_logs="exposure" in options,
        weight=weight_text(command),
        frequencies=command.weight is not None and command.weight.kind == "fweight",
    )
    specification = Specification(
        dataset,
        found.sample,
        expander,
        model,
        found.weights,
        candidates.notes + guard.notes,
        found.survey,
    )
    data = None if found.survey else observations_of(context, specification, cluster)
    clusters = (cluster, data.cluster_count) if cluster and data else None
    return Request(specification, candidates, data, clusters, folds)


def observations_of(
    context: Context,
    specification: Specification,
    cluster: str | None,
) -> Observations:
    dataset, model, rows = specification.dataset, specification.model, specification.sample.rows
    outcomes = outcomes_of(context, model, dataset).on(rows)
    check_outcomes(model, outcomes)
    arrays = specification.arrays
    if model.family != "cox":
        check_squarable(outcomes.y[:, None], [model.design.outcome])
        outcomes = outcomes._replace(
            y=flatten_constants(outcomes.y[:, None], arrays.epsilons[-1:])[:, 0]
        )
    if flaw := flaw_in_outcome(model.family, outcomes.y):
        raise DataError(f"{model.design.outcome.name} {flaw} in the sample")
    clusters = cluster_numbers(dataset, cluster, rows) if cluster else None
    return Observations(
        model.family,
        outcomes.y,
        arrays.read(np.arange(len(model.terms))),
        specification.weights,
        model.frequencies,
        outcomes.offset,
        outcomes.spells,
        clusters,
        model.constant,
        arrays.epsilons,
        arrays.read,
    )


def _survival_for(command: Command, dataset: Dataset) -> Survival:
    command.options.refuse(["noconstant", "cluster"], "does not go with cox")
    if command.weight:
        raise CommandError("for cox, give the weights to stset", command.weight.place)
    return declared_survival(dataset)
