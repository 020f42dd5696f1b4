"""Between pandas' dates and periods and Stata's counts of periods since 1960."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.errors import DataError, Place

YEARLY, QUARTERLY, MONTHLY, DAILY, CLOCK = "Y", "Q", "M", "D", "ms"
WEEKLY = "W-SUN"
# Mondays to Fridays, counted from 1 January 1970.
BUSINESS = "B"
_FIRST_BUSINESS_DAY = np.datetime64("1970-01-01")
UNIT_NAMES = {"Y": "year", "A": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
UNIT_NAMES |= {"h": "hour", "min": "minute", "s": "second", BUSINESS: "business day"}

# pandas counts from 1970, Stata from 1960, and years are counted from year 0.
_OFFSETS = {"Y": 1970, "A": 1970, "Q": 40, "M": 120, "D": 3653, CLOCK: 3653 * 86_400_000}
_PART_OF_YEAR = re.compile(r"(\d{4})\s*([qm]|[-/:., ])\s*(\d{1,2})")
_CLOCK_TIME = r"(?:[ t]+(?P<time>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?))?"
# Stata puts the day first, where pandas would guess that 1/2/2001 is in January.
_DAYS = [
    re.compile(pattern + _CLOCK_TIME)
    for pattern in (
        r"(?P<year>\d{4})-(?P<month>\d{1,2})-(?P<day>\d{1,2})",
        r"(?P<day>\d{1,2})[-/. ]?(?P<month>[a-z]+)[-/. ]?(?P<year>\d{4})",
        r"(?P<day>\d{1,2})[-/. ](?P<month>\d{1,2})[-/. ](?P<year>\d{4})",
    )
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def family(unit: str) -> str:
    """Return a time unit without its anchor or zone, such as `Q` for `Q-DEC`."""
    return unit.partition("-")[0]


def as_timestamps(series: pd.Series[Any]) -> pd.DatetimeIndex:
    """Convert dates of any kind to timestamps by the local clock, and a period to its start."""
    if isinstance(series.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(series).to_timestamp()
    try:
        return pd.DatetimeIndex(series).tz_localize(None)
    except (ValueError, TypeError):
        raise DataError(
            "these dates mix time zones or are out of range; convert them with pandas.to_datetime"
        ) from None


def clock_unit(series: pd.Series[Any]) -> str:
    """Clock time, with the zone in which dates are then typed and shown."""
    if not isinstance(series.dtype, pd.DatetimeTZDtype):
        return CLOCK
    zone = str(series.dtype.tz)
    try:
        pd.Timestamp(0, tz=zone)
    except (KeyError, ValueError):
        raise DataError("name the time zone, as in .dt.tz_convert('Europe/Berlin')") from None
    return f"{CLOCK}-{zone}"


def _zone(unit: str) -> str:
    return unit.partition("-")[2] if family(unit) == CLOCK else ""


def infer_unit(series: pd.Series[Any]) -> str:
    """Return the coarsest unit that tells these dates apart in the way that they are spaced."""
    if isinstance(series.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(series).freqstr.lstrip("0123456789")
    dates = as_timestamps(series).dropna().unique()
    if dates.normalize().nunique() < len(dates):
        return clock_unit(series)
    days = np.asarray(dates.day)
    # The first or last working day of a month is up to three days from its edge.
    same_day = (
        days.min() == days.max() or days.max() <= 4 or (dates.days_in_month - days).max() <= 3
    )
    if not same_day or dates.to_period(MONTHLY).nunique() < len(dates):
        return BUSINESS if _skips_weekends(dates) else DAILY
    months = np.asarray(dates.month)
    if len(np.unique(months)) == 1:
        return YEARLY
    return QUARTERLY if len(np.unique(months % 3)) == 1 else MONTHLY


def _skips_weekends(dates: pd.DatetimeIndex) -> bool:
    """Tell whether there are only weekdays, some in a row, and some Friday is followed by its
    Monday.
    """
    days = np.sort(dates.to_numpy().astype("datetime64[D]"))
    if not np.is_busday(days).all():
        return False
    calendar_steps = np.diff(days).astype(np.int64)[np.busday_count(days[:-1], days[1:]) == 1]
    return {1, 3} <= set(calendar_steps.tolist())


def _business_days(dates: pd.DatetimeIndex) -> Floats:
    """Return a day of a weekend lies halfway between its Friday and its Monday."""
    days = np.where(dates.isna(), _FIRST_BUSINESS_DAY, dates.to_numpy().astype("datetime64[D]"))
    counts = np.busday_count(_FIRST_BUSINESS_DAY, np.busday_offset(days, 0, roll="forward"))
    return np.where(dates.isna(), np.nan, np.where(np.is_busday(days), counts, counts - 0.5))


def to_periods(series: pd.Series[Any], unit: str) -> Floats:
    """Convert dates to counts of the unit, with NaN where they are missing."""
    if unit == BUSINESS:
        counts = _business_days(as_timestamps(series))
        if (counts % 1 > 0).any():
            raise DataError(
                "time was declared in business days, and some dates now fall on a weekend; "
                "declare it again with tsset"
            )
        return counts
    if isinstance(series.dtype, pd.PeriodDtype) and infer_unit(series) == unit:
        periods = pd.PeriodIndex(series)
    elif family(unit) == CLOCK and isinstance(series.dtype, pd.DatetimeTZDtype):
        # The local clock repeats an hour each autumn.
        periods = pd.DatetimeIndex(series).tz_convert(None).to_period(CLOCK)
    else:
        periods = as_timestamps(series).to_period(CLOCK if _zone(unit) else unit)
    ordinals = periods.array.asi8  # type: ignore[attr-defined]
    return np.where(periods.isna(), np.nan, ordinals + float(_OFFSETS.get(family(unit), 0)))


def parse_period(text: str, unit: str, place: Place) -> float:
    """Return a time value, typed as a number or as a date: `1975q1`, `1990m6`, `2001-03-31`."""
    text = text.strip()
    if unit == BUSINESS:
        day = from_stata_days(np.array([parse_period(text, DAILY, place)]))
        return float(_business_days(day)[0])
    if re.fullmatch(r"-?\d+", text):
        return float(text)
    if not unit:
        message = f"{text} is no whole number; to use dates, give tsset a unit such as quarterly"
        raise DataError(message, place)
    return parse_date(text, unit, place)


def parse_date(text: str, unit: str, place: Place) -> float:
    """Return a date as a count of the unit.

    One that spans several periods is refused, not guessed at.
    """
    try:
        return float(_period(text.strip().lower(), unit).ordinal + _OFFSETS.get(family(unit), 0))
    except (ValueError, OverflowError):
        forms = {QUARTERLY: "1975q1 or ", MONTHLY: "1990m6 or "}.get(family(unit), "")
        message = f"cannot read {text} as a date; write it as {forms}2001-03-31"
        raise DataError(message, place) from None
    except Exception as error:  # pandas 2 raises pytz's own errors where the clocks change
        raise DataError(f"{text} is no single moment in {_zone(unit)}", place) from error


def _period(text: str, unit: str) -> pd.Period:
    if match := _PART_OF_YEAR.fullmatch(text):
        kind = match[2].upper() if match[2].isalpha() else family(unit)
        if kind == family(unit) == QUARTERLY:
            return pd.Period(f"{match[1]}Q{int(match[3])}", freq=unit)
        if kind == MONTHLY and family(unit) in (MONTHLY, QUARTERLY, YEARLY):
            return pd.Timestamp(int(match[1]), int(match[3]), 1).to_period(unit)
    for match in filter(None, (form.fullmatch(text) for form in _DAYS)):
        name = match["month"]
        month = int(name) if name.isdigit() else _MONTHS.index(name[:3]) + 1
        moment = pd.Timestamp(
            f"{match['year']}-{month:02}-{match['day']:0>2} {match['time'] or ''}"
        )
        if zone := _zone(unit):
            return moment.tz_localize(zone).tz_convert(None).to_period(CLOCK)
        return moment.to_period(unit)
    raise ValueError(text)


def format_period(value: float, unit: str) -> str:
    """Return a time value as a date, or as the number where it has no unit or is no date."""
    if not unit:
        return str(int(value))
    ordinal = int(value) - _OFFSETS.get(family(unit), 0)
    try:
        if unit == BUSINESS:
            return str(np.busday_offset(_FIRST_BUSINESS_DAY, ordinal))
        if zone := _zone(unit):
            return str(pd.Timestamp(ordinal, unit="ms", tz=zone))
        period = pd.Period(ordinal=ordinal, freq=unit)
        if unit == MONTHLY:
            return f"{period.year}m{period.month}"
        return str(period).replace("Q", "q").removesuffix(".000")
    except (ValueError, OverflowError):
        return str(int(value))


def from_stata_days(days: Floats) -> pd.DatetimeIndex:
    known = np.abs(days) < 2_900_000
    dates = np.where(known, days - _OFFSETS[DAILY], 0).astype("datetime64[D]")
    return pd.DatetimeIndex(
        np.where(known, dates, np.datetime64("NaT", "s")).astype("datetime64[s]")
    )
