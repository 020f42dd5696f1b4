"""lava, dantzig and pcr."""

from lassomagic.families.lava import methods, view
from lassomagic.families.lava.command import DANTZIG, LAVA, PCR
from lassomagic.families.lava.estimates import TextbookEstimates
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=(LAVA, DANTZIG, PCR),
    tags=(Tag("TextbookEstimates", TextbookEstimates, {"errors": "cv_errors"}),),
    presenters=(
        Presenter(
            TextbookEstimates,
            view.textbook_view,
            methods.methods,
            methods.blocks,
            cv_curve=view.validation_chart,
        ),
    ),
)
