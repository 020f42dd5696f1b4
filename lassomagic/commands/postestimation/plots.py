"""cvplot, bicplot and coefpath."""

from __future__ import annotations

import numpy as np

from lassomagic.commands.context import Context, Definition, Outcome
from lassomagic.commands.plot_options import GRAPH_OPTIONS, graph_options
from lassomagic.commands.postestimation.knots import rows_of_alpha
from lassomagic.commands.postestimation.targets import INNER_OPTIONS, one_lasso
from lassomagic.errors import CommandError
from lassomagic.output.blocks import notes
from lassomagic.output.charts import Chart, PlotOptions
from lassomagic.output.views.textbook import validation_chart
from lassomagic.output.views.trails import X_UNITS, coefficient_chart, criterion_chart, shown_rows
from lassomagic.results.summary import Trail
from lassomagic.results.textbook import TextbookEstimates
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.values import SHARE, Choice


def _plot(context: Context, command: Command) -> Outcome:
    options, estimates = command.options, context.active(command.name)
    command.body.expect_end()
    inner, (graph, remarks) = one_lasso(estimates, options), graph_options(options)
    if isinstance(estimates, TextbookEstimates) and command.name == "cvplot":
        chart = _candidates_chart(estimates, options, graph)
    else:
        trail = (inner.estimates if inner else estimates).trail(context.runtime)
        chart = _trail_chart(command.name, trail, options, graph)
    return Outcome(lambda: [chart, *notes(remarks)], estimates)


def _candidates_chart(estimates: TextbookEstimates, options: Options, graph: PlotOptions) -> Chart:
    options.refuse(["xunits", "alpha", "seline"], f"does not apply after {estimates.command}")
    if estimates.errors is None:
        raise CommandError(f"cvplot needs a cross-validated fit; give {estimates.command} a choice")
    return validation_chart(estimates, graph)


def _trail_chart(name: str, trail: Trail, options: Options, graph: PlotOptions) -> Chart:
    rows = (
        rows_of_alpha(trail, options.number("alpha")) if "alpha" in options else shown_rows(trail)
    )
    if len(trail.lambdas) == 1:
        raise CommandError(f"{name} needs a path of lambdas, and this fit has only one")
    units = options.text("xunits")
    if name == "coefpath":
        return coefficient_chart(trail, rows, raw="rawcoefs" in options, units=units, options=graph)
    if name == "bicplot":
        return criterion_chart(trail, rows, "BIC", units=units, marks=["BIC"], options=graph)
    if np.isnan(trail.cv).all():
        raise CommandError("cvplot needs a cross-validated fit; try bicplot or coefpath")
    marks = ["CV", *["one SE"] * ("seline" in options or trail.selected == trail.marks["one SE"])]
    return criterion_chart(trail, rows, "CV", units=units, marks=marks, options=graph)


def _definition(name: str, summary: str, units: str, *own: Option) -> Definition:
    options = OptionTable(
        Option("XUNITs", "what the horizontal axis shows", Choice(X_UNITS), units),
        Option("alpha", "after elasticnet: show this alpha, not the selected one", SHARE),
        *own,
        *INNER_OPTIONS,
        *GRAPH_OPTIONS,
    )
    syntax = Syntax(
        name,
        summary,
        (f"{name} [, options]",),
        options,
        ("sysuse prostate", "lasso linear lpsa lcavol-pgg45, rseed(1)", name),
        "It also follows a lasso2 path or cvlasso. After an adaptive lasso it shows the last step.",
    )
    return Definition(syntax, _plot)


CVPLOT = _definition(
    "cvplot",
    "Plot the cross-validation function.",
    "rlnlambda",
    Option("SELine", "mark the lambda of the one-standard-error rule"),
)
BICPLOT = _definition("bicplot", "Plot the Bayesian information criterion.", "rlnlambda")
COEFPATH = _definition(
    "coefpath",
    "Plot the coefficients along the path.",
    "l1norm",
    Option("RAWcoefs", "in the units of the data, not standardized"),
)
