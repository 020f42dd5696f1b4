"""Stata's ds, po and xpo commands."""

from lassomagic.families.dml import methods
from lassomagic.families.dml.command import INFERENCE
from lassomagic.families.dml.estimates import InferenceEstimates, Method
from lassomagic.families.dml.view import inference_view
from lassomagic.modeling.family import Family, Presenter, Tag

FAMILY = Family(
    commands=INFERENCE,
    tags=(
        Tag("Method", Method, {"family": "distribution"}),
        Tag("InferenceEstimates", InferenceEstimates),
    ),
    presenters=(
        Presenter(
            InferenceEstimates,
            inference_view,
            methods.methods,
            methods.blocks,
            methods.coefficient_table,
        ),
    ),
    inferential=True,
)
