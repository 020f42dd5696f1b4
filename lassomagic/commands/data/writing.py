"""save: the frame in use as a Stata file."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.data.dataset import VALUE_LABELS, Dataset
from lassomagic.data.dates import as_timestamps
from lassomagic.errors import CommandError, DataError, UnsupportedError
from lassomagic.files import target_path, write_files
from lassomagic.modeling.context import DATA_OPTION, Context, Definition, Outcome
from lassomagic.output.blocks import Text
from lassomagic.syntax.command import Command, Syntax
from lassomagic.syntax.options import Option, OptionTable
from lassomagic.wording import counted

_LONGEST_LABEL = 80


def _save(context: Context, command: Command) -> Outcome:
    if not (name := command.body.take_text()):
        raise CommandError("save takes the name of a file, as in: save wages.dta, replace")
    if Path(name).suffix.lower() not in ("", ".dta"):
        raise UnsupportedError("save writes .dta files; for others, use pandas", command.body.place)
    path = target_path(
        name if Path(name).suffix else f"{name}.dta", replace="replace" in command.options
    )
    dataset = context.dataset(command, fallback=context.state.last_frame)
    write_files({path: _as_dta(dataset)})
    return Outcome.showing(
        Text(
            f"Wrote {path}: {counted(len(dataset), 'row')} of "
            f"{counted(len(dataset.columns), 'variable')}."
        )
    )


def _as_dta(dataset: Dataset) -> bytes:
    # A named index holds variables, such as the panel and the time.
    names = [
        *(
            name
            for name in dataset.index.names
            if str(name) in dataset and name not in dataset.columns
        ),
        *dataset.columns,
    ]
    columns = {str(name): _column(dataset, str(name)) for name in names}
    labels = {name: label[:_LONGEST_LABEL] for name in columns if (label := dataset.label(name))}
    coded = dataset.attrs.get(VALUE_LABELS, {})
    codes: Any = {
        name: {int(code): text for code, text in coded[name].items()}
        for name in columns
        if coded.get(name)
    }
    frame, file = pd.DataFrame(columns), io.BytesIO()
    dates: Any = {
        name: "td"
        for name, column in frame.items()
        if column.dtype.kind == "M" and (column.dropna().dt.normalize() == column.dropna()).all()
    }
    try:
        # pandas would rename a variable or round a long id, and only warn of it.
        with warnings.catch_warnings(action="error", category=UserWarning):
            warnings.simplefilter("error", pd.errors.InvalidColumnName)
            warnings.simplefilter("error", pd.errors.PossiblePrecisionLoss)
            frame.to_stata(
                file,
                write_index=False,
                version=118,
                convert_dates=dates,
                variable_labels=labels,
                value_labels=codes,
            )
    except pd.errors.InvalidColumnName:
        raise DataError(
            "a name in a Stata file has up to 32 letters, digits and underscores; rename the others"
        ) from None
    except (ValueError, NotImplementedError, Warning) as error:
        raise DataError(
            f"a Stata file cannot hold these data: {' '.join(str(error).split())}"
        ) from None
    return file.getvalue()


def _column(dataset: Dataset, name: str) -> Any:
    kind, series = dataset.kind(name), dataset.series(name)
    if kind == "text":
        codes = dataset.codes(name)
        return np.array(["", *(codes.texts or ())], object)[
            np.nan_to_num(codes.values).astype(np.int64)
        ]
    if kind == "date":
        return as_timestamps(series).to_numpy()
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iubf"
    if not is_plain and dataset.codes(name).texts and kind == "number":
        raise DataError(f"a Stata file cannot hold the long ids in {name}; make them text")
    return series.to_numpy() if is_plain else dataset.numeric(name)


SAVE = Definition(
    Syntax(
        "SAve",
        "Write the frame in use as a Stata file, with its labels.",
        ("save filename [, options]",),
        OptionTable(Option("replace", "overwrite the file"), DATA_OPTION),
        remarks="Durations are written in days. tsset and stset are not kept.",
        examples=("sysuse auto", "save cars, replace"),
    ),
    _save,
    magic=False,
)
