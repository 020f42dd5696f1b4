"""Choices of lambda that should not be trusted, and loadings that do nothing."""

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicWarning, Session

WARNING = "should not be trusted"


def wide(rows=50, terms=100):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, terms))
    frame = pd.DataFrame(x).add_prefix("x")
    return frame.assign(y=2 * x[:, 0] + rng.normal(size=rows), unit=np.arange(rows) // 2)


def text(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "lines",
    [
        ["lasso2 y x*, ols lic(ebic)"],
        ["lasso2 y x*, ols"],
        ["lasso2 y x*, ols nopath"],
        ["lasso2 y x*, lic(aic)"],
        ["lasso2 y x*, lic(aic) alpha(0.5)"],
        ["lasso2 y x*, lic(aic) absorb(unit)"],
        ["lasso2 y x*", "lasso2, ic(aic)"],
        ["lasso2 y x*, ols", "lasso2, lic(ebic)"],
        ["lasso2 y x*, ols", "predict fitted, lic(ebic) ols"],
        ["lasso2 y x*, ols lic(ebic) postresults", "lasso2"],
        ["lasso2 y x*, ols lic(ebic) postresults", "predict fitted"],
        ["lasso2 y x*, ols", "estimates store path", "estimates replay path"],
        ["lasso linear y x*, selection(bic, postselection alllambdas gridminok)"],
    ],
)
def test_a_criterion_that_picks_a_nearly_interpolating_fit_warns_once(lines):
    session = Session(wide())
    shown = text([session.run(line) for line in lines][-1])
    assert shown.count(WARNING) == 1 and "on 50 rows" in shown


def test_the_warning_counts_the_coefficients_and_reaches_python():
    fit = Session(wide()).run("lasso2 y x*, ols lic(ebic)")
    assert f"Warning: EBIC picks a fit that spends {len(fit.b)} degrees of freedom" in text(fit)
    with pytest.warns(LassoMagicWarning, match=WARNING):
        fit.predict(wide())


@pytest.mark.parametrize(
    "line",
    [
        "lasso2 y x*, lic(ebic)",
        "lasso2 y x*, ols lambda(0.5)",
        "lasso2 y x*, ols noic",
        "lasso2 y x*, ols lic(ebic) lminratio(0.2)",
        "lasso2 y x*, lic(ebic) notpen(x1-x30) lminratio(0.3)",
        "lasso2 y x0-x5, lic(aic) absorb(unit)",
        "lasso linear y x*, selection(bic)",
    ],
)
def test_a_sparse_choice_or_the_users_own_lambda_gets_no_warning(line):
    assert WARNING not in text(Session(wide()).run(line))


def test_a_dense_model_that_cannot_interpolate_gets_no_warning():
    frame = wide(terms=28).assign(y=lambda f: f.y + f.filter(like="x").sum(axis=1))
    fit = Session(frame).run("lasso2 y x*, ols lic(bic)")
    assert fit.e["lbic"] and len(fit.b) > 25 and WARNING not in text(fit)


@pytest.mark.parametrize("option", ["adaptive", "adatheta(2)", "adaloadings(first)"])
def test_adaptive_options_leave_ridge_as_it_is_and_say_so(option):
    session, name = Session(wide(terms=3), {"first": [1, 2, 3]}), option.split("(")[0]
    plain = session.run("lasso2 y x*, alpha(0) lambda(10)")
    fit = session.run(f"lasso2 y x*, alpha(0) lambda(10) {option}")
    np.testing.assert_allclose(fit.b, plain.b)
    assert f"{name} has no effect" in text(fit) and "Adaptive ridge" not in text(fit)
    assert f"{name} has no effect" in text(session.run(f"cvlasso y x*, alpha(0) {option}"))
    assert "no effect" not in text(session.run(f"cvlasso y x*, alpha(0 0.5) {option}"))


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        ("lambda(10) prestd", "unitloadings"),
        ("lcount(1) lmax(10) nodevcrit", "lminratio(0.5)"),
    ],
)
def test_other_idle_options_get_a_note(options, idle):
    session = Session(wide(terms=3))
    plain, fit = (session.run(f"lasso2 y x*, {options} {more}") for more in ("", idle))
    np.testing.assert_allclose(fit.b, plain.b)
    assert f"{idle.split('(')[0]} has no effect" in text(fit)


def test_predictions_and_inner_lassos_carry_the_warning():
    session, bic = Session(wide()), "selection(bic, postselection alllambdas gridminok)"
    session.run(f"lasso linear y x*, {bic}")
    assert text(session.run("predict fitted")).count(WARNING) == 1
    shown = text(Session(wide()).run(f"poregress y x0, controls(x1-x99) lasso(y, {bic})"))
    assert shown.count(WARNING) == 1 and "In the lasso of y, BIC" in shown


@pytest.mark.parametrize(
    "line", ["pdslasso y x0 (x1-x5), cluster(unit)", "poregress y x0, controls(x1-x5) vce(cl unit)"]
)
def test_intervals_from_few_clusters_warn(line):
    assert "only 25 clusters of unit" in text(Session(wide()).run(line))
    assert "clusters of unit, the" not in text(Session(wide(rows=60)).run(line))


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("pdslasso y x0, sqrt", "sqrt has no effect where no term is penalized"),
        ("lasso linear y x0-x5, foldvar(unit) rseed(1)", "rseed has no effect on the folds"),
    ],
)
def test_an_option_with_nothing_to_act_on_says_so(line, note):
    assert note in text(Session(wide()).run(line))
