"""From one of Stata's inferential commands to its sample, its lists of terms and their arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lassomagic.commands.context import Context
from lassomagic.commands.inference.lists import refuse_two_roles, split_parts
from lassomagic.commands.model import Specification, outcome_product
from lassomagic.commands.sampling import find_sample
from lassomagic.commands.selection.candidates import Candidates, Lists, expand
from lassomagic.commands.selection.specifying import observations_of, offset_variable
from lassomagic.data.design import Design, labels_of, term_matrix
from lassomagic.data.levels import Expander
from lassomagic.data.products import Component, Product, products_of
from lassomagic.data.terms import Term
from lassomagic.errors import CommandError, DataError
from lassomagic.estimators.inference.partialling import Study, Task
from lassomagic.results.estimates import Model
from lassomagic.syntax.command import Command
from lassomagic.syntax.varlist import names_in


@dataclass(frozen=True)
class Layout:
    """The specification's model has the variables of interest, the `endogenous` ones first.

    `required` are the products that a row must have, whatever is selected.
    """

    specification: Specification
    endogenous: int
    controls: Candidates
    instruments: tuple[Term, ...]
    cluster: str | None
    required: list[Product]

    @property
    def interest(self) -> tuple[Term, ...]:
        return self.specification.model.terms

    def name_of(self, task: Task) -> str:
        if task.role == "outcome":
            return self.specification.model.design.outcome.name
        name = self.interest[task.number].name
        return f"pred({name})" if task.role == "prediction" else name

    def families(self) -> dict[str, str]:
        """The kind of model of each lasso, by its name."""
        tasks = [Task("interest", at) for at in range(len(self.interest))]
        tasks += [Task("prediction", at) for at in range(self.endogenous)]
        linear = {self.name_of(task): "linear" for task in tasks}
        return {self.name_of(Task("outcome")): self.specification.model.family, **linear}

    def model_of(self, task: Task) -> Model:
        """The model of one lasso, with its terms as Study.offered has them."""
        model, kept, extra = self.specification.model, (), ()
        if task.role == "first stage":
            kept, extra = self.interest[self.endogenous :], self.instruments  # type: ignore[assignment]
        elif task.role == "outcome" and model.family != "linear":
            kept = self.interest  # type: ignore[assignment]
        terms = (*kept, *self.controls.terms, *extra)
        forced = np.arange(len(terms)) < len(kept) + self.controls.forced.sum()
        if task.role != "outcome":
            outcome = self.interest[task.number]._replace(name=self.name_of(task))
            model = replace(
                model, design=replace(model.design, outcome=outcome), family="linear", offset=None
            )
        return replace(
            model, design=replace(model.design, terms=terms), terms=terms, unpenalized=forced
        )

    def study(self, context: Context) -> Study:
        specification = self.specification
        data = observations_of(context, specification, self.cluster)
        for at in np.flatnonzero(np.ptp(data.x, axis=0) == 0).tolist():
            raise DataError(f"{self.interest[at].name} does not vary in the sample")
        x, z = (
            term_matrix(specification.dataset, terms, specification.sample.rows)
            for terms in (self.controls.terms, self.instruments)
        )
        return Study(data.family, data.y, data.x, x, z, self.endogenous, data.offset, data.clusters)

    def widened(self, context: Context, command: Command, selected: Sequence[Term]) -> Layout:
        """On all rows that have the selected terms."""
        parts = (
            (Component(p.variable, p.shift, p.level is not None),)
            for t in selected
            for p in t.parts
        )
        sample, _ = find_sample(
            context, command, [*self.required, *parts], [*filter(None, [self.cluster])]
        )
        return replace(self, specification=replace(self.specification, sample=sample))


def lay_out(context: Context, command: Command, family: str, cluster: str | None) -> Layout:
    options, place, dataset = command.options, command.body.place, context.dataset(command)
    parts, controls = split_parts(command.body), Lists.of(options.varlist("controls"), dataset)
    (outcome, *exogenous), _, endogenous, z = (products_of(each, dataset) for each in parts)
    _check_form(command, bool(parts.controls), bool(endogenous), bool(exogenous), controls)
    offset = offset_variable(dataset, options, family)
    required = [outcome_product(outcome, place), *endogenous, *exogenous]
    required += [(Component(offset),)] if offset else []
    products = [*required, *controls.always, *controls.others, *z]
    sample, _ = find_sample(context, command, products, [*filter(None, [cluster])])
    expander = Expander(dataset, sample.rows, endogenous + exogenous)
    (y,), first, rest = (
        [t for t in expander.terms(each) if not t.omitted]
        for each in ([outcome], endogenous, exogenous)
    )
    candidates, instruments = (
        expand(dataset, sample.rows, each, None) for each in (controls, Lists([], z))
    )
    roles = {"the outcome": [y], "endogenous": first, "of interest": rest}
    refuse_two_roles(
        {**roles, "a control": list(candidates.terms), "an instrument": list(instruments.terms)},
        place,
    )
    interest = (*first, *rest)
    if not interest:
        raise DataError("the variable of interest has only one level in the sample")
    labels = labels_of(dataset, [y, *interest, *candidates.terms, *instruments.terms])
    seen = expander.seen_levels() + candidates.seen_levels + instruments.seen_levels
    model = Model(
        Design(y, interest, dataset.declaration, seen, labels),
        interest,
        np.zeros(len(interest), dtype=bool),
        family=family,
        offset=offset,
        offset_in_logs="exposure" in options,
    )
    notes = list(dict.fromkeys(expander.notes() + candidates.notes + instruments.notes))
    specification = Specification(dataset, sample, expander, model, None, notes)
    return Layout(specification, len(first), candidates, instruments.terms, cluster, required)


def find_frame(context: Context, command: Command) -> None:
    lists = (*split_parts(command.body), command.options.varlist("controls"))
    context.dataset(command, [name for each in lists for name in names_in(each)])


def _check_form(
    command: Command, brackets: bool, endogenous: bool, exogenous: bool, controls: Lists
) -> None:
    is_iv = "iv" in command.name
    example = f"{command.name} y {'(d = z1-z9)' if is_iv else 'd'}, controls(x1-x20)"
    problems = {
        "the controls go in controls()": brackets,
        f"{command.name} takes no instruments": endogenous and not is_iv,
        "name a variable of interest": not (endogenous if is_iv else exogenous or endogenous),
        "controls() needs terms to select from": not controls.others,
    }
    for problem in (problem for problem, applies in problems.items() if applies):
        raise CommandError(f"{problem}, as in: {example}", command.body.place)
