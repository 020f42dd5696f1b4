"""Variables as a CSV file that any program reads, with their types in a file beside it."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lassomagic.data.dataset import VALUE_LABELS, VARIABLE_LABELS, Dataset
from lassomagic.data.dates import as_timestamps
from lassomagic.data.record import Column
from lassomagic.errors import DataError

TYPES_SUFFIX = ".types.json"
_FORMAT, _VERSION = "lassomagic-types", 2
_NUMBERS = ("float", "double", "integer")
# A spreadsheet runs text that starts like this as a formula, unless an apostrophe comes first
# (OWASP, "CSV Injection"). Apostrophes that were there already get one more, to tell them apart.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Types(NamedTuple):
    """What a types file says. Version 1 puts no apostrophe before formula-like text."""

    columns: list[Column]
    is_escaped: bool


def _escaped(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _unescaped(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def csv_bytes(sources: Mapping[Column, Dataset]) -> bytes:
    """Return each column from its dataset. Numbers have every digit of their double precision."""
    for dataset in set(sources.values()):
        dataset.check_unchanged()
    frame = pd.DataFrame(
        {_escaped(each.name): _as_text(each, data) for each, data in sources.items()}
    )
    # The writer quotes only the characters of its own line ending, so that holds both.
    return frame.to_csv(index=False, lineterminator="\r\n").encode()


def types_bytes(columns: Sequence[Column]) -> bytes:
    contents = {"format": _FORMAT, "version": _VERSION, "columns": [asdict(c) for c in columns]}
    return json.dumps(contents, indent=1).encode()


def columns_in(types: bytes, name: str) -> Types:
    try:
        contents = json.loads(types)
        if contents["format"] != _FORMAT:
            raise ValueError
        if contents["version"] > _VERSION:
            raise DataError(f"{name} is from a newer lassomagic; upgrade to read it")
        return Types([_column(each) for each in contents["columns"]], contents["version"] > 1)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DataError(f"{name} does not describe the types of a CSV file") from None


def read_typed_csv(csv: bytes, types: Types, name: str) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            io.BytesIO(csv),
            dtype=object,
            header=None,
            keep_default_na=False,
            skip_blank_lines=False,
        )
    except ValueError as error:
        raise DataError(f"cannot read {name}: {error}") from None
    if types.is_escaped and b"'" in csv:
        frame = frame.map(_unescaped, na_action="ignore").astype(object)
    names, frame = frame.iloc[0].tolist(), frame.iloc[1:].reset_index(drop=True)
    return conformed(frame.where(frame != "").set_axis(names, axis=1), types.columns, name)


def conformed(frame: pd.DataFrame, columns: Sequence[Column], name: str) -> pd.DataFrame:
    """Return the listed variables of any frame, in that order and with those types and labels."""
    source, converted = Dataset(frame, name), {}
    for column in columns:
        series = source.series(column.name).reset_index(drop=True)
        try:
            converted[column.name] = _converted(series, column)
        except (ValueError, TypeError, OverflowError, KeyError):
            raise DataError(f"{column.name} in {name} is not of type {column.storage}") from None
    result = pd.DataFrame(converted)
    if index := [column.name for column in columns if column.in_index]:
        result = result.set_index(index)
    result.attrs[VARIABLE_LABELS] = {c.name: c.label for c in columns if c.label}
    result.attrs[VALUE_LABELS] = {c.name: dict(c.value_labels) for c in columns if c.value_labels}
    return result


def _column(fields: dict[str, Any]) -> Column:
    return Column(
        str(fields["name"]),
        str(fields["storage"]),
        str(fields["label"]),
        bool(fields["in_index"]),
        tuple(map(str, fields["categories"])),
        bool(fields["ordered"]),
        tuple((int(code), str(text)) for code, text in fields["value_labels"]),
    )


def _as_text(column: Column, dataset: Dataset) -> list[str]:
    series = dataset.series(column.name)
    values: Any = series.astype(object)
    if column.storage in ("float", "double"):
        values = dataset.numeric(column.name).tolist()
    elif column.storage == "date" or column.storage.startswith("period"):
        values = as_timestamps(series)
    as_text = (lambda value: str(int(value))) if column.storage == "integer" else str
    texts = ["" if gone else as_text(v) for v, gone in zip(values, series.isna(), strict=True)]
    return texts if column.storage in _NUMBERS else list(map(_escaped, texts))


def _converted(series: pd.Series[Any], column: Column) -> pd.Series[Any]:
    kind, _, detail = column.storage.partition(" ")
    plain = series.astype(object).where(series.notna(), None)
    if kind == "text":
        plain = plain.map(str, na_action="ignore")
        if not column.categories:
            return plain
        # A value that the categories lack must stay, so that the digest tells of it.
        others = sorted(set(plain.dropna()) - {*column.categories})
        return plain.astype(pd.CategoricalDtype([*column.categories, *others], column.ordered))
    if kind == "duration":
        return pd.to_timedelta(plain.map(str, na_action="ignore"))
    if kind in ("date", "period"):
        if isinstance(series.dtype, pd.PeriodDtype):
            return series
        dates = pd.to_datetime(plain, format="ISO8601", utc=kind == "date" and bool(detail))
        if kind == "period":
            return dates.dt.to_period(detail)
        return dates.dt.tz_convert(detail) if detail else dates
    # Python's float() reads every digit, which pandas' faster parser does not promise.
    numbers = np.array([np.nan if value is None else float(value) for value in plain])
    if kind == "integer" and (np.abs(numbers) >= 2**53).any():
        return pd.Series([None if value is None else int(value) for value in plain], dtype=object)
    # A file may hold single precision in its short form, 0.1 for 0.10000000149011612.
    single = numbers.astype(np.float32)
    is_short = kind == "float" and all(
        number in (float(each), float(str(each))) or np.isnan(number)
        for number, each in zip(numbers.tolist(), single, strict=True)
    )
    return pd.Series(single if is_short else numbers)
