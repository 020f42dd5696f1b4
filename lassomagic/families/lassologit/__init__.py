"""lassopack's lassologit, cvlassologit and rlassologit."""

from lassomagic.estimators import logistic
from lassomagic.families.lassologit import estimates, methods, view
from lassomagic.families.lassologit.command import LASSOLOGIT, RLASSOLOGIT
from lassomagic.families.lassologit.cv_command import CVLASSOLOGIT
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(LASSOLOGIT, CVLASSOLOGIT, RLASSOLOGIT),
    tags=(
        Tag("LogitSettings", logistic.LogitSettings),
        Tag("BinaryRows", logistic.BinaryRows),
        Tag("LogitFits", logistic.LogitFits),
        Tag("LogitProblem", logistic.LogitProblem),
        Tag("LogitReporting", estimates.Reporting),
        Tag("LogitPoint", estimates.LogitPoint),
        Tag("LogitPath", estimates.LogitPath),
        Tag("LogitValidation", estimates.LogitValidation),
    ),
    presenters=(
        Presenter(estimates.LogitPoint, view.point_view, methods.methods),
        Presenter(estimates.LogitPath, view.path_replay, methods.methods, methods.path_blocks),
        Presenter(
            estimates.LogitValidation,
            view.validation_view,
            methods.methods,
            methods.validation_blocks,
            cv_curve=view.loss_chart,
        ),
    ),
)
