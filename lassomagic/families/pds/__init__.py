"""pdslasso and ivlasso."""

from lassomagic.estimators.inference.weak import NullTests
from lassomagic.families.pds import methods
from lassomagic.families.pds.command import IVLASSO, PDSLASSO
from lassomagic.families.pds.estimates import PostSelectionEstimates
from lassomagic.families.pds.view import pds_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(PDSLASSO, IVLASSO),
    tags=(
        Tag("NullTests", NullTests),
        Tag(
            "PostSelectionEstimates",
            PostSelectionEstimates,
            {"errors": "vce", "loading_errors": "loading_vce"},
        ),
    ),
    presenters=(
        Presenter(
            PostSelectionEstimates,
            pds_view,
            methods.methods,
            methods.blocks,
            methods.coefficient_table,
        ),
    ),
    inferential=True,
)
