"""Fixed effects for new rows, and predictions beyond the range of the numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lassomagic import LassoMagicError, Session
from tests.support.meanings import ROWS, numbers, text_of

FIRMS = np.arange(ROWS) // 6
FIT = "lasso2 y x1-x3 {}, absorb(firm) lambda(5)"


def panel(firms=FIRMS):
    frame = numbers().assign(firm=firms, t=np.arange(ROWS) % 6)
    return frame.assign(y=frame.y + FIRMS)


def with_effects(fit, train, test):
    index = lambda rows: rows[fit.b.index] @ fit.b  # noqa: E731
    return index(test) + test.firm.map((train.y - index(train)).groupby(train.firm).mean())


@pytest.mark.parametrize("firms", [FIRMS, FIRMS + 10**17, [f"firm {k}" for k in FIRMS]])
def test_new_rows_of_known_groups(firms):
    frame = panel(firms)
    train, test = frame[frame.t < 4], frame[frame.t >= 4][:10:-1].reset_index(drop=True)
    session = Session(namespace={"train": train, "test": test})
    fit = session.run(FIT.format("") + " data(train)")
    want = with_effects(fit, train, test)
    assert_allclose(fit.predict(test.drop(columns="y"), "xbu"), want)
    assert_allclose(fit.predict(test, "u"), want - fit.predict(test))
    session.run("predict error, e data(test)")
    assert_allclose(test["error"], test.y - want)


def test_unknown_groups_are_counted():
    frame = panel()
    fit = Session(frame[6:]).run(FIT.format(""))
    with pytest.warns(UserWarning, match="6 rows: the fit never saw that group of firm"):
        values = fit.predict(frame, "xbu")
    assert_allclose(values, with_effects(fit, frame[6:], frame))


def test_rows_that_the_fit_left_out():
    frame = panel()
    session = Session(frame)
    want = with_effects(session.run(FIT.format("if t < 4")), frame[frame.t < 4], frame)
    assert "add allrows" in text_of(session.run("predict inside, xbu"))
    session.run("predict every, xbu allrows\npredict later if t >= 4, xbu")
    assert_allclose(frame["inside"], want.where(frame.t < 4))
    assert_allclose(frame["every"], want)
    assert_allclose(frame["later"], want.where(frame.t >= 4))


def test_a_file_holds_no_fixed_effects(tmp_path):
    Session(panel()).run(FIT.format("") + f'\nestimates save "{tmp_path}/fit"')
    with pytest.raises(LassoMagicError, match="does not hold the fixed effects"):
        Session(panel()[:9].copy()).run(f'estimates use "{tmp_path}/fit"\npredict p, xbu')


@pytest.mark.parametrize(
    ("family", "storage", "x1", "value", "note"),
    [
        ("linear", "double", 1.7e308, np.nan, "overflows double"),
        ("linear", "float", 1e39, np.nan, "overflows a float"),
        ("poisson", "double", 1e4, np.nan, "overflows double"),
        ("poisson", "double", -1e4, 0, "underflows to 0"),
        ("poisson", "float", -400, 0, "underflows a float"),
        ("logit", "double", -1e4, 0, "underflows to 0"),
        ("logit", "double", 1e4, 1, "pr is 1"),
        ("poisson", "double", np.nan, np.nan, "a selected term is missing"),
    ],
)
def test_values_out_of_range_say_so(family, storage, x1, value, note):
    train, new = numbers(), pd.DataFrame({"x1": [0.0, x1]})
    train["y"] = train.y if family == "linear" else (train.y > 0) * 1
    session = Session(namespace={"train": train, "new": new})
    session.run(f"lasso {family} y x1, selection(bic) data(train)")
    output = text_of(session.run(f"predict {storage} p, data(new)"))
    assert note in output
    assert output.count("Note:") == 1
    assert_allclose(new["p"][1], value)
