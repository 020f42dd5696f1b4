"""The solver's options, which all of lassopack's commands take."""

from __future__ import annotations

from lassomagic.solver.problem import Precision
from lassomagic.syntax.options import Option, Options, streaming
from lassomagic.syntax.values import NON_NEGATIVE, POSITIVE, Choice, whole_number

_TIGHTEST = 1e-13
_EXACT = Precision()

SOLVER_OPTIONS = streaming(
    Option("TOLZero", "standardized size up to which a coefficient is 0", NON_NEGATIVE, 1e-4),
    Option("TOLOpt", "tolerance of the optimality conditions", POSITIVE, _EXACT.tolerance),
    Option(
        "MAXIter", "most passes of the solver at each lambda", whole_number(1), _EXACT.max_passes
    ),
    Option("noftools", "accepted for old do-files"),
    Option(
        "psolver",
        "accepted for old do-files",
        Choice(("qr", "qrxx", "lu", "luxx", "svd", "svdxx", "chol")),
    ),
)


def precision_of(options: Options) -> Precision:
    tolerance = min(max(options.number("tolopt"), _TIGHTEST), _EXACT.tolerance)
    return Precision(tolerance, options.integer("maxiter"))


def inert_notes(options: Options) -> list[str]:
    """Return a note for each typed option that only tunes or traces Stata's own code."""
    notes = options.without_effect(["noftools", "psolver", "verbose", "dots", "varwidth"], "here")
    if options.number("tolopt") > _EXACT.tolerance:
        notes += options.without_effect(["tolopt"], "above 1e-10, as the solver is exact anyway")
    return notes
