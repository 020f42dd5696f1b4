import numpy as np
import pandas as pd
import pytest

from tests.support import lassopack_reference as reference
from tests.support.lassopack_reference import X, panel
from tests.support.running import assert_close, on, text_of

COMMANDS = [
    "lasso2 y {}, lic(bic)",
    "lasso2 y {}, sqrt lambda(9)",
    "lasso2 y {}, alpha(0) lambda(9)",
    "lasso2 y {}, adaptive lambda(1)",
    "cvlasso y {}, nfolds(2) lopt",
    "rlasso y {}, robust",
    "rlasso y {}, sqrt",
]
FRAMES = {
    "ordinary": panel(),
    "two rows": panel().head(2),
    "perfect fit": panel().eval("y = 2 * x1"),
    "constant and twin": panel().assign(x1=0.1, x3=lambda f: f.x2),
}


@pytest.mark.parametrize("terms", ["x1", "x1-x6"])
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("command", COMMANDS)
def test_runs_with_finite_and_repeatable_results(command, frame, terms):
    result, again = (on(FRAMES[frame]).run(command.format(terms)) for _ in range(2))
    assert result.b.equals(again.b)
    assert np.isfinite(result.predict(FRAMES[frame])).all()
    assert "_cons" in text_of(result)
    assert set(dict(result.e)) >= {"b", "rmse"}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("option", ["partial", "notpen"])
def test_with_nothing_penalized_it_is_least_squares(command, option):
    option = "pnotpen" if option == "notpen" and "rlasso" in command else option
    result, frame = on().run(f"{command.format('x1-x6')} {option}(x1-x6)"), panel()
    assert_close(result.b, reference.ols(frame[X].assign(one=1), frame.y))
    assert "least squares" in text_of(result)


def test_a_huge_lambda_leaves_the_unpenalized_fit():
    session, frame = on(), panel()
    b = session.run("lasso2 y x1-x6, lambda(1e9) notpen(x2)").b
    assert_close(b, np.polyfit(frame.x2, frame.y, 1))
    result = session.run("lasso2 y x1-x6, lambda(1e9 1e8) plotpath(lnlambda) lic(aic)")
    assert_close(result.predict(frame), frame.y.mean())
    assert len(result.figures) == 1
    assert "cons" in result.to_html()
    assert "cons" in result.to_latex()


@pytest.mark.parametrize("options", ["", "partial(x3)", "fe"])
@pytest.mark.parametrize("command", COMMANDS)
def test_the_units_and_origin_of_a_regressor_do_not_matter(command, options):
    frame = panel().assign(x2=lambda f: (f.x2 * 1024).round() / 1024)  # exact after the shift
    moved = frame.assign(x1=frame.x1 * 1e6, x2=frame.x2 + 1e9)
    one, other = (on(f).run(f"{command.format('x1-x6')} {options}") for f in (frame, moved))
    assert one.e["selected"] == other.e["selected"]
    assert_close(other.b["x2"], one.b["x2"], 1e-10)
    # A double near 1e9 has seven decimals.
    np.testing.assert_allclose(other.predict(moved), one.predict(frame), rtol=0, atol=1e-6)


@pytest.mark.parametrize("options", ["", "sqrt", "alpha(0.5) lglmnet", "adaptive", "noconstant"])
def test_a_fold_whose_training_outcome_is_constant(options):
    frame = panel().assign(y=lambda f: (f.fold == 1) * f.w)
    session = on(frame)
    e = session.run(f"cvlasso y x1-x6, foldvar(fold) saveest(s) lcount(5) {options}").e
    assert_close(e["mspe"][1], np.mean(frame.y[frame.fold == 1] ** 2))
    session.run("estimates restore s1")
    assert not dict(session.e)["betas"].any(axis=None)
    assert "path of y" in text_of(session.run("lasso2"))


@pytest.mark.parametrize("command", ["lasso2", "cvlasso"])
def test_too_few_passes_get_one_note(command):
    frame = panel(width=30)
    frame.iloc[:, 1:30] = 0.01 * frame.iloc[:, 1:30].to_numpy() + frame[["x1"]].to_numpy()
    text = text_of(on(frame).run(f"{command} y x1-x30, maxiter(2) lambda(1 0.001)"))
    assert text.count("optimality conditions do not hold at") == text.count("Raise maxiter()") == 1


def test_every_type_of_column_gives_the_same_fit():
    frame = pd.DataFrame(np.random.default_rng(0).integers(100, size=(40, 4)), columns=list("yabc"))
    expected = on(frame.astype(float)).run("lasso2 y a b c, lambda(9)").b
    for dtype in ("int8", "float32", "Int64"):
        assert_close(on(frame.astype(dtype)).run("lasso2 y a b c, lambda(9)").b, expected, 1e-13)
