"""R's .rds and .RData files. The package rdata parses them, and no R code is run.

Its own conversion to pandas drops the attributes that hold labels and dates, so that is done here.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data import dates
from lassomagic.data.dataset import VARIABLE_LABELS
from lassomagic.data.readers import labelled
from lassomagic.data.readers.code_pages import code_page
from lassomagic.data.readers.decoding import guess_note
from lassomagic.data.readers.reading import Loaded, Reading
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError
from lassomagic.extras import import_extra
from lassomagic.wording import listed

_VECTORS = ("LGL", "INT", "REAL", "STR")
# The flags of a string that names its own encoding (R Internals, section 1.1.2).
_LATIN1, _UTF8 = 4, 8
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SECONDS_1960_TO_1970 = 3653 * _SECONDS["days"]
_SERIES_UNITS = {4: dates.QUARTERLY, 12: dates.MONTHLY}


def read_r(source: Source, reading: Reading) -> Loaded:
    parser, raw = import_extra("rdata.parser", "reading R's files"), source.read()
    # It warns of endings and of R's own conventions, which have no bearing on the values.
    with warnings.catch_warnings(action="ignore"):
        parsed = parser.parse_data(raw)
    objects = _pairs(parsed.object) if raw.startswith(b"RD") else {"": parsed.object}
    if len(objects) == 1 and not _is_table(only := next(iter(objects.values()))):
        objects = _elements(only)
    tables = {name: each for name, each in objects.items() if _is_table(each)}
    if not tables:
        raise DataError(f"{source.name} holds no data frame or matrix; save one from R")
    name = labelled.chosen_table(list(tables), source.member, source.name)
    table = _Table(tables[name], reading.encoding or parsed.extra.encoding or "utf-8")
    if table.undecoded:
        if reading.encoding:
            raise DataError(f"the text of {source.name} is not in {reading.encoding}")
        page, sample = code_page(b" ".join(table.undecoded)), table.undecoded[0]
        table = _Table(tables[name], page)
        table.notes.append(guess_note(page, sample.decode(page, errors="replace")))
    return table.loaded(reading)


def _target(node: Any) -> Any:
    return node.referenced_object or node


def _type(node: Any) -> str:
    return str(_target(node).info.type.name)


def _pairs(node: Any) -> dict[str, Any]:
    """Return the entries of a linked list, in which R keeps attributes and saved objects."""
    found = {}
    while node is not None and _type(node) == "LIST":
        name = _target(node.tag).value.value.decode(errors="replace")
        found[name], node = _target(node.value[0]), node.value[1]
    return found


def _words(node: Any, attribute: str) -> list[str]:
    found = _pairs(node.attributes).get(attribute)
    if found is None or _type(found) != "STR":
        return []
    return [(each.value or b"").decode(errors="replace") for each in found.value]


def _elements(node: Any) -> dict[str, Any]:
    """Return the named parts of a plain list. Those of a fitted model are not its user's data."""
    if _type(node) != "VEC" or _words(node, "class"):
        return {}
    return dict(zip(_words(node, "names"), node.value, strict=False))


def _is_table(node: Any) -> bool:
    if _type(node) == "VEC":
        return "data.frame" in _words(node, "class")
    attributes = _pairs(node.attributes)
    is_matrix = "dim" in attributes and len(attributes["dim"].value) == 2
    return _type(node) in _VECTORS and (is_matrix or "tsp" in attributes)


class _Table:
    """The columns of one data frame, matrix or time series, with their labels and date units."""

    def __init__(self, node: Any, encoding: str) -> None:
        self.notes: list[str] = []
        self.undecoded: list[bytes] = []
        self._encoding = encoding
        self._columns: dict[str, Any] = {}
        self._labels: dict[str, str] = {}
        self._value_labels: dict[str, dict[Any, str]] = {}
        self._missing: dict[str, list[tuple[Any, Any]]] = {}
        self._units: dict[str, str] = {}
        self._factors: list[str] = []
        self._left_out: list[str] = []
        self._add(node, "")
        attributes = _pairs(node.attributes)
        rows = attributes["dimnames"].value[0] if "dimnames" in attributes else None
        rows = attributes.get("row.names", rows)
        if rows is not None and _type(rows) == "STR":
            self._columns[self._free("rownames")] = self._values(rows)
        if "tsp" in attributes and _type(node) != "VEC":
            self._add_time(*attributes["tsp"].value)

    def loaded(self, reading: Reading) -> Loaded:
        frame, notes = pd.DataFrame(self._columns), self.notes
        if self._left_out:
            notes.append(f"Left out, as neither numbers nor text: {listed(self._left_out)}.")
        if self._factors:
            notes.append(
                f"Factors are read as codes from 1, with their levels as labels: "
                f"{listed(self._factors)}; i. before a name gives its indicators."
            )
        labelled.mask_user_missing(frame, self._missing, notes)
        frame.attrs[VARIABLE_LABELS] = self._labels
        labelled.keep_value_labels(frame, self._value_labels, notes)
        if reading.dates:
            labelled.convert_dates(frame, self._units, notes)
        return Loaded(labelled.in_case(frame, reading.case), notes)

    def _free(self, name: str) -> str:
        name = name or f"v{len(self._columns) + 1}"
        while name in self._columns:
            name += "_"
        return name

    def _add(self, node: Any, name: str) -> None:
        """Add a vector, or each column of a matrix or data frame, which may itself be a column."""
        attributes, prefix = _pairs(node.attributes), f"{name}_" if name else ""
        if _type(node) == "VEC" and _is_table(node):
            for part, column in zip(self._values(attributes["names"]), node.value, strict=True):
                self._add(column, prefix + (part or ""))
        elif _type(node) not in _VECTORS:
            self._left_out.append(name)
        elif "dim" in attributes and (not name or np.prod(attributes["dim"].value[1:]) > 1):
            for part, values in self._matrix_columns(node, attributes):
                self._columns[self._free(prefix + part)] = values
        else:
            self._add_vector(node, self._free(name), attributes)

    def _matrix_columns(self, node: Any, attributes: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        columns = self._values(node).reshape(-1, attributes["dim"].value[0])
        names = [f"v{number + 1}" for number in range(len(columns))]
        if "dimnames" in attributes and _type(given := attributes["dimnames"].value[-1]) == "STR":
            names = [name or "" for name in self._values(given)]
        return zip(names, columns, strict=True)

    def _add_vector(self, node: Any, name: str, attributes: dict[str, Any]) -> None:
        values, classes = self._values(node), _words(node, "class")
        if "factor" in classes:
            values = self._factor(name, values, self._values(attributes["levels"]))
        elif "Date" in classes:
            seconds = values * float(_SECONDS["days"]) + _SECONDS_1960_TO_1970
            values, self._units[name] = labelled.stata_counts(seconds, dates.DAILY)
        elif "POSIXct" in classes:
            seconds = self._by_local_clock(name, values, "".join(_words(node, "tzone")[:1]))
            values, self._units[name] = labelled.stata_counts(seconds, dates.CLOCK)
        elif "difftime" in classes:
            values = pd.to_timedelta(values * float(_SECONDS[_words(node, "units")[0]]), unit="s")
        elif "integer64" in classes:
            # The package bit64 keeps long integers in the bits of doubles.
            bits = np.asarray(node.value, np.float64).view(np.int64)
            values = pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min)
        self._columns[name] = values
        self._keep_haven_attributes(name, attributes)

    def _keep_haven_attributes(self, name: str, attributes: dict[str, Any]) -> None:
        """The package haven keeps the labels and missing codes of Stata and SPSS in attributes."""
        found = {
            key: self._values(attributes[key])
            for key in ("label", "labels", "na_values", "na_range")
            if key in attributes and _type(attributes[key]) in _VECTORS
        }
        if len(found.get("label", ())) == 1 and found["label"][0]:
            self._labels[name] = str(found["label"][0])
        if "labels" in found and (texts := _pairs(attributes["labels"].attributes).get("names")):
            pairs = zip(found["labels"].tolist(), self._values(texts), strict=True)
            self._value_labels.setdefault(name, dict(pairs))
        ranges = [(code, code) for code in found.get("na_values", ())]
        self._missing[name] = [*ranges, tuple(found["na_range"])] if "na_range" in found else ranges

    def _factor(self, name: str, codes: Any, levels: Any) -> Any:
        """Levels that are numbers stay so, and `if year == 2001` means what it says."""
        numbers = pd.to_numeric(pd.Series(levels), errors="coerce")
        if numbers.abs().lt(2**53).all() and numbers.is_unique:
            return pd.Series(codes).map(dict(enumerate(numbers, 1))).to_numpy()
        self._value_labels[name] = {code: text or "" for code, text in enumerate(levels, 1)}
        self._factors.append(name)
        return codes

    def _by_local_clock(self, name: str, seconds: Any, zone: str) -> Any:
        """Return seconds since 1960 on the clock of the column's time zone, as R shows them."""
        with suppress(LookupError, ValueError, OverflowError):
            if zone:
                moments = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
                return (moments.tz_localize(None) - pd.Timestamp("1960")).total_seconds().to_numpy()
        self.notes.append(f"{name} names no known time zone, and is read in UTC.")
        return seconds + float(_SECONDS_1960_TO_1970)

    def _add_time(self, start: float, end: float, frequency: float) -> None:
        name = self._free("time")
        times = start + np.arange(round((end - start) * frequency) + 1) / frequency
        if frequency in _SERIES_UNITS:
            times = np.round((times - 1960) * frequency)
            self._units[name] = _SERIES_UNITS[int(frequency)]
        self._columns[name] = times

    def _values(self, node: Any) -> Any:
        if _type(node) == "STR":
            return np.array([self._text(each) for each in node.value], dtype=object)
        if _type(node) == "REAL" or np.ma.is_masked(node.value):
            numbers = np.ma.filled(node.value.astype(np.float64), np.nan)
            # R's NA is a signalling NaN, of which NumPy would warn in every sum.
            return np.where(np.isnan(numbers), np.nan, numbers)
        return np.asarray(node.value, np.int64)

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp
        encoding = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self._encoding
        try:
            return str(node.value.decode(encoding))
        except (UnicodeDecodeError, LookupError):
            if not flags & (_UTF8 | _LATIN1) and not node.value.isascii():
                self.undecoded.append(node.value)
            return str(node.value.decode(errors="replace"))
