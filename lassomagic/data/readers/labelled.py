"""What the files of statistical programs share: labels, codes for missing, and dates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.data import dates
from lassomagic.data.dataset import VALUE_LABELS, VARIABLE_LABELS
from lassomagic.data.readers.code_pages import code_page
from lassomagic.data.readers.decoding import decoded, guess_note
from lassomagic.data.readers.reading import holds_text, shown
from lassomagic.errors import DataError
from lassomagic.wording import listed

_MOST_DAYS = 2_900_000


def chosen_table(names: list[str], wanted: str, file: str) -> str:
    """Return the name of the table that member() asks for, or of the file's only one."""
    if wanted in names or (len(names) == 1 and not wanted):
        return wanted or names[0]
    if names == [""]:
        raise DataError(f"{file} holds one table; leave out member()")
    raise DataError(f"{file} holds {listed(names)}; choose one, as in member({names[0]})")


def keep_value_labels(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], notes: list[str]
) -> None:
    """Keep the labels of whole numbers, which are the only ones that Stata has."""
    kept, lost = {}, []
    for name, texts in labels.items():
        numbers = {c: t for c, t in texts.items() if not isinstance(c, str) and pd.notna(c)}
        if whole := {int(code): text for code, text in numbers.items() if code % 1 == 0}:
            kept[name] = whole
        if len(whole) < len(numbers) or (texts and holds_text(frame[name])):
            lost.append(name)
    frame.attrs[VALUE_LABELS] = kept
    if lost:
        notes.append(f"In {listed(lost, most=5)}, the labels of text or fractions are left out.")


def mask_user_missing(
    frame: pd.DataFrame, ranges: Mapping[str, Sequence[tuple[Any, Any]]], notes: list[str]
) -> None:
    """Make missing the codes that the file declares so, such as 9 for a refusal to answer."""
    found = []
    for name, spans in ranges.items():
        column, is_missing = frame[name], np.zeros(len(frame), dtype=bool)
        for low, high in spans:
            is_missing |= (column == low if low == high else column.between(low, high)).to_numpy()
        if is_missing.any():
            codes = sorted(column[is_missing].unique())
            words = [shown(code) if isinstance(code, str) else f"{code:.15g}" for code in codes]
            found.append(f"{name} ({listed(words, most=4)})")
            frame[name] = column.mask(is_missing)
    if found:
        notes.append(f"Codes that the file declares missing are read so: {listed(found, most=5)}.")


def in_case(frame: pd.DataFrame, case: str) -> pd.DataFrame:
    """Return the frame with its names in lower or upper case, if either is asked for."""
    if case not in ("lower", "upper"):
        return frame
    change = str.lower if case == "lower" else str.upper
    frame = frame.rename(columns=change)
    if twice := list(frame.columns[frame.columns.duplicated()]):
        raise DataError(f"two variables would be named {twice[0]}; add case(preserve)")
    for key in (VARIABLE_LABELS, VALUE_LABELS):
        frame.attrs[key] = {change(name): each for name, each in frame.attrs[key].items()}
    return frame


def stata_counts(seconds: Floats, unit: str) -> tuple[Floats, str]:
    """Return seconds since 1960 as Stata's counts, and their unit.

    A format may hide part of a date. The unit is then a finer one, so that nothing is lost.
    """
    days = seconds / 86_400
    known = days[np.isfinite(days)]
    if unit == dates.CLOCK or (known % 1 > 0).any():
        return seconds * 1000, dates.CLOCK
    if unit == dates.DAILY or (np.abs(known) > _MOST_DAYS).any():
        return days, dates.DAILY
    moments = np.datetime64("1960-01-01") + known.astype("timedelta64[D]")
    months = moments.astype("datetime64[M]")
    counts = (months - np.datetime64("1960-01")).astype(int) / (1 if unit == dates.MONTHLY else 3)
    if (months != moments).any() or (counts % 1 > 0).any():
        return days, dates.DAILY
    days[np.isfinite(days)] = counts
    return days, unit


def recoded(frame: pd.DataFrame, encoding: str, notes: list[str]) -> pd.DataFrame:
    """Decode text that was read as Latin-1 because the file does not name its code page."""
    labels, values = frame.attrs[VARIABLE_LABELS], frame.attrs[VALUE_LABELS]
    columns = [name for name in frame.columns if holds_text(frame[name])]
    texts = [*frame.columns, *labels.values(), *(t for v in values.values() for t in v.values())]
    texts += [text for name in columns for text in frame[name].dropna().unique()]
    if not (foreign := [text for text in dict.fromkeys(texts) if not text.isascii()]):
        return frame
    raw = "\0".join(foreign).encode("latin-1")
    try:
        text = decoded(raw, "the file's text", encoding, []) if encoding else raw.decode()
    except UnicodeDecodeError:
        guess = code_page(raw)
        text = raw.decode(guess, errors="replace")
        notes.append(guess_note(guess, text))
    new = dict(zip(foreign, text.split("\0"), strict=True))
    for name in columns:
        frame[name] = frame[name].map(lambda cell: new.get(cell, cell))
    frame = frame.rename(columns=new)
    frame.attrs[VARIABLE_LABELS] = {new.get(n, n): new.get(t, t) for n, t in labels.items()}
    frame.attrs[VALUE_LABELS] = {
        new.get(name, name): {code: new.get(t, t) for code, t in each.items()}
        for name, each in values.items()
    }
    return frame


def convert_dates(frame: pd.DataFrame, units: dict[str, str], notes: list[str]) -> None:
    """Make dates of Stata's counts. Years stay numbers, and so do weeks and half-years."""
    converted = []
    for name, unit in units.items():
        if unit in ("", dates.YEARLY) or holds_text(frame[name]):
            continue
        counts = frame[name].to_numpy(dtype=np.float64)
        days = counts * {"D": 1, "M": 31, "Q": 92, "ms": 1 / 864e5}[unit]
        if (np.abs(days) > _MOST_DAYS).any() or (unit != dates.CLOCK and (counts % 1 > 0).any()):
            notes.append(f"{name} has the format of a date but other values, and stays a number.")
            continue
        frame[name] = _as_dates(counts, unit)
        converted.append(name)
    if converted:
        notes.append(f"Read as dates: {listed(converted)}; nodates keeps Stata's numbers.")


def _as_dates(counts: Any, unit: str) -> Any:
    if unit == dates.DAILY:
        return dates.from_stata_days(counts)
    steps = np.round(np.nan_to_num(counts)).astype(np.int64)
    if unit == dates.CLOCK:
        moments = np.datetime64("1960-01-01", "ms") + steps.astype("timedelta64[ms]")
        return pd.DatetimeIndex(moments).where(~np.isnan(counts))
    ordinals = steps + pd.Period("1960-01", unit).ordinal
    return pd.PeriodIndex.from_ordinals(ordinals, freq=unit).where(~np.isnan(counts))
