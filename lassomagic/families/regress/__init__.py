"""Least squares."""

from lassomagic.families.regress import methods
from lassomagic.families.regress.command import AREG, REGHDFE, REGRESS
from lassomagic.families.regress.estimates import Absorbed, RegressionEstimates
from lassomagic.families.regress.view import regression_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(REGRESS, AREG, REGHDFE),
    tags=(Tag("RegressionEstimates", RegressionEstimates), Tag("Absorbed", Absorbed)),
    presenters=(Presenter(RegressionEstimates, regression_view, methods.methods),),
)
