"""Dates as people write them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

_TIME = r"(?:[ T,]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M|Z|UTC|[-+]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_CLEAR = re.compile(
    rf"(?:\d{{4}}([-/.])\d\d?\1\d\d?|{_MONTH} \d\d?,? \d{{4}}){_TIME}", re.IGNORECASE
)
_NAMED_MONTH = re.compile(rf"(\d\d?)[-/. ]*({_MONTH})[-/, ]*({_YEAR})({_TIME})", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|(?<!\.)\d\d)({_TIME})", re.IGNORECASE)
# Each spelling of a period, with its unit and the spelling that pandas knows.
_PERIODS = {
    re.compile(r"([12]\d{3})[- ]?q([1-4])", re.IGNORECASE): ("Q", r"\1Q\2"),
    re.compile(r"q([1-4])[- ]([12]\d{3})", re.IGNORECASE): ("Q", r"\2Q\1"),
    re.compile(r"([12]\d{3})[-m](0?[1-9]|1[0-2])", re.IGNORECASE): ("M", r"\1-\2"),
    re.compile(rf"(?=(...)){_MONTH}[- ]([12]\d{{3}})", re.IGNORECASE): ("M", r"\1 \2"),
}


def is_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_CLEAR, _NAMED_MONTH, _YEAR_LAST, *_PERIODS))


def are_year_spans(texts: Sequence[str]) -> bool:
    """Tell whether each text is a year and the next, as the school year 2005-06 is."""
    spans = (re.fullmatch(r"([12]\d{3})-(\d\d)", text) for text in texts)
    return bool(texts) and all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans)


def has_short_year(text: str) -> bool:
    named, numbered = _NAMED_MONTH.fullmatch(text), _YEAR_LAST.fullmatch(text)
    return len(named[3] if named else numbered[4] if numbered else "") == 2


def orders_of(texts: Sequence[str]) -> list[str]:
    """Return those of dmy and mdy that fit all the dates which end in their year."""
    parts = [match for match in map(_YEAR_LAST.fullmatch, texts) if match]
    fitting = [
        order
        for order, month in (("dmy", 3), ("mdy", 1))
        if parts and all(int(match[month]) <= 12 for match in parts)
    ]
    # Nobody puts the month first between dots.
    return fitting[:1] if all(match[2] == "." for match in parts) else fitting


def as_dates(texts: Sequence[str], order: str) -> pd.Index[Any]:
    """Parse texts as dates in that order. A text that is no date becomes missing."""
    for form, (unit, spelling) in _PERIODS.items():
        if all(map(form.fullmatch, texts)):
            return pd.PeriodIndex([form.sub(spelling, text) for text in texts], freq=unit)
    spelt = [_year_first(text, order) for text in texts]
    has_zone = any(re.search(r":\d\d.*(Z|UTC|[-+]\d\d:?\d\d)$", text) for text in spelt)
    with warnings.catch_warnings(action="ignore"):
        return pd.to_datetime(spelt, format="mixed", dayfirst=False, errors="coerce", utc=has_zone)


def _year_first(text: str, order: str) -> str:
    if match := _NAMED_MONTH.fullmatch(text):
        return f"{match[1]} {match[2].rstrip('.')} {_full_year(match[3])}{match[4]}"
    if not (match := _YEAR_LAST.fullmatch(text)):
        return text if _CLEAR.fullmatch(text) else ""
    day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
    year = _full_year(match[4])
    return f"{year}-{month:0>2}-{day:0>2}{match[5]}" if order and int(month) <= 12 else ""


def _full_year(text: str) -> int:
    """Give a two-digit year its century, which pandas would choose by today's date."""
    return int(text) + (0 if len(text) == 4 else 1900 if int(text) >= 69 else 2000)
