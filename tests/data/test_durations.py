"""Durations, business days, and survival times that differ by rounding."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lassomagic import LassoMagicError, Session
from lassomagic.data.ties import tied_times
from tests.support.meanings import IN_MEMORY, ROWS, held_by, numbers, text_of, verifies

DAYS = np.arange(ROWS) % 12 + 1.0
COX = "stset t, failure(died) enter(time t0)\nlasso cox x1 x2, selection(bic)"


def stays():
    frame = numbers().assign(stay=pd.to_timedelta(DAYS, unit="D"), start=pd.Timestamp("2020-01-01"))
    frame["limit"] = np.full(ROWS, 5 * 86_400, dtype="timedelta64[s]")
    frame["end"] = frame.start + frame.stay
    frame.loc[0, "stay"] = pd.NaT
    return frame


def spells():
    frame, rng = numbers(), np.random.default_rng(1)
    frame["t"] = np.minimum(np.ceil(rng.exponential(np.exp(-frame.x1)) * 3), 6)
    counts = rng.poisson(frame.t * np.exp(frame.x1 / 2))
    return frame.assign(died=(frame.t < 6) * 1, t0=np.arange(ROWS) % 3 * 1.0, count=counts)


@pytest.mark.parametrize("library", [*IN_MEMORY, "dask"])
@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("stay > limit", 71),
        ('stay <= "5 days"', 49),
        ('stay == "48 hours"', 10),
        ('inrange(stay, "1 days", "1 week")', 69),
        ('inlist(stay, "2 days", "10 days")', 20),
        ("stay > 0 & stay < .", 119),
        ("end - start > 2 * limit", 20),
        ('stay / "1 hour" == 72 | missing(stay)', 11),
    ],
)
def test_conditions(library, condition, rows):
    session = Session(held_by(library, stays()))
    assert session.run(f"lasso2 y x1 if {condition}, lambda(1)").e["N"] == rows


@pytest.mark.parametrize(
    "condition", ["stay > 5", 'stay > "5"', 'stay > "soon"', "stay + 1 > limit"]
)
def test_a_duration_needs_its_unit(condition):
    with pytest.raises(LassoMagicError, match="duration with its unit"):
        Session(stays()).run(f"regress y x1 if {condition}")


@pytest.mark.parametrize("library", [*IN_MEMORY, "dask"])
def test_a_term_counts_days_and_says_so(library, tmp_path):
    session, command = Session(held_by(library, stays())), "lasso2 y x1 stay, lambda(0.1)"
    fit = session.run(command)
    assert_allclose(fit.b, Session(numbers().assign(stay=DAYS)[1:]).run(command).b)
    assert "stay is counted in days" in text_of(fit)
    session.run(f'estimates save "{tmp_path}/fit"')
    assert "stay is counted in days" in text_of(
        Session().run(f'estimates use "{tmp_path}/fit"\nlasso2')
    )


@pytest.mark.parametrize("library", IN_MEMORY)
@pytest.mark.parametrize(
    "script",
    [
        COX,
        "lasso poisson count x1 x2, exposure(t) selection(bic)",
        "dspoisson count x1, controls(x2 x3) exposure(t)",
        "lasso2 y x1 i.t, lambda(1)",
    ],
)
def test_survival_exposure_and_factors(library, script, tmp_path):
    plain = spells()
    timed = plain.assign(t=pd.to_timedelta(plain.t, "D"), t0=pd.to_timedelta(plain.t0 * 24, "h"))
    session = Session(held_by(library, timed))
    fit = session.run(script)
    assert_allclose(fit.b, Session(plain).run(script).b)
    assert "i.t" in script or "counted in days" in text_of(fit)
    assert verifies(session, tmp_path)


def test_entry_is_in_the_unit_of_the_survival_time(tmp_path):
    plain = spells()
    session = Session(plain.assign(t=pd.to_timedelta(plain.t, "D")))
    with pytest.raises(LassoMagicError, match="entry must be one too"):
        session.run(COX)
    with pytest.raises(LassoMagicError, match="t has no unit"):
        Session(plain.assign(t0=pd.to_timedelta(plain.t0, "D"))).run(COX)
    fit = session.run(COX.replace("t0", '"24 hours"'))
    assert_allclose(fit.b, Session(plain).run(COX.replace("t0", "1")).b)
    assert verifies(session, tmp_path)


def test_new_data_cannot_change_the_unit_in_silence():
    plain, command = numbers().assign(stay=DAYS), "lasso2 y stay, lambda(0.01)"
    with pytest.raises(LassoMagicError, match="held plain numbers"):
        Session(plain).run(command).predict(stays())
    with pytest.warns(UserWarning, match="taken as days"):
        Session(stays()).run(command).predict(plain)


@pytest.mark.parametrize("library", IN_MEMORY)
def test_generate_makes_a_duration_from_two_dates(library):
    session = Session(held_by(library, stays()))
    assert session.run("generate span = end - start\nregress y x1 if span == stay").e["N"] == 119


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_times_and_entries_that_differ_by_rounding_are_ties(dtype, tmp_path):
    exact = spells()
    age = np.round(np.random.default_rng(2).uniform(40, 80, ROWS), 1)
    noisy = exact.assign(
        **{c: np.round(age + exact[c], 1).astype(dtype) - age.astype(dtype) for c in ("t", "t0")}
    )
    assert noisy.t.nunique() > exact.t.nunique()
    session = Session(noisy)
    assert "ties" in text_of(session.run("stset t"))
    assert_allclose(session.run(COX).b, Session(exact).run(COX).b)
    assert verifies(session, tmp_path)


@pytest.mark.parametrize(
    ("times", "single"),
    [
        ([1e-15, 2e-15, 1.0, 1e6], False),
        ([1.7e15, 1.7e15 + 1], False),
        ([1.7e9, 1.7e9 + 0.01, 1.7e9 + 1e5], False),
        ([1.0, 1.00000001, 2.0], False),
        ([1.0, 1.00001, 2.0], True),
        ([2020.001, 2020.002, 2025.0], True),
        ([1.0, 1e7, 1e7 + 1], True),
        (1 + np.arange(1000) * 2.0**-23, True),
    ],
)
def test_times_that_really_differ_stay_apart(times, single):
    times = np.array(times, dtype="float32" if single else "float64").astype(float)
    assert_array_equal(tied_times(times, single=single), times)


@pytest.mark.parametrize(
    "fit",
    [
        "lasso2 y L(1/5).y x1, lambda(1)",
        "cvlasso y L.x1 x2, rolling origin({origin}) lopt",
        "rlasso y x*, bw(3) robust",
        "lasso2 y x1 if tin({origin}, ), lambda(1)",
    ],
)
def test_business_days_count_as_periods(fit, tmp_path):
    days = pd.bdate_range("2020-01-01", periods=ROWS)
    session = Session(numbers().assign(day=days))
    assert "2020-01-01 to 2020-06-16, by 1 business day." in text_of(session.run("tsset day"))
    # 2 May is a Saturday, after the 88th business day.
    dated, origin = session.run(fit.format(origin="2020-05-02")), 88 if "tin(" in fit else 87
    counted = Session(numbers().assign(day=range(ROWS))).run(
        f"tsset day\n{fit.format(origin=origin)}"
    )
    assert dated.e["N"] == counted.e["N"]
    assert_allclose(dated.b, counted.b)
    assert verifies(session, tmp_path)


@pytest.mark.parametrize(("options", "rows"), [("", 17), ("daily", 14), ("delta(1 day)", 14)])
def test_holidays_are_gaps_and_weekends_can_be(options, rows):
    days = pd.bdate_range("2020-01-06", periods=20).delete(7)
    script = f"tsset day, {options}\nregress y L.x1"
    assert Session(numbers(19).assign(day=days)).run(script).e["N"] == rows
