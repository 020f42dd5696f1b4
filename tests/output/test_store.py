import pytest

from lassomagic import LassoMagicError


@pytest.fixture
def stored(housing):
    housing.run("cvlasso medv crim-lstat, seed(123)\nestimates store cv")
    housing.run("lasso2 medv crim-lstat\nest sto path\nrlasso medv crim-lstat\nest sto theory")
    return housing


def test_restore_and_replay(stored):
    assert "23.418936" in str(stored.run("estimates replay cv"))
    assert stored.e["cmd"] == "rlasso"
    stored.run("estimates restore cv")
    assert stored.run("cvlasso, lopt").b["crim"] == pytest.approx(-0.1016991, abs=1e-7)


def test_dir_drop_and_clear(stored):
    assert stored.run("estimates dir").r["names"] == "cv path theory"
    assert stored.run("estimates drop p*\nestimates dir").r["names"] == "cv theory"
    assert "No estimates" in str(stored.run("estimates clear\nestimates dir"))


def test_the_table_sets_the_articles_three_models_side_by_side(stored):
    result = stored.run("estimates table _all, b(%9.3f) stats(r2 lse)")
    constants = result.r["coef"].iloc[-1]
    assert constants.tolist() == pytest.approx([35.0516465, 35.2705812, 14.5986089], abs=1e-6)
    assert "35.052" in str(result)
    assert "383.47286" in str(result)
    assert stored.run("estimates table cv ., keep(rm c*)").r["coef"].shape == (3, 2)


def test_ereturn_lists_every_kind(stored):
    text = str(stored.run("ereturn list"))
    for part in ("e(N)", "506", "chas rm ptratio b lstat", "e(betaOLS)", "e(sample)"):
        assert part in text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimates restore teory", "did you mean theory"),
        ("estimates tabel", "did you mean table"),
        ("estimates table cv, stats(r22)", "did you mean r2"),
        ("estimates store a, b(%9.3f)", "goes with estimates table"),
        ("estimates table cv, keep(age)", "no model has the term age"),
    ],
)
def test_mistakes(stored, command, message):
    with pytest.raises(LassoMagicError, match=message):
        stored.run(command)


@pytest.mark.parametrize(
    ("options", "error"), [("se", "(0.419)"), ("se(%9.1f)", "(0.4)"), ("se(%9.0f)", "(0)")]
)
def test_standard_errors_take_their_own_format_or_that_of_b(housing, options, error):
    housing.run("regress medv rm")
    words = str(housing.run(f"estimates table, b(%9.3f) {options}")).split()
    assert words[words.index("9.102") + 1] == error


def test_latex_breaks_no_page_between_a_coefficient_and_its_error(housing):
    housing.run("regress medv rm")
    lines = housing.run("estimates table").to_latex().splitlines()
    assert ["9.102" in line for line in lines if line.endswith(r"\\*")] == [True, False]


def test_a_format_holds_unless_it_would_show_a_coefficient_as_zero(housing):
    housing.run("regress medv crim-lstat")
    words = str(housing.run("estimates table, b(%9.2f) keep(zn age)")).split()
    assert {"0.05", "(0.01)", "6.92e-04"} <= set(words)
