"""Passes over a Dask DataFrame, on the user's client or else on Dask's local scheduler."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeVar

import pandas as pd

from lassomagic.data.long_integers import reaches_limit
from lassomagic.errors import DataError
from lassomagic.extras import import_extra

_Value = TypeVar("_Value")
_MERGED_AT_ONCE = 4
_POLL_SECONDS = 0.2


def reduce_partitions(
    frame: Any,
    columns: Sequence[str],
    work: Callable[[pd.DataFrame, int], _Value],
    merge: Callable[[_Value, _Value], _Value],
    report: Callable[[float], None],
) -> _Value:
    """Apply `work` to each partition and its number, and merge the results in order.

    The tree of merges is fixed, so the result does not depend on which worker finishes first.
    """
    delayed = import_extra("dask", "a Dask DataFrame").delayed
    job = delayed(work, traverse=False)
    wanted = [label for label in frame.columns if str(label) in columns]
    parts = frame[wanted].to_delayed()
    whole = [at for at, dtype in enumerate(frame.dtypes[wanted]) if dtype.kind in "iu"]
    level = [delayed(_apply)(job, part, number, whole) for number, part in enumerate(parts)]
    while len(level) > 1:
        groups = (level[at : at + _MERGED_AT_ONCE] for at in range(0, len(level), _MERGED_AT_ONCE))
        level = [delayed(reduce)(merge, group) for group in groups]
    result: _Value = _computed(level[0], report)
    return result


def _apply(
    work: Callable[[pd.DataFrame, int], _Value], part: pd.DataFrame, number: int, whole: list[int]
) -> _Value:
    """`whole` are the columns that Dask declares to be integers."""
    for column in (part.iloc[:, at] for at in whole):
        if column.dtype == "float64" and reaches_limit(column.to_numpy()):
            raise DataError(
                f"Dask rounded the long integers in {column.name}, because some are missing; "
                'open the files with use, or read them with dtype_backend="numpy_nullable"'
            )
    return work(part, number)


def _computed(task: Any, report: Callable[[float], None]) -> Any:
    client = dask_client()
    if client is None:
        from dask.callbacks import Callback

        def after_task(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            report(1 - left / (left + len(state["finished"])))

        with Callback(posttask=after_task):  # type: ignore[no-untyped-call]
            return task.compute()
    future = client.compute(task)
    try:
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
                report(0.0)
    except BaseException:
        future.cancel()
        raise


def dask_client() -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed.get_client() if distributed else None
    except ValueError:
        return None
