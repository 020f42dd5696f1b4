"""The record by which a family of estimators makes itself known."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from lassomagic.modeling.context import Definition
from lassomagic.output.blocks import Block, Table
from lassomagic.output.charts import Chart, PlotOptions
from lassomagic.output.prose import Prose
from lassomagic.results.estimates import Estimates
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import listed

_Kind = TypeVar("_Kind", bound=Estimates)


class Tag(NamedTuple):
    """The name under which a class is saved, and the attribute for each field that was renamed.

    Names and fields are the file format. A new field needs a default, and a renamed one an entry
    in `fields`. Any other change needs a new version and a migration in archive/codec.py.
    """

    name: str
    kind: type
    fields: Mapping[str, str] = {}


@dataclass(frozen=True)
class Presenter(Generic[_Kind]):
    """How one kind of estimates is shown: by `view` in a replay, and by the rest in a report.

    The first heading among the `report_blocks` is the title of the model's section. Without them,
    or without a `coefficient_table`, the view stands in. `cv_curve` is for estimates that were
    cross-validated on something other than a path. `overlap` draws the probability of a level of
    a treatment.
    """

    kind: type[_Kind]
    view: Callable[[_Kind], list[Block]]
    methods: Callable[[_Kind], Prose]
    report_blocks: Callable[[_Kind, Runtime], list[Block]] | None = None
    coefficient_table: Callable[[_Kind], Table] | None = None
    cv_curve: Callable[[_Kind, PlotOptions], Chart] | None = None
    overlap: Callable[[_Kind, float | None, PlotOptions], Chart] | None = None


@dataclass(frozen=True)
class Family:
    """Estimation commands, a tag for each class that they save, and a presenter for each result.

    An `inferential` family estimates a few effects, and treats the controls as a nuisance.
    """

    commands: tuple[Definition, ...]
    tags: tuple[Tag, ...]
    presenters: tuple[Presenter[Any], ...]
    inferential: bool = False

    def __post_init__(self) -> None:
        saved = {tag.kind for tag in self.tags if issubclass(tag.kind, Estimates)}
        presented = {presenter.kind for presenter in self.presenters}
        if not saved or saved != presented:
            names = [kind.__name__ for kind in saved ^ presented] or ["its Estimates"]
            raise TypeError(f"a family needs both a Tag and a Presenter for {listed(names)}")
