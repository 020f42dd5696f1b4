import numpy as np
import pandas as pd
import pytest

from lassomagic import Session
from lassomagic.errors import LassoMagicError, LassoMagicWarning
from tests.support import lassopack_reference as reference
from tests.support.lassopack_reference import X, panel
from tests.support.running import assert_close, on, text_of

PATH = "lasso2 y x1-x6 if t < 10, lambda(60 20 5)"


def predicted(session, options=""):
    session.run(f"predict p, replace {options}")
    return session.data["p"].to_numpy()


def expected_residuals(lambda_, **model):
    return reference.lasso2(panel().query("t < 10"), lambda_, **model).errors(panel())


@pytest.mark.parametrize("post", [False, True])
@pytest.mark.parametrize("posting", ["", "stdcoef", "norecover"])
@pytest.mark.parametrize(
    ("command", "choice"),
    [(PATH, "lambda(20)"), (PATH, "lid(2)"), ("lasso2 y x1-x6 if t < 10, lambda(20)", "")],
)
def test_uses_all_coefficients_in_original_units(command, choice, posting, post):
    session = on()
    session.run(f"{command} partial(x2) {posting}")
    expected = expected_residuals(20, partial=["x2"], post=post)
    assert_close(predicted(session, f"residuals {choice} {'ols' * post}"), expected)


def test_approx_is_linear_in_lambda():
    session = on()
    session.run(PATH)
    expected = 0.25 * expected_residuals(60) + 0.75 * expected_residuals(20)
    assert_close(predicted(session, "residuals lambda(30) approx"), expected)


def test_after_cvlasso_only_postresults_replaces_e():
    session = on()
    e = session.run("cvlasso y x1-x6 if t < 10, foldvar(fold)").e
    assert_close(predicted(session, "residuals"), expected_residuals(e["lopt"]))
    assert session.e["cmd"] == "cvlasso"
    assert_close(predicted(session, "residuals lse postresults"), expected_residuals(e["lse"]))
    assert (session.e["cmd"], session.e["lambda"]) == ("lasso2", e["lse"])


@pytest.mark.parametrize("command", [PATH, "rlasso y x1-x6 if t < 10 [aw=w],"])
def test_fixed_effects(command):
    frame = panel().sample(frac=1, random_state=0)
    session, inside, weighted = on(frame), frame.t < 10, "rlasso" in command
    e, choice = session.run(f"{command} fe partial(x2)").e, "" if weighted else "lid(2)"
    if not weighted:
        e = on(frame).run("lasso2 y x1-x6 if t < 10, lambda(20) fe partial(x2)").e
    index, w = frame[X] @ e["betaAll"][X], inside * (frame.w if weighted else 1.0)
    xb = index + np.average(frame.y - index, weights=w)
    ue = frame.y - xb
    u = frame.id.map((ue * w).groupby(frame.id).sum() / w.groupby(frame.id).sum()).where(inside)
    for name, values in {"xb": xb, "ue": ue, "u": u, "e": ue - u, "xbu": xb + u}.items():
        assert_close(predicted(session, f"{name} {choice}"), values)
    session.run(f"predict some if t > 4, u {choice}")
    assert_close(session.data["some"], u.where(frame.t > 4))


def test_missing_values_under_a_duplicated_index():
    frame = panel()
    frame.loc[0, "y"] = frame.loc[1, "x1"] = frame.loc[2, "x5"] = np.nan
    frame.index = np.random.default_rng(0).integers(5, size=len(frame))
    session = Session(frame)
    b = session.run("lasso2 y x1-x6, lambda(100)").b
    assert "No value in 1 row" in text_of(session.run("predict p"))
    assert np.flatnonzero(frame["p"].isna()).tolist() == [1]
    assert_close(frame["p"], frame[b.index[:-1]].to_numpy() @ b.to_numpy()[:-1] + b["_cons"])


def test_new_data_are_matched_by_name_and_value():
    frame = panel().assign(g=lambda f: pd.Categorical(f.fold.map(dict(enumerate("abcd", 1)))))
    result = Session(frame).run("lasso2 y x1 i.g, lambda(0.01)")
    new = frame[frame.g != "b"].iloc[::-1, ::-1]
    new = new.assign(g=new.g.cat.set_categories(["d", "c", "a"]))
    assert_close(result.predict(new), result.predict(frame)[new.index])
    with pytest.warns(LassoMagicWarning, match="In 2 rows"):
        unseen = result.predict(new.head(2).assign(g="z"))
    assert_close(unseen, result.predict(new.head(2).assign(g="a")))


@pytest.mark.parametrize("options", ["", "noconstant", "fe"])
def test_a_refit_uses_the_data_as_they_were(options):
    session = on()
    expected = session.run(f"lasso2 y x1-x6, lic(bic) {options}").b
    session.data.loc[:, ["y", "x1"]] = 0.0
    assert session.run("lasso2, lic(bic)").b.equals(expected)


@pytest.mark.parametrize(
    "command", ["cvlasso y x1-x6, savefoldvar(k) lambda(5)", "predict y, lic(aic) postresults"]
)
def test_a_failed_command_changes_nothing(command):
    session = on()
    before = session.run(PATH).e
    with pytest.raises(LassoMagicError):
        session.run(command)
    assert session.e is before
    assert session.data.equals(panel())
    assert session.run("cvlasso y x1").e["rngstate"] == "mt64-123456789-0"
