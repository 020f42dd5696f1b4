"""Unpenalized logit, probit and Poisson regression."""

from lassomagic.families.glm.command import COMMANDS
from lassomagic.families.glm.estimates import LikelihoodEstimates
from lassomagic.families.glm.methods import methods
from lassomagic.families.glm.view import likelihood_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=COMMANDS,
    tags=(Tag("LikelihoodEstimates", LikelihoodEstimates),),
    presenters=(Presenter(LikelihoodEstimates, likelihood_view, methods),),
)
