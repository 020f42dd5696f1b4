"""Estimates keep their data when the NumPy array under the frame is edited."""

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.data import snapshots
from tests.support.meanings import IN_MEMORY, numbers, verifies


def over_an_array(library):
    """An array, and a frame that shares its memory."""
    array, names = np.array(numbers().assign(w=1.5), order="F"), ["y", "x1", "x2", "x3", "w"]
    if library == "pandas":
        return array, pd.DataFrame(array, columns=names, copy=False)
    import polars as pl
    import pyarrow as pa

    table = pa.table(dict(zip(names, array.T, strict=True)))
    if library == "polars":
        return array, pl.DataFrame(dict(zip(names, array.T, strict=True)))
    return array, table if library == "arrow" else table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("library", IN_MEMORY)
@pytest.mark.parametrize(
    "fit",
    [
        "lasso2 y x*",
        "cvlasso y x1, seed(1)",
        "rlasso y x* [aw=w]",
        "lasso linear y x*, rseed(1)",
        "lasso linear y x1, offset(x2) rseed(1)",
        "dsregress y x1, controls(x2 x3)",
        "pdslasso y x1 (x2 x3)",
        "regress y x1",
        "pcr y x*",
    ],
)
def test_a_package_verifies_after_an_edit(library, fit, tmp_path, monkeypatch):
    # Very small frames are read through a copy, which would hide any view that a fit keeps.
    monkeypatch.setattr("lassomagic.data.dataset._SMALL", 0)
    array, frame = over_an_array(library)
    session = Session(frame)
    session.run(f"quietly {fit}")
    array[::2] *= 3
    assert verifies(session, tmp_path)


def test_a_few_columns_of_a_large_frame_are_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_COPIED_VALUES", 400)
    array, frame = over_an_array("pandas")
    session = Session(frame)
    session.run("quietly rlasso y x1 x2")
    array[::2] *= 3
    assert verifies(session, tmp_path)


@pytest.mark.parametrize("library", IN_MEMORY)
@pytest.mark.parametrize("edit", ["value", "swap", "beside a missing value"])
def test_large_data_never_give_a_package_that_fails(library, edit, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_COPIED_VALUES", 0)
    array, frame = over_an_array(library)
    array[0, 2] = np.nan
    session, before = Session(frame), array.copy()
    session.run("quietly rlasso y x*")
    if edit == "swap":
        array[[3, 4], 1] = array[[4, 3], 1]
    else:
        array[5, 1 if edit == "value" else 2] += 1e-9
    if library in ("polars", "arrow") or int(pd.__version__.split(".")[0]) >= 3:
        with pytest.raises(LassoMagicError, match="edited after the fit"):
            verifies(session, tmp_path)
        assert not list(tmp_path.iterdir())
        array[:] = before
    assert verifies(session, tmp_path)
