import math

import matplotlib as mpl
import pandas as pd
import pytest

from lassomagic import Session
from lassomagic.output.blocks import Number, Style
from lassomagic.output.latex_text import latex_text


@pytest.mark.parametrize(
    ("number", "digits", "text"),
    [
        (Number(-0.10283914, 7), None, "-0.1028391"),
        (Number(3.2e-9, 7), None, "3.2000e-09"),
        (Number(-0.0, 7), None, "0.0000000"),
        (Number(math.nan, 7), None, "."),
        (Number(9.999999999), None, "10.000000"),
        (Number(6858.98553, 5), 3, "6859"),
        (Number(506, 0), 2, "506"),
    ],
)
def test_numbers(number, digits, text):
    assert number.text(Style(digits)) == text


def test_latex_escapes_need_more_than_a_backslash():
    assert latex_text(r"R&D <5% a_b\c~d^e--[1]") == (
        r"R\&D \textless{}5\% a\_b\textbackslash{}c\textasciitilde{}d\textasciicircum{}e"
        r"-\kern0pt{}-{[}1{]}"
    )


def test_names_and_labels_stay_text():
    frame = pd.DataFrame({"y": [1.0, 2, 4, 3], "<b>x</b>": [1.0, 2, 3, 5]})
    frame.attrs["variable_labels"] = {"<b>x</b>": "R&D {{ 1 + 1 }}"}
    result = Session(frame).run("lasso2 y `<b>x</b>`, lambda(0.1)")
    assert '<th scope="row" class="lm-name">&lt;b&gt;x&lt;/b&gt;</th>' in result.to_html()
    assert "R&amp;D {{ 1 + 1 }}" in result.to_html()
    assert r"R\&D \{\{ 1 + 1 \}\}" in result.to_latex()


def test_a_long_table_folds_around_the_answer_and_keeps_the_rest(housing):
    result = housing.run("cvlasso medv crim-lstat, seed(123)")
    assert len(str(result).splitlines()) < 30
    assert "19.534637 23.418936 3.1298343 * lopt" in " ".join(str(result).split())
    short, whole = result.to_html().split("<details>")
    assert "27.034557" not in short
    assert "27.034557" in whole
    assert "27.034557" in result.to_latex()


def test_text_columns_align_under_wide_letters():
    frame = pd.DataFrame({"y": [1.0, 2, 4, 3], "価格": [1.0, 2, 3, 5], "abcd": [0.0, 1, 1, 0]})
    lines = str(Session(frame).run("lasso2 y 価格 abcd, lambda(0.01)")).splitlines()
    wide, narrow = (next(line for line in lines if line.startswith(n)) for n in ("価格", "abcd"))
    assert len(wide) + 2 == len(narrow)


def test_the_path_plot_draws_names_and_marks_what_is_stored(housing):
    settings = dict(mpl.rcParams)
    result = housing.run("lasso2 medv crim-lstat, plotpath(lambda) plotvar(rm lstat)")
    (axes,) = result.figures[0].axes
    lines = {line.get_label(): line for line in axes.get_lines()}
    assert lines["lstat"].get_ydata() == pytest.approx(result.e["betas"]["lstat"].to_numpy())
    assert lines["lstat"].get_xdata() == pytest.approx(result.e["lambdamat"].to_numpy())
    assert {text.get_text() for text in axes.texts} == {"rm", "lstat", "EBIC"}
    assert axes.get_lines()[-1].get_xdata()[0] == result.e["lebic"]
    assert result.figures[0]._repr_png_()[0].startswith(b"\x89PNG")
    assert dict(mpl.rcParams) == settings


def test_plotopt_honours_the_common_options_and_names_the_rest(housing):
    result = housing.run(
        'lasso2 medv crim-lstat, plotpath(lambda) plotopt(title("Cost in $US, $^", size(big)) '
        "xtitle(Penalty) xscale(log noreverse) yscale(range(-30 10)) legend(on) scheme(s1mono))"
    )
    (figure,) = result.figures
    (axes,) = figure.axes
    assert (figure.get_suptitle(), axes.get_xlabel()) == ("Cost in $US, $^", "Penalty")
    assert (axes.get_xscale(), bool(axes.xaxis_inverted())) == ("log", False)
    assert axes.get_ylim()[0] <= -30
    assert axes.get_legend() is not None
    assert "cannot honour size(big) in title() and scheme(s1mono)" in str(result)
    assert 'alt="Lasso coefficients of' in result.to_html()


def test_latex_puts_labels_above_rows_that_leave_them_no_room(housing):
    wide, narrow = (
        housing.run(f"{c} medv crim nox lstat").to_latex() for c in ("regress", "rlasso")
    )
    assert r"{l}{\emph{Crimes per head}} \\" + "\ncrim & $" in wide
    assert r"& Lower-status residents (\%) & $" in narrow
