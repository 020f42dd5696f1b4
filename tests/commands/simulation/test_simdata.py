import numpy as np
import pytest
import statsmodels.api as sm

from lassomagic import LassoMagicError, Session

J = np.arange(1.0, 7)


def drawn(text):
    session = Session()
    session.run(f"simdata {text}")
    return session.data, session.r["beta"]


@pytest.mark.parametrize(
    ("design", "slopes", "constant"),
    [
        ("article, s(3)", [1, 1, 1, 0, 0, 0], 1),
        ("alternating, s(3)", [-1, 1, -1, 0, 0, 0], 1),
        ("decay,", 1 / J**2, 0),
        ("sparse,", 7 / J**2, 0),
        ("dense,", None, 0),
        ("sparsedense,", None, 0),
        ("confounded, s(2) effect(2)", [2, 0.2, 0.2, 1, 1, 0, 0], 0),
    ],
)
def test_least_squares_recovers_the_stated_truth(design, slopes, constant):
    frame, beta = drawn(f"{design} p(6) n(20000) sigma(2) seed(1)")
    if slopes is not None:
        np.testing.assert_allclose(beta, [*slopes, constant])
    fit = sm.OLS(frame["y"], frame.drop(columns="y").assign(_cons=1.0)).fit()
    assert (abs(fit.params - beta) < 4 * fit.bse).all()
    assert np.sqrt(fit.scale) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(("family", "model"), [("logit", sm.Logit), ("poisson", sm.Poisson)])
def test_binary_and_count_outcomes_follow_their_models(family, model):
    frame, beta = drawn(f"confounded, {family} p(6) s(2) n(20000) seed(1)")
    fit = model(frame["y"], frame.drop(columns="y").assign(_cons=1.0)).fit(disp=0)
    assert (abs(fit.params - beta) < 4 * fit.bse).all()


def test_instruments_remove_the_bias_of_an_endogenous_treatment():
    frame, beta = drawn("confounded, instruments(5) p(4) s(2) n(40000) seed(1)")
    x = frame.filter(regex="^x")
    first = sm.OLS(frame["d"], frame.filter(regex="^[xz]")).fit()
    np.testing.assert_allclose(first.params.filter(like="z"), [1, 1, 1, 0, 0], atol=0.02)
    plain, two_stage = (
        sm.OLS(frame["y"], x.assign(d=d)).fit().params["d"] for d in (frame["d"], first.predict())
    )
    assert plain - beta["d"] == pytest.approx(0.6 / 4, abs=0.01)
    assert two_stage == pytest.approx(beta["d"], abs=0.01)


def test_correlation_and_spread():
    frame, _ = drawn("article, p(3) n(40000)")
    np.testing.assert_allclose(frame.corr().loc["x1", ["x2", "x3"]], [0.9, 0.81], atol=0.01)
    frame, _ = drawn("sparse, p(3) n(40000) rho(0.5)")
    assert frame["x1"].corr(frame["x2"]) == pytest.approx(0.5, abs=0.01)
    assert 0.499 < frame["x3"].abs().max() < 0.5
    frame, _ = drawn("decay, p(1) n(80000) heteroskedastic sigma(2)")
    fit = sm.OLS((frame["y"] - frame["x1"]) ** 2, sm.add_constant(frame["x1"] ** 2)).fit()
    np.testing.assert_allclose(fit.params, [2, 2], rtol=0.05)


def test_draws_come_from_the_session_alone():
    before, session = np.random.get_state()[1].copy(), Session()
    session.run("set seed 5\nsimdata article")
    first = session.data
    assert first.equals(drawn("article, seed(5)")[0])
    session.run("simdata article")
    assert not first.equals(session.data)
    assert (np.random.get_state()[1] == before).all()


def test_a_new_draw_replaces_only_an_untouched_one(notebook):
    notebook.run("%simdata article\n%simdata article, sigma(2)")
    assert "article_2" not in notebook.names
    notebook.run("article.loc[0, 'y'] = 99.0")
    assert "named article_2" in notebook.run("%simdata article").text
    assert notebook.names["article"].loc[0, "y"] == 99


def test_truthplot_shows_the_truth_of_the_fitted_data():
    session = Session()
    fit = session.run("simdata alternating, rho(0) s(4) seed(1)\nrlasso y x*\nestimates store a")
    session.run("simdata article")
    result = session.run("truthplot a")
    table, lines = result.r["table"], result.figures[0].axes[0].get_lines()
    assert table["true"].tolist()[:5] == [-1, 1, -1, 1, 0]
    np.testing.assert_allclose(table["a"][:4], fit.e["beta"][:4])
    np.testing.assert_allclose(table["a, post-OLS"][:4], fit.e["betaOLS"][:4])
    np.testing.assert_allclose(np.nan_to_num(lines[-1].get_ydata()), table["a, post-OLS"])
    with pytest.raises(LassoMagicError, match="one set of true"):
        session.run("rlasso y x*\ntruthplot a .")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("simdata artcle", "did you mean article"),
        ("simdata article, s(101)", "cannot exceed"),
        ("simdata dense, s(3)", "no sparse part"),
        ("simdata article, logit", "for the design confounded"),
        ("simdata confounded, logit sigma(2)", "does not go with logit"),
        ("simdata confounded, poisson effect(50)", "too large"),
        ("simdata article, n(2000000000)", "too many"),
        ("simdata, n(5)", "needs a design"),
        ("sysuse auto\nregress mpg weight\ntruthplot", "no known truth"),
        ("simdata article\nregress x1 x2\ntruthplot", "no known truth"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(LassoMagicError, match=message):
        Session().run(script)
