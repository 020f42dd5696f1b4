"""The folds that cvlasso draws."""

from __future__ import annotations

import numpy as np

from lassomagic.estimators.rng import RandomStream
from lassomagic.estimators.splits import fold_splits, lassopack_folds
from lassomagic.notebook.demos.demo import Control, Demo, View
from lassomagic.notebook.demos.split_map import map_picture, map_slide
from lassomagic.output.slides import Slide

ROWS = 30


def _view(slide: Slide, folds: int, seed: int, order: str) -> View:
    drawn = lassopack_folds(RandomStream(seed), ROWS, folds)
    splits = fold_splits(np.sort(drawn) if order == "by fold" else drawn)
    training = _span([split.size for split in splits])
    validation = _span([len(split.validation) for split in splits])
    return View(
        map_picture(slide, splits, ROWS),
        f"A map of {folds} folds by {ROWS} observations, ordered {order}. Each observation is "
        "validated in one fold, and trains the model in all others.",
        f"cvlasso, nfolds({folds}) seed({seed}) on {ROWS} rows: each of {folds} fits trains on "
        f"{training} rows and is validated on {validation}.",
    )


def _span(sizes: list[int]) -> str:
    return f"{min(sizes)} to {max(sizes)}" if min(sizes) < max(sizes) else str(sizes[0])


DEMO = Demo(
    "Each row of the map is one fit, judged on the observations that it did not see. Change the "
    "seed, and see that every column still has one validation cell; then add folds, and see each "
    "fit train on more of the data.",
    (
        Control("folds", "Folds, K", range(2, 16), 5),
        Control("seed", "Seed", range(1, 21), 1),
        Control("order", "Order", ("as in the data", "by fold"), "as in the data"),
    ),
    lambda: map_slide(ROWS, "Observation", "Fold", with_unused=False),
    _view,
)
