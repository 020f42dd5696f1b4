"""lassopack's rlasso."""

from lassomagic.estimators import rigorous
from lassomagic.families.rlasso import methods
from lassomagic.families.rlasso.command import RLASSO
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.families.rlasso.view import rigorous_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(RLASSO,),
    tags=(
        Tag("Theory", rigorous.RigorousSettings),
        Tag("RigorousFit", rigorous.RigorousFit, {"theory": "settings"}),
        Tag("SupScore", rigorous.SupScore),
        Tag("RigorousEstimates", RigorousEstimates, {"errors": "vce"}),
    ),
    presenters=(Presenter(RigorousEstimates, rigorous_view, methods.methods, methods.blocks),),
)
