"""What a report says and shows of each kind of estimates. A new kind gets a case in each function.

Without one, its report has no methods text and shows what the command showed.
"""

from __future__ import annotations

from lassomagic.output.blocks import Block
from lassomagic.output.views.replay import replay_view
from lassomagic.report.families import inference, lasso2, rlasso, selection, textbook
from lassomagic.report.prose import Prose
from lassomagic.results.estimates import Estimates
from lassomagic.results.inference import InferenceEstimates
from lassomagic.results.lasso2 import CrossValidatedEstimates, PathEstimates, PenalizedEstimates
from lassomagic.results.pds import PostSelectionEstimates
from lassomagic.results.regress import RegressionEstimates
from lassomagic.results.rlasso import RigorousEstimates
from lassomagic.results.selection import SelectionEstimates
from lassomagic.results.textbook import TextbookEstimates
from lassomagic.solver.runtime import Runtime


def methods_of(estimates: Estimates) -> Prose:
    match estimates:
        case PenalizedEstimates():
            return lasso2.methods(estimates)
        case RigorousEstimates():
            return rlasso.methods(estimates)
        case SelectionEstimates():
            return selection.methods(estimates)
        case TextbookEstimates():
            return textbook.methods(estimates)
        case RegressionEstimates():
            return textbook.regression_methods(estimates)
        case PostSelectionEstimates():
            return inference.pds_methods(estimates)
        case InferenceEstimates():
            return inference.methods(estimates)
    return Prose([])


def blocks_of(estimates: Estimates, runtime: Runtime) -> list[Block]:
    """The first heading among the blocks becomes the title of the model's section."""
    match estimates:
        case PathEstimates():
            return lasso2.path_blocks(estimates, runtime)
        case CrossValidatedEstimates():
            return lasso2.validation_blocks(estimates, runtime)
        case RigorousEstimates():
            return rlasso.blocks(estimates)
        case SelectionEstimates():
            return selection.blocks(estimates, runtime)
        case TextbookEstimates():
            return textbook.blocks(estimates)
        case PostSelectionEstimates():
            return inference.pds_blocks(estimates)
        case InferenceEstimates():
            return inference.blocks(estimates)
    return replay_view(estimates)


def coefficient_blocks(estimates: Estimates) -> list[Block]:
    """Of a fit at one lambda. The first table among them holds the coefficients."""
    match estimates:
        case SelectionEstimates():
            return [selection.coefficient_table(estimates)]
        case PostSelectionEstimates() | InferenceEstimates():
            return [inference.effects_alone(estimates)]
    return replay_view(estimates)
