"""The output of simdata, truthplot and montecarlo."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.commands.simulation.study import Fit, Study
from lassomagic.estimators.dgp import Process
from lassomagic.output.blocks import Block, Column, Row, Table, Text
from lassomagic.output.charts import Chart, Line, Mark, PlotOptions
from lassomagic.wording import counted

# Each measure's header, and its title on an axis.
_PREDICTION = {
    "selected": ("Selected", "Terms selected"),
    "falsepos": ("False pos.", "False positives"),
    "falseneg": ("False neg.", "False negatives"),
    "bias": ("Bias", "Sum of the coefficients' absolute errors"),
    "rmse": ("RMSE", "RMSE in the sample"),
    "rmspe": ("RMSPE", "RMSPE on new rows"),
    "r2": ("R-squared", "R-squared on new rows"),
    "excess": ("", "RMSPE above that of the true coefficients"),
}
_EFFECT = {
    "estimate": ("Estimate", "Estimated effect of d"),
    "bias": ("Bias", "Bias of the estimated effect"),
    "sd": ("Std. dev.", "Standard deviation of the estimated effect"),
    "rmse": ("RMSE", "RMSE of the estimated effect"),
    "se": ("Std. error", "Reported standard error"),
    "coverage": ("Coverage", "Share of intervals that hold the true effect"),
}
_COUNTS = ("selected", "falsepos", "falseneg")
_SPREADS = ("rmse", "rmspe", "sd", "se")
_MOST_NOTES = 2


def settings_text(process: Process) -> str:
    """Return the options that give this process."""
    parts = [f"n({process.n})", f"p({process.p})"]
    if process.s < process.p:
        parts.append(f"s({process.s})")
    parts += [
        f"sigma({process.sigma:g})" if process.distribution.is_linear else process.distribution.name
    ]
    parts += [f"rho({process.rho:g})", *(["heteroskedastic"] if process.heteroskedastic else [])]
    parts += [] if process.effect is None else [f"effect({process.effect:g})"]
    return " ".join(
        parts + ([f"instruments({process.instruments})"] if process.instruments else [])
    )


def truth_chart(
    truth: pd.Series[Any], fits: Mapping[str, pd.Series[Any]], options: PlotOptions, *, named: bool
) -> Chart:
    """Plot the true coefficients beside those of some fits.

    Terms that a fit left out get no dot, so that those it kept stand out.
    """
    lines = [Line("True", truth.to_numpy())]
    lines += [
        Line(name, b.where(b != 0).reindex(truth.index).to_numpy()) for name, b in fits.items()
    ]
    x = np.arange(1.0, len(truth) + 1)
    text = f"True and estimated coefficients of {counted(len(x), 'term')}; one left out has no dot."
    if named:
        names = list(truth.index)
        return Chart(text, "Coefficient", "", x, lines, options=options, kind="rows", names=names)
    title = f"Term, from {truth.index[0]} to {truth.index[-1]}"
    return Chart(text, title, "Coefficient", x, lines, options=options, kind="dots")


def study_view(study: Study) -> list[Block]:
    process = study.process
    details = f"{counted(study.reps, 'replication')} with {settings_text(process)}."
    if process.has_random_slopes:
        details += " Each draws its own coefficients."
    return [
        Text(f"Monte Carlo study of the design {process.name}", "heading"),
        Text(details),
        _table(study),
        *(block for fit in study.fits for block in _remarks(study, fit)),
    ]


def _titles(study: Study) -> dict[str, tuple[str, str]]:
    return _PREDICTION if study.process.effect is None else _EFFECT


def _table(study: Study) -> Table:
    shown = {name: header for name, (header, _) in _titles(study).items() if header}
    rows = []
    for fit in study.fits:
        if not fit.refit:
            name, text = study.jobs[fit.job]
            rows.append(
                Row((f"{fit.job + 1}. {name}" + (f": {text}" if name != text else ""),), "section")
            )
        # Post-OLS has the terms of the fit above it.
        blank = _COUNTS if fit.refit else ()
        means = ["" if name in blank else _figure(fit, name, fit.means) or "." for name in shown]
        errors = ["" if name in blank else _figure(fit, name, fit.errors) for name in shown]
        rows.append(Row((_kind(study, fit), *means)))
        if any(errors):
            rows.append(Row(("", *(error and f"({error})" for error in errors))))
    columns = [Column("Fit", "name"), *map(Column, shown.values())]
    return Table("Means over the replications", columns, rows, _footnotes(study), foldable=False)


def _kind(study: Study, fit: Fit) -> str:
    has_refit = any(other.refit for other in study.fits if other.job == fit.job)
    return fit.refit or ("penalized" if has_refit else "as fitted")


def _figure(fit: Fit, measure: str, values: Mapping[str, float]) -> str:
    value = values[measure]
    places = 2 if measure in _COUNTS else 4 if measure == "r2" else 3
    if math.isnan(value):
        return ""
    # Fixed places would show the measures of a design with little noise as zero.
    is_tiny = measure in _SPREADS and 0 < fit.means[measure] < 10.0**-places
    return f"{value:.1e}" if is_tiny or abs(value) >= 1e7 else f"{value:z.{places}f}"


def _footnotes(study: Study) -> list[str]:
    first = "Means over the replications, with Monte Carlo standard errors in brackets."
    if study.process.effect is None:
        return [
            f"{first} Bias is the sum of |estimate - truth| over the slopes. RMSE is in the "
            f"sample; RMSPE and R-squared are on {counted(study.test_rows, 'new row')}."
        ]
    notes = [
        f"{first} Std. dev. is the spread of the estimates, and Std. error what the fit reported. "
        f"Coverage is the share of {study.level:g}% intervals that hold the true effect, "
        f"{study.process.effect:g}."
    ]
    naive = "A naive fit refits the selected terms, and its interval ignores that they were chosen."
    return notes + ([naive] if any(fit.refit.startswith("naive") for fit in study.fits) else [])


def _remarks(study: Study, fit: Fit) -> Iterator[Block]:
    if failures := study.failures(fit):
        rest = "; its figures are those of the rest" if len(fit.draws) else ""
        cause = "The commonest cause" if len(failures) > 1 else "The cause"
        yield Text(
            f"{fit.name} failed in {failures.total():,} of {study.reps:,} replications{rest}. "
            f"{cause}: {failures.most_common(1)[0][0]}.",
            "warning",
        )
    notes = study.notes(fit)
    for note, count in notes.most_common(_MOST_NOTES):
        yield Text(f"{fit.name}, in {counted(count, 'replication')}: {note}", "note")
    if len(notes) > _MOST_NOTES:
        yield Text(f"{fit.name} gave {counted(len(notes) - _MOST_NOTES, 'other note')}.", "note")


def study_chart(study: Study, measure: str, options: PlotOptions) -> Chart:
    """Return a row for each command, with its refit beside it."""
    count, effect = len(study.jobs), study.process.effect
    kinds: dict[str, Any] = {}
    first = " or ".join(dict.fromkeys(_kind(study, fit) for fit in study.fits if not fit.refit))
    for fit in (fit for fit in study.fits if not math.isnan(fit.means[measure])):
        points = kinds.setdefault(fit.refit or first, np.full((3, count), np.nan))
        mean, reach = fit.means[measure], 2 * fit.errors[measure]
        points[:, fit.job] = mean, mean - reach, mean + reach
        if measure == "estimate":
            points[1:, fit.job] = fit.draws["estimate"].quantile([0.025, 0.975])
    bars = "the middle 95% of estimates" if measure == "estimate" else "2 Monte Carlo std. errors"
    title = _titles(study)[measure][1]
    marks = {"estimate": Mark(effect or 0.0, ""), "coverage": Mark(study.level / 100, "")}
    marked = {"estimate": "; a line at the truth", "coverage": f"; a line at {study.level:g}%"}
    return Chart(
        f"{title}, by command: the mean over the replications, with {bars}.",
        f"{title}\n(mean, with {bars}{marked.get(measure, '')})",
        "",
        np.arange(float(count)),
        [Line(kind, mean, (low, high)) for kind, (mean, low, high) in kinds.items()],
        [marks[measure]] if measure in marks else [],
        options=options,
        kind="rows",
        names=[f"{at}. {job.name}" for at, job in enumerate(study.jobs, 1)],
    )
