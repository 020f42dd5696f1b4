"""SPSS and SAS files, through pyreadstat. Codes, labels and dates are kept as for Stata's."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data import dates
from lassomagic.data.dataset import VARIABLE_LABELS
from lassomagic.data.readers import labelled
from lassomagic.data.readers.reading import Loaded, Reading, holds_text
from lassomagic.data.readers.signatures import SAS_TRANSPORT
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError
from lassomagic.extras import import_extra
from lassomagic.wording import listed

_DAY_SECONDS = 86_400
# SPSS counts seconds from 14 October 1582. SAS counts days or seconds from 1960, as Stata does.
_SPSS_SECONDS_TO_1960 = 137_775 * _DAY_SECONDS
_SPSS_FORMATS = {
    "DATETIME|YMDHMS": dates.CLOCK,
    "[AEJS]?DATE|WKYR": dates.DAILY,
    "MOYR": dates.MONTHLY,
    "QYR": dates.QUARTERLY,
}
_SAS_FORMATS = {
    "DATETIME|DATEAMPM|MDYAMPM|([BE]|IS)8601D[NTXZ]|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM": (
        dates.CLOCK
    ),
    "DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|([BE]|IS)8601DA|(WEEK|WORD)DAT[EX]|JULIAN|NLDATE"
    "|EURDFD[DE]|YEAR": dates.DAILY,
    "MONYY|YYMON|(MMYY|YYMM)[CDNPS]?": dates.MONTHLY,
    "YYQR?[CDNPS]?": dates.QUARTERLY,
}
_WIDTH = r"\d*\.?\d*"
_TRANSPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD")


def read_spss(source: Source, reading: Reading) -> Loaded:
    library, raw = import_extra("pyreadstat", "reading SPSS files"), source.read()
    notes: list[str] = []
    if raw.startswith(b"$FL"):
        frame, about, is_raw = _parsed(library.read_sav, raw, reading, user_missing=True)
    else:
        if reading.encoding:
            notes.append("encoding has no effect on a portable file.")
        frame, about = library.read_por(io.BytesIO(raw), disable_datetime_conversion=True)
        is_raw = False
    labelled.mask_user_missing(
        frame,
        {
            name: [(each["lo"], each["hi"]) for each in ranges]
            for name, ranges in about.missing_ranges.items()
        },
        notes,
    )
    _keep_labels(frame, about, about.variable_value_labels, notes)
    units = _date_units(frame, about, _SPSS_FORMATS)
    for name, unit in units.items():
        seconds = frame[name].to_numpy(np.float64) - _SPSS_SECONDS_TO_1960
        frame[name], units[name] = labelled.stata_counts(seconds, unit)
    return _finished(frame, units, is_raw, reading, notes)


def read_sas(source: Source, reading: Reading) -> Loaded:
    library, raw = import_extra("pyreadstat", "reading SAS files"), source.read()
    notes: list[str] = []
    if raw.startswith(SAS_TRANSPORT):
        frame, about, is_raw = _parsed(library.read_xport, _transported(raw, source), reading)
    elif source.member:
        raise DataError(f"{source.name} holds one table; leave out member()")
    else:
        frame, about, is_raw = _parsed(library.read_sas7bdat, raw, reading, user_missing=True)
    # pyreadstat gives .A to .Z as letters among the numbers.
    if special := list(about.missing_user_values):
        for name in special:
            frame[name] = pd.to_numeric(frame[name], errors="coerce").astype(np.float64)
        notes.append(f"In {listed(special, most=5)}, .A to .Z are read as plain missing.")
    labels = {}
    if source.catalog:
        file = io.BytesIO(source.catalog.read())
        sets = library.read_sas7bcat(file, encoding="ISO-8859-1" if is_raw else None)[
            1
        ].value_labels
        for name, form in about.variable_to_label.items():
            labels[name] = sets.get(re.sub(_WIDTH + "$", "", form), {})
    _keep_labels(frame, about, labels, notes)
    units = _date_units(frame, about, _SAS_FORMATS)
    for name, unit in units.items():
        seconds = frame[name].to_numpy(np.float64) * (1 if unit == dates.CLOCK else _DAY_SECONDS)
        frame[name], units[name] = labelled.stata_counts(seconds, unit)
    return _finished(frame, units, is_raw, reading, notes)


def _parsed(
    parse: Any, raw: bytes, reading: Reading, **options: Any
) -> tuple[pd.DataFrame, Any, bool]:
    """Return the table, its description, and whether its text is still to be decoded.

    Text is left as raw bytes, in the form of Latin-1, if the file names no true code page.
    """
    from pyreadstat import ReadstatError

    options["disable_datetime_conversion"] = True
    if not reading.encoding:
        try:
            frame, about = parse(io.BytesIO(raw), **options)
            return frame, about, False
        except (UnicodeDecodeError, ReadstatError) as error:
            if not re.search("codec|encoding|character set", str(error)):
                raise
    frame, about = parse(io.BytesIO(raw), encoding="ISO-8859-1", **options)
    return frame, about, True


def _transported(raw: bytes, source: Source) -> bytes:
    """Cut a transport file down to one table; pyreadstat would take the others for more rows."""
    starts = [found for found in _TRANSPORT_MEMBER.finditer(raw) if found.start() % 80 == 0]
    if not starts:
        raise DataError(f"{source.name} holds no table")
    tables = {}
    for found, end in zip(starts, [*(each.start() for each in starts[1:]), len(raw)], strict=True):
        # The name is the second field of the third 80-byte record (SAS technical paper TS-140).
        name = raw[found.start() + 168 :][: 8 if found[1] == b"ER" else 32]
        tables[name.decode("latin-1").strip().lower()] = slice(found.start(), end)
    chosen = labelled.chosen_table(list(tables), source.member.lower(), source.name)
    return raw[: starts[0].start()] + raw[tables[chosen]]


def _keep_labels(
    frame: pd.DataFrame, about: Any, values: dict[str, dict[Any, str]], notes: list[str]
) -> None:
    pairs = about.column_names_to_labels.items()
    frame.attrs[VARIABLE_LABELS] = {name: label for name, label in pairs if label}
    labelled.keep_value_labels(frame, values, notes)


def _date_units(frame: pd.DataFrame, about: Any, formats: dict[str, str]) -> dict[str, str]:
    return {
        name: unit
        for name, form in about.original_variable_types.items()
        for pattern, unit in formats.items()
        if re.fullmatch(f"({pattern}){_WIDTH}", form or "", re.IGNORECASE)
        and not holds_text(frame[name])
    }


def _finished(
    frame: pd.DataFrame, units: dict[str, str], is_raw: bool, reading: Reading, notes: list[str]
) -> Loaded:
    if reading.dates:
        labelled.convert_dates(frame, units, notes)
    if is_raw:
        frame = labelled.recoded(frame, reading.encoding, notes)
    return Loaded(labelled.in_case(frame, reading.case), notes)
