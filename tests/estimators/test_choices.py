import numpy as np
import pytest

from lassomagic.estimators.crossval import CrossValidation
from lassomagic.estimators.penalized import EarlyEnd


def validation(*means):
    """Two splits for each alpha, so that every standard error is 1."""
    errors = np.array(means, dtype=float)[:, :, None] + [-1, 1]
    return CrossValidation(
        np.linspace(0, 1, len(means)), np.arange(len(means[0]), 0, -1), errors, 0
    )


@pytest.mark.parametrize(
    ("means", "lopt", "lse"),
    [
        ([9, 5.5, 5, 6], 2, 1),
        ([5.5, 7, 5.8, 5], 3, 2),
        ([9, 5, 5, 5], 1, 1),
        ([5.9, 5.5, 5, np.nan], 2, 0),
        ([5.5, np.nan, 5, 6], 2, 2),
    ],
)
def test_lopt_and_lse(means, lopt, lse):
    outcome = validation(means)
    assert (outcome.position("lopt"), outcome.position("lse")) == (lopt, lse)


def test_the_first_of_the_lowest_alphas_wins():
    assert validation([9, 8], [9, 3], [3, 9], [9, 5]).best_alpha == 1


@pytest.mark.parametrize(
    ("r_squared", "length"),
    [([0, 0.5, 0.5, 0.6], 3), ([0.3, 0.3, 0.3, 0.4], None), ([1, 1, 1], 2), ([0, 0.1], None)],
)
def test_early_end(r_squared, length):
    assert EarlyEnd(1e-5, 0.999).length(np.array(r_squared)) == length
