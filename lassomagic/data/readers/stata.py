"""Stata's .dta files. pandas reads them, but keeps formats and the sets of labels to itself."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data import dates
from lassomagic.data.dataset import DECLARATION, VALUE_LABELS, VARIABLE_LABELS, Survival
from lassomagic.data.readers.labelled import convert_dates, recoded
from lassomagic.data.readers.reading import Loaded, Reading
from lassomagic.data.readers.sources import Source
from lassomagic.wording import listed

_UNITS = {"d": dates.DAILY, "m": dates.MONTHLY, "q": dates.QUARTERLY, "c": dates.CLOCK}
_UNITS["y"] = dates.YEARLY
_DATE_FORMAT = re.compile(r"%-?(?:t(.)|(d))")
# The code of `.` in each storage type; .a to .z lie above it.
_MISSING = {"i1": 101, "i2": 32_741, "i4": 2_147_483_621, "f4": 2.0**127, "f8": 2.0**1023}
_FIRST_WITH_UTF8, _FIRST_WITH_EXTENDED_MISSING = 118, 113
_LAST_WITH_OLD_MISSING, _OLD_MISSING = 105, 2.0**333
_CHARACTERISTICS = rb"_TS(?:tvar|panel|delta|itrvl)|[it]is|st_(?:t|wt|wv)"
# What is used of the reader's private attributes, which any release of pandas may rename.
_PRIVATE = (
    *("_format_version", "_fmtlist", "_lbllist", "_varlist"),
    *("_dtype", "_nobs", "_data_location"),
)


def read_stata(source: Source, reading: Reading) -> Loaded:
    """Read a .dta file.

    Numeric codes stay, as terms and `if` use them; the labels are kept for display.
    """
    raw = source.read()
    reader: Any = pd.read_stata(io.BytesIO(raw), iterator=True)
    with warnings.catch_warnings(action="ignore", category=UnicodeWarning), reader:
        frame = reader.read(convert_categoricals=False, convert_dates=False)
        pairs = reader.variable_labels().items()
        frame.attrs[VARIABLE_LABELS] = {name: text for name, text in pairs if text}
        if not all(hasattr(reader, name) for name in _PRIVATE):
            return _by_public_interface(frame, raw, reading)
        _keep_labels(frame, reader)
    return _interpreted(frame, reader, raw, reading)


def _by_public_interface(codes: pd.DataFrame, raw: bytes, reading: Reading) -> Loaded:
    """Let pandas convert the dates, and find the value labels by reading them beside the codes."""
    frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False, convert_dates=reading.dates)
    frame.attrs = {**codes.attrs, VALUE_LABELS: {}}
    lost = "its tsset, xtset and stset"
    try:
        texts = pd.read_stata(io.BytesIO(raw), convert_dates=False)
    except ValueError:  # two codes have one label
        lost = f"its value labels, or {lost}"
    else:
        for name in texts.select_dtypes("category"):
            pairs = set(zip(codes[name].dropna(), texts[name].dropna(), strict=True))
            frame.attrs[VALUE_LABELS][name] = {int(c): t for c, t in pairs if isinstance(t, str)}
    notes = [
        f"With pandas {pd.__version__} the file is read without {lost}, and all dates are "
        "datetimes; upgrade lassomagic."
    ]
    if not re.match(rb"<stata_dta><header><release>(11[89]|12)", raw):
        frame = recoded(frame, reading.encoding, notes)
    return Loaded(frame, notes)


def _interpreted(frame: pd.DataFrame, reader: Any, raw: bytes, reading: Reading) -> Loaded:
    notes, release = _extended_missing(reader, raw), reader._format_version
    if release <= _LAST_WITH_OLD_MISSING:
        # pandas 2 takes this code for a number.
        for name in frame.select_dtypes("float64").columns:
            frame[name] = frame[name].mask(frame[name] == _OLD_MISSING)
    if release < _FIRST_WITH_UTF8:
        frame = recoded(frame, reading.encoding, notes)
    elif reading.encoding:
        notes.append("encoding has no effect on a file from Stata 14 or later, which is UTF-8.")
    forms = zip(frame.columns, map(_DATE_FORMAT.match, reader._fmtlist), strict=True)
    units = {name: _UNITS.get(form[1] or form[2], "") for name, form in forms if form}
    if reading.dates:
        convert_dates(frame, units, notes)
    stored = _characteristics(raw[: reader._data_location], release)
    if declaration := _declaration(stored, frame, units):
        frame.attrs[DECLARATION] = declaration
    return Loaded(frame, notes, _survival(stored, frame, notes))


def _keep_labels(frame: pd.DataFrame, reader: Any) -> None:
    sets = reader.value_labels()
    frame.attrs[VALUE_LABELS] = {
        column: {int(code): text for code, text in sets[name].items() if code < _MISSING["i4"]}
        for column, name in zip(frame.columns, reader._lbllist, strict=True)
        if name in sets
    }


def _extended_missing(reader: Any, raw: bytes) -> list[str]:
    if reader._format_version < _FIRST_WITH_EXTENDED_MISSING:
        return []
    rows = np.frombuffer(raw, reader._dtype, reader._nobs, reader._data_location)
    names = [
        name
        for name, field in zip(reader._varlist, reader._dtype.names, strict=True)
        if (code := _MISSING.get(rows[field].dtype.str[1:])) and (rows[field] > code).any()
    ]
    return [f"In {listed(names, most=5)}, .a to .z are read as plain missing."] if names else []


def _characteristics(start: bytes, release: int) -> dict[str, str]:
    """Read the characteristics of a .dta file, in which Stata keeps tsset and stset.

    In all releases each is an owner and a name, in fields of one width, and then its text.
    """
    width = 129 if release >= _FIRST_WITH_UTF8 else 33 if release > 108 else 9
    entry = rb"(?=_dta\0.{%d}(?=(%b)\0).{%d}([^\0<]*))" % (width - 5, _CHARACTERISTICS, width)
    found = re.findall(entry, start, re.DOTALL)
    return {name.decode(): text.decode(errors="replace").strip() for name, text in found}


def _declaration(
    stored: dict[str, str], frame: pd.DataFrame, units: dict[str, str]
) -> dict[str, Any]:
    """Return the panel and time variables that the file declares.

    tsset and xtset write the _TS entries; iis and tis are their forerunners.
    """
    keys = ("_TSpanel", "_TStvar") if stored.keys() & {"_TSpanel", "_TStvar"} else ("iis", "tis")
    panel, time = (stored.get(key) for key in keys)
    if (panel and panel not in frame.columns) or not (panel or time in frame.columns):
        return {}
    if time not in frame.columns:
        return {"panel": panel}
    delta = float(stored.get("_TSitrvl") or 1)
    if exact := re.fullmatch(r"(\+[\da-f.]+)X(\+[\da-f]+)", stored.get("_TSdelta", "")):
        delta = float.fromhex(exact[1]) * 2 ** int(exact[2], 16)
    unit = units.get(str(time), "")
    return {"panel": panel or None, "time": time, "delta": max(1, round(delta)), "unit": unit}


def _survival(stored: dict[str, str], frame: pd.DataFrame, notes: list[str]) -> Survival | None:
    """Return the survival variables that the file declares.

    stset leaves its work in _t, _d and _t0, whatever origin, scale or id it was given.
    """
    if "st_t" not in stored or not {"_t", "_d", "_t0"} <= set(frame.columns):
        return None
    kind, weight = stored.get("st_wt", ""), stored.get("st_wv", "")
    if weight and (kind not in ("fweight", "iweight") or weight not in frame.columns):
        notes.append(f"The file's stset has [{kind}={weight}], and is not taken over; type stset.")
        return None
    return Survival("_t", "_d", (), "_t0", kind if weight else "", weight)
