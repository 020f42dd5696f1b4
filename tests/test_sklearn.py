"""lassomagic.sklearn, and results as Python objects."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import parametrize_with_checks

from lassomagic import Session
from lassomagic.commands.registry import ESTIMATION
from lassomagic.sklearn import ElasticNetCV, LassoIC, Lava, RigorousLasso


@parametrize_with_checks([RigorousLasso(), LassoIC(), ElasticNetCV(cv=3), Lava(cv=3)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.fixture
def xy(housing):
    return housing.data.drop(columns="medv"), housing.data["medv"]


@pytest.mark.parametrize(
    ("estimator", "command"),
    [
        (RigorousLasso(robust=True, post=False), "rlasso medv crim-lstat, robust"),
        (RigorousLasso(sqrt=True, c=0.5), "rlasso medv crim-lstat, sqrt c(0.5) ols"),
        (LassoIC(criterion="aic"), "lasso2 medv crim-lstat, lic(aic)"),
        (
            ElasticNetCV(l1_ratio=[1, 0.5], rule="lse", random_state=3),
            "cvlasso medv crim-lstat, alpha(0.5 1) lse seed(3)",
        ),
        (Lava(lambda1=200, lambda2=400), "lava medv crim-lstat, lambda1(200) lambda2(400)"),
    ],
)
def test_an_estimator_is_its_command(estimator, command, xy, housing):
    estimator.fit(*xy)
    assert list(estimator.feature_names_in_) == list(xy[0].columns)
    np.testing.assert_allclose(estimator.predict(xy[0]), housing.run(command).predict(xy[0]))


def test_the_articles_ebic_fit(xy):
    fit = LassoIC().fit(*xy)
    assert fit.lambda_ == pytest.approx(16.21799867742649)
    assert fit.coef_[0] == pytest.approx(-0.1028391, abs=1e-7)


def test_in_a_pipeline_with_awkward_names(xy):
    x = xy[0][["rm", "lstat", "crim"]].set_axis(["y", "a`b", "_cons"], axis=1)
    pipeline = make_pipeline(PolynomialFeatures(), RigorousLasso()).set_output(transform="pandas")
    search = GridSearchCV(
        pipeline, {"rigorouslasso__c": [0.1, 100]}, cv=KFold(3, shuffle=True, random_state=0)
    ).fit(x, xy[1])
    assert search.best_params_ == {"rigorouslasso__c": 0.1}
    assert RigorousLasso().fit(x[["y"]], xy[1]).coef_[0] > 8


def test_bad_parameters_are_value_errors(xy):
    for estimator in (LassoIC(criterion="aic) fe"), RigorousLasso(c=-1), Lava(cv="x")):
        with pytest.raises(ValueError, match=r"criterion|c\(\)|cv"):
            estimator.fit(*xy)


@pytest.mark.parametrize("definition", ESTIMATION, ids=lambda each: each.syntax.name)
def test_results_pickle_and_are_tidy(definition):
    session, name = Session(), definition.syntax.name
    fits = [session.run(line) for line in definition.syntax.examples]
    result = next(
        r for r, line in zip(fits, definition.syntax.examples, strict=True) if line.startswith(name)
    )
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    assert set(copy.r) == set(result.r)
    pd.testing.assert_frame_equal(copy.tidy(), result.tidy())
    assert result.tidy()["estimate"].notna().all()


def test_tidy_has_standard_errors_only_where_they_are_valid(housing):
    table = housing.run("pdslasso medv nox (rm-lstat)").tidy(level=90).set_index("term")
    assert list(table.index[table["std_error"].notna()]) == ["nox"]
    reach = table.loc["nox", "conf_high"] - table.loc["nox", "estimate"]
    assert reach == pytest.approx(1.6448536 * housing.e["se"]["nox"])
    assert "std_error" not in housing.run("rlasso medv crim-lstat").tidy()
