"""Between pandas' dates and periods and Stata's counts of periods since 1960."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.errors import DataError, Place

YEARLY, QUARTERLY, MONTHLY, DAILY, CLOCK = "Y", "Q", "M", "D", "ms"
UNIT_NAMES = {"Y": "year", "A": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}

# pandas counts from 1970, Stata from 1960, and years are counted from year 0.
_OFFSETS = {"Y": 1970, "A": 1970, "Q": 40, "M": 120, "D": 3653, CLOCK: 3653 * 86_400_000}
_STATA_MONTH = re.compile(r"(\d{4})m(\d{1,2})", re.IGNORECASE)


def family(unit: str) -> str:
    """`Q` for `Q-DEC`."""
    return unit.partition("-")[0]


def as_timestamps(series: pd.Series[Any]) -> pd.DatetimeIndex:
    """Dates of any kind by the local clock; a period by its start."""
    if isinstance(series.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(series).to_timestamp()
    return pd.DatetimeIndex(pd.to_datetime(series.to_numpy())).tz_localize(None)


def infer_unit(series: pd.Series[Any]) -> str:
    """The coarsest unit that tells these dates apart in the way that they are spaced."""
    if isinstance(series.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(series).freqstr.lstrip("0123456789")
    dates = as_timestamps(series).dropna().unique()
    if dates.normalize().nunique() < len(dates):
        return CLOCK
    days = np.asarray(dates.day)
    # The first or last working day of a month is up to three days from its edge.
    same_day = (
        days.min() == days.max() or days.max() <= 4 or (dates.days_in_month - days).max() <= 3
    )
    if not same_day or dates.to_period(MONTHLY).nunique() < len(dates):
        return DAILY
    months = np.asarray(dates.month)
    if len(np.unique(months)) == 1:
        return YEARLY
    return QUARTERLY if len(np.unique(months % 3)) == 1 else MONTHLY


def to_periods(series: pd.Series[Any], unit: str) -> Floats:
    """Dates as counts of the unit, NaN where missing."""
    if isinstance(series.dtype, pd.PeriodDtype) and infer_unit(series) == unit:
        periods = pd.PeriodIndex(series)
    elif unit == CLOCK and isinstance(series.dtype, pd.DatetimeTZDtype):
        # The local clock repeats an hour each autumn.
        periods = pd.DatetimeIndex(series).tz_convert(None).to_period(unit)
    else:
        periods = as_timestamps(series).to_period(unit)
    ordinals = periods.array.asi8  # type: ignore[attr-defined]
    return np.where(periods.isna(), np.nan, ordinals + float(_OFFSETS.get(family(unit), 0)))


def parse_period(text: str, unit: str, place: Place) -> float:
    """A time value, typed as a number or as a date: `1975q1`, `1990m6`, `2001-03-31`."""
    text = text.strip()
    if re.fullmatch(r"-?\d+", text):
        return float(text)
    if not unit:
        message = f"{text} is no whole number; to use dates, give tsset a unit such as quarterly"
        raise DataError(message, place)
    try:
        period = pd.Period(_STATA_MONTH.sub(r"\1-\2", text), freq=unit)
        return float(period.ordinal + _OFFSETS.get(family(unit), 0))
    except (ValueError, AttributeError, OverflowError):
        message = f"cannot read {text} as a date; write it as 2001-03-31, 1990m6 or 1975q1"
        raise DataError(message, place) from None


def format_period(value: float, unit: str) -> str:
    if not unit:
        return str(int(value))
    period = pd.Period(ordinal=int(value) - _OFFSETS.get(family(unit), 0), freq=unit)
    if unit == MONTHLY:
        return f"{period.year}m{period.month}"
    return str(period).replace("Q", "q").removesuffix(".000")


def from_stata_days(days: Floats) -> pd.DatetimeIndex:
    known = np.abs(days) < 2_900_000
    dates = np.where(known, days - _OFFSETS[DAILY], 0).astype("datetime64[D]")
    return pd.DatetimeIndex(np.where(known, dates, np.datetime64("NaT")).astype("datetime64[s]"))
