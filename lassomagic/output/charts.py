"""Charts as plain data, so that making one does not load matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lassomagic.arrays import Floats

LABELS_BY_DEFAULT, MOST_LABELS = 10, 30


class Line(NamedTuple):
    label: str
    y: Floats
    interval: tuple[Floats, Floats] | None = None


class Mark(NamedTuple):
    """A vertical line at a chosen lambda."""

    x: float
    label: str
    dashed: bool = False


@dataclass(frozen=True)
class AxisOptions:
    """None leaves a setting as the chart has it."""

    title: str | None = None
    log: bool | None = None
    reverse: bool | None = None
    include: tuple[float, ...] = ()
    ticks: tuple[float, ...] = ()
    lines: tuple[float, ...] = ()
    inches: float | None = None


@dataclass(frozen=True)
class PlotOptions:
    """What the user asked for in `plotopt()`."""

    title: str = ""
    subtitle: str = ""
    note: str = ""
    legend: bool = False
    x: AxisOptions = AxisOptions()
    y: AxisOptions = AxisOptions()


@dataclass(frozen=True)
class Chart:
    """Lines over one x, along which the penalty weakens from left to right.

    The `labelled` lines that stray furthest from zero get a colour and their name; the rest are
    grey. `description` is the alt text and the caption.

    As `dots` the values are not joined. As `rows` they lie along the horizontal axis, with any
    intervals, in a row for each of `names`.
    """

    description: str
    x_title: str
    y_title: str
    x: Floats
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()
    band: tuple[Floats, Floats] | None = None
    labelled: int = LABELS_BY_DEFAULT
    log_x: bool = False
    options: PlotOptions = PlotOptions()
    kind: Literal["lines", "dots", "rows"] = "lines"
    names: Sequence[str] = ()
