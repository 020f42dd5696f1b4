"""cvplot, bicplot and coefpath."""

from __future__ import annotations

import numpy as np

from lassomagic.commands.context import Context, Definition, Outcome
from lassomagic.commands.plot_options import GRAPH_OPTIONS, graph_options
from lassomagic.commands.postestimation.knots import rows_of_alpha
from lassomagic.errors import CommandError
from lassomagic.output.blocks import notes
from lassomagic.output.views.trails import X_UNITS, coefficient_chart, criterion_chart, shown_rows
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.syntax.values import SHARE, Choice


def _plot(context: Context, command: Command) -> Outcome:
    options, estimates = command.options, context.active(command.name)
    command.body.expect_end()
    trail, (graph, remarks) = estimates.trail(context.runtime), graph_options(options)
    rows = (
        rows_of_alpha(trail, options.number("alpha")) if "alpha" in options else shown_rows(trail)
    )
    units = options.text("xunits")
    if command.name == "coefpath":
        raw = "rawcoefs" in options
        chart = coefficient_chart(trail, rows, raw=raw, units=units, options=graph)
    elif command.name == "bicplot":
        chart = criterion_chart(trail, rows, "BIC", units=units, marks=["BIC"], options=graph)
    elif np.isnan(trail.cv).all():
        raise CommandError("cvplot needs a cross-validated fit; try bicplot or coefpath")
    else:
        marks = [
            "CV",
            *["one SE"] * ("seline" in options or trail.selected == trail.marks["one SE"]),
        ]
        chart = criterion_chart(trail, rows, "CV", units=units, marks=marks, options=graph)
    return Outcome(lambda: [chart, *notes(remarks)], estimates)


def _definition(name: str, summary: str, units: str, *own: Option) -> Definition:
    options = OptionTable(
        Option("XUNITs", "what the horizontal axis shows", Choice(X_UNITS), units),
        Option("alpha", "after elasticnet: show this alpha, not the selected one", SHARE),
        *own,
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
