"""The options that describe the errors: robust, cluster and autocorrelation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lassomagic.arrays import Integers
from lassomagic.commands.model import Specification, cluster_numbers
from lassomagic.commands.streaming.limits import refusal
from lassomagic.data.dataset import Dataset
from lassomagic.data.products import plain_variables
from lassomagic.data.timeline import timeline_of
from lassomagic.errors import CommandError, UnsupportedError
from lassomagic.estimators.scores import KERNELS, Autocorrelation, ErrorStructure
from lassomagic.results.rlasso import ErrorSummary
from lassomagic.syntax.command import Command
from lassomagic.syntax.options import Option, Options
from lassomagic.syntax.values import Choice, Variables, whole_number

_KERNEL_SPELLINGS = (
    ("bar", "bartlett"),
    ("tru", "truncated"),
    ("par", "parzen"),
    ("thann", "tukey-hanning"),
    ("thamm", "tukey-hamming"),
    ("qua", "quadratic-spectral"),
    ("qs", "quadratic-spectral"),
    ("dan", "daniell"),
    ("danielle", "daniell"),
    ("ten", "tent"),
)
ERROR_OPTIONS = (
    Option("ROBust", "heteroskedastic errors"),
    Option("CLuster", "errors clustered by one or two variables", Variables()),
    Option("bw", "autocorrelated errors, with this bandwidth", whole_number(1)),
    Option("kernel", "weights of the lags", Choice(tuple(KERNELS), _KERNEL_SPELLINGS), "bartlett"),
    Option("center", "centre the scores before squaring them"),
    Option("nclust1", "multiply each cluster variance by G/(G-1)"),
    Option("bsize", "rows that share a simulated multiplier under bw()", whole_number(1), 5),
)


def error_variables(dataset: Dataset, options: Options) -> list[str]:
    """The variables that a row must have for its error to be placed."""
    if options.one_of("cluster", "bw") == "bw":
        timeline_of(dataset, "bw()")
        return [name for name in (dataset.declaration.panel, dataset.declaration.time) if name]
    clusters = plain_variables(options.varlist("cluster"), dataset)
    if len(clusters) > 2:
        raise UnsupportedError("cluster() takes one or two variables", options.place("cluster"))
    if len(clusters) == 2 and dataset.is_lazy:
        raise refusal("two-way clustering", options.place("cluster"))
    return clusters


def error_structure(
    specification: Specification, command: Command
) -> tuple[ErrorStructure, ErrorSummary]:
    options, dataset, rows = command.options, specification.dataset, specification.sample.rows
    names = plain_variables(options.varlist("cluster"), dataset)
    structure = ErrorStructure(
        robust="robust" in options
        or (command.weight is not None and command.weight.kind == "pweight"),
        clusters=tuple(_clusters(specification, name) for name in names),
        autocorrelation=_autocorrelation(dataset, options, rows) if "bw" in options else None,
        center="center" in options,
        small_sample="nclust1" in options,
    )
    clusters = tuple(zip(names, structure.cluster_counts, strict=True))
    bandwidth = options.integer("bw") if "bw" in options else 0
    kernel = options.text("kernel")
    return structure, ErrorSummary(structure.robust, clusters, bandwidth, kernel, structure.center)


def _clusters(specification: Specification, variable: str) -> Integers:
    """Of a Dask frame, each cluster once."""
    if (survey := specification.survey) is None:
        return cluster_numbers(specification.dataset, variable, specification.sample.rows)
    distinct = Dataset(pd.DataFrame({variable: survey.values[variable]}))
    return cluster_numbers(distinct, variable, np.arange(len(distinct)))


def idle_error_notes(options: Options, structure: ErrorStructure) -> list[str]:
    notes = [] if "bw" in options else options.without_effect(["kernel", "bsize"], "without bw()")
    if not structure.clusters:
        notes += options.without_effect(["nclust1"], "without cluster()")
    if not structure.is_heteroskedastic:
        notes += options.without_effect(["center"], "without robust or cluster()")
    return notes


def _autocorrelation(dataset: Dataset, options: Options, rows: Integers) -> Autocorrelation:
    timeline = timeline_of(dataset, "bw()")
    span = int(np.ptp(timeline.times[rows]) // timeline.delta)
    if options.integer("bw") > span:
        message = f"bw() cannot exceed {span}, the number of periods that the sample spans"
        raise CommandError(message, options.place("bw"))
    # One more slot, for the -1 that stands for no row.
    in_sample = np.full(len(dataset) + 1, -1)
    in_sample[rows] = np.arange(len(rows))
    in_order = in_sample[timeline.order]
    blocks = np.argsort(in_order[in_order >= 0]) // options.integer("bsize")
    return Autocorrelation(
        options.integer("bw"),
        options.text("kernel"),
        span,
        lambda lag: in_sample[timeline.rows_at(lag)[rows]],
        blocks,
    )
