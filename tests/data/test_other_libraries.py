"""Polars frames and Arrow tables do all that the same data do in pandas."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lassomagic import LassoMagicError, Session
from lassomagic.cli import main

ROWS = 60
DAYS = [datetime.date(2001, 1, 1) + datetime.timedelta(day) for day in range(ROWS)]
SIZES = ["small", "medium", "large"]
FIT = "lasso2 y x whole flag price i.city i.size i.id if day > td(2jan2001), lambda(1)"


def columns():
    random = np.random.default_rng(0)

    def holed(values, row):
        return [None if at == row else value for at, value in enumerate(values)]

    x, g = random.normal(size=ROWS), random.integers(0, 3, ROWS).tolist()
    return {
        "y": (x + g + random.normal(size=ROWS)).tolist(),
        "x": holed(x.tolist(), 3),
        "whole": holed(random.integers(0, 99, ROWS).tolist(), 4),
        "flag": holed((random.random(ROWS) < 0.5).tolist(), 5),
        "price": holed(
            [Decimal(int(each)).scaleb(-2) for each in random.integers(0, 999, ROWS)], 6
        ),
        "city": holed(["cba"[at % 3] for at in range(ROWS)], 7),
        "size": holed([SIZES[each] for each in g], 8),
        "id": holed([2**60 + at % 4 for at in range(ROWS)], 9),
        "day": DAYS,
        "clock": [
            datetime.datetime(2001, 1, 1, at % 24, tzinfo=datetime.UTC) for at in range(ROWS)
        ],
        "nothing": [None] * ROWS,
        "lists": [[1, 2]] * ROWS,
    }


def in_pandas():
    frame = pd.DataFrame({name: pd.Series(each, dtype=object) for name, each in columns().items()})
    size = pd.Categorical(frame["size"], SIZES, ordered=True)
    return frame.assign(size=size, clock=pd.to_datetime(frame["clock"]))


def in_polars():
    kinds = {"city": pl.Categorical, "size": pl.Enum(SIZES), "whole": pl.Int8}
    frame = pl.DataFrame(columns()).with_columns(pl.col(name).cast(kinds[name]) for name in kinds)
    return frame.with_columns(pl.Series("things", [object()] * ROWS, dtype=pl.Object))


def in_arrow():
    arrays = {name: pa.array(values) for name, values in columns().items()}
    arrays |= {"city": arrays["city"].dictionary_encode(), "size": pa.array(in_pandas()["size"])}
    table = pa.table(arrays)
    return pa.concat_tables([table.slice(0, 20), table.slice(20)])


def backed_by_arrow():
    return in_arrow().to_pandas(types_mapper=pd.ArrowDtype)


@pytest.fixture(params=[in_polars, in_arrow, backed_by_arrow])
def frame(request):
    return request.param()


def column(frame, name):
    return np.asarray(frame[name].to_numpy())


@pytest.mark.parametrize(
    "script",
    [
        FIT,
        "rlasso y x whole [aw=price+1], cluster(id) pnotpen(x)",
        "lasso linear y x i.size i.clock, foldvar(city) selection(cv, gridminok)",
        'lasso2 y x whole if clock < "2001-01-01 20:00" & city != "a" & missing(nothing), l(1)',
        "tsset day\nlasso2 y L(0/2).x D.whole, lambda(1)",
        "xtset city day\nlasso2 y x whole, fe lambda(1)",
    ],
)
def test_the_same_fit(frame, script):
    found, expected = Session(frame).run(script), Session(in_pandas()).run(script)
    pd.testing.assert_series_equal(found.b, expected.b, rtol=1e-10)
    assert_array_equal(found.e["sample"], expected.e["sample"])
    assert str(found) == str(expected)


def test_columns_are_added_and_dropped(frame):
    script = f"""{FIT}
        predict p if e(sample)
        predict r, residuals
        generate name = city + "!"
        generate one = 1
        generate x = 2 * x, replace
        drop whole lists"""
    names, expected = {"df": frame}, in_pandas()
    Session(namespace=names).run(script)
    Session(expected).run(script)
    found = names["df"]
    assert type(found) is type(frame)
    assert (found is frame) != isinstance(frame, pa.Table)
    for name in ("p", "r", "one", "x"):
        assert_allclose(column(found, name), expected[name], rtol=1e-9)
    assert_array_equal(column(found, "name"), expected["name"])
    with pytest.raises(LassoMagicError, match="whole not found"):
        Session(found).run("rlasso y whole")


def test_predictions_for_new_rows(frame):
    fit = Session(in_pandas()).run(FIT)
    with pytest.warns(UserWarning, match="No value in"):
        assert_allclose(fit.predict(frame), fit.predict(in_pandas()), rtol=1e-12)


def test_a_package_verifies_although_the_frame_was_edited(frame, tmp_path):
    session = Session(frame)
    session.run(f"{FIT}\ngenerate x = 0, replace\ndrop whole")
    session.run(f'report "{tmp_path}/a.html"\nreport "{tmp_path}/a.zip"')
    assert "SHA-256" in (tmp_path / "a.html").read_text()
    assert main(["verify", str(tmp_path / "a.zip")]) == 0


def test_the_explorer_fits_again(frame, notebook):
    from lassomagic.notebook.explorer.widgets import explorer_for

    session = Session(frame)
    session.run("rlasso y x whole i.size")
    interpreter = session._interpreter
    explorer = explorer_for(interpreter.state.active, interpreter, interpreter.style)
    explorer.controls["c"].value = 0.5
    expected = Session(in_pandas()).run("rlasso y x whole i.size, c(0.5)")
    assert_allclose(explorer.scene.estimates.e["b"], expected.b)
    notebook.names["df"] = frame
    assert "Data: df" in notebook.run("%lasso2 y x whole\n%explore").text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rlasso y city", "city holds text"),
        ("rlasso y x day", "day holds dates"),
        ("rlasso y x lists", "lists holds text"),
        ("rlasso y x nothing", "60 rows with missing"),
        ('rlasso y x if size < "medium"', "size holds ordered text"),
    ],
)
def test_refusals(frame, command, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(frame).run(command)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_an_infinite_value_is_named(make):
    frame = make({"y": [1.0, 2.0, 4.0], "w": [1, 0, 1], "x": [1.0, 2.0, -np.inf]})
    with pytest.raises(LassoMagicError, match="x is infinite in row 3"):
        Session(frame).run("rlasso y w x")


def test_an_arrow_table_may_repeat_a_name():
    table = pa.table([[1, 2, 4], [1, 0, 2], [3, 1, 2], [1, 1, 0]], names=["y", "x", "x", "z"])
    assert Session(table).run("rlasso y z").e["N"] == 3
    with pytest.raises(LassoMagicError, match="several columns named x"):
        Session(table).run("rlasso y z x")


def test_a_lazy_polars_frame_is_refused():
    with pytest.raises(LassoMagicError, match=r"collect\(\)"):
        Session(in_polars().lazy())
