"""Stata's operators and functions on arrays. A missing number is NaN, and missing text is empty."""

from __future__ import annotations

import datetime
import math
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lassomagic.arrays import Floats
from lassomagic.data import strings
from lassomagic.data.dates import from_stata_days
from lassomagic.data.formats import number_as_string
from lassomagic.data.long_integers import as_doubles, is_long

# Floats, long integers, text, datetime64 or timedelta64, with one entry for each row or a single
# one for all rows.
Value: TypeAlias = NDArray[Any]

COMPARISONS: dict[str, Callable[[Value, Value], Value]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "~=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[[Value, Value], Value]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda base, power: np.where(np.isnan(base + power), np.nan, base**power),
    "&": lambda one, other: (one != 0) & (other != 0),
    "|": lambda one, other: (one != 0) | (other != 0),
}


def kind_of(value: Value) -> str:
    return {"U": "text", "M": "date", "m": "duration"}.get(value.dtype.kind, "number")


def is_missing(value: Value) -> Value:
    return np.asarray(value == "" if kind_of(value) == "text" else ~np.isfinite(as_doubles(value)))


def ordered(value: Value) -> Value:
    """Return a value fit for comparing: a missing number or date is larger than all others."""
    if kind_of(value) == "text":
        return value
    if kind_of(value) == "duration":
        value = value / np.timedelta64(1, "us")
    numbers = value.astype("datetime64[ms]").astype(float) if kind_of(value) == "date" else value
    return np.where(np.isnan(as_doubles(value)), np.inf, numbers)


def _inrange(value: Value, low: Value, high: Value) -> Value:
    above = (ordered(value) >= ordered(low)) | is_missing(low)
    known = ~is_missing(value) | (kind_of(value) == "text")
    return np.asarray(known & above & (ordered(value) <= ordered(high)))


def _inlist(value: Value, *choices: Value) -> Value:
    return np.asarray(reduce(np.logical_or, (ordered(value) == ordered(c) for c in choices)))


def _cond(test: Value, true: Value, false: Value, unknown: Value | None = None) -> Value:
    chosen = np.where(test != 0, true, false)
    return chosen if unknown is None else np.where(is_missing(test), unknown, chosen)


def _extreme(pick: np.ufunc) -> Callable[..., Value]:
    """min() or max(), which pass over missing values."""

    def of_two(one: Value, other: Value) -> Value:
        if is_long(one) or is_long(other):
            one = np.where(is_missing(one), other, one)
            other = np.where(is_missing(other), one, other)
        return np.asarray(pick(one, other))

    return lambda *values: reduce(of_two, values)


def _round(value: Floats, unit: Floats | None = None) -> Value:
    step = np.ones(1) if unit is None else unit
    return np.where(step == 0, value, np.floor(value / step + 0.5) * step)


def _special(name: str) -> Callable[..., Value]:
    def apply(*values: Floats) -> Value:
        from scipy import special

        return np.asarray(getattr(special, name)(*values))

    return apply


def _by_element(function: Callable[..., object], result: type) -> Callable[..., Value]:
    def apply(*values: Value) -> Value:
        arguments = zip(*(each.tolist() for each in np.broadcast_arrays(*values)), strict=True)
        return np.array([function(*row) for row in arguments], dtype=result)

    return apply


def _days_since_1960(month: float, day: float, year: float) -> float:
    try:
        return (datetime.date(int(year), int(month), int(day)) - datetime.date(1960, 1, 1)).days
    except (ValueError, OverflowError):
        return math.nan


def _periods_since_1960(in_year: int) -> Callable[[Floats, Floats], Value]:
    def apply(year: Floats, period: Floats) -> Value:
        count = (np.trunc(year) - 1960) * in_year + np.trunc(period) - 1
        return np.where((period >= 1) & (period < in_year + 1), count, np.nan)

    return apply


def _calendar(field: str) -> Callable[[Value], Value]:
    def apply(value: Value) -> Value:
        dates = pd.DatetimeIndex(value) if kind_of(value) == "date" else from_stata_days(value)
        numbers = np.asarray(getattr(dates, field), dtype=float)
        return (numbers + 1) % 7 if field == "day_of_week" else numbers

    return apply


class Function(NamedTuple):
    """A function that expressions can call.

    `takes` has a letter for each argument; with `most`, the last letter repeats, and with
    `least`, later arguments may be left out.

    n is a number, t text, d a date or a number, s any kind that is the same for all s, a any kind.
    """

    apply: Callable[..., Value]
    takes: str = "n"
    most: int = 0
    least: int = 0


_MANY = 255
FUNCTIONS = {
    "!": Function(lambda value: value == 0),
    "negate": Function(np.negative),
    "abs": Function(np.abs),
    "ceil": Function(np.ceil),
    "floor": Function(np.floor),
    "int": Function(np.trunc),
    "trunc": Function(np.trunc),
    "round": Function(_round, "n", 2),
    "sign": Function(np.sign),
    "mod": Function(lambda value, by: np.where(by > 0, np.mod(value, by), np.nan), "nn"),
    "float": Function(lambda value: value.astype(np.float32)),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "ln": Function(np.log),
    "log": Function(np.log),
    "log10": Function(np.log10),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "atan": Function(np.arctan),
    "logit": Function(_special("logit")),
    "invlogit": Function(_special("expit")),
    "normal": Function(_special("ndtr")),
    "invnormal": Function(_special("ndtri")),
    "normalden": Function(lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi)),
    "t": Function(_special("stdtr"), "nn"),
    "invt": Function(_special("stdtrit"), "nn"),
    "ttail": Function(lambda df, t: _special("stdtr")(df, -t), "nn"),
    "invttail": Function(lambda df, p: -_special("stdtrit")(df, p), "nn"),
    "chi2": Function(_special("chdtr"), "nn"),
    "chi2tail": Function(_special("chdtrc"), "nn"),
    "invchi2tail": Function(_special("chdtri"), "nn"),
    "Ftail": Function(_special("fdtrc"), "nnn"),
    "min": Function(_extreme(np.fmin), "nn", _MANY),
    "max": Function(_extreme(np.fmax), "nn", _MANY),
    "cond": Function(_cond, "nss", 4),
    "inlist": Function(_inlist, "ss", _MANY),
    "inrange": Function(_inrange, "sss"),
    "missing": Function(lambda *values: reduce(np.logical_or, map(is_missing, values)), "a", _MANY),
    "strlen": Function(np.char.str_len, "t"),
    "strlower": Function(np.char.lower, "t"),
    "strupper": Function(np.char.upper, "t"),
    "strtrim": Function(np.char.strip, "t"),
    "strpos": Function(lambda text, part: np.char.find(text, part) + 1, "tt"),
    "substr": Function(_by_element(strings.substring, str), "tnn"),
    "real": Function(_by_element(strings.real, float), "t"),
    "strltrim": Function(np.char.lstrip, "t"),
    "strrtrim": Function(np.char.rstrip, "t"),
    "stritrim": Function(_by_element(lambda text: re.sub(r"(?<=\S) +(?=\S)", " ", text), str), "t"),
    "strproper": Function(np.char.title, "t"),
    "strreverse": Function(_by_element(lambda text: text[::-1], str), "t"),
    "strrpos": Function(lambda text, part: np.char.rfind(text, part) + 1, "tt"),
    "strmatch": Function(_by_element(strings.matches_pattern, float), "tt"),
    "string": Function(_by_element(number_as_string, str), "nt", least=1),
    "word": Function(_by_element(strings.word, str), "tn"),
    "wordcount": Function(_by_element(lambda text: len(text.split()), float), "t"),
    "subinstr": Function(_by_element(lambda *a: strings.substituted(*a)[0], str), "tttn"),
    "subinword": Function(
        _by_element(lambda *a: strings.substituted(*a, words=True)[0], str), "tttn"
    ),
    "regexm": Function(
        _by_element(
            lambda text, pattern: bool(strings.regular_expression(pattern).search(text)), float
        ),
        "tt",
    ),
    "regexr": Function(
        _by_element(
            lambda text, pattern, new: strings.regular_expression(pattern).sub(
                lambda _: new, text, 1
            ),
            str,
        ),
        "ttt",
    ),
    "mdy": Function(_by_element(_days_since_1960, float), "nnn"),
    "ym": Function(_periods_since_1960(12), "nn"),
    "yq": Function(_periods_since_1960(4), "nn"),
    "year": Function(_calendar("year"), "d"),
    "quarter": Function(_calendar("quarter"), "d"),
    "month": Function(_calendar("month"), "d"),
    "day": Function(_calendar("day"), "d"),
    "dow": Function(_calendar("day_of_week"), "d"),
}
_OTHER_NAMES = {"mi": "missing", "length": "strlen", "strofreal": "string", "usubstr": "substr"}
_OTHER_NAMES |= {
    name: f"str{name}" for name in ("lower", "upper", "trim", "ltrim", "rtrim", "itrim", "proper")
}
_OTHER_NAMES |= {
    f"u{name}": name for name in ("strlen", "strpos", "strlower", "strupper", "strtrim")
}
FUNCTIONS |= {other: FUNCTIONS[name] for other, name in _OTHER_NAMES.items()}
