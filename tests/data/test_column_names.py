"""A column may have any name: the result is the same, or the name is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lassomagic import LassoMagicError, Session
from tests.support.meanings import ROWS, held_by, numbers, verifies

NAMES = ["_t", "_d", "_n", "_N", "_pi", "_rc", "_all", "_b", "sample", "index", "level_0", "term"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("library", ["pandas", "dask"])
def test_our_names_serve_as_columns(name, library, tmp_path):
    frame = numbers().assign(g=np.arange(ROWS) % 4)
    command = "rlasso y x1 i.`{0}`#c.x2 if `{0}` > 0, cluster(`{0}`)"
    session = Session(held_by(library, frame.rename(columns={"g": name})))
    fit, want = session.run(command.format(name)), Session(frame).run(command.format("g"))
    assert fit.e["N"] == 90
    assert_allclose(fit.tidy()["estimate"], want.b)
    assert library == "dask" or verifies(session, tmp_path)


@pytest.mark.parametrize("name", ["_all", "_n", "index"])
def test_our_names_serve_as_the_time_variable_of_a_package(name, tmp_path):
    session = Session(numbers().assign(**{name: np.arange(ROWS)[::-1]}))
    session.run(f"tsset `{name}`\nlasso2 y L.x1 x2, lambda(1)")
    assert verifies(session, tmp_path)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("_cons", "lasso2 y *"),
        ("_cons", "regress y x1 _cons"),
        ("_cons", "lasso linear y (_cons) x1 x2"),
        ("_cons", "dsregress y x1, controls(x2 _cons)"),
        ("_cons", "pdslasso y _cons (x1 x2)"),
        ("1.g", "regress y `1.g` i.g"),
        ("c.x1#c.x2", "lasso linear y (`c.x1#c.x2`) c.x1#c.x2 x1"),
        ("_n", "regress y x1 if _n > 3"),
        ("_pi", "regress y x1 if _pi > 0"),
    ],
)
def test_a_name_with_two_meanings_is_refused(name, command):
    frame = numbers().rename(columns={"x3": name}).assign(g=np.arange(ROWS) % 3)
    with pytest.raises(LassoMagicError, match=f"{name} is .*rename"):
        Session(frame).run(command)
