"""lasso2: penalised least squares at one lambda or along a path."""

from __future__ import annotations

from lassomagic.estimators.criteria import CRITERIA, CRITERION_NAMES
from lassomagic.estimators.penalized import EarlyEnd, fit_penalized
from lassomagic.families.lasso2 import view as views
from lassomagic.families.lasso2.estimates import PenalizedEstimates, PointEstimates
from lassomagic.families.lasso2.options import (
    EARLY_END_OPTIONS,
    MODEL_OPTIONS,
    grid_of,
    posting_of,
    settings_of,
    specify_penalized,
)
from lassomagic.families.lasso2.path import PathEstimates, path_along
from lassomagic.modeling.context import Context, Definition, Outcome
from lassomagic.modeling.options.choosing import LIC_OPTION
from lassomagic.modeling.options.plots import PATH_PLOT_OPTIONS, plot_options
from lassomagic.modeling.replay import (
    last_estimates,
    post_if_asked,
    refuse_in_replay,
    terms_by_name,
)
from lassomagic.modeling.sources.source import source_of
from lassomagic.output.blocks import Block, Text, notes
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, Options, OptionTable, streaming
from lassomagic.syntax.values import SHARE, Choice

_PLOT_OPTIONS = ("plotpath", "plotvar", "plotlabel", "plotopt")
_TABLE_OPTIONS = ("long", "wnorm", "ic", "noic")
_REFIT_OPTIONS = ("postresults", "displayall")
_REPLAY_OPTIONS = ("lic", "ols", "nopath", *_REFIT_OPTIONS, *_TABLE_OPTIONS, *_PLOT_OPTIONS)

SYNTAX = Syntax(
    "lasso2",
    "Lasso, ridge, elastic net, square-root and adaptive lasso, at one lambda or along a path.",
    (
        "lasso2 depvar regressors [if] [in] [, options]",
        "lasso2 [, lic() postresults ols ic() long wnorm displayall plot options]",
    ),
    OptionTable(
        Option("Alpha", "share of the L1 penalty; 0 is ridge", SHARE, 1, streams=True),
        *MODEL_OPTIONS,
        LIC_OPTION,
        *streaming(
            Option(
                "ic",
                "the criterion shown in the table",
                Choice((*CRITERIA, "none")),
                "ebic",
                overridden_by=("lic()", "noic"),
                always_heeded=True,
            ),
            Option("noic", "no information criteria"),
            Option(
                "EBICGamma", "EBIC's xi; by default 1 - ln n / (2 ln p)", SHARE, aliases=("ebicxi",)
            ),
            Option("long", "show every lambda, not only the knots"),
            Option("wnorm", "show the L1 norm weighted by the loadings"),
            Option("nopath", "show no table of the path"),
        ),
        *PATH_PLOT_OPTIONS,
    ),
    remarks="With no variables, lasso2 shows the last result again, or refits it with lic().",
    examples=(
        "sysuse housing",
        "lasso2 medv crim-lstat, plotpath(lnlambda)",
        "lasso2, lic(ebic)",
        "lasso2 medv crim-lstat, alpha(0.5) lambda(100)",
    ),
    takes_if=True,
    streams=True,
)


def _run(context: Context, command: Command) -> Outcome:
    if command.body:
        estimates = _estimate(context, command)
    else:
        refuse_in_replay(context, command, _REPLAY_OPTIONS)
        estimates = last_estimates(context, command, PenalizedEstimates)
    context.state.active = estimates
    if isinstance(estimates, PathEstimates):
        return _show_path(context, command, estimates)
    assert isinstance(estimates, PointEstimates)
    return _show_point(command, estimates)


def _estimate(context: Context, command: Command) -> PenalizedEstimates:
    options, runtime = command.options, context.runtime
    specification = specify_penalized(context, command)
    settings = settings_of(context, options, specification, (options.number("alpha"),))
    model, problem = specification.model, source_of(context, specification).problem()
    specification.check_scales(problem.x_sd, problem.y_sd)
    specification.note_unusable(problem, runtime)
    grid = grid_of(options, problem, settings)
    ends_early = not options.among("lambda", "nodevcrit")
    if len(grid) == 1 and "lambda" not in options:
        idle = ["lminratio", *(EARLY_END_OPTIONS if ends_early else ["nodevcrit"])]
        specification.notes += options.without_effect(idle, "at a single lambda")
    if len(grid) > 1 and "lic" not in options and _criterion(options, "ebic") is None:
        specification.notes += options.without_effect(["ebicgamma"], "without a criterion")
    origin = specification.origin(context, command)
    ready = PenalizedEstimates(model, origin, problem, settings, posting_of(options, model))
    if len(grid) == 1:
        return ready.fit_at(float(grid[0]), runtime, ols="ols" in options)
    early_end = EarlyEnd(options.number("fdev"), options.number("devmax")) if ends_early else None
    fit = fit_penalized(problem, settings, grid, runtime, early_end)
    criterion = _criterion(options, "ebic")
    return path_along(ready, fit, grid, runtime, criterion, options.optional_number("ebicgamma"))


def _criterion(options: Options, default: str | None) -> str | None:
    if options.one_of("ic", "noic"):
        return None if "noic" in options or options.text("ic") == "none" else options.text("ic")
    return options.text("lic") or default


def _show_point(command: Command, estimates: PointEstimates) -> Outcome:
    options = command.options
    options.refuse(["lic"], "chooses among several lambdas, and this fit has one")
    idle = [*_TABLE_OPTIONS, *_PLOT_OPTIONS, "nopath", "ebicgamma", "postresults"]
    remarks = options.without_effect(idle, "at a single lambda")
    if not command.body:
        remarks += options.without_effect(["ols"], "in a replay without lic()")
    display_all = "displayall" in options
    return Outcome(
        lambda: views.point_view(estimates, display_all=display_all) + notes(remarks), estimates
    )


def _show_path(context: Context, command: Command, path: PathEstimates) -> Outcome:
    options, is_replay = command.options, not command.body
    criterion, refit = _criterion(options, path.criterion), None
    graph, remarks = plot_options(options)
    only = terms_by_name(options, "plotvar", path.model)
    if "lic" in options:
        refit = path.fit_by(options.text("lic"), context.runtime, ols="ols" in options)
        post_if_asked(context, command, refit)
    else:
        idle = [*_REFIT_OPTIONS, "postall", *(["ols"] if is_replay else [])]
        remarks += options.without_effect(idle, "on a path without lic()")
    if "nopath" in options:
        hidden = ["long", *(["wnorm"] if options.text("plotpath") != "norm" else [])]
        remarks += options.without_effect(hidden, "beside nopath")
    plots, weighted = bool(options.among(*_PLOT_OPTIONS)), "wnorm" in options
    table_wanted = not is_replay or options.among(*_TABLE_OPTIONS) or not (refit or plots)

    def blocks() -> list[Block]:
        shown: list[Block] = []
        if table_wanted and "nopath" not in options:
            shown += views.path_view(path, criterion, long="long" in options, weighted=weighted)
        elif plots or not refit:
            shown += views.path_heading(path)
        if table_wanted:
            shown += views.fitting_remarks(path)
        shown += notes(remarks)
        # A refit carries the warning about its own criterion.
        if criterion != options.text("lic"):
            shown += views.criterion_warning(path, criterion)
        if criterion and table_wanted and not refit:
            name = CRITERION_NAMES[criterion]
            model = f"the model with the lowest {name}" if "nopath" in options else "that model"
            shown.append(Text(f"To fit {model}, type: lasso2, lic({criterion})", "hint"))
        if plots:
            chart = views.path_chart(
                path,
                options.text("plotpath"),
                options.text("lic") or criterion,
                only=only,
                label_all="plotlabel" in options,
                weighted=weighted,
                options=graph,
            )
            shown.append(chart)
        return shown + (
            views.point_view(refit, display_all="displayall" in options) if refit else []
        )

    return Outcome(blocks, path, refit)


LASSO2 = Definition(SYNTAX, _run)
