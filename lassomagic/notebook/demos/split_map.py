"""A map of splits: a row for each, and a cell for each observation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lassomagic.arrays import Floats, Mask
from lassomagic.estimators.splits import Split
from lassomagic.output.slides import ORANGE, PALE, SKY, Slide


def map_slide(count: int, across: str, down: str, *, with_unused: bool) -> Slide:
    slide = Slide(panels=1)
    axes = slide.panel(0, across, down, x=(0.4, count + 0.6), y=(1, 0))
    axes.set_xticks([1, *range(5, count + 1, 5)])
    slide.cells("training", axes, SKY, label="Training")
    slide.cells("validation", axes, ORANGE, label="Validation")
    slide.cells("unused", axes, PALE, label="Not used" if with_unused else "")
    slide.row_numbers("numbers", axes, most=count)
    return slide


def map_picture(slide: Slide, splits: Sequence[Split], count: int) -> bytes:
    training = np.array([split.training_mask(count) for split in splits])
    validation = np.array([np.isin(np.arange(count), split.validation) for split in splits])
    return slide.picture(
        training=_boxes(training),
        validation=_boxes(validation),
        unused=_boxes(~training & ~validation),
        numbers=(np.arange(len(splits)) + 0.5) / len(splits),
    )


def _boxes(cells: Mask) -> Floats:
    rows, columns = np.nonzero(cells)
    corners = 0.5 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    centres = np.column_stack([columns + 1, rows + 0.5])
    return np.asarray((centres[:, None] + corners) / (1, len(cells)))
