import sys

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError
from lassomagic.notebook.explorer.rigorous import _scores
from lassomagic.notebook.explorer.widgets import explorer_for

WIDGET = "application/vnd.jupyter.widget-view+json"


def explore(notebook, *commands):
    notebook.run("%%do\n" + "\n".join(f"quietly {command}" for command in commands))
    magics = notebook.shell.magics_manager.registry["LassoMagic"]
    return explorer_for(magics.interpreter.state.active, magics.interpreter, magics.style)


def assert_the_command_gives_the_adopted_model(notebook, explorer):
    explorer.use.click()
    command = explorer.scene.command
    assert command in notebook.run("%lassomagic").text.replace("\n", " ")
    notebook.run(f"adopted = %ereturn list\ntyped = %{command}")
    adopted, typed = notebook.names["adopted"], notebook.names["typed"]
    pd.testing.assert_series_equal(adopted.b, typed.b, rtol=1e-9)
    assert (adopted.e["cmdline"], adopted.e["N"]) == (command, typed.e["N"])


@pytest.mark.parametrize(
    "commands",
    [
        ["sysuse housing", "lasso2 medv crim-lstat, plotpath(norm) lic(aic)"],
        ["sysuse housing", "lasso2 medv crim-lstat if rad < 24, lambda(100) partial(rm) ols"],
        ["sysuse housing", "lasso2 medv crim-lstat, stdall adaptive"],
        ["sysuse housing", "cvlasso medv crim-lstat, alpha(.2 .7) lglmnet savefoldvar(f) lopt"],
        ["sysuse grunfeld", "cvlasso invest L(0/2).(mvalue kstock), fe rolling"],
        ["sysuse auto", "cvlasso price mpg weight turn if mpg > 12 in 2/70, foldvar(rep78)"],
        ["sysuse auto", "rlasso price rep78 mpg", "lasso2 price mpg weight if e(sample)"],
    ],
    ids=lambda commands: commands[-1],
)
def test_use_this_model_agrees_with_its_plain_command(notebook, commands):
    explorer = explore(notebook, *commands)
    explorer.controls["alpha"].value = 0.5
    explorer.controls["lambda"].value = 25
    assert explorer.message.value == ""
    assert "alpha(0.5)" in explorer.scene.command
    assert_the_command_gives_the_adopted_model(notebook, explorer)


def test_buttons_jump_to_the_lambdas_that_the_commands_pick(notebook):
    explorer = explore(notebook, "sysuse housing", "cvlasso medv crim-lstat, seed(123)")
    notebook.run("cv = %cvlasso\npath = %lasso2 medv crim-lstat, nodevcrit")
    wanted = {rule: notebook.names["cv"].e[rule] for rule in ("lopt", "lse")}
    wanted |= {ic: notebook.names["path"].e[f"l{ic}"] for ic in ("aic", "aicc", "bic", "ebic")}
    for rule, lambda_ in wanted.items():
        explorer.controls[rule].click()
        assert explorer.scene.estimates.e["lambda"] == pytest.approx(lambda_, rel=1e-12)
    assert explorer.controls["lambda"].value == 65


def test_entering_and_leaving_terms_are_marked(notebook):
    explorer = explore(notebook, "sysuse housing", "lasso2 medv crim-lstat")
    explorer.controls["lambda"].value = 8
    explorer.controls["lambda"].value = 9
    assert '<tr class="lm-entered"><th scope="row" class="lm-name">ptratio' in explorer.table.value
    explorer.controls["lambda"].value = 8
    assert '<tr class="lm-left"><th scope="row" class="lm-name">ptratio' in explorer.table.value


def test_fifty_steps_update_one_picture_and_open_no_figure(notebook, capsys):
    explorer = explore(notebook, "sysuse housing", "lasso2 medv crim-lstat")
    pyplot = sys.modules.get("matplotlib.pyplot")
    before, pictures = pyplot and pyplot.get_fignums(), set()
    for position in range(50):
        explorer.controls["lambda"].value = position
        pictures.add(explorer.picture.value)
    assert len(pictures) == 50
    assert capsys.readouterr().out == ""
    assert sys.modules.get("matplotlib.pyplot") is pyplot
    assert before == (pyplot and pyplot.get_fignums())


def test_later_edits_of_the_frame_do_not_reach_the_explorer(notebook):
    explorer = explore(notebook, "sysuse housing", "rlasso medv crim-lstat")
    notebook.run("wanted = %rlasso medv crim-lstat, c(1.5)\nhousing.loc[:, 'medv'] *= 10")
    explorer.controls["c"].value = 1.5
    pd.testing.assert_series_equal(explorer.scene.estimates.e["b"], notebook.names["wanted"].b)


@pytest.mark.parametrize("options", ["supscore", "sqrt robust", "cluster(rad) pnotpen(nox)"])
def test_a_term_is_selected_when_its_score_passes_the_threshold(notebook, options):
    explorer = explore(notebook, "sysuse housing", f"rlasso medv crim-lstat, {options}")
    for name, value in (
        ("c", 0.6),
        ("gamma", 0.001),
        ("errors", explorer.controls["errors"].options[1]),
    ):
        explorer.controls[name].value = value
        estimates = explorer.scene.estimates
        scores, threshold = _scores(estimates)
        assert (scores > threshold).tolist() == estimates.selected.tolist()
    assert "c(0.6) gamma(0.001)" in explorer.scene.command
    assert_the_command_gives_the_adopted_model(notebook, explorer)


def test_a_thousand_terms_leave_a_short_table(notebook):
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(generator.normal(size=(150, 1000))).add_prefix("x")
    notebook.names["wide"] = frame.assign(y=frame.iloc[:, :30].sum(axis=1))
    explorer = explore(notebook, "lasso2 y x*")
    explorer.controls["lambda"].value = explorer.controls["lambda"].max
    assert explorer.table.value.count("<tr") < 22
    assert "smaller terms" in explorer.table.value


def test_a_still_picture_stands_outside_the_widget_and_a_plain_fit_makes_none(notebook):
    fitted = notebook.run(
        "%sysuse housing\n%lasso2 medv crim-lstat, plotpath(norm)\n%estimates store a"
    )
    assert not any(WIDGET in output for output in fitted.outputs)
    live, still, table = notebook.run("%rlasso medv rm\n%explore a").outputs[-3:]
    assert WIDGET in live
    assert WIDGET not in still
    assert 'alt="The coefficient path' in still["text/html"]
    assert "lstat" in table["text/plain"]
    assert still["image/png"]


@pytest.mark.parametrize(
    "source", ["%explore", "%explore nothing", "%rlasso medv rm, testonly\n%explore"]
)
def test_nothing_to_explore_is_a_plain_error(notebook, source):
    assert isinstance(notebook.attempt(f"%sysuse housing\n{source}").error, LassoMagicError)
