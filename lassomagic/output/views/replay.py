"""Any estimates, as their command showed them."""

from __future__ import annotations

from lassomagic.output.blocks import Block
from lassomagic.output.views.cvlasso import cross_validation_view
from lassomagic.output.views.effects import regression_view
from lassomagic.output.views.inference import inference_view
from lassomagic.output.views.lasso2 import path_remarks, path_view, point_view
from lassomagic.output.views.pds import pds_view
from lassomagic.output.views.rlasso import rigorous_view
from lassomagic.output.views.selection import selection_view
from lassomagic.output.views.textbook import textbook_view
from lassomagic.results.estimates import Estimates
from lassomagic.results.inference import InferenceEstimates
from lassomagic.results.lasso2 import CrossValidatedEstimates, PathEstimates, PointEstimates
from lassomagic.results.pds import PostSelectionEstimates
from lassomagic.results.regress import RegressionEstimates
from lassomagic.results.rlasso import RigorousEstimates
from lassomagic.results.selection import SelectionEstimates
from lassomagic.results.textbook import TextbookEstimates


def replay_view(estimates: Estimates) -> list[Block]:
    match estimates:
        case PointEstimates():
            return point_view(estimates)
        case PathEstimates():
            return path_view(estimates, estimates.criterion) + path_remarks(estimates)
        case CrossValidatedEstimates():
            return cross_validation_view(estimates)
        case RigorousEstimates():
            return rigorous_view(estimates)
        case SelectionEstimates():
            return selection_view(estimates)
        case TextbookEstimates():
            return textbook_view(estimates)
        case RegressionEstimates():
            return regression_view(estimates)
        case PostSelectionEstimates():
            return pds_view(estimates)
        case InferenceEstimates():
            return inference_view(estimates)
    raise TypeError(type(estimates))
