"""Rows by panel and time: lags are looked up by time value, never taken from the row above."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.data.dataset import Dataset
from lassomagic.data.dates import format_period, to_periods
from lassomagic.data.long_integers import reaches_limit
from lassomagic.errors import DataError
from lassomagic.syntax.operators import NO_SHIFT, Shift


@dataclass(frozen=True)
class Timeline:
    """Each row's place in its panel and in time, from which lags and leads are found.

    `order` lists the rows that have a panel and a time, sorted by both.
    """

    times: Floats
    panels: Integers
    delta: int
    order: Integers
    _distinct_times: Floats
    _keys: Integers

    def rows_at(self, lag: int) -> Integers:
        """Return, for each row, the row of its panel that lies `lag` periods earlier, or -1."""
        wanted = self.times[self.order] - lag * self.delta
        ranks = np.searchsorted(self._distinct_times, wanted).clip(
            max=len(self._distinct_times) - 1
        )
        keys = self.panels[self.order] * len(self._distinct_times) + ranks
        found = np.searchsorted(self._keys, keys).clip(max=len(keys) - 1)
        exists = (self._distinct_times[ranks] == wanted) & (self._keys[found] == keys)
        rows = np.full(len(self.times), -1)
        rows[self.order[exists]] = self.order[found[exists]]
        return rows

    def steps(self) -> Floats:
        """Return the time between each row and the next of its panel."""
        same_panel = np.diff(self.panels[self.order]) == 0
        return np.asarray(np.diff(self.times[self.order])[same_panel])


def timeline_of(dataset: Dataset, needed_by: str) -> Timeline:
    """Return the declared timeline, checked against the data as they are now."""
    if dataset.declaration.time is None:
        raise DataError(
            f"{needed_by} needs a time variable; declare it with tsset timevar, "
            "or xtset panelvar timevar"
            + (". If you typed df.name, leave out df." if needed_by.endswith(" FD.") else "")
        )
    if "timeline" not in dataset.derived:
        dataset.derived["timeline"] = _build(dataset, dataset.declaration.time)
    timeline: Timeline = dataset.derived["timeline"]
    return timeline


def shifted(dataset: Dataset, values: Floats, shift: Shift) -> Floats:
    """Return the values under time-series operators; NaN where a needed period is absent."""
    if shift == NO_SHIFT:
        return values
    timeline = timeline_of(dataset, f"the operator {shift.name}.")
    padded = np.append(values, np.nan)
    result = np.zeros(len(values), dtype=padded.dtype)
    for lag, weight in _lag_weights(shift).items():
        key = f"rows at lag {lag}"
        if key not in dataset.derived:
            dataset.derived[key] = timeline.rows_at(lag)
        result += weight * padded[dataset.derived[key]]
    return result


def _lag_weights(shift: Shift) -> dict[int, int]:
    weights = {shift.lag: 1}
    for span in (1,) * shift.differences + shift.seasons:
        product: dict[int, int] = defaultdict(int)
        for lag, weight in weights.items():
            product[lag] += weight
            product[lag + span] -= weight
        weights = product
    return weights


def _build(dataset: Dataset, time: str) -> Timeline:
    declaration = dataset.declaration
    times = _time_values(dataset, time)
    codes = dataset.codes(declaration.panel).values if declaration.panel else np.zeros(len(times))
    rows = np.flatnonzero(~np.isnan(times) & ~np.isnan(codes))
    if not len(rows):
        raise DataError(f"no observations: {time} is missing in every row")
    panels = np.full(len(times), -1)
    panels[rows] = np.unique(codes[rows], return_inverse=True)[1]
    distinct, ranks = np.unique(times[rows], return_inverse=True)
    keys = panels[rows] * len(distinct) + ranks
    by_key = np.argsort(keys, kind="stable")
    timeline = Timeline(times, panels, declaration.delta, rows[by_key], distinct, keys[by_key])
    repeats = np.flatnonzero(np.diff(keys[by_key]) == 0)
    if len(repeats):
        value = format_period(times[timeline.order[repeats[0]]], declaration.unit)
        advice = " within a panel" if declaration.panel else "; for a panel, xtset panelvar timevar"
        raise DataError(f"{time} has the value {value} more than once{advice}")
    if (timeline.steps() < declaration.delta).any():
        raise DataError(
            f"some values of {time} lie closer together than delta({declaration.delta})"
        )
    return timeline


def _time_values(dataset: Dataset, time: str) -> Floats:
    kind = dataset.kind(time)
    if kind == "text":
        raise DataError(f"{time} holds text; convert it with pandas.to_datetime")
    if kind == "date":
        if not dataset.declaration.unit:
            raise DataError(f"{time} holds dates now; declare it again with tsset")
        return to_periods(dataset.series(time), dataset.declaration.unit)
    times = dataset.numeric(time)
    if kind == "duration" and (np.floor(times) < times).any():
        raise DataError(f'{time} must hold whole days; or generate t = {time} / "1 hour"')
    if np.isinf(times).any() or (np.floor(times) < times).any():
        raise DataError(f"the time variable {time} must hold whole numbers or dates")
    if reaches_limit(times):
        raise DataError(
            f"{time} has too many digits to count periods; subtract its first value, "
            "or convert it with pandas.to_datetime"
        )
    return times
