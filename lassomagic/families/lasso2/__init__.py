"""lassopack's lasso2 and cvlasso."""

from lassomagic.estimators import criteria, crossval, loadings, penalized, splits
from lassomagic.families.lasso2 import cv_view, estimates, methods, path, view
from lassomagic.families.lasso2.command import LASSO2
from lassomagic.families.lasso2.cv_command import CVLASSO
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(LASSO2, CVLASSO),
    tags=(
        Tag("Settings", loadings.Settings),
        Tag("Loadings", loadings.Loadings),
        Tag("PenalizedFit", penalized.PenalizedFit, {"errors": "kkt_violations"}),
        Tag("PathStatistics", criteria.PathStatistics),
        Tag("CrossValidation", crossval.CrossValidation),
        Tag("Window", splits.Window),
        Tag("Posting", estimates.Posting),
        Tag("PointEstimates", estimates.PointEstimates),
        Tag("RollingScheme", path.RollingScheme),
        Tag("PathEstimates", path.PathEstimates),
        Tag("CrossValidatedEstimates", path.CrossValidatedEstimates),
    ),
    presenters=(
        Presenter(estimates.PointEstimates, view.point_view, methods.methods),
        Presenter(path.PathEstimates, view.path_replay, methods.methods, methods.path_blocks),
        Presenter(
            path.CrossValidatedEstimates,
            cv_view.cross_validation_view,
            methods.methods,
            methods.validation_blocks,
        ),
    ),
)
