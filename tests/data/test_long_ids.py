"""64-bit ids give the results of the same ids less their common offset."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lassomagic import LassoMagicError, Session
from tests.support.meanings import IN_MEMORY, ROWS, held_by, numbers, text_of, verifies

BASE = 10**17


def with_ids(base=BASE, dtype="Int64"):
    ids = [None] + [base + row // 10 for row in range(1, ROWS)]
    other = [base + row % 12 for row in range(ROWS)]
    frame = numbers().assign(id=pd.array(ids, dtype=dtype), other=pd.array(other, dtype=dtype))
    return frame.assign(y=frame.y + np.arange(ROWS) // 10, t=np.arange(ROWS) % 10)


@pytest.mark.parametrize("library", [*IN_MEMORY, "dask"])
@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        (f"id == {BASE + 1}", 10),
        (f"id != {BASE + 1}", 110),
        (f"id > {BASE + 9}", 21),
        (f"-id == -{BASE + 1}", 10),
        (f"inlist(id, {BASE + 1}, {BASE + 3})", 20),
        (f"inrange(id, {BASE + 1}, {BASE + 3})", 30),
        ("id == other", 11),
        ("id == 1e17", 9),
        ("mod(id, 2) == 1", 60),
        (f"id - {BASE} < 2", 19),
        (f"floor(id / 10) == {BASE // 10 + 1}", 20),
        (f"min(id, {BASE + 11}) == {BASE + 11}", 11),
        (f"cond(t < 5, id, .) == {BASE + 1} | missing(id)", 6),
    ],
)
def test_conditions(library, condition, rows):
    session = Session(held_by(library, with_ids()))
    assert session.run(f"lasso2 y x1 if {condition}, lambda(1)").e["N"] == rows


@pytest.mark.parametrize("condition", ["id == id[_n-1]", "other == L.other + 1", "D.other == 1"])
def test_neighbouring_rows(condition):
    script = f"xtset id t\nregress y x1 if {condition}"
    long, short = (Session(with_ids(base)).run(script) for base in (BASE, 0))
    assert long.e["sample"].equals(short.e["sample"])


FITS = [
    "lasso2 y x1 x2 i.id, lambda(3)",
    "rlasso y x*, cluster(id)",
    "lasso linear y x*, foldvar(id)",
    "lasso2 y x*, absorb(id) lambda(3)",
    "xtset id t\nlasso2 y x* L.x1, fe lambda(3)",
]


@pytest.mark.parametrize(
    ("library", "fit"),
    [(library, fit) for library in IN_MEMORY for fit in FITS] + [("dask", f) for f in FITS[:3]],
)
def test_fits_and_their_packages(library, fit, tmp_path):
    session = Session(held_by(library, with_ids()))
    assert_allclose(session.run(fit).b, Session(with_ids(1)).run(fit).b, rtol=1e-7)
    assert library == "dask" or verifies(session, tmp_path)


@pytest.mark.parametrize(("base", "dtype"), [(BASE, "Int64"), (2**63 + 5, "UInt64")])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "parquet, lazy"])
def test_files_with_a_missing_id(kind, base, dtype, tmp_path):
    import pyarrow.parquet as pq

    suffix, _, lazy = kind.partition(",")
    frame, path = with_ids(base, dtype), tmp_path / f"ids.{suffix}"
    if suffix == "parquet":
        pq.write_table(held_by("arrow", frame), path)
    elif suffix == "csv":
        frame.to_csv(path, index=False)
    else:  # a number in a sheet is a double, so such ids are stored as text
        frame.astype({"id": "string"}).to_excel(path, index=False)
    session = Session()
    session.run(f'use "{path}",{lazy}')
    assert session.run(f"rlasso y x* if id != {base + 1}, cluster(id)").e["N_clust"] == 11


def test_ids_that_dask_itself_rounds_are_refused(tmp_path):
    import dask.dataframe as dd
    import pyarrow.parquet as pq

    pq.write_table(held_by("arrow", with_ids()), tmp_path / "ids.parquet")
    with pytest.raises(LassoMagicError, match="Dask rounded the long integers in id"):
        Session(dd.read_parquet(tmp_path / "ids.parquet")).run("rlasso y x*, cluster(id)")


@pytest.mark.parametrize("library", IN_MEMORY)
def test_generate_keeps_every_digit(library):
    session = Session(held_by(library, with_ids()))
    session.run("generate next = id + 1 if t > 0")
    assert session.run(f"regress y x1 if next == {BASE + 2}").e["N"] == 9


def test_generate_keeps_a_copy_of_a_nine_digit_id():
    session = Session(with_ids(10**8))
    session.run("generate copy = other")
    assert (session.data["copy"] == session.data["other"]).all()
    assert "generate double" in text_of(session.run("generate more = other + 1"))


def test_saved_levels_match_rows_that_hold_only_short_ids(tmp_path):
    frame = with_ids()
    frame.loc[10:19, "id"] = 7
    session = Session(frame)
    want = session.run("lasso2 y x1 ibn.id if id < ., lambda(1)").predict(frame[1:])
    session.run(f'estimates save "{tmp_path}/fit"')
    for rows in (frame[10:20].copy(), frame[50:].copy()):
        fresh = Session(rows)
        fresh.run(f'estimates use "{tmp_path}/fit"\npredict p')
        assert_allclose(rows["p"], want[rows.index])


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (f"regress y x1 if rounded == {BASE + 1}", "rounded holds doubles"),
        ("regress y x1 if rounded == other", "rounded holds doubles"),
        ("xtset t other", "too many digits"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(with_ids().assign(rounded=1e17)).run(script)
