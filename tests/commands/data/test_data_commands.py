"""use, sysuse, generate, drop, and the small commands of a do-file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError, Session


def test_a_stata_file_keeps_its_codes(tmp_path):
    labels = {"g": {10: "low", 20: "mid", 40: "high"}}
    frame = pd.DataFrame({"y": [1.0, 5, 9, 2, 6, 8], "g": [10, 20, 40] * 2})
    frame.to_stata(tmp_path / "my survey.dta", write_index=False, value_labels=labels)
    session = Session()
    result = session.run(f'use "{tmp_path}/my survey"\nlasso2 y i.g if g >= 10, lambda(.1)')
    assert list(result.b.index) == ["20.g", "40.g", "_cons"]
    assert session.data.attrs["value_labels"] == labels


def test_a_csv_file_is_read_to_the_last_digit(tmp_path, monkeypatch):
    numbers = np.random.default_rng(0).normal(size=50).tolist()
    (tmp_path / "in").mkdir()
    (tmp_path / "in/list.csv").write_text("\n".join(["x", ".", *map(repr, numbers)]))
    monkeypatch.chdir(tmp_path)
    names = {}
    Session(namespace=names).run("use in/list.csv, clear")
    assert_array_equal(names["data_list"].x, [np.nan, *numbers])


def test_a_damaged_file(tmp_path):
    (tmp_path / "bad.dta").write_text("no data")
    with pytest.raises(LassoMagicError, match="cannot read bad"):
        Session().run(f'use "{tmp_path}/bad.dta"')


@pytest.mark.parametrize("mine", [5, pd.DataFrame({"a": [1]})])
def test_sysuse_never_replaces_a_users_variable(mine):
    names = {"auto": mine}
    assert "auto_2" in str(Session(namespace=names).run("sysuse auto, clear"))
    assert names["auto"] is mine
    assert len(names["auto_2"]) == 74


def test_only_clear_replaces_a_changed_copy():
    names = {}
    session = Session(namespace=names)
    session.run("sysuse auto\nsysuse auto\ngenerate one = 1")
    assert list(names) == ["auto"]
    session.run("sysuse auto")
    assert "one" in names["auto"]
    session.run("sysuse auto, clear")
    assert "one" not in names["auto"]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("gen v = x / 10", np.float32([0.19, -0.19, 20])),
        ("g double v = x", [1.9, -1.9, 200]),
        ("gen int v = x", [1, -1, 200]),
        ("gen byte v = x", [1, -1, np.nan]),
        ("gen v = 1e39 in 1", [np.nan] * 3),
        ('gen v = "a" if x > 0', ["a", "", "a"]),
        ("gen v = 1\ngen v = v + _n, replace", [2, 3, 4]),
    ],
)
def test_generate_places_values_by_position(command, expected):
    frame = pd.DataFrame({"x": [1.9, -1.9, 200]}, index=[5, 5, 0])
    Session(frame).run(command)
    assert_array_equal(frame["v"], expected)


def test_drop(auto):
    auto.run("drop m* headroom-gear_ratio")
    assert list(auto.data) == ["price", "rep78", "foreign"]


@pytest.mark.parametrize(
    ("script", "shown"),
    [
        ("di 2 + 2", "4"),
        ("di 200/3", "66.666667"),
        ("di 1/0", "."),
        ('di as text "a" as result 1, 2', "a1 2"),
        ('di "[" %7.2f _pi "]"', "[   3.14]"),
        ('di %-6.1f 2 "]" %3s "a"', "2.0   ]  a"),
        ("di %9.0fc 1234567", "1,234,567"),
        ("di %03.0f 7", "007"),
        ("di price[2] _N", "474974"),
        ('global a mpg  turn\ndi "$a"', "mpg turn"),
        ("local third = 1/3\ndi `third' == 1/3", "1"),
        ("local v price\ngen double `v'_sq = `v'^2\ndi price_sq", "16801801"),
        ("di `=2*3' + $number", "6.5"),
        ("qui rlasso price $names\ndi e(p) `e(N)'", "274"),
        ("capture drop nothing\ndi _rc != 0", "1"),
        ("capture drop nothing\ncapture drop mpg\ndi _rc", "0"),
        ("set seed 5\nlocal u = runiform()\nset seed 5\ndi runiform() == `u'", "1"),
    ],
)
def test_display(auto, script, shown):
    session = Session(auto.data, {"number": np.float32(0.5), "names": ("mpg", "c.mpg#c.mpg")})
    *earlier, last = script.splitlines()
    session.run("\n".join(earlier))
    assert str(session.run(last)).strip() == shown


def test_quietly_and_capture_show_nothing(auto):
    assert not str(auto.run("quietly rlasso price mpg")).strip()
    assert auto.e["N"] == 74
    assert not str(auto.run("capture rlasso nothing")).strip()
    assert "not found" in str(auto.run("capture noisily rlasso price nothing"))


@pytest.mark.parametrize("literal", ["(2, 1+1)", r"(2 \ 2)", "J(1, 2, 2)"])
def test_a_matrix_serves_as_a_vector(auto, literal):
    fit = "lasso2 price mpg turn, lambda(9000)"
    expected = Session(auto.data, {"psi": [2, 2]}).run(f"{fit} ploadings(psi)").b
    auto.run(f"matrix A = {literal}\nmatrix colnames A = mpg turn")
    assert_array_equal(auto.run(f"{fit} ploadings(A)").b, expected)
    assert "turn" in str(auto.run("matrix list A"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("gen price = runiform()", "already"),
        ("gen _n = 1", "reserved"),
        ("gen v = runiform() + make", "two numbers"),
        ("drop mpg nothing", "not found"),
        ("drop price if mpg > 20", "either variables, or rows"),
        ("tsset mpg", "more than once"),
        ("use nothing.csv", "no file"),
        ("sysuse atuo", "did you mean auto"),
        ("set seed -1", "whole number"),
        ("local n : words a b", "macro function"),
        ("matrix A = (1, 2 \\ 3)", "differ in size"),
        ("cvlasso price mpg $nothing", "nothing is not defined"),
        ("collapse price", "pandas"),
    ],
)
def test_a_failed_command_changes_nothing(auto, command, message):
    auto.run("rlasso price mpg")
    frame, penalty = auto.data.copy(), auto.e["lambda"]
    with pytest.raises(LassoMagicError, match=message):
        auto.run(command)
    pd.testing.assert_frame_equal(auto.data, frame)
    assert auto.e["lambda"] == penalty
    assert str(auto.run("di runiform()")) == str(Session().run("di runiform()"))
