"""The do-file that gives some estimates again, and the data files that it reads.

It is built from each result's own steps, not from the order in which cells were run.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lassomagic.data import dates
from lassomagic.data.dataset import Dataset, Survival
from lassomagic.data.record import DataRecord, VariableRecord
from lassomagic.results.estimates import Estimates, Step
from lassomagic.syntax.options import split_options
from lassomagic.syntax.tokens import as_typed, tokenize

_UNIT_OPTIONS = {
    dates.YEARLY: "yearly",
    "A": "yearly",
    dates.QUARTERLY: "quarterly",
    dates.MONTHLY: "monthly",
    dates.family(dates.WEEKLY): "weekly",
    dates.DAILY: "daily",
    dates.CLOCK: "clocktime",
}


@dataclass
class DataFile:
    """The variables of one state of a frame. `sources` has no dataset for saved estimates."""

    path: str
    records: list[DataRecord] = field(default_factory=list)
    sources: dict[str, tuple[VariableRecord, Dataset | None]] = field(default_factory=dict)

    @property
    def variables(self) -> list[VariableRecord]:
        order = {name: at for at, name in enumerate(self.records[0].layout)}
        found = (variable for variable, _ in self.sources.values())
        return sorted(found, key=lambda variable: order.get(variable.name, -1))

    def has_room_for(self, record: DataRecord) -> bool:
        """Tell whether each command finds the same variables behind its ranges and patterns."""
        first, added = self.records[0], {variable.name: variable for variable in record.variables}
        if (record.name, record.rows) != (first.name, first.rows):
            return False
        for name in added.keys() & self.sources.keys():
            old, new = self.sources[name][0], added[name]
            if (old.digest, old.column) != (new.digest, new.column):
                return False
        names = added.keys() | self.sources.keys()
        layouts = {tuple(n for n in each.layout if n in names) for each in (*self.records, record)}
        return len(layouts) == 1

    def add(self, record: DataRecord, data: Dataset | None) -> None:
        self.records.append(record)
        for variable in record.variables:
            if data is not None or variable.name not in self.sources:
                self.sources[variable.name] = (variable, data)


class Script:
    """After `text` has run, each model is stored under its name."""

    def __init__(self, models: Mapping[str, Estimates]) -> None:
        self.files: list[DataFile] = []
        self._in_use: tuple[str, list[str]] | None = None
        parts = [
            [
                *(line for step in estimates.origin.steps for line in self._lines(step)),
                f"estimates store {name}",
            ]
            for name, estimates in models.items()
        ]
        self.text = "\n\n".join("\n".join(lines) for lines in parts) + "\n"

    def _lines(self, step: Step) -> Iterator[str]:
        if record := step.record:
            wanted = (self._file_for(record, step.data).path, _declarations(step, record))
            if wanted != self._in_use:
                yield from (f'use "{wanted[0]}", clear', *wanted[1])
            self._in_use = None if step.edits_data else wanted
        for name, vector in step.vectors.items():
            yield from _matrix_lines(name, vector)
        if step.draws:
            seed, drawn = step.random_state.split("-")[1:]
            yield f"set seed {seed}" if drawn == "0" else f"set rngstate {step.random_state}"
        yield _without_data_option(step.text)

    def _file_for(self, record: DataRecord, data: Dataset | None) -> DataFile:
        file = next((file for file in self.files if file.has_room_for(record)), None)
        if file is None:
            stem = re.sub(r"[^a-z0-9]+", "_", record.name.lower()).strip("_")[:40] or "data"
            paths = (f"data/{stem}{f'_{n}' if n > 1 else ''}.csv" for n in itertools.count(1))
            file = DataFile(next(p for p in paths if all(p != f.path for f in self.files)))
            self.files.append(file)
        file.add(record, data)
        return file


def script_of(models: Mapping[str, Estimates]) -> str:
    return Script(models).text


def _declarations(step: Step, record: DataRecord) -> list[str]:
    """Return the tsset, xtset and stset commands that a step needs.

    Only what the command made use of, as other variables are not in the file.
    """
    survival = record.declaration.survival
    is_cox = step.text.split()[1:2] == ["cox"]
    return _time_lines(record) + ([_stset_line(survival)] if survival and is_cox else [])


def _stset_line(survival: Survival) -> str:
    codes = f"=={' '.join(map(repr, survival.codes))}" if survival.codes else ""
    weight = f" [{survival.weight_kind}={survival.weight}]" if survival.weight else ""
    failure = f" failure({as_typed(survival.failure)}{codes})" if survival.failure else ""
    entry = f" enter(time {survival.entry})" if survival.entry else ""
    subject = f" id({as_typed(survival.subject)})" if survival.subject else ""
    return f"stset {as_typed(survival.time)}{weight},{failure}{entry}{subject}".rstrip(",")


def _time_lines(record: DataRecord) -> list[str]:
    declaration, used = record.declaration, {each.name: each for each in record.variables}
    panel = [as_typed(name) for name in [declaration.panel] if name in used and name]
    if (
        declaration.time is None
        or declaration.time not in used
        or (declaration.panel and not panel)
    ):
        return [f"xtset {name}" for name in panel]
    unit = _UNIT_OPTIONS.get(dates.family(declaration.unit), "")
    if used[declaration.time].column.storage.startswith("period"):
        # Periods bring their own unit, which may be finer than any option, as Q-MAR is.
        unit = unit if declaration.unit in _UNIT_OPTIONS else ""
    is_inferred = used[declaration.time].kind == "date" and unit in ("", "clocktime")
    delta = f"delta({declaration.delta})" if declaration.delta != 1 or is_inferred else ""
    words = " ".join(["xtset" if panel else "tsset", *panel, as_typed(declaration.time)])
    return [f"{words}, {unit} {delta}".replace("  ", " ").rstrip(", ")]


def _matrix_lines(name: str, vector: pd.Series[Any]) -> Iterator[str]:
    values = ("." if pd.isna(value) else repr(value) for value in vector.tolist())
    yield f"matrix {name} = ({', '.join(values)})"
    if vector.index.inferred_type == "string":
        labels = (each if re.fullmatch(r"[\w.#]+", each) else f"`{each}`" for each in vector.index)
        yield f"matrix colnames {name} = {' '.join(labels)}"


def _without_data_option(text: str) -> str:
    cursor = tokenize(text)
    head = cursor.take_until(",").place.text
    options = [place.text for word, _, place in split_options(cursor) if word.text != "data"]
    return f"{head}, {' '.join(options)}" if options else head
