"""The windows of cvlasso's rolling validation."""

from __future__ import annotations

import numpy as np

from lassomagic.estimators.splits import Rolling
from lassomagic.notebook.demos.demo import Control, Demo, View
from lassomagic.notebook.demos.split_map import map_picture, map_slide
from lassomagic.output.slides import Slide
from lassomagic.wording import counted

PERIODS = 20


def _view(slide: Slide, origin: int, horizon: int, window: str) -> View:
    times, is_fixed = np.arange(1.0, PERIODS + 1), window == "fixed"
    rolling = Rolling(horizon, origin, is_fixed, lookahead=False, delta=1)
    windows = rolling.windows(times)
    first, last = (
        f"{each.first:g}-{each.last:g} to predict {each.target:g}"
        for each in (windows[0], windows[-1])
    )
    return View(
        map_picture(slide, [rolling.split(times, each) for each in windows], PERIODS),
        f"A map of {len(windows)} steps by {PERIODS} periods, like a staircase. At each step the "
        f"{window} training window ends one period later, and the validation period lies "
        f"{counted(horizon, 'period')} after its end.",
        f"cvlasso, rolling origin({origin}) h({horizon}){' fixedwindow' if is_fixed else ''}: "
        f"{len(windows)} steps, from training on {first}, to training on {last}.",
    )


DEMO = Demo(
    "With time series, each fit trains on the past and is judged on a later period. Lengthen the "
    "horizon to open a gap between the two; then fix the window, so that old periods drop out.",
    (
        Control("origin", "Origin", range(5, 15), 10),
        Control("horizon", "Horizon, h", range(1, 5), 1),
        Control("window", "Window", ("expanding", "fixed"), "expanding"),
    ),
    lambda: map_slide(PERIODS, "Period", "Step", with_unused=True),
    _view,
)
