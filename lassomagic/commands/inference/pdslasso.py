"""pdslasso and ivlasso."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lassomagic.commands.context import Context, Definition, Outcome
from lassomagic.commands.error_structure import error_structure, idle_error_notes
from lassomagic.commands.inference.pds_model import Layout, lay_out, narrowed_model
from lassomagic.commands.inference.pds_options import (
    GRID_OPTIONS,
    LASSO_TABLE,
    VARIANCE_TABLE,
    syntax_of,
)
from lassomagic.commands.model import is_constant
from lassomagic.commands.replay import refuse_in_replay
from lassomagic.commands.rlasso import idle_notes, source_of_draws, theory_of
from lassomagic.commands.solving import inert_notes
from lassomagic.data.terms import CONSTANT, Term, names_of
from lassomagic.errors import CommandError
from lassomagic.estimators.inference.pds import DoubleSelection, Step
from lassomagic.estimators.inference.weak import NullTester, NullTests
from lassomagic.estimators.rigorous import Reduced, RigorousLasso, SupScore, sup_score_test
from lassomagic.estimators.transform import root_mean_square
from lassomagic.output.views.pds import pds_chart, pds_view
from lassomagic.results.effects import Effects
from lassomagic.results.estimates import InnerLasso, Origin
from lassomagic.results.pds import ESTIMATORS, STEP_LISTS, PostSelectionEstimates
from lassomagic.results.rlasso import ErrorSummary, RigorousEstimates
from lassomagic.syntax.command import Command
from lassomagic.syntax.options import Options, OptionTable
from lassomagic.syntax.tokens import tokenize

_STEP_NAMES = {"5": "first({})", "6a": "lasso({})", "6b": "plasso({})"}
_TEST_OPTIONS = ("idstats", "sscset", "ssgridmat")


def _run(context: Context, command: Command) -> Outcome:
    options, estimates = command.options, context.state.active
    if command.body:
        estimates = context.state.active = _estimate(context, command)
    elif isinstance(estimates, PostSelectionEstimates):
        refuse_in_replay(command, ["noisily", "plot", "ssomitgrid"])
    else:
        raise CommandError(f"there is no result of {command.name} to show again; fit a model first")
    shown = {"lassos": "noisily" in options, "grid": "ssomitgrid" not in options}
    return Outcome(
        lambda: (
            pds_view(estimates, **shown) + ([pds_chart(estimates)] if "plot" in options else [])
        ),
        estimates,
    )


def _inner(options: Options, name: str, table: OptionTable) -> Options:
    """The options inside that one, on top of the command's own."""
    typed = table.parse(options.tokens(name) if name in options else tokenize(""))
    return LASSO_TABLE.gather(table.gather(options), typed)


def _estimate(context: Context, command: Command) -> PostSelectionEstimates:
    options, runtime = command.options, context.runtime
    for_lassos = _inner(options, "loptions", LASSO_TABLE)
    for_variances = _inner(options, "olsoptions", VARIANCE_TABLE)
    layout = lay_out(context, command, [for_lassos, for_variances])
    specification, regression = layout.specification, layout.specification.regression()
    specification.check_scales(root_mean_square(regression.x), 1.0)
    (loading_errors, loading_summary), (errors, summary) = (
        error_structure(specification, replace(command, options=each))
        for each in (for_lassos, for_variances)
    )
    theory = theory_of(for_lassos, loading_errors, specification.sample.size)
    draws = source_of_draws(context, for_lassos)
    selection = DoubleSelection(
        regression,
        layout.roles,
        lambda data: RigorousLasso(data, theory, loading_errors, draws, runtime).fit(),
        errors,
    )
    specification.check_scales(np.zeros(0), float(root_mean_square(selection.reduced[:, -1])))
    simulations = for_lassos.integer("ssnumsim") * (options.text("ssmethod") == "simulate")
    settings = (theory.slack, options.number("ssgamma"), simulations)
    sup_score = partial(
        sup_score_test, errors=loading_errors, settings=settings, draws=draws, runtime=runtime
    )
    tests = _null_tests(context, options, layout, selection, sup_score)
    specification.notes += inert_notes(for_lassos) + idle_error_notes(for_lassos, loading_errors)
    specification.notes += idle_notes(
        for_lassos, loading_errors, partialling=True, tests=bool(tests[0] and simulations)
    )
    specification.notes += _notes(options, selection)
    origin, roles = specification.origin(context, command), layout.roles
    terms, constant = (
        layout.terms(roles.n, roles.d, selection.controls),
        [CONSTANT] * regression.constant,
    )
    names = (*names_of(terms), *constant)
    stage_names = (
        *names_of(layout.terms(roles.d, selection.controls, selection.instruments)),
        *constant,
    )
    has_stages = bool(len(roles.n))
    is_partialled = (
        len(roles.xp) or command.weight or any(map(is_constant, options.varlist("partial")))
    )
    steps = [step for step in selection.steps if step.fit is not None]
    lassos = tuple(_lasso(layout, selection, step, origin, loading_summary) for step in steps)
    _store(context, options, steps, lassos)
    equations = {name: selection.equation(name) for name in ESTIMATORS}
    return PostSelectionEstimates(
        narrowed_model(layout, terms),
        origin,
        command.name,
        options.text("post"),
        {name: Effects(names[: len(each.b)], *each) for name, each in equations.items()},
        _lists(layout, selection),
        ("xpartial" if is_partialled else "xnotpen") * regression.constant,
        lassos,
        theory.square_root,
        options.tokens("loptions").take_text() if "loptions" in options else "",
        loading_summary,
        summary,
        selection.panels,
        tuple(Effects(stage_names, *each) for each in selection.first_stages())
        if "first" in options
        else (),
        {
            name: selection.strength(name)
            for name in ESTIMATORS
            if has_stages and "idstats" in options
        },
        *tests,
    )


def _lists(layout: Layout, selection: DoubleSelection) -> dict[str, tuple[Term, ...]]:
    roles, among, every = layout.roles, selection.among, np.append(layout.roles.xh, layout.roles.zh)
    columns = {
        "dexog": [roles.d],
        "dendog": [roles.n],
        "xhighdim": [roles.xh],
        "xnotpen": [roles.xu],
        "xpartial": [roles.xp],
        "xaset": [roles.aset[np.isin(roles.aset, roles.xh)]],
        "zhighdim": [roles.zh],
        "znotpen": [roles.zu[~np.isin(roles.zu, layout.zp)]],
        "zpartial": [layout.zp],
        "zaset": [roles.aset[np.isin(roles.aset, roles.zh)]],
        "xselected": [among(roles.xh, *"12345"), roles.xu],
        "zselected": [selection.instruments],
        "xselected_chs_l": [among(roles.xh, *"125", "6a", picked=True), roles.xu],
        "xselected_chs_pl": [among(roles.xh, *"125", "6b"), roles.xu],
    }
    for label, name in STEP_LISTS.items():
        free = [step.free for step in selection.numbered(label)[:1]]
        columns[name] = [among(every, label, picked=label == "6a"), *free]
    return {name: layout.terms(*each) for name, each in columns.items()}


def _lasso(
    layout: Layout, selection: DoubleSelection, step: Step, origin: Origin, errors: ErrorSummary
) -> InnerLasso:
    assert step.fit is not None
    terms, target = layout.terms(step.offered, step.free), layout.target(step.target)
    partialled, design = layout.terms(layout.roles.xp), layout.specification.model.design
    model = narrowed_model(
        layout,
        terms,
        design=replace(design, outcome=target, terms=terms + partialled),
        unpenalized=np.arange(len(terms)) >= len(step.offered),
        partialled=partialled,
    )
    estimates = RigorousEstimates(
        model,
        replace(origin, notes=()),
        step.fit,
        None,
        selection.recovery_of(step),
        errors,
        slack=step.fit.theory.slack,
        group_count=selection.panels,
        ols=False,
        post_all=False,
        recover=True,
        constant_is_partialled=True,
    )
    name = _STEP_NAMES.get(step.label, "{}").format(target.name)
    return InnerLasso(name, estimates, int(estimates.kept.sum()), step=step.label)


def _store(
    context: Context, options: Options, steps: list[Step], lassos: tuple[InnerLasso, ...]
) -> None:
    if "rlasso" not in options:
        return
    for at, (step, lasso) in enumerate(zip(steps, lassos, strict=True)):
        same = [number for number, each in enumerate(steps) if each.label == step.label]
        name = f"{options.text('rlasso')}{step.label}" + f"_{same.index(at) + 1}" * (len(same) > 1)
        stored = replace(lasso.estimates, origin=lasso.estimates.origin.restoring(name))
        context.state.stored = {**context.state.stored, name: stored}


def _null_tests(
    context: Context,
    options: Options,
    layout: Layout,
    selection: DoubleSelection,
    sup_score: Callable[[Reduced], SupScore],
) -> tuple[NullTests | None, NullTests | None, NullTests | None]:
    """The tests of 0, of the confidence grid, and of ssgridmat()."""
    roles, notes, count = layout.roles, layout.specification.notes, len(layout.roles.n)
    obstacle = "beside an exogenous causal variable; make it a control, in partial()" * bool(
        len(roles.d)
    )
    if len(roles.zu) or np.isin(roles.aset, roles.zh).any():
        obstacle = "with an instrument in partial(), pnotpen() or aset()"
    if obstacle and count:
        options.refuse(["sscset", "ssgridmat"], f"does not work {obstacle}")
        notes += [f"There is no sup-score test {obstacle.partition(';')[0]}."] * (
            "idstats" in options
        )
    elif obstacle:
        options.refuse(["sscset"], f"does not work {obstacle}")
    if obstacle or not count or not options.among(*_TEST_OPTIONS):
        notes += options.without_effect(["ssgamma", "ssmethod"], "without a sup-score test")
        return None, None, None
    tester = NullTester(
        selection, options.text("ssmethod"), options.number("ssgamma"), sup_score, context.runtime
    )
    zero, confidence, joint = tester.test(np.zeros((1, count))), None, None
    if "sscset" in options and count == 1:
        ends = (
            options.number(o) if o in options else end
            for o, end in zip(GRID_OPTIONS, tester.default_ends(), strict=False)
        )
        low, high = ends
        if not low < high:
            raise CommandError(
                f"the grid runs from {low:g} to {high:g}; set ssgridmin() below ssgridmax()"
            )
        confidence = tester.test(np.linspace(low, high, options.integer("ssgridpoints"))[:, None])
    if "ssgridmat" in options:
        given, place = options.value("ssgridmat"), options.place("ssgridmat")
        values = np.array(
            context.matrix(given, place) if isinstance(given, str) else given, dtype=float
        )
        values = values[:, None] if values.ndim == 1 and count == 1 else np.atleast_2d(values)
        if values.shape[1] != count or not np.isfinite(values).all():
            raise CommandError(
                "ssgridmat() takes a column of numbers for each endogenous variable", place
            )
        joint = tester.test(values)
    return zero, confidence, joint


def _notes(options: Options, selection: DoubleSelection) -> list[str]:
    count = len(selection.roles.n)
    idle = (
        (not count, ["first", *_TEST_OPTIONS], "without an endogenous variable"),
        (count > 1, ["sscset"], "with several endogenous variables"),
        ("sscset" not in options or count != 1, GRID_OPTIONS, "without a confidence set"),
        ("ssgridmat" not in options, ["ssomitgrid"], "without ssgridmat()"),
        (options.text("ssmethod") == "select", ["ssgamma"], "with ssmethod(select)"),
        ("fe" in options, ["noconstant"], "beside fe"),
    )
    confounded = (
        "A causal variable is collinear with the controls and the other causal variables, so its "
        "effect is not identified, whatever PDS shows."
    )
    return options.idle_notes(idle) + [confounded] * selection.is_confounded()


PDSLASSO = Definition(
    syntax_of(
        "pdslasso",
        "Estimate a few effects, with controls selected by the rigorous lasso.",
        "sysuse housing",
        "pdslasso medv nox (crim-chas rm-lstat), robust plot",
        "pdslasso medv nox (crim-chas rm-lstat), partial(rm) aset(tax) post(plasso)",
    ),
    _run,
)
IVLASSO = Definition(
    syntax_of(
        "ivlasso",
        "Instrumental variables, with controls and instruments selected by the rigorous lasso.",
        "sysuse housing",
        "ivlasso medv (crim zn chas rm ptratio lstat) (nox = indus age dis rad tax), first "
        "idstats sscset",
    ),
    _run,
)
