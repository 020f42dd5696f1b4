"""The classes that a file of estimates may hold.

Their names and fields are part of the file format. A new field needs a default; any other change
needs a new format version and a migration in archive.py.
"""

from lassomagic.data import dataset, design, record, sample, terms
from lassomagic.estimators import (
    criteria,
    crossval,
    loadings,
    penalized,
    rigorous,
    splits,
    transform,
)
from lassomagic.estimators.inference.weak import NullTests
from lassomagic.estimators.selection import lasso, learners, plan, walk
from lassomagic.results import (
    effects,
    estimates,
    inference,
    lasso2,
    pds,
    regress,
    rlasso,
    selection,
    textbook,
)
from lassomagic.solver import losses, moments, problem
from lassomagic.syntax.operators import Shift

STORED_KINDS: tuple[type, ...] = (
    *(Shift, terms.Part, terms.Term, dataset.Declaration, design.Design, sample.Sample),
    *(record.Column, record.VariableRecord, record.DataRecord),
    *(estimates.Model, estimates.Step, estimates.Origin),
    *(moments.Gram, moments.Rows, problem.Precision, transform.Recovery, transform.Problem),
    *(loadings.Settings, loadings.Loadings, penalized.PenalizedFit, criteria.PathStatistics),
    *(crossval.CrossValidation, splits.Window, lasso2.Posting, lasso2.RollingScheme),
    *(lasso2.PointEstimates, lasso2.PathEstimates, lasso2.CrossValidatedEstimates),
    *(rigorous.Theory, rigorous.RigorousFit, rigorous.SupScore),
    *(rlasso.ErrorSummary, rlasso.RigorousEstimates),
    *(dataset.Survival, problem.Solution, problem.Run, losses.Loss, plan.Plan, walk.Path),
    *(learners.LinearLearner, learners.LikelihoodLearner, lasso.Choice, lasso.Lasso),
    *(selection.SelectionEstimates, textbook.TextbookEstimates),
    *(effects.Effects, regress.RegressionEstimates, estimates.InnerLasso, NullTests),
    *(pds.PostSelectionEstimates, inference.Method, inference.InferenceEstimates),
)
