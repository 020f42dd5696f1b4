"""scikit-learn's `cv`, `groups` and `random_state`, in the terms of the commands."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold
from sklearn.utils import check_random_state

from lassomagic.arrays import Integers
from lassomagic.sklearn.inputs import TrainingData

_SEED_LIMIT = 2**31 - 1
_FOLDS_FOR_NONE = 5


class TrainTest(NamedTuple):
    """Sorted positions in the sample. They may repeat, overlap, and leave rows out."""

    training: Integers
    test: Integers


def stata_seed(random_state: Any) -> int | None:
    """Return a seed in Stata's range: the number itself if it fits, else one that it decides."""
    if random_state is None:
        return None
    if isinstance(random_state, numbers.Integral):
        seed = int(random_state)
        if 0 <= seed <= _SEED_LIMIT:
            return seed
        random_state = np.random.SeedSequence([abs(seed), int(seed < 0)])
    # The draws start at 1, because cvlasso takes a seed of 0 for none.
    if isinstance(
        random_state, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence
    ):
        return int(np.random.default_rng(random_state).integers(1, _SEED_LIMIT))
    return int(check_random_state(random_state).randint(1, _SEED_LIMIT))


def fold_count(cv: Any) -> int:
    return _FOLDS_FOR_NONE if cv is None else int(cv)


def given_splits(cv: Any, data: TrainingData, groups: Any) -> list[TrainTest] | None:
    """Return the splits that `cv` gives, or None if random folds are to be drawn."""
    if cv is None or isinstance(cv, numbers.Integral):
        if groups is None:
            return None
        cv = GroupKFold(fold_count(cv))
    if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
        raise ValueError("cv must be a number of folds, None, a splitter or an iterable of splits")
    if hasattr(cv, "split"):
        cv = cv.split(data.x, data.y, groups)
    elif groups is not None:
        raise ValueError("groups have no effect when cv lists the splits; leave them out")
    positions = np.where(data.in_sample, np.cumsum(data.in_sample) - 1, -1)
    try:
        splits = [
            TrainTest(_in_sample(positions, training), _in_sample(positions, test))
            for training, test in cv
        ]
    except (IndexError, TypeError) as error:
        message = f"cv must give pairs of training and test rows among the {len(positions):,} of X"
        raise ValueError(message) from error
    splits = [split for split in splits if len(split.test)]
    if not splits or not all(len(split.training) for split in splits):
        raise ValueError(
            "cv must give splits that have training rows and test rows with a weight above zero; "
            "a generator of splits serves only one fit, so make it a list"
        )
    return splits


def splits_of_folds(folds: Integers) -> list[TrainTest]:
    return [
        TrainTest(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold))
        for fold in np.unique(folds)
    ]


def is_partition(splits: list[TrainTest], rows: int) -> bool:
    """Tell whether each row is tested once, by a fit to all the rows outside its fold."""

    def covers_once(parts: Iterable[Integers]) -> bool:
        return bool((np.bincount(np.concatenate(list(parts)), minlength=rows) == 1).all())

    return covers_once(split.test for split in splits) and all(map(covers_once, splits))


def _in_sample(positions: Integers, rows: Any) -> Integers:
    chosen = positions[np.asarray(rows)] if len(rows) else positions[:0]
    return np.sort(chosen[chosen >= 0])
