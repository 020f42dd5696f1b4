"""What every fitted model holds: its design, its sample, and how it came about."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Integers, Mask
from lassomagic.data.dataset import Dataset
from lassomagic.data.design import Design, term_matrix
from lassomagic.data.record import DataRecord, record_of
from lassomagic.data.sample import Sample
from lassomagic.data.terms import CONSTANT, Term, names_of
from lassomagic.errors import CommandError, DataError
from lassomagic.results.stored import Entries, Stored, series
from lassomagic.results.summary import Summary, Trail
from lassomagic.solver.runtime import Runtime


@dataclass(frozen=True)
class Model:
    """A design's terms by their roles.

    `terms` enter the solver, the `unpenalized` among them with no penalty; `partialled` ones are
    projected out first. `groups` names the variable whose fixed effects are removed. `offset`
    names a variable, and `weight` is an expression.
    """

    design: Design
    terms: tuple[Term, ...]
    unpenalized: Mask
    partialled: tuple[Term, ...] = ()
    constant: bool = True
    groups: str | None = None
    family: str = "linear"
    offset: str | None = None
    offset_in_logs: bool = False
    weight: str = ""
    frequencies: bool = False

    @property
    def unpenalized_terms(self) -> list[Term]:
        return self.among(self.unpenalized)

    def among(self, chosen: Mask) -> list[Term]:
        return [self.terms[position] for position in np.flatnonzero(chosen)]


@dataclass(frozen=True)
class Coefficients:
    """In original units. Under fixed effects `constant` is their mean, which e(b) leaves out.

    `remark` is a warning that belongs wherever they are used.
    """

    model: Model
    slopes: Floats
    partialled: Floats
    constant: float
    remark: str = ""

    def in_units(self, scales: Floats, partial_scales: Floats) -> Coefficients:
        """The coefficients of terms that are centred and divided by those scales."""
        return Coefficients(self.model, self.slopes * scales, self.partialled * partial_scales, 0.0)

    def labelled(self, shown: Mask | None = None, *, recovered: bool = True) -> pd.Series[Any]:
        """The model terms that are `shown`, then the partialled ones and `_cons`."""
        shown = np.ones(len(self.slopes), dtype=bool) if shown is None else shown
        names, values = names_of(self.model.among(shown)), list(self.slopes[shown])
        if recovered:
            names += names_of(self.model.partialled) + [CONSTANT] * self.model.constant
            values += list(self.partialled) + [self.constant] * self.model.constant
        return series(values, names)

    def nonzero(self) -> tuple[list[Term], Floats]:
        terms = self.model.terms + self.model.partialled
        values = np.concatenate([self.slopes, self.partialled])
        return [terms[position] for position in np.flatnonzero(values)], values[values != 0]


@dataclass(frozen=True)
class Step:
    """A command as it ran, with all that it read besides its own text.

    `text` has its macros expanded. `data` is a snapshot, so later edits of the frame do not reach
    it; estimates loaded from a file have only its `saved_record`. `earlier` are the estimates whose
    e() it read.
    """

    typed: str
    text: str
    random_state: str
    vectors: Mapping[str, pd.Series[Any]]
    data: Dataset | None
    earlier: Estimates | None = None
    draws: bool = False
    edits_data: bool = False
    saved_record: DataRecord | None = None

    @cached_property
    def record(self) -> DataRecord | None:
        return self.saved_record if self.data is None else record_of(self.data)


@dataclass(frozen=True)
class Origin:
    """`steps` are the commands that give these estimates again, of which `fitted_at` read the data.

    `weights` are those of the sample's rows, if it has any. Estimates read from a file have an
    empty array there, unless they predict fixed effects.
    """

    sample: Sample
    steps: tuple[Step, ...]
    fitted_at: int
    notes: tuple[str, ...] = ()
    weights: Floats | None = None

    @property
    def fitting(self) -> Step:
        return self.steps[self.fitted_at]

    @cached_property
    def record(self) -> DataRecord:
        """The variables of the fit, with their statistics in its sample."""
        step = self.fitting
        record = step.saved_record if step.data is None else record_of(step.data, self.sample.mask)
        assert record is not None
        return record

    def restoring(self, name: str) -> Origin:
        """The origin of estimates that the fit left in the store."""
        text = f"estimates restore {name}"
        step = Step(text, text, self.fitting.random_state, {}, None)
        return replace(self, steps=(*self.steps, step), notes=())

    def without_data(self) -> Origin:
        records = [self.record if step is self.fitting else step.record for step in self.steps]
        steps = (
            replace(step, data=None, earlier=None, saved_record=record)
            for step, record in zip(self.steps, records, strict=True)
        )
        return replace(self, steps=tuple(steps))

    def data_of_fit(self, dataset: Dataset) -> Dataset:
        """The snapshot; or for estimates from a file the dataset, if it has the same values."""
        if self.sample.counts:
            raise DataError("a fit on a Dask DataFrame does not keep track of its sample's rows")
        if self.fitting.data is not None:
            return self.fitting.data
        if not self.record.describes(dataset):
            raise DataError(
                f"these estimates were read from a file, and {dataset.title} does not hold the "
                "very rows that they were fitted on; use those data, or fit the model again"
            )
        return dataset


class InnerLasso(NamedTuple):
    """A lasso inside an inferential command. `fold` and `repeat` are 0 without cross-fitting."""

    name: str
    estimates: Estimates
    size: int
    fold: int = 0
    repeat: int = 0
    step: str = ""

    @property
    def label(self) -> str:
        return self.name + f":{self.fold}" * bool(self.fold) + f":{self.repeat}" * (self.repeat > 1)


@dataclass(frozen=True)
class Estimates(ABC):
    model: Model
    origin: Origin

    @property
    @abstractmethod
    def command(self) -> str:
        """Stata's e(cmd)."""

    @abstractmethod
    def _entries(self) -> Entries:
        """The part of e() that is the command's own."""

    @abstractmethod
    def summary(self, runtime: Runtime) -> Summary:
        """The one model that stands for these estimates."""

    def chosen_fit(self, runtime: Runtime) -> Estimates:  # noqa: ARG002
        """Estimates at one lambda; those of a path are made on demand."""
        return self

    def trail(self, runtime: Runtime) -> Trail:  # noqa: ARG002
        raise CommandError(f"this needs a path of lambdas, and this fit by {self.command} has none")

    def selecting(self, row: int, runtime: Runtime) -> Estimates:
        """The estimates at that row of the trail, which only those with one can have."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the saved format, and so neither the data nor the functions of e()."""
        from lassomagic.results.archive import archive_bytes, read_archive
        from lassomagic.results.row_data import without_unneeded_rows

        return read_archive, (Path("the pickle"), archive_bytes(without_unneeded_rows(self)))

    @property
    def inner(self) -> tuple[InnerLasso, ...]:
        return ()

    def with_inner(self, old: InnerLasso, new: Estimates) -> Estimates:
        """The same with one lasso changed, where a lasso has a path to choose from."""
        raise NotImplementedError

    def check_prediction(self, statistic: str) -> None:  # noqa: B027
        """Refuse a statistic that these estimates cannot predict."""

    @cached_property
    def e(self) -> Stored:
        origin = self.origin
        common: Entries = {
            "cmd": self.command,
            "cmdline": origin.fitting.typed,
            "depvar": self.model.design.outcome.typed,
            "N": origin.sample.size,
            "rngstate": origin.fitting.random_state,
            "sample": self._sample_series,
        }
        if origin.sample.counts:
            del common["sample"]
        return Stored("e", common | self._entries())

    def _sample_series(self) -> pd.Series[Any]:
        data = self.origin.fitting.data
        index = None if data is None else data.frame.index
        return pd.Series(self.origin.sample.mask, index=index, copy=True)

    def rows_of_fit(self, dataset: Dataset) -> Integers:
        """Each row's position in the data of the fit, or -1 outside its sample.

        The frame may have been sorted or cut since: rows are matched by index, then checked.
        """
        mask, then = self.origin.sample.mask, self.origin.data_of_fit(dataset)
        old, new = then.frame.index, dataset.frame.index
        if old.equals(new):
            rows = np.arange(len(new))
        else:
            # A replication package must then hold both indexes.
            then.note_index_use()
            dataset.note_index_use()
            rows = old.get_indexer(new) if old.is_unique else np.full(len(new), -1)
        variable = [Term.plain(self.model.design.outcome.parts[0].variable)]
        marked = np.append(mask, False)[rows]
        before, now = term_matrix(then, variable)[rows[marked]], term_matrix(dataset, variable)
        if not marked.any() or not np.array_equal(before, now[marked], equal_nan=True):
            raise DataError(
                f"the rows of {dataset.title} are not those that the model was fitted on, so its "
                "sample cannot be marked; fit the model again"
            )
        return np.where(marked, rows, -1)
