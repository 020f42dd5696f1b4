"""One set of coefficients for any estimates, so that they can stand side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lassomagic.errors import EstimationError
from lassomagic.results.estimates import Estimates
from lassomagic.results.lasso2 import CrossValidatedEstimates, PathEstimates, PointEstimates
from lassomagic.results.rlasso import RigorousEstimates
from lassomagic.solver.runtime import Runtime


@dataclass(frozen=True)
class Summary:
    b: pd.Series[Any]
    e: Mapping[str, Any]
    labels: Mapping[str, str]
    outcome: str
    estimator: str
    lambda_: float
    chosen_by: str
    selected: int
    rows: int


def chosen_fit(estimates: Estimates, runtime: Runtime) -> tuple[Estimates, str]:
    """The fit at one lambda that stands for these estimates, and the rule that chose it."""
    match estimates:
        case PathEstimates(criterion=criterion, posting=posting):
            lambda_ = estimates.best_lambda(criterion or "ebic")
            return estimates.fit_at(lambda_, runtime, ols=posting.ols), (
                criterion or "ebic"
            ).upper()
        case CrossValidatedEstimates(validation=validation, posting=posting):
            return estimates.fit_at(
                validation.chosen("lopt"), runtime, ols=posting.ols
            ), "CV (lopt)"
        case RigorousEstimates(fit=None):
            raise EstimationError("rlasso with testonly fits no model")
        case PointEstimates(chosen_by=chosen_by):
            return estimates, chosen_by or "user"
    return estimates, "theory"


def summarize(estimates: Estimates, runtime: Runtime) -> Summary:
    fit, chosen_by = chosen_fit(estimates, runtime)
    e, design = fit.e, estimates.model.design
    post = "post-" if e.get("ols") or e.get("estimator") == "ols" else ""
    adaptive = "adaptive " if e.get("adaptive") else ""
    standardized = " (std.)" if e.get("stdcoef") else ""
    omitted = [term.name for term in design.terms if term.omitted]
    return Summary(
        b=e["b"].drop(omitted, errors="ignore"),
        e=e.over(estimates.e),
        labels=design.labels,
        outcome=design.outcome.name,
        estimator=f"{post}{adaptive}{e['method']}{standardized}",
        lambda_=e["lambda"],
        chosen_by=chosen_by,
        selected=e["s"],
        rows=e["N"],
    )
