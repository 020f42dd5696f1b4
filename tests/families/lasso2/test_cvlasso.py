import numpy as np
import pytest

from lassomagic.estimators import holdout
from tests.support import lassopack_reference as reference
from tests.support.lassopack_reference import X, panel
from tests.support.running import assert_close, on, text_of

LAMBDAS, GRID = (60, 9), "lambda(60 9)"
MODELS = {
    "": {},
    "noconstant": {"constant": False},
    "fe": {"fe": True},
    "partial(x1 x5)": {"partial": ["x1", "x5"]},
    "fe partial(x5) ols": {"fe": True, "partial": ["x5"], "post": True},
    "ols notpen(x6)": {"post": True, "notpen": ["x6"]},
    "adaptive": {"theta": 1},
    "alpha(0)": {"alpha": 0.0},
    "alpha(0.5) prestd": {"alpha": 0.5, "prestd": True},
    "sqrt": {"sqrt": True},
    "lglmnet nostd alpha(0.02)": {"glmnet": True, "unit": True, "alpha": 0.02},
}


def naive_errors(frame, splits, names=X, **model):
    """`splits` are (training, validation, rows that scale lambda), as masks."""

    def error(lambda_, training, validation, scaling):
        fit = reference.lasso2(frame[training], lambda_ * scaling.mean(), names, **model)
        return np.mean(fit.errors(frame[validation]) ** 2)

    return np.array([[error(lambda_, *split) for split in splits] for lambda_ in LAMBDAS])


def folds_of(frame):
    return [(frame.fold != k, frame.fold == k, frame.fold != k) for k in range(1, 5)]


def awkward(frame):
    """x3 is 1 in one row, x4 is 0 in one row, and x5 is far from zero."""
    rows = np.arange(len(frame))
    return frame.assign(x3=1.0 * (rows == 5), x4=1.0 * (rows != 9), x5=frame.x5 + 100)


def with_outlier(frame):
    return frame.assign(x2=frame.x2.mask(frame.index == 7, 1e7))


@pytest.mark.parametrize("options", MODELS)
def test_k_fold_matches_a_fit_to_each_fold(options):
    e = on().run(f"cvlasso y x1-x6, foldvar(fold) {GRID} {options}").e
    expected = naive_errors(panel(), folds_of(panel()), **MODELS[options])
    assert_close(e["mspe"], expected)
    assert_close(e["mmspe"], expected.mean(axis=1))
    assert_close(e["cvsd"], expected.std(axis=1, ddof=1) / 2)


@pytest.mark.parametrize("options", ["", "noconstant", "fe", "alpha(0)", "ols notpen(x6)"])
@pytest.mark.parametrize("change", [awkward, with_outlier])
def test_singleton_dummies_and_outliers(change, options):
    frame = change(panel())
    e = on(frame).run(f"cvlasso y x1-x6, foldvar(fold) {GRID} {options}").e
    assert_close(e["mspe"], naive_errors(frame, folds_of(frame), **MODELS[options]))


@pytest.mark.parametrize("options", ["", "alpha(0)", "noconstant", "fe"])
@pytest.mark.parametrize("change", [awkward, with_outlier])
def test_wide_data(change, options):
    frame = change(panel(units=2, periods=16, width=610))
    e = on(frame).run(f"cvlasso y x1-x610, foldvar(fold) {GRID} {options}").e
    if options == "alpha(0)":
        expected = [[wide_ridge_error(frame, at, k) for k in range(1, 5)] for at in LAMBDAS]
    else:
        expected = naive_errors(frame, folds_of(frame), list(frame)[:610], **MODELS[options])
    assert_close(e["mspe"], expected)


def wide_ridge_error(frame, lambda_, fold):
    training = (frame.fold != fold).to_numpy()
    x, y = frame.iloc[:, :610].to_numpy(), (frame.y - frame.y[training].mean()).to_numpy()
    x = x[:, x[training].std(axis=0) > 0]
    x = (x - x[training].mean(axis=0)) / x[training].std(axis=0)
    inner = x[training] @ x[training].T + lambda_ * training.mean() / 2 * np.eye(training.sum())
    fitted = x[~training] @ x[training].T @ np.linalg.solve(inner, y[training])
    return np.mean((y[~training] - fitted) ** 2)


@pytest.mark.parametrize("options", ["", "fe"])
def test_threads_and_the_memory_limit_change_nothing(options, monkeypatch):
    command = f"cvlasso y x1-x6, seed(4) {options}"
    expected = on().run(command).e["mspe"]
    monkeypatch.setattr(holdout, "_THREADS_FROM", 0)
    monkeypatch.setattr("lassomagic.solver.runtime._usable_cores", lambda: 3)
    assert on().run(command).e["mspe"].equals(expected)
    monkeypatch.setattr(holdout, "_MOST_KEPT", 0)
    assert_close(on().run(command).e["mspe"], expected, 1e-11)


@pytest.mark.parametrize("options", ["", "fe", "partial(x1 x5)", "adaptive"])
@pytest.mark.parametrize("scheme", ["", "h(2) fixedwindow", "lookahead fixedwindow"])
def test_rolling_matches_a_fit_to_each_window(scheme, options):
    frame, splits, ahead = panel().sample(frac=0.9, random_state=1), [], 1 + ("h(2)" in scheme)
    for end in range(8, 13 - ahead):
        window = frame.t.between(end - 7 if "fixedwindow" in scheme else 1, end)
        target = frame.t == end + ahead
        splits.append((~target if "lookahead" in scheme else window, target, window))
    result = on(frame).run(f"cvlasso y x1-x6, rolling origin(8) {scheme} {GRID} {options}")
    assert_close(result.e["mspe"], naive_errors(frame, splits, **MODELS[options]))
    assert "lookahead" in text_of(result)


def test_rolling_does_not_see_the_future():
    frame, command = panel(), f"cvlasso y x1-x6, rolling origin(6) adaptive {GRID}"
    before = on(frame).run(command).e["mspe"]
    frame.loc[frame.t > 9, ["y", "x1"]] *= 50
    after = on(frame).run(command).e["mspe"]
    assert after[[1, 2, 3]].equals(before[[1, 2, 3]])
    assert (after[4] != before[4]).all()


@pytest.mark.parametrize("factor", [3, 1e6])
@pytest.mark.parametrize("options", MODELS)
def test_validation_rows_do_not_reach_the_fit(options, factor):
    frame, fits = panel(), []
    for _ in range(2):
        session = on(frame)
        session.run(f"cvlasso y x1-x6, foldvar(fold) {GRID} saveest(split) {options}")
        session.run("estimates restore split1")
        fits.append(session.e)
        frame.loc[frame.fold == 1, ["y", "x1", "x5"]] *= factor
    assert fits[0]["N"] == 72
    assert_close(fits[1]["betas"], fits[0]["betas"])
    assert_close(fits[1]["stdvec"], fits[0]["stdvec"])


def test_rows_of_a_group_absent_from_training_are_left_out():
    frame = panel()
    frame.loc[frame.id == 3, "fold"] = 2
    e = on(frame).run(f"cvlasso y x1-x6, foldvar(fold) fe {GRID}").e
    assert_close(e["mspe"], naive_errors(frame, folds_of(frame), fe=True))


def test_leave_one_out():
    frame = panel().head(11)
    splits = [(frame.t != t, frame.t == t, frame.t != t) for t in frame.t]
    errors = on(frame).run(f"cvlasso y x1-x6, nfolds(11) {GRID}").e["mmspe"]
    assert_close(errors, naive_errors(frame, splits).mean(axis=1))


def test_the_lowest_alpha_wins_on_one_grid():
    session, alphas = on(), (0, 0.3, 0.7, 1)
    single = [session.run(f"cvlasso y x1-x6, foldvar(fold) alpha({a})").e for a in alphas]
    e = session.run("cvlasso y x1-x6, foldvar(fold) alpha(0 0.3 0.7 1) lopt").e
    minima = [each["mspemin"] for each in single]
    assert_close(e["mspeminmat"], minima)
    assert (e["alphamin"], e["mspemin"]) == (alphas[np.argmin(minima)], min(minima))
    assert {each["lmax"] for each in single} == {e["lmax"]}
    assert_close(e["b"], session.run(f"lasso2 y x1-x6, a({e['alphamin']}) l({e['lopt']!r})").b)


def test_of_equal_minima_the_largest_lambda_wins():
    result = on().run("cvlasso y x1-x3, foldvar(fold) ols")
    errors = result.e["mmspe"]
    lowest = np.isclose(errors, errors.min(), rtol=1e-13, atol=0)
    assert lowest.sum() > 1
    assert result.e["lopt"] == result.e["lambdamat"][lowest].max()
    assert "share the lowest" in text_of(result)


def test_a_best_lambda_at_an_end_of_the_grid_is_reported():
    assert "end of the grid, its smallest" in text_of(on().run("cvlasso y x1-x6, lambda(200 100)"))
    assert "end of the grid" not in text_of(on().run("cvlasso y x1-x6, foldvar(fold)"))


def test_a_refit_after_partial_and_saved_given_folds():
    session = on()
    result = session.run("cvlasso y x1-x6, partial(x1) foldvar(fold) savefoldvar(k) omitgrid lopt")
    assert_close(
        result.e["betaAll"], reference.lasso2(panel(), result.e["lopt"], partial=["x1"]).all
    )
    assert (session.data["k"] == session.data["fold"]).all()


def test_the_stream_belongs_to_the_session():
    session, numpy_state = on(), np.random.get_state()[1].copy()
    session.run("cvlasso y x1-x6, seed(7) savefoldvar(a)")
    assert session.run("cvlasso y x1-x6, seed(0) savefoldvar(b)").e["rngstate"] == "mt64-7-96"
    session.run("set seed 7\ncvlasso y x1-x6, savefoldvar(c)\ncvlasso y x1-x6, savefoldvar(d)")
    a, b, c, d = (session.data[name].tolist() for name in "abcd")
    assert a == c != b == d
    assert (np.random.get_state()[1] == numpy_state).all()
