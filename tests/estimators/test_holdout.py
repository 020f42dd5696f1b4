import numpy as np
import pytest

from lassomagic.estimators import holdout
from lassomagic.estimators.splits import fold_splits
from lassomagic.estimators.transform import Regression
from lassomagic.solver.runtime import Runtime


@pytest.mark.parametrize("in_blocks", [False, True], ids=["mixed folds", "folds in blocks"])
def test_tall_data_read_in_stretches_give_each_training_set_its_moments(in_blocks, monkeypatch):
    monkeypatch.setattr(holdout, "_CACHED_VALUES", 1000)
    random, n = np.random.default_rng(5), 9001
    x, y = random.normal(50, size=(n, 3)), random.normal(size=n)
    folds = random.integers(4, size=n)
    folds = np.sort(folds) if in_blocks else folds
    holdouts = holdout.Holdouts(Regression(y, x, np.zeros((n, 0))), fold_splits(folds), Runtime())
    slopes = np.array([0.1, -0.2, 0.3])
    for fold in range(4):
        (problem, errors), kept = holdouts[fold], folds != fold
        np.testing.assert_allclose(problem.moments.xx, np.cov(x[kept].T, ddof=0), atol=1e-13)
        residuals = y - x @ slopes
        expected = np.mean((residuals[~kept] - residuals[kept].mean()) ** 2)
        assert errors(np.arange(3), slopes[None])[0] == pytest.approx(expected, rel=1e-12)
