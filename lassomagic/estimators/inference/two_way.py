"""The repair of a two-way clustered variance that has negative eigenvalues.

Cameron, Gelbach and Miller (2011) set those eigenvalues to 0. An ordinary eigenvalue routine errs
in proportion to the largest variance, so a control in tiny units, or the constant beside a
calendar year, would swamp the variance of the causal variable. Here each coefficient keeps its own
relative accuracy.

With many controls and few clusters, some combination of the controls nearly always has a negative
variance. No test uses it, and Stata's published figures leave it, so it alone causes no repair.
"""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats, Integers
from lassomagic.estimators.sandwich import LinearFit
from lassomagic.estimators.scores import ErrorStructure
from lassomagic.estimators.transform import group_totals

_ROUNDING = 1e-14
_COLLINEAR = 1e-12


def repaired_variance(fit: LinearFit, vce: ErrorStructure, tested: Integers) -> Floats | None:
    """Return the variance with its negative eigenvalues set to 0, or None if it needs no repair.

    It needs one if a coefficient, or a combination of the `tested` ones, has a negative variance.
    """
    cells = vce.cells()
    assert cells is not None
    scores = fit.influence * fit.residuals[:, None]
    totals = np.vstack([group_totals(scores, groups) for groups in (*vce.clusters, cells)])
    if not (totals.any() and np.isfinite(totals).all()):
        return None
    live = np.flatnonzero(totals.any(axis=0))
    is_added = np.arange(len(totals)) < sum(vce.cluster_counts)
    row_signs = np.where(is_added, 1.0, -1.0)
    squares, tested = np.square(totals), np.intersect1d(tested, live)
    is_needed = (row_signs @ squares < -_ROUNDING * squares.sum(axis=0)).any()
    if len(tested) > 1 and not is_needed:
        is_needed = (_signed_factor(totals[:, tested], row_signs)[1] < 0).any()
    if not is_needed:
        return None
    factor, signs = _signed_factor(totals[:, live], row_signs)
    root = np.zeros((len(fit.b), len(signs)))
    if (signs > 0).any():
        root[live] = _root_of_positive_part(factor, signs)
    return root @ root.T


def _signed_factor(totals: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """Write totals' diag(signs) totals as F diag(s) F', with F of full rank and each s 1 or -1.

    By Sylvester's law of inertia, s has a -1 for each negative eigenvalue. It is found in an
    orthonormal basis, so it depends on neither the units nor the origins of the regressors.
    """
    scales = np.abs(totals).max(axis=0)
    basis, sizes, directions = np.linalg.svd(totals / scales, full_matrices=False)
    rank = np.count_nonzero(sizes > _COLLINEAR * sizes[0])
    basis, sizes, directions = basis[:, :rank], sizes[:rank], directions[:rank]
    values, vectors = np.linalg.eigh((basis.T * signs) @ basis)
    # Rounding in the basis counts most along the directions in which the totals are small.
    is_real = np.abs(values) > _ROUNDING * (sizes[0] / sizes) @ np.abs(vectors)
    factor = scales[:, None] * ((directions.T * sizes) @ vectors) * np.sqrt(np.abs(values))
    return factor[:, is_real], np.sign(values[is_real])


def _root_of_positive_part(factor: Floats, signs: Floats) -> Floats:
    """Return R such that R R' is F diag(signs) F' with its negative eigenvalues set to 0."""
    basis, sizes, directions = _jacobi_svd(factor)
    middle = (directions.T * signs) @ directions * np.outer(sizes, sizes)
    left, magnitudes, right = _jacobi_svd(middle)
    # The left and right vectors agree at a positive eigenvalue, and cancel at a negative one.
    return np.asarray(basis @ ((left + right) / 2 * np.sqrt(magnitudes)))


def _jacobi_svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return U, s and V by LAPACK's Jacobi method, which is accurate however rows are scaled."""
    from scipy.linalg.lapack import dgejsv

    # joba=2 pivots both rows and columns; jobr=0 and jobp=0 leave tiny values as they are.
    sizes, left, right, work, *_ = dgejsv(matrix, joba=2, jobr=0, jobp=0)
    return left, sizes * (work[0] / work[1]), right
