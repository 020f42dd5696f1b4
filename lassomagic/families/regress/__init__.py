"""Least squares."""

from lassomagic.families.regress import methods
from lassomagic.families.regress.command import REGRESS
from lassomagic.families.regress.estimates import RegressionEstimates
from lassomagic.families.regress.view import regression_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(REGRESS,),
    tags=(Tag("RegressionEstimates", RegressionEstimates),),
    presenters=(Presenter(RegressionEstimates, regression_view, methods.methods),),
)
