"""What every demo consists of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lassomagic.output.slides import Slide

# The sample size that the demos assume, so that their lambda is on the scale of lasso2.
N = 100


class Control(NamedTuple):
    """A slider over numbers, or a menu of words. `name` is a parameter of the demo's `view`."""

    name: str
    label: str
    values: Sequence[float] | Sequence[str]
    start: float | str


class View(NamedTuple):
    """One state of a demo.

    `description` is the picture's alt text; `numbers` is the line under it.
    """

    image: bytes
    description: str
    numbers: str


class Demo(NamedTuple):
    """A teaching demo: its controls, and the picture that follows them.

    `view` takes the slide, and each control's value by name.
    """

    advice: str
    controls: Sequence[Control]
    slide: Callable[[], Slide]
    view: Callable[..., View]


def steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + at * step, 6) + 0 for at in range(round((last - first) / step) + 1)]


def coefficient(value: float) -> str:
    """Format a coefficient so that only an exact zero is shown as 0."""
    return "0" if value == 0 else f"{value:.3f}" if abs(value) >= 0.001 else f"{value:.1e}"
