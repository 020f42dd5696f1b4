"""Stata's telasso."""

from lassomagic.families.telasso import methods, view
from lassomagic.families.telasso.command import TELASSO
from lassomagic.families.telasso.estimates import Treatment, TreatmentEstimates
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(TELASSO,),
    tags=(Tag("Treatment", Treatment), Tag("TreatmentEstimates", TreatmentEstimates)),
    presenters=(
        Presenter(
            TreatmentEstimates,
            view.treatment_view,
            methods.methods,
            methods.blocks,
            view.treatment_table,
            overlap=view.overlap_chart,
        ),
    ),
    inferential=True,
)
