"""Means, moments and percentiles, by the formulas of StataCorp (2023, [R] summarize)."""

from __future__ import annotations

import math

import numpy as np

from lassomagic.arrays import Floats

PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def summary_statistics(
    values: Floats, weights: Floats, count: float, *, detail: bool
) -> dict[str, float]:
    """Return Stata's r(). `count` is N, to which the weights are scaled for the variance."""
    total = float(weights.sum())
    if not len(values):
        names = ["mean", "Var", "sd", "min", "max"]
        names += ["skewness", "kurtosis", *(f"p{p}" for p in PERCENTILES)] if detail else []
        return {"N": 0, "sum_w": 0, "sum": 0} | dict.fromkeys(names, math.nan)
    mean = values[0] + float(weights @ (values - values[0])) / total
    second = float(weights @ (values - mean) ** 2) / total
    variance = second * count / (count - 1) if count > 1 else math.nan
    found = {"N": count, "sum_w": total, "mean": mean, "Var": variance, "sd": math.sqrt(variance)}
    found |= {"min": values.min(), "max": values.max(), "sum": weights @ values}
    if detail:
        standardized = (values - mean) / (math.sqrt(second) or math.nan)
        found |= {
            "skewness": weights @ standardized**3 / total,
            "kurtosis": weights @ standardized**4 / total,
        }
        found |= _percentiles(values, weights)
    return {name: float(value) for name, value in found.items()}


def _percentiles(values: Floats, weights: Floats) -> dict[str, float]:
    """A percentile is the first value whose weight passes the share, or midway where it is met."""
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    targets, rounding = np.array(PERCENTILES) * running[-1] / 100, 1e-13 * running[-1]
    low, high = (
        values[order[running.searchsorted(targets + nudge)]] for nudge in (-rounding, rounding)
    )
    return {f"p{p}": float(value) for p, value in zip(PERCENTILES, (low + high) / 2, strict=True)}
