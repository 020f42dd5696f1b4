"""The plugin penalty where the terms outnumber the rows or the clusters."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.lasso_reference import Truth, close, fit, simulate


def penalty(model, errors, truth, residuals, clusters):
    """Lambda and the loadings, written out from their definitions. One term has no penalty."""
    n, p = len(np.unique(clusters)), truth.x.shape[1] - 1
    gamma = 0.1 / np.log(max(n, p))
    if (model, errors) == ("logit", "hom"):
        return 1.1 * norm.isf(gamma / max(n, p * np.log(n))) / (2 * np.sqrt(n)), np.ones(p + 1)
    quantile, sigma = 1.1 * norm.isf(gamma / (2 * p)), np.sqrt(truth.w @ residuals**2)
    totals = np.eye(n)[clusters].T @ (truth.z * (truth.w * residuals)[:, None])
    kappa = np.sqrt(n * (totals**2).sum(axis=0))
    if model == "sqrtlasso":
        loadings = np.maximum(1, kappa / sigma) if errors == "het" else np.ones(p + 1)
        return quantile * np.sqrt(n), loadings * len(clusters) / n
    if errors == "hom":
        return quantile * sigma / np.sqrt(n), np.ones(p + 1)
    return quantile / np.sqrt(n), kappa


@pytest.mark.parametrize(
    ("terms", "size"),
    [(400, 1), (150, 2), (100, 1)],
    ids=["p > N", "N > p > clusters", "p ln N > N > p"],
)
@pytest.mark.parametrize(
    ("model", "errors"),
    [
        *((model, "het") for model in ("linear", "logit", "probit", "poisson", "sqrtlasso")),
        *((model, "hom") for model in ("linear", "logit", "sqrtlasso")),
    ],
)
def test_lambda_and_the_fit_follow_the_formula(model, errors, terms, size):
    family, command = ("linear", model) if model == "sqrtlasso" else (model, "lasso")
    rows = 240
    frame = simulate(family, rows, terms).assign(g=np.arange(rows) // size)
    if family in ("logit", "probit"):
        # The signal must be strong for a term to be selected from so many.
        frame["y"] = (2 * frame.x1 + np.random.default_rng(1).normal(size=rows) > 0).astype(float)
    options = f"sel(plugin, {errors})" + (" cluster(g)" if size > 1 else "")
    e, truth = fit(frame, family, options, "(x0) x*", command=command), Truth(family, frame)
    refit = e["b_postselection"].reindex(e["betas"].columns, fill_value=0).to_numpy()
    residuals = truth.residuals(truth.index(refit))
    if model == "linear":
        residuals *= np.sqrt(rows / (rows - e["k_nonzero_sel"]))
    lambda_, kappa = penalty(model, errors, truth, residuals, frame.g.to_numpy())
    kappa[0] = 0
    close(e["lambda_sel"], lambda_)
    assert e["k_nonzero_sel"] > 1 and truth.worst_violation(e, kappa) < 1e-6
