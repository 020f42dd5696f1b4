"""Columns that look different from one partition to the next, and what follows a fit on Dask."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.notebook.explorer.widgets import explorer_for

ROWS = 600
COMMANDS = [
    "cvlasso y x1 x2 x3 i.g i.g#c.x1 if x3 < 1.5, foldvar(fold) partial(x1) lopt",
    "rlasso y x1 x2 x3 i.g [pweight=w], cluster(firm)",
    "lasso linear y x1 x2 x3 i.g [iweight=w], foldvar(firm) selection(cv, gridminok)",
]


def data():
    random = np.random.default_rng(5)
    frame = pd.DataFrame(random.normal(size=(ROWS, 3)), columns=["x1", "x2", "x3"]).assign(
        g=np.repeat([3, 1, 2, 0], ROWS // 4),
        firm=np.sort(random.integers(0, 25, ROWS)),
        fold=np.repeat([2, 1, 3], ROWS // 3),
        w=random.uniform(0.5, 3, ROWS),
    )
    return frame.assign(y=frame.eval("x1 + x2 / 2 + g") + random.normal(size=ROWS))


def worded(frame):
    words = dict(enumerate(["north", "east", "south", "west"]))
    return frame.assign(g=frame["g"].map(words), firm="f" + frame["firm"].astype(str))


def holed(frame):
    """Some partitions hold nothing at all of a variable."""
    frame = frame.convert_dtypes()
    for at, name in enumerate(["x2", "g", "firm", "w", "fold"]):
        frame.loc[at * 120 : at * 120 + 60, name] = pd.NA
    return frame


CHANGES = {
    "text": worded,
    "nullable": holed,
    "nullable text": lambda f: holed(worded(f)),
    "arrow": lambda f: holed(worded(f)).convert_dtypes(dtype_backend="pyarrow"),
    "known categories": lambda f: worded(f).astype(
        {"g": pd.CategoricalDtype(["west", "none", "north", "south", "east"]), "firm": "category"}
    ),
    "numeric categories": lambda f: f.astype(dict.fromkeys(["g", "firm", "fold"], "category")),
    "float32": lambda f: f.astype("float32"),
    "constant": lambda f: f.assign(x2=0.1),
    "constant in some folds": lambda f: f.assign(x2=f["x2"].where(f["fold"] == 1, 0.7)),
    "copy of a partialled term": lambda f: f.assign(x3=f["x1"] / 3),
    "tiny scale": lambda f: f.assign(x2=f["x2"] * 1e-9, w=f["w"] * 1e-9),
    "zero weights": lambda f: f.assign(w=f["w"] * (f["g"] != 1)),
    "times": lambda f: f.assign(g=pd.to_datetime(f["g"] * 12, unit="h")),
    "long identifiers": lambda f: f.assign(g=f["g"] + 2**60, firm=f["firm"] + 2**60),
    "repeated index": lambda f: f.set_axis([0] * ROWS),
    "levels in the index": lambda f: f.set_index("firm"),
}


def split(frame, parts=10):
    step = len(frame) // parts
    pieces = [dask.delayed(frame.iloc[at : at + step]) for at in range(0, len(frame), step)]
    return dd.from_delayed(pieces, meta=frame.head(0))


def assert_same(script, frame, lazy):
    sessions = Session(frame), Session(lazy)
    here, there = (session.run(script) for session in sessions)
    assert there.e["N"] == here.e["N"]
    pd.testing.assert_series_equal(there.b, here.b, rtol=1e-9, atol=1e-10)
    for name in {"mspe", "cvm", "ePsi", "lambda", "N_clust"} & set(here.e):
        np.testing.assert_allclose(there.e[name], here.e[name], rtol=1e-9, err_msg=name)
    for session in sessions:
        session.run("predict p")
    found = sessions[1].data.compute()["p"]
    np.testing.assert_allclose(found, frame["p"], rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("kind", CHANGES)
def test_the_same_fit_and_predictions(kind, command):
    assert_same(command, CHANGES[kind](data()), split(CHANGES[kind](data())))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_huge_mean_changes_only_the_constant(command):
    far = data().eval("x2 = x2 + 1e9")
    expected = Session(far.eval("x2 = x2 - 1e9")).run(command).b.drop("_cons")
    found = Session(split(far)).run(command).b.drop("_cons")
    pd.testing.assert_series_equal(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("change", [worded, pd.DataFrame.copy])
def test_categories_that_each_partition_finds_for_itself(change, command):
    lazy = split(change(data())).astype(dict.fromkeys(["g", "firm", "fold"], "category"))
    assert_same(command, change(data()), lazy)


@pytest.mark.parametrize(
    "script",
    [
        "lasso2 y x* i.g, ols\nlasso2, lic(bic) postresults",
        "lasso2 y x* i.g, prestd stdcoef lambda(9) partial(x1)",
        "lasso2 y x* i.g, lglmnet alpha(0.3) lambda(0.1)",
        "cvlasso y x* i.g, foldvar(fold) adaptive\ncvlasso, lse ols postresults",
        "rlasso y x* i.g, robust lassopsi maxpsiiter(5) prestd",
        "rlasso y x* i.g [aweight=w], sqrt",
        "rlasso y x* i.g, cluster(firm) corrnumber(0) partial(i.g)",
        "lasso linear y x* i.g, foldvar(fold) noconstant selection(cv, gridminok)",
        "elasticnet linear y x* i.g, foldvar(fold) alphas(0 0.5) selection(cv, gridminok)",
        "lasso linear y x* i.g, selection(none)\nlassoselect id = 9",
    ],
)
def test_options_replays_and_refits(script):
    assert_same(script, data(), split(data(), 3))


def test_a_partition_of_python_objects_may_hold_no_text():
    frame = worded(data()).astype({"g": object})
    frame.loc[:70, "g"] = None
    with dask.config.set({"dataframe.convert-string": False}):
        assert_same('lasso2 y x* i.g if g != "east", lambda(3)', frame.copy(), split(frame))


def test_the_commands_that_follow_a_fit_show_the_same():
    script = f"{COMMANDS[2]}\nlassoknots\nlassocoef, display(coef, postselection)\nlassoinfo"
    here, there = (Session(frame).run(script) for frame in (data(), split(data(), 3)))
    assert str(there) == str(here)
    lazy = there.predict(split(data(), 3), "residuals")
    np.testing.assert_allclose(lazy.compute(), here.predict(data(), "residuals"), atol=1e-9)
    np.testing.assert_allclose(there.predict(data()), here.predict(data()), atol=1e-9)


@pytest.mark.parametrize("command", ["lasso2 y x* i.g", *COMMANDS])
def test_the_explorer_opens(command):
    session = Session(split(data(), 3))
    session.run(command)
    interpreter = session._interpreter
    explorer = explorer_for(interpreter.state.active, interpreter, interpreter.style)
    if "lambda" in explorer.controls:
        explorer.controls["lambda"].value = 5
    assert "_cons" in explorer.table.value
    assert "nan" not in explorer.table.value
    assert not explorer.message.value


@pytest.mark.parametrize("command", ["lasso2", "cvlasso", "rlasso", "lasso linear"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(y=0.1), "y does not vary"),
        (lambda f: f.assign(x2=f["x2"] * 1e200), "x2 has values too large"),
        (lambda f: f.assign(y=f["y"] * 1e200), "y has values too large"),
    ],
)
def test_data_that_cannot_be_fitted(command, change, message):
    with pytest.raises(LassoMagicError, match=message):
        Session(split(change(data()), 2)).run(f"{command} y x*")


def test_partialling_that_would_lose_digits_is_refused():
    command = "lasso2 y x* c.t##c.t##c.t, partial(c.t##c.t##c.t) lambda(5)"
    with pytest.raises(LassoMagicError, match="centre variables"):
        Session(split(data().eval("t = 2000 + firm"), 2)).run(command)
    centred = data().eval("t = firm - 12")
    assert_same(command, centred.copy(), split(centred, 2))


@pytest.mark.parametrize(
    "script", ["lassogof", "display x1", "display _N", "predict p if e(sample)", "drop x1"]
)
def test_nothing_sees_an_empty_frame(script):
    with pytest.raises(LassoMagicError, match="Dask"):
        Session(split(data(), 2)).run(f"rlasso y x*\n{script}")
