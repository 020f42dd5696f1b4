"""The small tables that ship with the package."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lassomagic.data.dataset import DECLARATION, VALUE_LABELS, VARIABLE_LABELS

_FOLDER = Path(__file__).with_name("tables")


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    source: str
    copy: str
    labels: dict[str, str]
    note: str = ""
    values: dict[str, dict[str, str]] | None = None
    tsset: dict[str, Any] | None = None

    def load(self) -> pd.DataFrame:
        frame = pd.read_csv(_FOLDER / f"{self.name}.csv")
        # Stata holds these tables in single precision, and its printed figures rest on that.
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("float").columns, "float32"))
        frame.attrs[VARIABLE_LABELS] = dict(self.labels)
        frame.attrs[VALUE_LABELS] = {
            name: {int(code): text for code, text in labels.items()}
            for name, labels in (self.values or {}).items()
        }
        if self.tsset:
            frame.attrs[DECLARATION] = dict(self.tsset)
        return frame


def catalogue() -> dict[str, Example]:
    entries = tomllib.loads((_FOLDER / "catalogue.toml").read_text(encoding="utf-8"))
    return {name: Example(name, **entry) for name, entry in entries.items()}
