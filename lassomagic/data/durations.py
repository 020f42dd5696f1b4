"""Durations: lengths of time, which count in days wherever a number is needed."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.arrays import Floats
from lassomagic.errors import DataError, Place

ADVICE = 'write a duration with its unit, as in "5 days" or "36 hours"'
# pandas would take a bare number for nanoseconds, and knows a week only as W.
_BARE_NUMBER = re.compile(r"[-+\d.,\s]+")
_WEEKS = re.compile(r"(?<=\d)\s*weeks?\b")


def in_days(durations: NDArray[Any]) -> Floats:
    """Convert durations to days, with NaN where they are missing."""
    return np.asarray(durations / np.timedelta64(1, "D"), dtype=np.float64)


def parse_durations(texts: NDArray[Any], place: Place) -> NDArray[Any]:
    """Read texts such as "5 days" or "01:30:00". Empty text is a missing duration."""
    distinct, positions = np.unique(texts, return_inverse=True)
    parsed = []
    for text in distinct.tolist():
        try:
            if _BARE_NUMBER.fullmatch(text):
                raise ValueError(text)
            parsed.append(pd.Timedelta(_WEEKS.sub("W", text)))
        except (ValueError, OverflowError):
            raise DataError(f'cannot read "{text}" as a duration; {ADVICE}', place) from None
    return np.asarray(pd.TimedeltaIndex(parsed).to_numpy()[positions])
